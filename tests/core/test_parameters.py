import dataclasses
import re
import warnings
from typing import ClassVar

import equinox as eqx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration.problems import problem_of
from tests.chains import DATE, quoted_by
from tests.transform_models import BlackScholes
from vrpjax.models.catalogue import MODELS

EXPORTED_MODELS = [*(kind.__name__ for kind in MODELS.values()), "EquilibriumModel"]

# Joint's curves, the members of a model, the terms of a claim, and a panel's columns.
AWKWARD_NAMES = [
    "shift", "pace", "times", "state", "replace", "parameters", "solve", "after", "steady_state",
    "search_plan", "physical", "strike", "maturity", "kind", "model", "name", "premium",
    "converged", "date",
]  # fmt: skip


def chain_of(vol, date=DATE):
    flat = BlackScholes(sigma=vol, short_rate=0.0, dividend_yield=0.0)
    return vj.read_chain(quoted_by(flat, flat.state(), date))


def model_with(names):
    """Its variance is the sum of these parameters."""

    def risk_neutral(model):
        variance = sum(getattr(model, name) for name in names)
        return vj.Dynamics({}, {("log_index", "log_index"): variance})

    members = {name: vj.parameter(0.001, "positive") for name in names}
    members |= {"__annotations__": dict.fromkeys(names, float), "risk_neutral": risk_neutral}
    return type(vj.AffineModel)("Awkward", (vj.AffineModel,), members)


@pytest.mark.slow
def test_any_name_works_for_a_parameter(tmp_path):
    kind = model_with(AWKWARD_NAMES)
    fit = vj.calibrate(kind(), chain_of(0.2), starts=1, progress=False)
    assert [*fit.standard_errors] == AWKWARD_NAMES
    assert_allclose(fit.premium(1.0)["variance_swap"], 0.04, rtol=1e-5)
    vj.write_report(fit, tmp_path)
    again = vj.load_fit(tmp_path / "fit.json", model=kind)
    assert again.summary() == fit.summary()
    assert again.model_on("2024-03-08").shift == fit.model.shift

    days = [chain_of(0.2), chain_of(0.3, DATE + pd.Timedelta(days=3))]
    history = vj.calibrate(kind(), vj.Panel(days), starts=1, progress=False).history()
    assert_allclose(history["variance_swap"], [0.04, 0.09], rtol=1e-5)
    assert history["converged"].all()
    assert history["premium"].isna().all()
    assert (history[["fitted_premium", "fitted_converged", "fitted_date", "pace"]] > 0).all(
        axis=None
    )


class Documented(BlackScholes):
    """Three parts of variance."""

    bounded: float = vj.parameter(0.004, "positive", doc="the first part", bounds=(0.001, 0.005))
    below: float = vj.parameter(0.001, bounds=lambda model: (-np.inf, model.bounded / 2))
    sigma: float = vj.parameter(0.1, "positive", held=True)

    def log_transform(self, z, state, maturity):
        return (self.sigma**2 + self.bounded + self.below) * maturity * z * (z - 1) / 2

    def search_plan(self):
        return vj.SearchPlan(starts=3, max_days=100)


def entries_of(kind):
    """Each entry of its docstring's lists, on one line."""
    found = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", kind.__doc__, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def test_help_lists_each_parameter_with_its_meaning():
    assert Documented.__doc__.startswith("Three parts of variance.\n\nArgs:\n")
    assert (
        entries_of(Documented)["bounded"] == "The first part. Positive and finite; default 0.004."
    )
    assert entries_of(vj.ErakerYangLongRunRisk)["gamma"] == (
        "The investor's relative risk aversion. Positive and finite; default 11."
    )
    assert entries_of(vj.Wachter)["form"].endswith(
        '"corrected" or "published"; default "corrected".'
    )


def test_help_lists_a_users_plain_fields_ahead_of_the_example():
    class Mine(vj.TransformModel):
        """Mine.

        Example:
            >>> Mine(needed=1)
        """

        needed: float = vj.parameter(domain="positive", doc="v's level.")
        plain: float = 0.5
        scheme: str = eqx.field(default="fast", static=True)
        state_variables: ClassVar = {"v": (0, 1)}

    assert entries_of(Mine) == {
        "needed": "v's level. Positive and finite.",
        "plain": "A finite number; default 0.5.",
        "scheme": 'Default "fast".',
        "v": "Between 0 and 1.",
    }
    assert re.findall(r"^(\S.*):$", Mine.__doc__, re.MULTILINE) == [
        "Args",
        "State variables",
        "Example",
    ]


@pytest.mark.parametrize("name", EXPORTED_MODELS)
def test_every_argument_and_state_variable_of_ours_is_documented(name):
    kind = getattr(vj, name)
    arguments = [field.name for field in dataclasses.fields(kind)]
    assert all(kind._declared[argument].doc for argument in arguments)
    assert all(declared.doc for declared in kind._states.values())
    assert [*entries_of(kind)] == [*arguments, *kind._states]


def test_a_users_bounds_holds_and_plan_are_obeyed(capsys):
    fit = vj.calibrate(Documented(), chain_of(0.2))
    assert "start 3 of 3" in capsys.readouterr().err
    assert fit.quotes.loc[fit.quotes["used"], "maturity"].max() < 100 / 365
    assert fit.held == ("sigma", "short_rate", "dividend_yield")
    assert 0.0049 < fit.model.bounded <= 0.005
    assert 0.0024 < fit.model.below <= fit.model.bounded / 2
    with pytest.warns(UserWarning, match=r"bounded is 0\.01, outside its bounds"):
        vj.calibrate(Documented(bounded=0.01), chain_of(0.2), progress=False)


def test_a_parameter_declared_again_is_held_as_before():
    class Mine(vj.Heston):
        rate: float = 0.03
        rho: float = vj.parameter(-0.5, (-1, 0))
        dividend: float = vj.parameter(0.01, held=False)

    chain = vj.read_chain(quoted_by(vj.Heston(), vj.Heston().steady_state(), underlying="VIX"))
    assert problem_of(Mine(), chain).space.names == (
        "kappa",
        "theta",
        "sigma",
        "dividend",
        "variance",
    )


def test_only_what_serves_as_a_rate_is_checked_as_one():
    class Mine(BlackScholes):
        rate: float = vj.parameter(3.0, doc="of jumps")

    with warnings.catch_warnings(action="error"):
        Mine()
    with pytest.warns(UserWarning, match="short_rate is 4, far outside any market"):
        Mine(short_rate=4)


def test_a_name_cannot_be_fitted_as_both_a_parameter_and_a_state():
    class Twice(BlackScholes):
        state_variables: ClassVar = {"sigma": vj.parameter(0.1, "positive")}

    with pytest.raises(ValueError, match="sigma is both a parameter and a state variable"):
        vj.calibrate(Twice(), chain_of(0.2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"held": "yes"}, "held must be True, False"),
        ({"bounds": (2, 1)}, "bounds must rise"),
        ({"bounds": (-1, 1)}, r"lie in the domain \(positive"),
        ({"bounds": 3}, r"bounds must be \(low, high\)"),
        ({"scale": 0}, "scale must be positive"),
        ({"unit": "percent"}, "there is no unit 'percent'"),
    ],
)
def test_a_bad_declaration_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        vj.parameter(1.0, "positive", **options)


def test_a_plan_is_checked_and_can_be_varied():
    assert dataclasses.replace(vj.Heston().search_plan(), tolerance=1e-3).starts == 1
    with pytest.raises(ValueError, match="starts must be a whole number"):
        vj.SearchPlan(starts=0)
