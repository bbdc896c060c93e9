import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table

TABLE = long_table(step=100)


def symbols(table, root="SPXW"):
    day, kind = table["expiry"].str[2:].str.replace("-", ""), table["kind"].str[0].str.upper()
    return root + day + kind + (1000 * table["strike"]).map("{:08.0f}".format)


def side_by_side(table):
    calls, puts = (table[table["kind"] == kind].reset_index() for kind in ("call", "put"))
    return calls, puts


def cboe(table, title="Date: March 3, 2024 at 10:42 PM EST"):
    calls, puts = side_by_side(table)
    expiry = pd.to_datetime(calls["expiry"]).dt.strftime("%a %b %d %Y")
    columns = [expiry, symbols(calls), calls["bid"], calls["ask"], calls["strike"]]
    rows = pd.concat([*columns, symbols(puts), puts["bid"], puts["ask"]], axis=1)
    header = "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask"
    return f'\nS&P 500,Last: 4000\n"{title}"\n{header}\n' + rows.to_csv(index=False, header=False)


def optionmetrics(table):
    columns = {
        "secid": 108105, "date": table["date"].str.replace("-", ""),
        "exdate": table["expiry"].str.replace("-", ""), "cp_flag": table["kind"].str[0].str.upper(),
        "strike_price": (1000 * table["strike"]).astype(int), "best_bid": table["bid"],
        "best_offer": table["ask"], "am_settlement": 0,
    }  # fmt: skip
    return pd.DataFrame(columns).to_csv(index=False)


def wide(table):
    calls, puts = side_by_side(table)
    sides = {"Call Bid": calls["bid"], "Call Ask": calls["ask"]}
    sides |= {"Put Bid": puts["bid"], "Put Ask": puts["ask"]}
    return calls[["underlying", "date", "expiry", "strike"]].assign(**sides).to_csv(index=False)


def read(folder, contents, name="quotes.csv", **options):
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return vj.read_chain(folder / name, **options).quotes


@pytest.fixture(scope="module")
def expected():
    return vj.read_chain(TABLE).quotes


def test_a_long_table_gives_back_its_forwards_rates_and_vols(expected):
    assert_allclose(expected["maturity"].unique(), [27 / 365, 35 / 365])
    assert_allclose(expected["discount"], np.exp(-0.05 * expected["maturity"]), atol=1e-6)
    assert_allclose(expected["forward"], 4000 / expected["discount"], rtol=1e-6)
    usable = expected[(expected["reason"] == "") & (expected["bid"] > 0.1)]
    assert_allclose((usable["bid_vol"] + usable["ask_vol"]) / 2, 0.2, atol=1e-4)


@pytest.mark.parametrize(
    "contents",
    [
        optionmetrics(TABLE),
        wide(TABLE),
        gzip.compress(TABLE.to_csv().encode()),
        TABLE.to_parquet(),
        TABLE.to_csv(sep=";", decimal=",", index=False).upper().encode("utf-16"),
        "Exported quotes\r\n\r\n" + TABLE.to_csv(sep="\t", lineterminator="\r\n\r\n", index=False),
        TABLE.assign(date="01.03.2024").to_csv(index=False),
        TABLE.rename(columns={"kind": "Option Type", "ask": "Offer", "expiry": "Expiration"})
        .sample(frac=1, random_state=0)
        .to_csv(index=False),
    ],
    ids=["optionmetrics", "wide", "gzip", "parquet", "european", "titled", "dotted", "renamed"],
)
def test_the_same_quotes_in_another_form_read_the_same(tmp_path, expected, contents):
    pd.testing.assert_frame_equal(read(tmp_path, contents), expected)


def test_a_workbook_with_real_dates_reads_the_same(tmp_path, expected):
    table = TABLE.assign(date=pd.to_datetime(TABLE["date"]), expiry=pd.to_datetime(TABLE["expiry"]))
    table.to_excel(tmp_path / "quotes.xlsx", index=False, startrow=2)
    pd.testing.assert_frame_equal(vj.read_chain(tmp_path / "quotes.xlsx").quotes, expected)


def test_yfinance_needs_its_date(tmp_path, expected):
    table = TABLE[["strike", "bid", "ask"]].assign(
        contractSymbol=symbols(TABLE), lastTradeDate="2024-02-29 20:08:47+00:00"
    )
    with pytest.raises(ValueError, match=r"latest trade is of 2024-02-29.*--date"):
        read(tmp_path, table.to_csv(index=False))
    pd.testing.assert_frame_equal(read(tmp_path, table.to_csv(), date="2024-03-01"), expected)


@pytest.mark.parametrize(
    ("title", "date", "minutes"),
    [
        ("Date: March 3, 2024 at 10:42 PM EST", "2024-03-01", 27 * 1440 - 15),
        ("Date: March 4, 2024 at 8:00 AM EST", "2024-03-01", 27 * 1440 - 15),
        ("Date: 1 March 2024 at 19:00 GMT+1", "2024-03-01", 27 * 1440 + 180),
    ],
)
def test_a_download_is_dated_by_when_its_quotes_were_live(tmp_path, title, date, minutes):
    first = read(tmp_path, cboe(TABLE, title)).iloc[0]
    assert (first["date"], round(525_600 * first["maturity"])) == (pd.Timestamp(date), minutes)


def test_morning_and_afternoon_options_of_one_date_stay_apart():
    table = long_table(expiries=["2024-03-15"], step=100)
    both = pd.concat([table.assign(root="SPX"), table.assign(root="SPXW")])
    minutes = 525_600 * vj.read_chain(both).quotes["maturity"].unique()
    assert_allclose(minutes, [14 * 1440 - 390, 14 * 1440])


