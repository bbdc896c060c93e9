import dataclasses
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.calibration import misfit
from tests.chains import DATE
from vrpjax.calibration.search.minimisers import Minimiser, Outcome, Status

STORED = Path(__file__).with_name("stored")


class Thorough(vj.Heston):
    """So that the difference of two refits is not that of where each stopped."""

    def search_plan(self):
        return vj.SearchPlan(starts=1, tolerance=1e-13)


def claims(model, state):
    return jnp.stack([vj.variance_swap(model, state, 0.25), model.sigma])


def by_refitting(table, bumps, *others, size=2e-4, **options):
    def refit(size):
        moved = table.assign(**{n: table[n] + size * bumps for n in ("bid_vol", "ask_vol")})
        fit = misfit.fit(vj.read_chain(moved), *others, start=Thorough(), **options)
        return np.asarray(claims(fit.model, fit.state))

    # The rule of fourth order, since softened errors bend within a fraction of a spread.
    return (8 * (refit(size / 2) - refit(-size / 2)) - refit(size) + refit(-size)) / (6 * size)


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": "spread"}, {"weights": "vega"}, {"bounds": {"kappa": (0.5, 2)}}],
    ids=["equal", "spread", "vega", "on a bound"],
)
def test_they_are_those_of_refitting_a_model_that_misses(options):
    table = misfit.table()
    table["ask_vol"] += np.random.default_rng(1).uniform(0, 0.004, len(table))
    options = options | {"max_days": 100}
    fit = misfit.fit(vj.read_chain(table), start=Thorough(), **options)
    slopes = fit.quote_sensitivities(claims)
    assert fit.rms_error > 0.002
    assert slopes.shape == (48, 2)
    assert (slopes[~fit.quotes["used"]] == 0).all()
    assert (~fit.quotes["used"]).sum() == 12
    for bumps in (np.eye(48)[12], np.eye(48)[35], np.random.default_rng(2).normal(size=48)):
        refitted = by_refitting(table, bumps, **options)
        assert_allclose((bumps @ slopes - refitted) / np.linalg.norm(slopes, axis=0), 0, atol=2e-4)


@pytest.mark.slow
def test_they_are_those_of_the_exact_hessian_and_not_of_gauss_newton():
    fit = misfit.fit(chain := misfit.chain(), start=Thorough())
    objective, x = vj.objective(Thorough(), chain), fit._setup.search.x
    jacobian = jax.jit(jax.jacfwd(objective.residuals))(x)
    hessian = jax.jit(jax.hessian(objective.loss))(x) / 2
    in_x = jax.jacfwd(lambda x: claims(*objective.point(x)))(x)
    exact, rough = (
        jacobian @ np.linalg.solve(curvature, in_x.T) / np.sqrt(48)
        for curvature in (hessian, jacobian.T @ jacobian)
    )
    slopes = fit.quote_sensitivities(claims)
    errors = [np.linalg.norm(x - slopes) / np.linalg.norm(slopes) for x in (exact, rough)]
    assert errors[0] < 1e-4
    assert errors[1] > 1e-2


@pytest.mark.slow
def test_a_saved_fit_to_every_kind_of_target_has_them(tmp_path):
    expiries = pd.to_datetime(["2024-03-20", "2024-04-17"])
    others = [
        misfit.chain(),
        vj.read_futures(pd.DataFrame({"date": DATE, "expiry": expiries, "price": [19, 20]})),
        vj.VarianceSwaps([0.5, 1], [0.045, 0.05], weight=0.5),
        vj.Moment("mean(vix)", 21, weight=0.1),
        vj.AverageVols([20, 25], 0.25, [0.8, 0.85], weight=0.05),
        vj.AverageVols(22, 0.5, 0.6, weight=0.05),
    ]
    table = misfit.table(underlying="VIX").sample(frac=1, random_state=0)
    fit = misfit.fit(vj.read_chain(table), *others, start=Thorough())
    fit.save(tmp_path / "fit.json")
    slopes = vj.load_fit(tmp_path / "fit.json", model=Thorough).quote_sensitivities(claims)
    assert_allclose(slopes, fit.quote_sensitivities(claims), rtol=1e-9)
    on_vix = (fit.quotes["underlying"] == "VIX").to_numpy()
    assert_allclose(
        (fit.quotes["maturity"] * fit.quotes["strike"])[on_vix] @ slopes[on_vix],
        by_refitting(table, table["maturity"] * table["strike"], *others, size=1e-4),
        rtol=2e-3,
    )


def test_a_search_that_stopped_short_is_finished_and_warned_of():
    class Idle(Minimiser):
        description = "a minimiser that stays where it starts"

        def minimise(self, squares, start, tolerance, max_steps):
            return Outcome.at(start, squares.residuals(start), Status.CONVERGED)

    hasty, thorough = (misfit.fit(misfit.chain(), optimiser=x) for x in (Idle(), None))
    with pytest.warns(UserWarning, match="stopped short of the exact minimum"):
        slopes = hasty.quote_sensitivities(claims)
    assert_allclose(slopes.sum(axis=0), thorough.quote_sensitivities(claims).sum(axis=0), rtol=0.01)


def test_a_stored_fit_has_them():
    fit = vj.load_fit(STORED / "fit_format_6.json")
    slopes = fit.quote_sensitivities(lambda model, state: model.kappa)
    assert fit.on_bounds == {"kappa": "upper"}
    assert slopes.shape == (len(fit.quotes),)
    assert (slopes == 0).all()


def test_where_there_are_none_it_says_why():
    fit, chains = misfit.fit(chain := misfit.chain()), [misfit.chain(date="2024-03-04")]
    with pytest.warns(RuntimeWarning, match="did not converge"):
        unfinished = misfit.fit(chain, max_steps=1)
    causes = {
        "does not record how it was searched": vj.load_fit(STORED / "fit_format_5.json"),
        "only a minimum has sensitivities": unfinished,
        "no option quotes": dataclasses.replace(fit, quotes=fit.quotes[:0]),
        "changed since it was made": dataclasses.replace(fit, model=fit.model.replace(kappa=2.0)),
        "changed since": dataclasses.replace(fit, quotes=fit.quotes.assign(ask_vol=0.3)),
        "nothing was fitted": fit.score(chain),
        "every date of its panel": [
            *misfit.fit(vj.Panel([chain, *chains], shared=True)).fits.values()
        ][1],
    }
    for cause, other in causes.items():
        with pytest.raises(ValueError, match=cause):
            other.quote_sensitivities(claims)
