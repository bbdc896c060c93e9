"""Vendors' layouts, as made-up cases and in the untidier forms that they also come in."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.market.test_cases import CASES, require

pytestmark = pytest.mark.filterwarnings("ignore:.*(interest rate|name its underlying)")

APRIL = ("SPX", "2023-03-14", "2023-04-21", 37.729, 4000, 0.2)
VIX = ("VIX", "2024-03-14", "2024-04-17", 33.729, 16, 0.8)


def saved(folder, text, name="file.csv"):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


def require_all(chain, underlying, date, expiry, days, forward, vol):
    assert (chain.underlying, str(chain.date)) == (underlying, date)
    assert {*chain.quotes["expiry"].astype(str)} == {expiry}
    assert {*chain.quotes["reason"]} == {"", "in the money"}
    usable = chain.quotes[chain.quotes["reason"] == ""]
    assert_allclose(365 * usable["maturity"], days, atol=1e-3)
    # Prices are rounded to a cent, which shows at the VIX's small strikes.
    assert_allclose(usable["forward"], forward, atol=0.005)
    assert_allclose((usable["bid_vol"] + usable["ask_vol"]) / 2, vol, rtol=0.0025)


@pytest.mark.parametrize(
    ("name", "options", "layout", "expected"),
    [
        ("barchart_symbols.csv", {}, "Barchart", APRIL),
        ("ivolatility.csv", {}, "IVolatility", APRIL),
        ("orats.csv", {}, "ORATS", APRIL),
        ("spx_call_put_prices.csv", {}, "call and put prices", APRIL),
        ("polygon_vix.csv", {"rate": 0.05}, "Polygon", VIX),
        ("yahoo_page_vix.csv", {"date": "2024-03-14", "rate": 0.05}, "Yahoo's page", VIX),
        ("cboe_delayed_vix.json", {"rate": 0.05}, "Cboe's JSON", (*VIX[:3], 33.719, 16, 0.8)),
        (
            "cboe_before_2019.dat",
            {},
            "a Cboe download",
            ("SPX", "2017-06-01", "2017-07-21", 49.8125, 2400, 0.12),
        ),
    ],
)
def test_each_vendor(name, options, layout, expected):
    chain = vj.read_chain(CASES / name, **options)
    assert f"layout      {layout}: " in chain.summary()
    require_all(chain, *expected)


def test_the_nses_chain_and_one_with_its_sides_changed():
    require(vj.read_chain(CASES / "nse_chain.csv", minutes=[43200]), 30, 18000, 0.15)
    table = pd.read_csv(CASES / "nse_chain.csv", skiprows=1)
    require(vj.read_chain(table, minutes=[43200]), 30, 18000, 0.15)
    names = ["BID PRICE", "ASK PRICE", "BID PRICE.1", "ASK PRICE.1"]
    table[names] = table[names[2:] + names[:2]].to_numpy()
    with pytest.raises(ValueError, match="puts on the left"):
        vj.read_chain(table, minutes=[43200])
    sides = ("put_bid", "put_ask", "call_bid", "call_ask")
    columns = dict(zip(sides, names, strict=True))
    require(vj.read_chain(table, minutes=[43200], columns=columns), 30, 18000, 0.15)


SYMBOLS = {
    "occ": "{root:<6}230421{kind}{strike:05.0f}000",
    "polygon": "O:{root}230421{kind}{strike:05.0f}000",
    "optionmetrics": "{root} 230421{kind}{strike:.0f}000",
    "broker": ".{root}230421{kind}{strike:.0f}",
    "old cboe": "23 Apr {strike:.2f} ({root}2321{letter}{strike:.0f}-E)",
    "bare cboe": "{root}2321{letter}{strike:.0f}",
    "barchart": "$SPX|20230421|{strike:.2f}{weekly}{kind}",
    "bloomberg": "{root} US 4/21/23 {kind}{strike:.0f} Index",
}


@pytest.mark.parametrize("form", SYMBOLS)
@pytest.mark.parametrize(("root", "days"), [("SPX", 37.729), ("SPXW", 38)])
def test_a_symbol_in_any_column_names_the_whole_contract(form, root, days, tmp_path):
    table = pd.read_csv(CASES / "ivolatility.csv")
    symbols = [
        SYMBOLS[form].format(
            root=root, kind=kind, strike=strike, letter="DP"[kind == "P"], weekly=root[3:]
        )
        for kind, strike in zip(table["call/put"], table["strike"], strict=True)
    ]
    table = table[["date", "bid", "ask"]].assign(Wertpapier=symbols)
    path = saved(tmp_path, "Exported quotes,by hand\n" + table.to_csv(index=False))
    for source in (table, path):
        require_all(vj.read_chain(source), *APRIL[:3], days, 4000, 0.2 * (37.729 / days) ** 0.5)


def test_a_symbol_with_no_prices_is_a_quote_and_not_a_remark(tmp_path):
    table = pd.read_csv(CASES / "yahoo_page_vix.csv")[["Contract Name", "Bid", "Ask"]]
    table.loc[0, ["Bid", "Ask"]] = np.nan
    chain = vj.read_chain(saved(tmp_path, table.to_csv(index=False)), date="2024-03-14")
    assert (len(chain.quotes), chain.quotes["reason"][0]) == (14, "no quote")


def test_a_last_trading_day_gives_way_to_the_symbols_expiry():
    table = pd.read_csv(CASES / "ivolatility.csv").assign(option_expiration="04/20/2023")
    with pytest.warns(UserWarning, match="the symbol is used"):
        require_all(vj.read_chain(table), *APRIL)


def test_a_symbols_root_decides_settlement_beside_a_plain_ticker():
    table = pd.read_csv(CASES / "ivolatility.csv").replace({r"^SPX   ": "SPXW  "}, regex=True)
    require(vj.read_chain(table), 38, 4000, 0.2)


@pytest.mark.parametrize("name", ["117801.0", "VIX Index", "I:VIX", "$VIX.X", "_VIX"])
def test_other_names_for_an_underlying(name):
    table = pd.read_csv(CASES / "datashop_intervals.csv")[1::2].assign(underlying_symbol=name)
    assert vj.read_chain(table).underlying == "VIX"


def test_a_symbol_settles_the_order_of_day_and_month():
    table = pd.read_csv(CASES / "ivolatility.csv").replace({"230421": "230405"}, regex=True)
    chain = vj.read_chain(table.assign(date="01/03/2023", option_expiration="05/04/2023"))
    assert (str(chain.date), str(chain.quotes["expiry"][0].date())) == ("2023-03-01", "2023-04-05")


@pytest.mark.parametrize(
    ("footer", "dte", "trade", "date", "time"),
    [
        ("03-14-2023 01:30pm CDT", 38, "14:21 ET", "2023-03-14", "14:30:00"),
        ("03-15-2023 01:10am CDT", 37, "03/14/23", "2023-03-14", "16:15:00"),
        ("", 37, "03/14/23", "2023-03-14", "None"),
        ("", 37, "10:02 ET", "2023-03-15", "None"),
    ],
)
def test_barcharts_day(footer, dte, trade, date, time, tmp_path):
    table = pd.read_csv(CASES / "barchart_symbols.csv").assign(DTE=dte, Time=trade)
    table.loc[[0, 1], "Time"] = "02/01/23", "N/A"
    remark = f'"Downloaded from Barchart.com as of {footer}"\n' if footer else ""
    chain = vj.read_chain(saved(tmp_path, table.to_csv(index=False) + remark))
    assert (str(chain.date), str(chain.time)) == (date, time)


def test_barcharts_symbols_mark_a_file_whose_other_columns_are_gone():
    table = pd.read_csv(CASES / "barchart_symbols.csv")[["Symbol", "Bid", "Ask", "DTE"]]
    require_all(vj.read_chain(table), *APRIL)


def test_each_exchanges_quote_stands_under_the_composite(tmp_path):
    lines = (CASES / "cboe_before_2019.dat").read_text().splitlines()
    composite = [line.replace("-E)", ")") for line in lines[3:]]
    other = [line.replace("-E)", "-8)").replace(".", ".0") for line in lines[3:]]
    chain = vj.read_chain(saved(tmp_path, "\n".join(lines + composite + other)))
    assert (chain.quotes["reason"] == "one exchange's quote").sum() == 44
    require(chain, 49.8125, 2400, 0.12)


def test_cboes_symbols_of_2009(tmp_path):
    text = (CASES / "cboe_before_2019.dat").read_text().replace("Jun 01 2017", "May 28 2009")
    text = pd.Series([text]).replace(
        {r"SPX1721(\w)\d+": r"SXM \1A", "17 Jul": "09 Jul"}, regex=True
    )
    with pytest.warns(UserWarning, match="give only a month"):
        chain = vj.read_chain(saved(tmp_path, text[0]))
        weekly = vj.read_chain(saved(tmp_path, text[0].replace("SXM", "JXB")))
    require_all(chain, "SPX", "2009-05-28", "2009-07-17", 49.8125, 2400, 0.12)
    assert_allclose(weekly.quotes["maturity"] * 365, 42.8125)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_json_packed_and_indented(pack, tmp_path):
    document = json.loads((CASES / "cboe_delayed_vix.json").read_text())
    text = json.dumps(document | {"timestamp": "2024-03-14 18:00:00"}, indent=2).encode("utf-16")
    assert str(vj.read_chain(saved(tmp_path, pack(text))).time) == "14:00:00"


def test_nested_json_records(tmp_path):
    records = [
        {"details": {"ticker": row.ticker}, "last_quote": {"bid": row.close, "ask": row.close}}
        for row in pd.read_csv(CASES / "polygon_vix.csv").itertuples()
    ]
    path = saved(tmp_path, json.dumps({"results": records}))
    assert_allclose(vj.read_chain(path, date="2024-03-14").quotes["forward"], 16, atol=0.005)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"data": {"options": [{"bid"', "damaged JSON"),
        ('{"data": 3}', "no list of records"),
        ('{"a":' * 5000, "damaged JSON"),
        (b"RDX3\nX\n\0\0\0\3", "damaged R data file"),
    ],
    ids=range(4),
)
def test_a_faulty_document(text, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        vj.read_chain(saved(tmp_path, text))


def test_a_document_has_a_limit_of_its_own(monkeypatch):
    monkeypatch.setattr("vrpjax.market.readers.survey.MOST_BYTES", 1000)
    with pytest.raises(ValueError, match=r"size limit .* for JSON and R data"):
        vj.read_chain(CASES / "cboe_delayed_vix.json")


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_rs_data_frames_are_named_by_their_objects(compression, tmp_path):
    spx = pd.read_csv(CASES / "spx_vols_saturday_20070613.csv").iloc[:, 1:-1].astype(float)
    vix = spx.assign(Strike=spx["Strike"] / 100, Fwd=15.0)
    path = tmp_path / "spxVix.rData"
    rdata.write_rda(path, {"spxIvols": spx, "vixIvols": vix, "n": 3}, compression=compression)
    chains = vj.read_chains(path)
    assert [(chain.underlying, str(chain.date)) for chain in chains] == [
        ("SPX", "2007-06-13"), ("VIX", "2007-06-13")
    ]  # fmt: skip
    require(chains[0], [1.999, 36.9745], 1500, 0.15)


def r_object(kind, values, **attributes):
    """A vector as R writes it in ASCII. Its kinds are 13 to 19: whole, real, text and list."""
    body = [f"262153\n{len(x)}\n{x}\n" if kind == 16 else f"{x}\n" for x in values]
    pairs = [f"1026\n1\n262153\n{len(name)}\n{name}\n{x}" for name, x in attributes.items()]
    text = f"{kind + 768 * bool(pairs)}\n{len(values)}\n{''.join(body + pairs)}"
    return (text + "254\n" * bool(pairs)).replace("\n\n", "\n")


def test_rs_dates_and_xts_series(tmp_path):
    def text(*values):
        return r_object(16, values)

    days = r_object(14, [19786, 19787], **{"class": text("Date")})
    frame = {"names": text("date", "close"), "class": text("data.frame")}
    frame["row.names"] = r_object(13, ["NA", -2])
    stamps = r_object(14, [1709528400, 1709614800], tzone=text("America/New_York"))
    series = {"dim": r_object(13, [2, 1]), "index": stamps, "class": text("xts", "zoo")}
    series["dimnames"] = r_object(19, ["254\n", text("VIX.Close")])
    for value in (
        r_object(19, [days, r_object(14, [15.0, 16.5])], **frame),
        r_object(14, [15.0, 16.5], **series),
    ):
        head = "RDA2\nA\n2\n262659\n131840\n1026\n1\n262153\n1\nx\n"
        read = vj.read_series(saved(tmp_path, f"{head}{value}254\n", "x.rda"))
        assert read.to_dict() == {pd.Timestamp("2024-03-04"): 15, pd.Timestamp("2024-03-05"): 16.5}


@pytest.mark.parametrize("name", ["yfinance_history", "tradingview_unix_time", "stooq_polish"])
def test_each_history(name):
    closes = vj.read_series(CASES / f"{name}.csv")
    assert (len(closes), closes["2024-03-04"], closes.name) == (12, 15, "close")
    assert closes.index.equals(pd.bdate_range("2024-03-04", periods=12))


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Open\nTicker,^VIX,^VIX\nDate,,",
        "Ticker,^VIX,^VIX\nPrice,Close,Open\nDatetime,,",
        ",Close,Open\n,^VIX,^VIX\nDate,,",
        "Date,Close,Open\n,^VIX,^VIX",
        "Price,Close,Return\nTicker,^VIX,\nDate,,",
        "Price,Close,Open\nTicker,^VIX,^VIX",
    ],
)
def test_yfinances_header_rows(header, tmp_path):
    path = saved(tmp_path, f"{header}\n2024-03-04,15,1\n2024-03-05,16,2\n")
    for source in (path, pd.read_csv(path)):
        assert vj.read_series(source).tolist() == [15, 16]


def test_a_charts_indicators_may_share_a_name_but_its_close_may_not(tmp_path):
    text = "time,close,Plot,Plot\n1709562600,15,1,2\n"
    assert vj.read_series(saved(tmp_path, text)).tolist() == [15]
    with pytest.raises(ValueError, match="two columns named 'close'"):
        vj.read_series(saved(tmp_path, text.replace("Plot", "close", 1)))


def test_several_tickers_must_be_chosen_among(tmp_path):
    names = pd.MultiIndex.from_product([["Close"], ["^GSPC", "^VIX"]], names=["Price", "Ticker"])
    frame = pd.DataFrame([[5100, 15]], pd.DatetimeIndex(["2024-03-04"], name="Date"), names)
    for source in (frame, saved(tmp_path, frame.to_csv())):
        with pytest.raises(ValueError, match="choose among close_gspc, close_vix"):
            vj.read_series(source)
        assert vj.read_series(source, "Close ^VIX").tolist() == [15]


@pytest.mark.parametrize("scale", [1, 1e0, 10**3, 1e3, 10**6, 10**9, 1e9])
@pytest.mark.parametrize("start", ["1968-12-02", "1995-03-06", "2024-03-04"])
@pytest.mark.parametrize("hour", [0, 14.5])
def test_unix_times_in_any_unit(scale, start, hour):
    days = pd.DatetimeIndex([start, "2024-03-05"])
    seconds = days.as_unit("s").astype("int64") + int(3600 * hour)
    read = vj.read_series(pd.DataFrame({"time": seconds * scale, "close": [15, 16]}))
    assert [*read.index] == [*days]


def test_unix_times_within_a_day_are_new_yorks_and_an_eve_is_the_next_day():
    table = pd.DataFrame({"time": 1709562600 + 300 * np.arange(3), "close": 15})
    assert [*vj.read_series(table).index.strftime("%H:%M")] == ["09:30", "09:35", "09:40"]
    table = pd.DataFrame({"time": 1709506800 + 86400 * np.arange(5), "close": 15})
    with pytest.warns(UserWarning, match="Sunday to Thursday"):
        assert vj.read_series(table).index.equals(pd.bdate_range("2024-03-04", periods=5))


def test_futures_by_rank():
    path = CASES / "vix_futures_by_rank.csv"
    first = vj.read_futures(path).set_index("date").loc["2024-03-04"]
    assert first["expiry"].astype(str).tolist() == ["2024-03-20", "2024-04-17", "2024-05-22"]
    assert first["price"].tolist() == [15, 16, 16.6]
    assert vj.read_series(path, "UX2").iloc[0] == 16
    with pytest.raises(ValueError, match="the first is about 20000"):
        vj.read_futures(pd.DataFrame({"date": ["2024-03-04"], "M1": 20_000, "M2": 21_000}))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("keeps_its_last_day", [True, False])
def test_real_futures_put_in_ranks_come_back(market_data, keeps_its_last_day):
    true = vj.read_futures(market_data / "vix_futures" / "futures_data.csv")
    true = true[(true["reason"] == "") & true["date"].between("2014-01-01", "2024-12-31")]
    true = true if keeps_its_last_day else true[true["date"] < true["expiry"]]
    rank = true.groupby("date")["expiry"].rank().astype(int)
    ranks = true.assign(rank=rank)[rank <= 4].pivot(index="date", columns="rank", values="price")
    found = vj.read_futures(ranks.add_prefix("VX"))
    pd.testing.assert_frame_equal(found, true[rank <= 4].reset_index(drop=True))


def test_optionsdx_is_timed_by_when_it_was_read(tmp_path):
    names = {"cBidPx": "C_BID", "cAskPx": "C_ASK", "pBidPx": "P_BID", "pAskPx": "P_ASK"}
    names |= {"strike": "STRIKE", "expirDate": "EXPIRE_DATE", "trade_date": "QUOTE_DATE"}
    table = pd.read_csv(CASES / "orats.csv")[[*names]].rename(columns=names)
    table = table.assign(QUOTE_READTIME="2023-03-14 10:00").rename(columns=" [{}]".format)
    chain = vj.read_chain(saved(tmp_path, table.to_csv(index=False), "spx.txt"))
    assert "OptionsDX" in chain.summary()
    assert_allclose(365 * chain.quotes["maturity"], 37.729 + 0.25, atol=1e-3)


def test_polygons_flat_files_are_dated_in_nanoseconds():
    table = pd.read_csv(CASES / "polygon_vix.csv")[["ticker", "close"]]
    midnight = pd.Timestamp("2024-03-14", tz="America/New_York").as_unit("ns").value
    require_all(vj.read_chain(table.assign(window_start=midnight), rate=0.05), *VIX)
