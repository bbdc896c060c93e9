"""Made-up files in vendors' layouts that are easy to misread. Their prices are Black's."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

CASES = Path(__file__).with_name("cases")
TRADING_YEARS = CASES / "spx_vols_trading_years_20240513.csv"
OFF_PARITY = CASES / "spx_vendor_forward_off_parity.csv"


def require(chain, days, forward, vol):
    quotes = chain.quotes[chain.quotes["reason"] == ""]
    assert_allclose(np.unique(quotes["maturity"]) * 365, days, atol=1e-3)
    assert_allclose(quotes["forward"], forward, rtol=1e-5)
    assert_allclose((quotes["bid_vol"] + quotes["ask_vol"]) / 2, vol, atol=1e-3)


@pytest.mark.parametrize("without", [[], ["am_set_flag"], ["symbol"]])
def test_options_of_2007_settle_in_the_morning(without):
    table = pd.read_csv(CASES / "optionmetrics_before_2010.csv").drop(columns=without)
    require(vj.read_chain(table), 1.729, 1500, 0.15)


def test_the_flag_of_the_index_does_not_make_a_weekly_root_settle_in_the_morning():
    table = pd.read_csv(CASES / "optionmetrics_before_2010.csv")
    table = table.assign(date=20230419, exdate=20230421, symbol="SPXW 230421C1500000")
    assert_allclose(vj.read_chain(table).quotes["maturity"] * 365, 2)


def test_all_the_roots_of_2008_make_one_strip():
    chain = vj.read_chain(CASES / "datashop_2008_many_roots.csv")
    assert vj.model_free_vix(chain).vix == pytest.approx(21.46, abs=0.005)


def test_an_identifier_saved_as_a_float():
    chain = vj.read_chain(CASES / "optionmetrics_float_secid.csv")
    assert chain.underlying == "VIX"
    assert vj.model_free_vix(chain, 45).vix == pytest.approx(81.75, abs=0.005)


def test_two_roots_on_one_date_are_not_duplicates():
    require(vj.read_chain(CASES / "deltaneutral_spx_and_spxw.csv"), [31.729, 32], 3900, 0.2)


@pytest.mark.parametrize("sessions", [None, 250, 252])
def test_trading_years_keep_their_total_variance(sessions):
    source = TRADING_YEARS
    if sessions:
        source = pd.read_csv(TRADING_YEARS)
        source["Texp"] *= 250 / sessions
        source[["Bid", "Ask"]] *= (sessions / 250) ** 0.5
    with pytest.warns(UserWarning, match="counts trading days from 2024-05-13"):
        chain = vj.read_chain(source, underlying="SPX")
    assert str(chain.date) == "2024-05-13"
    assert_allclose(chain.quotes["maturity"].unique() * 365, [25, 32])
    assert vj.model_free_vix(chain).vix == pytest.approx(20.20, abs=0.005)


def test_a_maturity_that_contradicts_its_expiry_is_named(tmp_path):
    table = pd.read_csv(TRADING_YEARS)
    table.assign(Texp=table["Texp"] * 1.37).to_csv(path := tmp_path / TRADING_YEARS.name)
    with pytest.warns(UserWarning, match="texp and expiry disagree by up to 14.0 days"):
        vj.read_chain(path)


@pytest.mark.parametrize(
    ("name", "date"), [("spx_20070613", "13"), ("spx", "13"), ("spx_20070614", "14")]
)
def test_vols_with_saturday_expiries(name, date, tmp_path):
    path = tmp_path / f"{name}.csv"
    path.write_bytes((CASES / "spx_vols_saturday_20070613.csv").read_bytes())
    chain = vj.read_chain(path)
    assert str(chain.date) == f"2007-06-{date}"
    assert [*chain.quotes["expiry"].astype(str).unique()] == ["2007-06-15", "2007-07-20"]


def test_parity_overrules_a_forward_that_the_spreads_exclude():
    with pytest.warns(UserWarning, match="parity disagree .* 4008 against 4000"):
        require(vj.read_chain(OFF_PARITY), 37.729, 4000, 0.2)


def test_a_forward_stands_within_the_spreads_or_against_single_prices():
    table = pd.read_csv(OFF_PARITY)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for source in (table.assign(forward_price=4000.3), table.assign(bid=table["ask"])):
            forwards = vj.read_chain(source).quotes["forward"]
            assert (forwards == source["forward_price"][0]).all()


def test_unquoted_rows_do_not_end_the_strip_as_zero_bids_do():
    table = pd.read_csv(CASES / "spx_two_unquoted_puts.csv").assign(underlying="SPX")
    assert vj.model_free_vix(vj.read_chain(table)).vix == pytest.approx(20.16, abs=0.005)
    table["ask"] = table["ask"].replace(0, 50)
    assert vj.model_free_vix(vj.read_chain(table)).terms["lowest_strike"].item() == 3950


def test_a_weekly_future_labelled_by_its_month():
    with pytest.warns(UserWarning, match="weekly contract of 2024-01-03"):
        rows = vj.read_futures(CASES / "VX_2024-01-03.csv", CASES / "VX_2024-01-17.csv")
    assert [*rows["expiry"].dt.day] == [3, 3, 17, 17, 17]
    assert [*rows["price"]] == [13.5, 13.9, 14.5, 14.9, 14.8]
    assert (rows["reason"] == "").all()


def test_momentum_is_in_percent_and_has_codes():
    with pytest.warns(UserWarning, match="left out 1 row"):
        assert_allclose(vj.read_series(CASES / "french_momentum.csv"), [0.0056, 0.0117])


@pytest.mark.parametrize(
    ("values", "kept"),
    [([15, -999, 16], [15, 16]), ([1, -99.99, -2], [1, -2]), ([-95, -99.99, 3], [-95, -99.99, 3])],
)
def test_a_code_is_a_value_only_among_others_like_it(values, kept):
    table = pd.DataFrame({"date": pd.bdate_range("2024-03-04", periods=3), "close": values})
    assert_allclose(vj.read_series(table), kept)


def test_the_users_date_says_whether_maturities_count_to_the_saturday():
    table = pd.read_csv(CASES / "spx_vols_saturday_20070613.csv")
    for day in ("2007-06-13", "2007-06-14"):
        assert str(vj.read_chain(table, underlying="SPX", date=day).date) == day


def test_options_that_may_be_american_keep_their_stated_forward():
    with pytest.warns(UserWarning, match="the file's is used"):
        chain = vj.read_chain(pd.read_csv(OFF_PARITY).assign(underlying="ABC"))
    assert (chain.quotes["forward"] == 4008).all()


def test_the_early_session_is_live_unless_the_user_says_otherwise():
    path = CASES / "cboe_overnight_session.dat"
    with pytest.warns(UserWarning, match="taken as of 2019-10-07 05:00"):
        require(vj.read_chain(path), [0.458, 4.458], 2960, 0.25)
    require(vj.read_chain(path, date="2019-10-07"), [0.458, 4.458], 2960, 0.25)
    assert str(vj.read_chain(path, date="2019-10-04").date) == "2019-10-04"


def test_a_polygon_symbol_names_its_underlying():
    chain = vj.read_chain(pd.read_csv(OFF_PARITY).replace({r"^SPX +": "O:SPXW"}, regex=True))
    assert chain.underlying == "SPX"
    assert_allclose(chain.quotes["maturity"] * 365, 38)


def test_a_users_own_momentum_is_not_taken_for_percent():
    days = pd.bdate_range("2024-03-04", periods=2)
    table = pd.DataFrame({"close": [15.0, 16.0], "mom": [0.01, 0.02]}, days)
    assert_allclose(vj.read_series(table), [15, 16])
    assert_allclose(vj.read_series(table[["mom"]]), [0.01, 0.02])


@pytest.mark.parametrize("end", ["\n", ",\n"])
def test_monthly_momentum_stops_at_its_annual_block(end, tmp_path):
    path = tmp_path / "momentum.csv"
    text = ",Mom\n192701,0.36\n192702,-2.14\n\nAnnual Factors:\n\n,Mom\n1927,24.1\n"
    path.write_text(text.replace("\n", end))
    assert_allclose(vj.read_series(path), [0.0036, -0.0214])
