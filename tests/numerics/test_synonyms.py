import pandas as pd
import pytest

import vrpjax as vj

HISTORY = vj.example_history()


def test_a_series_goes_by_the_name_that_it_has_elsewhere():
    index, daily, swaps = HISTORY["index"], HISTORY["realized_variance"], HISTORY[["1m"]]
    monthly = vj.realized_variance(prices=index, period="month")
    pd.testing.assert_series_equal(vj.realized_variance(index=index, period="month"), monthly)
    pd.testing.assert_series_equal(vj.har_forecast(realized=daily), vj.har_forecast(variance=daily))
    pd.testing.assert_frame_equal(
        vj.variance_claim_returns(swaps=swaps, realized=monthly),
        vj.variance_claim_returns(rates=swaps, realized=monthly),
    )


@pytest.mark.parametrize(
    ("function", "argument", "synonym"),
    [
        (vj.realized_variance, "prices", "index"),
        (vj.garch_forecast, "prices", "index"),
        (vj.variance_split, "prices", "index"),
        (vj.estimate_cev, "prices", "index"),
        (vj.estimate_inventory, "prices", "index"),
        (vj.har_forecast, "variance", "realized"),
        (vj.variance_claim_returns, "rates", "swaps"),
        (vj.estimate_term_structure, "rates", "swaps"),
    ],
)
def test_both_names_at_once_are_refused(function, argument, synonym):
    assert f"`{synonym}=`" in function.__doc__
    with pytest.raises(TypeError, match=f"{synonym} is another name for {argument}"):
        function(**{argument: 1, synonym: 2})
    with pytest.raises(TypeError, match="give only one"):
        function(1, 2, **{synonym: 2})


def test_a_warning_still_points_to_the_callers_line():
    monthly = vj.realized_variance(HISTORY["index"], "month")
    with pytest.warns(UserWarning, match="no closing value") as caught:
        vj.variance_claim_returns(swaps=HISTORY[["1m"]], realized=monthly.drop(monthly.index[50]))
    assert {warning.filename for warning in caught} == {__file__}
