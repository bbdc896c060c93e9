import pandas as pd
import pytest

import vrpjax as vj
from tests.chains import long_table
from vrpjax.market.exchange import quoted_at


@pytest.mark.parametrize("day", ["2013-01-16", "2016-12-21", "2021-01-20", "2024-06-18"])
def test_monthly_vix_expiries(day):
    assert vj.vix_expiry(day[:7]) == pd.Timestamp(day)


@pytest.mark.parametrize("day", ["2004-05-19", "2004-07-14", "2004-10-13", "2005-12-21"])
def test_the_contracts_of_2004_settled_before_their_own_months_third_friday(day):
    assert vj.vix_expiry(day[:7]) == pd.Timestamp(day)


def test_good_friday_is_closed():
    table = long_table("2020-04-09", ["2020-05-08"], step=100).drop(columns="date")
    with pytest.warns(UserWarning, match="shut on 2020-04-10"):
        assert str(vj.read_chain(table, date="2020-04-10").date) == "2020-04-09"


def test_options_stop_early_on_a_half_day():
    assert quoted_at(pd.Timestamp("2023-11-25 12:00")) == pd.Timestamp("2023-11-24 13:15")
