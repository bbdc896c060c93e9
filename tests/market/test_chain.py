import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import vrpjax as vj

VOLS = """\
,Expiry,Texp,Strike,Bid,Ask,Fwd,CallMid
0,20240320,0.052019164955509925,12,NA,0.9,15.25,NA
1,20240320,0.052019164955509925,14.5,0.61,0.65,15.25,1.2
2,20240320,0.052019164955509925,20,1.1,1.2,15.25,0.3
3,20240417,0.12867898699520877,20,0.95,0.9,16.5,0.9
4,20240417,0.12867898699520877,25,1.05,,16.5,
"""


def write(folder, text, name="vix.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def test_vol_layout(tmp_path):
    chain = vj.read_chain(write(tmp_path, VOLS))
    assert (chain.underlying, chain.date) == ("VIX", datetime.date(2024, 3, 1))
    assert chain.quotes["kind"].tolist() == ["put", "put", "call", "call", "call"]
    assert chain.quotes["reason"].tolist() == ["no bid", "", "", "crossed", "no ask"]
    row = chain.quotes.loc[1, ["strike", "forward", "bid_vol", "ask_vol"]]
    assert row.tolist() == [14.5, 15.25, 0.61, 0.65]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (VOLS.replace("\n", "\r\n"), "utf-8-sig"),
        (VOLS.replace(",", "\t"), "utf-16"),
        (VOLS.replace(",", ";").replace(".", ","), "cp1252"),
        ("Données du jour\n\n" + VOLS.upper().replace("\n", "\n,,,,,,,\n"), "cp1252"),
        (VOLS.replace("20240320", "3/20/2024").replace("20240417", "4/17/2024"), "utf-8"),
        (VOLS.replace("20240320", "20/03/24").replace("20240417", "17/04/24"), "utf-8"),
    ],
)
def test_a_file_saved_again_reads_the_same(tmp_path, text, encoding):
    expected = vj.read_chain(write(tmp_path, VOLS)).quotes
    again = vj.read_chain(write(tmp_path, text, encoding=encoding)).quotes
    pd.testing.assert_frame_equal(again, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Date,Close\n2024-01-02,13.2\n", "holds a time series, not option quotes"),
        (VOLS.replace("Fwd", "Spot"), "looks like the vol layout, but has no column 'fwd'"),
        ("PK\x03\x04", "cannot unpack"),
        (VOLS.splitlines()[0], "a header but no rows"),
        (VOLS[:-14], "line 6: 4 fields where the header has 8"),
        (VOLS.replace("0.61", "0.6l"), "line 3: bid is '0.6l', which is not a number"),
        (VOLS.replace(",14.5,", ",-14.5,"), "line 3: strike is '-14.5', but must be positive"),
        (VOLS.replace("20240417", "20241317"), "line 5: expiry is '20241317', which is not a date"),
        (VOLS.replace("20240320", "3/4/2024").replace("20240417", "4/5/2024"), "either way round"),
        (VOLS.replace("15.25,1.2", "17,1.2"), "line 3: fwd is '17', unlike the other rows"),
        (VOLS.replace(",0.9,", ",90,").replace("0.65", "65"), "vols as decimals"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        vj.read_chain(write(tmp_path, text))


def test_duplicates_are_kept_with_reasons(tmp_path):
    lines = VOLS.splitlines(keepends=True)
    text = "".join([*lines[:4], lines[2], lines[3].replace("1.1,", "1.15,")])
    reasons = vj.read_chain(write(tmp_path, text)).quotes["reason"].tolist()
    assert reasons == ["no bid", "", "duplicate", "conflicting duplicate", "conflicting duplicate"]


def test_underlying_and_date_are_supplied_or_checked(tmp_path):
    path = write(tmp_path, VOLS, "chain.csv")
    with pytest.warns(UserWarning, match="does not name its underlying"):
        assert vj.read_chain(path).underlying == "VIX"
    assert vj.read_chain(path, underlying="^vix", date="2024-03-01").underlying == "VIX"
    with pytest.raises(ValueError, match="no quotes for the date 2024-03-04, only for 2024-03-01"):
        vj.read_chain(datashop(), date="2024-03-04")
    with pytest.raises(ValueError, match=r"cannot read .*absent\.csv"):
        vj.read_chain(tmp_path / "absent.csv")


def datashop(date="2024-03-01"):
    """Black prices at vol 0.9 on a forward of 17, discounted by 0.99, with spot at 14."""
    strike = np.arange(12.0, 31.0)
    total_vol = 0.9 * np.sqrt((75 - 6.75 / 24) / 365)
    d1 = np.log(17 / strike) / total_vol + total_vol / 2
    call = 0.99 * (17 * norm.cdf(d1) - strike * norm.cdf(d1 - total_vol))
    mid = np.append(call, call - 0.99 * (17 - strike))
    return pd.DataFrame(
        {
            "underlying_symbol": "^VIX", "quote_date": date, "root": "VIX",
            "expiration": "2024-05-15", "strike": np.tile(strike, 2),
            "option_type": np.repeat(["C", "P"], len(strike)),
            "bid_eod": mid - 0.02, "ask_eod": mid + 0.02, "underlying_bid_eod": 14.0,
        }
    )  # fmt: skip


def test_datashop_forward_comes_from_parity_despite_a_stale_quote(tmp_path):
    table = datashop()
    table.loc[0, ["bid_eod", "ask_eod"]] += 1.5
    quotes = vj.read_chain(write(tmp_path, table.to_csv(index=False))).quotes
    assert_allclose(quotes[["forward", "discount"]], [[17, 0.99]] * 38, rtol=1e-10)
    assert quotes["reason"].value_counts().to_dict() == {"": 19, "in the money": 18, "stale": 1}
    usable = quotes[quotes["reason"] == ""]
    assert_allclose((usable["bid_vol"] + usable["ask_vol"]) / 2, 0.9, atol=1e-3)


def test_datashop_without_puts_or_with_two_days(tmp_path):
    calls = write(tmp_path, datashop()[:19].to_csv(index=False), "calls.csv")
    assert set(vj.read_chain(calls).quotes["reason"]) == {"no forward"}
    puts = write(tmp_path, datashop()[19:].to_csv(index=False), "puts.csv")
    assert_allclose(vj.read_chain(calls, puts).quotes["forward"], 17)
    days = write(tmp_path, pd.concat([datashop(), datashop("2024-03-04")]).to_csv(index=False))
    with pytest.raises(ValueError, match=r"more than one date \(2024-03-01, 2024-03-04\)"):
        vj.read_chain(days)
    assert len(vj.read_chain(days, date="2024-03-04").quotes) == 38


def test_the_real_datashop_file(market_data):
    path = market_data / "vix_options" / "UnderlyingOptionsEODCalcs_2016-06-01.csv"
    quotes, vendor = vj.read_chain(path).quotes, pd.read_csv(path)
    assert len(quotes) == len(vendor)
    assert set(quotes.loc[quotes["expiry"] == "2016-06-01", "reason"]) == {"expired"}
    # The vendor's own forwards are from half an hour earlier.
    theirs = vendor.groupby("expiration")["implied_underlying_price_1545"].first()
    assert_allclose(quotes.groupby("expiry")["forward"].first()[1:], theirs[1:], atol=0.12)
