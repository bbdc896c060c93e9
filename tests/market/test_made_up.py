"""The data that ship are what their scripts make, and are as their docstrings describe them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import vrpjax as vj
from examples.made_up_vix import calls, vix_quotes
from vrpjax.market.examples import example_quotes_file


def test_the_vix_quotes_are_those_of_their_script():
    shipped = pd.read_csv(example_quotes_file("VIX"))
    columns = ["strike", "bid", "ask"]
    np.testing.assert_allclose(shipped[columns], vix_quotes()[columns])


def test_the_vix_chain_is_in_contango_with_a_call_skew():
    quotes = vj.example_chain().quotes
    assert {*quotes["reason"]} == {"", "in the money", "no bid"}
    smiles = quotes[quotes["reason"] == ""].sort_values("strike").groupby("maturity")
    forwards = smiles["forward"].first()
    np.testing.assert_allclose(forwards, [calls(years)[0] for years in forwards.index], atol=0.02)
    assert len(forwards) == 6 and forwards.is_monotonic_increasing
    assert (smiles["bid_vol"].last() > 1.5 * smiles["ask_vol"].first()).all()


def test_the_history_has_the_premium_of_the_model_that_made_it():
    # Heston's mean variance over 30 days is linear in today's, under either measure.
    def weight(kappa):
        return -np.expm1(-kappa * 30 / 365) / (kappa * 30 / 365)

    history = vj.example_history()
    swap = (history["vix"] / 100) ** 2
    variance = 0.05 + (swap - 0.05) / weight(2)
    premium = swap - (0.025 + (variance - 0.025) * weight(4))
    np.testing.assert_allclose(history["true_premium"], premium, rtol=0.15)
    assert history["true_premium"].mean() == pytest.approx(premium.mean(), rel=0.005)
    assert history["realized_variance"].mean() == pytest.approx(variance.mean(), rel=0.03)


def test_an_unknown_underlying_is_named():
    with pytest.raises(ValueError, match=r"no example chain for.*NDX"):
        vj.example_chain("NDX")


@pytest.mark.parametrize(
    "function",
    [
        vj.realized_variance,
        vj.garch_forecast,
        vj.estimate_cev,
        lambda series: vj.premium_history(series, vj.example_history()["vix"]),
        lambda series: vj.estimate_dynamics(vj.Heston(), index=series),
    ],
)
@pytest.mark.parametrize("scale", [1, 1e4])
def test_variances_under_another_name_are_not_taken_for_prices(function, scale):
    with pytest.raises(ValueError, match="like a variance's"):
        function(scale * vj.example_history()["realized_variance"].rename("rv"))


def test_the_premium_from_the_historys_variances_is_the_true_one_on_average():
    history = vj.example_history()
    premium = vj.premium_history(history["realized_variance"], history["vix"]).monthly["premium"]
    error = premium.std() / len(premium) ** 0.5
    assert premium.mean() == pytest.approx(1e4 * history["true_premium"].mean(), abs=2 * error)


@pytest.mark.parametrize("underlying", ["VIX", "SPX"])
def test_a_fit_to_an_example_says_that_it_is_made_up(underlying, tmp_path):
    def title(quotes):
        options = {"starts": 1, "max_steps": 1, "progress": False}
        with warnings.catch_warnings(action="ignore"):  # it need not converge
            fit = vj.calibrate(vj.Heston(), vj.read_chain(quotes), **options)
        fit.save(tmp_path / "fit.json")
        return vj.load_fit(tmp_path / "fit.json").summary().splitlines()[0]

    quotes = pd.read_csv(example_quotes_file(underlying))
    assert title(quotes) == f"Heston fitted to made-up {underlying} options of 2024-03-01"
    others = quotes.assign(ask=quotes["ask"] + 0.01)
    assert title(others) == f"Heston fitted to {underlying} options of 2024-03-01"
