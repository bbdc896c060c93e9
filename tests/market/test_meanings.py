"""What files say twice, and numbers that do not mean what they seem to."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table
from tests.market.test_cases import CASES, require

CALLS, FUTURE = CASES / "vix_calls_only.csv", CASES / "vix_calls_only_futures.csv"
TABLE = long_table(step=100)


@pytest.mark.parametrize("change", [{}, {"exercise_style": ""}, {"ticker": "ABC"}])
def test_american_options_give_no_rate_and_are_not_stale(change):
    with pytest.warns(UserWarning, match="are American, so put-call parity is not trusted"):
        chain = vj.read_chain(pd.read_csv(CASES / "spy_american.csv").assign(**change))
    assert {*chain.quotes["reason"]} == {"", "in the money", "no bid"}
    assert (chain.quotes["discount"] == 1).all()
    usable = chain.quotes.query("reason == ''")
    assert_allclose((usable["bid_vol"] + usable["ask_vol"]) / 2, 0.16, atol=0.004)
    assert "with American exercise" in chain.summary()


def test_american_options_that_do_not_say_so_are_doubted():
    table = pd.read_csv(CASES / "spy_american.csv").assign(ticker="ABC", exercise_style="")
    with pytest.warns(UserWarning, match="break parity.*or the options American"):
        vj.read_chain(table)


@pytest.mark.filterwarnings("ignore")
def test_an_american_put_in_the_money_stands_in_for_no_call():
    table = pd.read_csv(CASES / "spy_american.csv").query("cp_flag == 'P' or strike_price < 5e5")
    quotes = vj.read_chain(table, rate=0.053).quotes
    assert "American put in the money" in {*quotes["reason"]}
    assert quotes.query("reason == ''")["strike"].max() < 500


def test_vix_calls_take_their_forward_from_a_future():
    chain = vj.read_chain(CALLS, FUTURE, rate=0.05)
    assert (chain.quotes["reason"] == "").sum() == 10
    assert_allclose(chain.quotes["forward"], 16)
    assert ((chain.quotes["bid_vol"] < 0.8) & (chain.quotes["ask_vol"] > 0.8)).all()
    other_day = pd.read_csv(FUTURE).assign(date="2024-03-13")
    with pytest.warns(UserWarning, match="no usable quote.*Give VIX futures of the same day"):
        assert {*vj.read_chain(CALLS, other_day).quotes["reason"]} == {"no forward"}


@pytest.mark.filterwarnings("ignore")
def test_calls_read_apart_take_it_in_a_fit():
    targets = vj.read_chain(CALLS, rate=0.05), vj.read_futures(FUTURE)
    fit = vj.calibrate(vj.Heston(), *targets, starts=1, max_steps=1, progress=False)
    together = vj.read_chain(CALLS, FUTURE, rate=0.05).quotes
    assert fit.quotes["used"].sum() == 10
    assert_allclose(fit.quotes["ask_vol"], together["ask_vol"])


def test_a_future_does_not_replace_paritys_forward():
    future = pd.read_csv(FUTURE).assign(settle=17.0)
    with pytest.warns(UserWarning, match="give no forward that the options lack"):
        chain = vj.read_chain(CASES / "polygon_vix.csv", future)
    assert_allclose(chain.quotes["forward"], 16, 1e-3)


@pytest.mark.parametrize(
    ("read", "table", "cause"),
    [
        (vj.read_chain, TABLE.query("kind == 'call'"), "no forward.*Give both calls and puts"),
        (vj.read_chains, TABLE.assign(date="2024-05-01"), f"{len(TABLE)} expired"),
        (vj.read_futures, pd.read_csv(FUTURE).assign(settle=0), "1 no settlement price"),
    ],
)
def test_a_file_with_nothing_usable_is_an_error_and_a_frame_a_warning(read, table, cause, tmp_path):
    table.to_csv(path := tmp_path / "a.csv")
    with pytest.raises(ValueError, match=rf"no usable .* in .*a\.csv: .*{cause}"):
        read(path)
    with pytest.warns(UserWarning, match=f"no usable .* in the DataFrame: .*{cause}"):
        read(table)


def test_one_day_with_nothing_usable_is_named():
    with pytest.warns(
        UserWarning, match=r"1 chain\(s\) have no usable quote, first SPX on 2024-03-04"
    ):
        vj.read_chains(pd.concat([TABLE, TABLE.assign(date="2024-03-04", bid=0, ask=0)]))


@pytest.mark.parametrize("prices", [[1.0, 24.9, 25.1], [1.0, 1.0, 25.1], [0.05, 25.0, 80.0]])
def test_a_settlement_of_one_is_no_price(prices):
    table = pd.DataFrame({"date": pd.bdate_range("2024-03-04", periods=3), "settle": prices})
    with pytest.warns(UserWarning, match="are placeholders"):
        rows = vj.read_futures(table.assign(expiry="2024-03-20"))
    assert [*rows["reason"]] == ["placeholder price" if price < 2 else "" for price in prices]


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("dte", [19, 25], "dte and expiry disagree by up to 10.0 days.*expiry is used"),
        ("T", [27 / 252, 0.14], "t and expiry disagree by up to 16.1 days.*t is used"),
    ],
)
def test_a_term_that_contradicts_its_expiry(column, values, message):
    table = TABLE.assign(**{column: np.where(TABLE["expiry"] < "2024-04", *values)})
    with pytest.warns(UserWarning, match=message):
        vj.read_chain(table)


def test_prices_in_trading_years_get_calendar_maturities():
    table = TABLE.assign(T=np.where(TABLE["expiry"] < "2024-04", 19, 24) / 252)
    with pytest.warns(UserWarning, match="t counts trading days"):
        assert_allclose(
            vj.read_chain(table).quotes["ask_vol"], vj.read_chain(TABLE).quotes["ask_vol"]
        )


def test_terms_that_agree_pass_in_silence():
    days = np.where(TABLE["expiry"] < "2024-04", 27, 35)
    with warnings.catch_warnings(action="error", category=UserWarning):
        for terms in ({"dte": days - 1}, {"dte": "n/a"}, {"T": (days + 0.7) / 365.25}):
            assert len(vj.read_chain(TABLE.assign(**terms)).quotes) == len(TABLE)


@pytest.mark.parametrize(
    ("column", "value"), [("strike", 3801), ("call/put", "P"), ("option_expiration", "04/14/2023")]
)
def test_a_column_that_contradicts_its_symbol(column, value):
    table = pd.read_csv(CASES / "ivolatility.csv")
    table.loc[0, column] = value
    with pytest.warns(UserWarning, match=r"symbol disagree on 1 line\(s\), from line 2"):
        vj.read_chain(table)


def test_a_symbol_shows_that_strikes_are_in_thousandths():
    table = pd.read_csv(CASES / "ivolatility.csv")
    with pytest.warns(UserWarning, match="strike is in thousandths"):
        require(vj.read_chain(table.assign(strike=1000 * table["strike"])), 37.729, 4000, 0.2)


def test_a_code_is_no_forward():
    table = pd.read_csv(CASES / "ivolatility.csv").assign(forward_price=-99.99)
    require(vj.read_chain(table), 37.729, 4000, 0.2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "inferred", "date"),
    [
        ("spx_vols_saturday_20070613.csv", "2007-06-13", "2007-06-12"),
        ("cboe_before_2019.dat", "2017-06-01", "2017-05-31"),
        ("cboe_delayed_vix.json", "2024-03-14", "2024-03-15"),
        ("barchart_symbols.csv", "2023-03-14", "2023-03-15"),
    ],
)
def test_the_users_date_wins_over_an_inferred_one(name, inferred, date):
    with pytest.warns(UserWarning, match=f"seem to be of {inferred}, but are dated {date}"):
        chain = vj.read_chain(CASES / name, date=date)
    assert str(chain.date) == date
    assert "(the given date)" in chain.summary()


def test_a_trade_after_the_given_day_is_named():
    with pytest.warns(UserWarning, match="has a trade of 2024-03-14, after the day of its quotes"):
        vj.read_chain(CASES / "yahoo_page_vix.csv", date="2024-03-13", rate=0.05)


@pytest.mark.filterwarnings("ignore:.*too few closes")
def test_nights_are_added_without_looking_ahead():
    days, rng = pd.bdate_range("2015-01-05", periods=2000), np.random.default_rng(0)
    closes = pd.Series(100 * np.exp(np.cumsum(rng.normal(0, 0.01, len(days)))), days)
    table = pd.DataFrame({"date": days, "rv5": 0.7e-4})
    with pytest.warns(UserWarning, match="no overnight variance.*--nights"):
        assert_allclose(vj.read_series(table), 252 * 0.7e-4)
    whole = vj.read_series(table, nights=closes)
    assert whole.mean() == pytest.approx(252e-4, rel=3 * np.sqrt(2 / len(days)))
    early = vj.read_series(table[:500], nights=closes[:500])
    assert_allclose(early, whole[: len(early)])
    with pytest.raises(ValueError, match="is for daily realized variances"):
        vj.read_series(closes, nights=closes)


@pytest.mark.filterwarnings("ignore")
def test_oxford_mans_premium_with_nights_is_that_of_daily_closes(market_data):
    vix, closes, variances = (
        market_data / "series" / f"{name}.csv"
        for name in ("VIX_History", "GSPC", "oxford_man_spx_rv")
    )
    means = [
        vj.premium_history(index, vj.read_series(vix), start="2000-02", end="2021-12")
        .monthly["premium"]
        .mean()
        for index in (vj.read_series(variances, nights=closes), vj.read_series(closes))
    ]
    assert_allclose(means, 84, atol=2)
