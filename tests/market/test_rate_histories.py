"""Every function that takes swap rates takes them in the same forms."""

import numpy as np
import pandas as pd
import pytest

import vrpjax as vj
from vrpjax.estimation.dynamics.series import Histories, quotes_of
from vrpjax.estimation.swaps.panel import observe

HISTORY = vj.example_history()["2014-04":]
REALIZED = vj.realized_variance(vj.example_history()["index"], "month")["2014-04":]
WIDE = HISTORY[["1m", "3m", "6m", "12m"]]
BY_MONTHS = {n: WIDE[f"{n}m"] for n in (1, 3, 6, 12)}
FORMS = {
    "wide": WIDE,
    "wide, with a column of dates": WIDE.reset_index(),
    "tenors": dict(WIDE.rename(columns={"12m": "1y"}).items()),
    "long": pd.concat(BY_MONTHS, names=["months"]).rename("rate").reset_index(),
}
pytestmark = pytest.mark.filterwarnings("ignore:.*left out")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_numbers(form):
    def results(rates):
        trades = vj.variance_claim_returns(rates, REALIZED, (3, 12), spread=0.5)
        dynamics = quotes_of(Histories(swaps=rates))
        return trades["long"], dynamics["value"], dynamics["maturity"], *observe(rates, REALIZED)[1]

    for found, wanted in zip(results(FORMS[form]), results(BY_MONTHS), strict=True):
        assert len(wanted) > 100
        np.testing.assert_array_equal(found, wanted)


def test_months_may_be_written_as_text():
    as_text = {str(n): rates for n, rates in BY_MONTHS.items()}
    np.testing.assert_equal(observe(as_text, REALIZED)[1], observe(BY_MONTHS, REALIZED)[1])


@pytest.mark.parametrize("function", [vj.variance_claim_returns, vj.estimate_term_structure])
@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        (HISTORY, "'index' is neither"),
        (WIDE.assign(**{"1y": 20.0}), "two histories of 12 months"),
        (WIDE.assign(**{"3m": 0.2}), "the 3-month rate must be in index points"),
        ({}, "has no rates"),
        (WIDE["1m"], "not a Series"),
    ],
)
def test_what_is_not_rates_by_maturity_is_named(function, rates, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        function(rates, REALIZED)