def test_a_saturday_expiry_before_2015_settled_the_day_before():
    with pytest.warns(UserWarning, match="Saturday expiries"):
        quotes = vj.read_chain(long_table("2012-03-01", ["2012-03-17"], step=100)).quotes
    assert set(quotes["expiry"]) == {pd.Timestamp("2012-03-16")}


def test_ambiguous_dates_and_numbers_name_the_flag_that_settles_them(tmp_path, expected):
    later = TABLE[TABLE["expiry"] == "2024-04-05"]
    text = later.assign(date="03/01/2024", expiry="04/05/2024").to_csv(index=False)
    with pytest.raises(ValueError, match="either way round; say which with --date-order"):
        read(tmp_path, text)
    settled = read(tmp_path, text, date_order="mdy")
    assert_allclose(settled["forward"], expected["forward"].iloc[-1])

    text = "underlying;days;strike;kind;bid;ask\nSPX;30;4.000;call;90;92\nSPX;30;4.000;put;80;82"
    with pytest.raises(ValueError, match=r"could mark decimals or thousands.*--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=",", rate=0)["forward"].tolist() == [4010, 4010]


@pytest.mark.parametrize("column", ["strike", "days"])
@pytest.mark.parametrize("cell", ["", "NA"])
def test_a_number_that_is_needed_may_not_be_missing(tmp_path, column, cell):
    table = TABLE.drop(columns="expiry").assign(days=30).astype({column: str})
    table.loc[3, column] = cell
    with pytest.raises(ValueError, match=f"line 5: {column} is '{cell}', which is not a number"):
        read(tmp_path, table.to_csv(index=False))


def test_every_faulty_quote_is_kept_with_its_reason():
    table = long_table(expiries=["2024-04-05"], step=50).set_index(["kind", "strike"])
    table.loc[("call", 4300), ["bid", "ask"]] = 20, 19
    table.loc[("put", 3800), ["bid", "ask"]] += 30
    table = table.reset_index()
    old = table.iloc[[0]].assign(expiry="2024-02-23")
    quotes = vj.read_chain(pd.concat([table, table.iloc[[25]], old])).quotes
    assert len(quotes) == len(table) + 2
    faulty = quotes[~quotes["reason"].isin(["", "in the money", "no quote", "no bid"])]
    assert faulty[["strike", "kind", "reason"]].to_numpy().tolist() == [
        [3000, "call", "expired"],
        [3800, "put", "stale"],
        [4250, "call", "duplicate"],
        [4300, "call", "crossed"],
    ]


def test_a_quote_below_intrinsic_value_does_not_spoil_the_rest():
    table = pd.DataFrame({"strike": [2600, 4200, 4400], "price": [1529.75, 180.0, 90.0]})
    table = table.assign(underlying="SPX", kind="call", maturity=133 / 252, spot=4127.83, rate=0.01)
    quotes = vj.read_chain(table).quotes
    assert quotes["reason"].tolist() == ["below intrinsic value", "", ""]
    assert quotes["ask_vol"].notna().tolist() == [False, True, True]


def test_many_days_make_a_chain_each():
    days = ["2024-03-01", "2024-03-04", "2024-03-05"]
    chains = vj.read_chains(pd.concat(long_table(day, step=100) for day in days[::-1]))
    assert [str(chain.date) for chain in chains] == days
    pd.testing.assert_frame_equal(chains[0].quotes, vj.read_chain(TABLE).quotes)


def test_a_file_over_the_limit_is_refused_without_being_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(4 * 10**9 + 1)
    with pytest.raises(ValueError, match="over the size limit of 4 GB"):
        vj.read_chain(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("files", "given", "underlying", "date", "count"),
    [
        ("spx_options/spx_quotedata.csv", None, "SPX", "2023-08-18", None),
        ("spx_options/spx_quotedata_short.csv", None, "SPX", "2024-12-31", None),
        ("spx_options/quotedata.dat", None, "SPX", "2020-03-20", None),
        ("spx_options/spx_implied_vol_20230215.csv", None, "SPX", "2023-02-15", 1),
        ("spx_options/spx_optionmetrics_20230215.csv", None, "SPX", "2023-02-15", 1),
        ("vix_options/vix_quotedata_all.csv", "2023-09-01", "VIX", "2023-09-01", None),
        ("vix_options/VIX_[cp]*.csv", "2025-04-29", "VIX", "2025-04-29", 1),
    ],
)
def test_real_files_lose_no_quote(market_data, files, given, underlying, date, count):
    paths = sorted(market_data.glob(files))
    with warnings.catch_warnings(action="ignore"):
        chain = vj.read_chain(*paths, date=given)
    assert (chain.underlying, str(chain.date)) == (underlying, date)
    lines = [line for path in paths for line in path.read_text().splitlines()]
    if count is None:  # a call and a put on each line that has a symbol
        symbol = rf"{underlying}W?\d{{6}}C"
        assert len(chain.quotes) == 2 * pd.Series(lines).str.contains(symbol).sum()
    else:
        assert len(chain.quotes) == len(lines) - len(paths)


def test_the_real_optionmetrics_forward(market_data):
    quotes = vj.read_chain(market_data / "spx_options" / "spx_optionmetrics_20230215.csv").quotes
    assert_allclose(quotes["forward"], 4146.75, atol=0.05)
