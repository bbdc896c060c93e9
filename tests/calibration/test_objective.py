import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import vrpjax as vj
from tests.calibration import misfit

DATES = pd.bdate_range("2024-03-04", periods=3)


@pytest.fixture(scope="module")
def chain():
    return misfit.chain()


@pytest.fixture(scope="module")
def objective(chain):
    return vj.objective(vj.Heston(), chain)


def vol_errors(model, state, chain):
    quotes = chain.quotes.sort_values(["maturity", "strike"])
    vols = vj.index_implied_vol(model, state, quotes["strike"] / 4000, quotes["maturity"])
    return np.asarray(vols) - (quotes["bid_vol"] + quotes["ask_vol"]).to_numpy() / 2


def test_it_starts_at_the_model_given(objective):
    model, state = objective.point(objective.start)
    assert_allclose(jax.tree.leaves(model), jax.tree.leaves(vj.Heston()))
    assert_allclose(state.variance, vj.Heston().theta)
    assert objective.names == ("kappa", "theta", "sigma", "rho", "variance")


def test_the_residuals_are_vol_errors_at_any_point(objective, chain):
    for step in np.random.default_rng(0).normal(0, 0.2, (3, 5)):
        errors = vol_errors(*objective.point(x := objective.start + step), chain)
        assert_allclose(objective.residuals(x) * np.sqrt(48), errors, atol=2e-5)
        assert_allclose(objective.loss(x), np.mean(errors**2), rtol=1e-3)


def test_another_minimiser_finds_what_calibrate_does(objective, chain):
    found = least_squares(objective.residuals, objective.start, x_scale=1.0, gtol=1e-14)
    assert_allclose(
        jax.tree.leaves(objective.point(found.x)), misfit.numbers(misfit.fit(chain)), rtol=1e-3
    )


@pytest.mark.slow
def test_it_works_under_jit_vmap_grad_and_scan_at_once(objective):
    optimiser = optax.adam(0.05)

    def step(carry, _):
        x, memory = carry
        loss, gradient = jax.value_and_grad(objective.loss)(x)
        move, memory = optimiser.update(gradient, memory)
        return (x + move, memory), (loss, gradient)

    def descend(x):
        (x, _), history = jax.lax.scan(step, (x, optimiser.init(x)), length=60)
        return objective.point(x), history

    starts = objective.start + jnp.array([[0.0], [0.2]])
    (models, _), (losses, gradients) = jax.jit(jax.vmap(descend))(starts)
    assert models.kappa.shape == (2,)
    assert (losses[:, -1] < losses[:, 0] / 5).all()
    nudges = 1e-5 * np.eye(5)
    differences = [objective.loss(starts[1] + h) - objective.loss(starts[1] - h) for h in nudges]
    assert_allclose(gradients[1, 0], np.array(differences) / 2e-5, rtol=1e-5)


def test_it_takes_the_options_of_calibrate(chain):
    options = {"hold": ["rho"], "bounds": {"kappa": (1, 3)}, "min_days": 20, "starts": 3}
    objective = vj.objective(vj.Heston(), chain, **options)
    assert objective.names == ("kappa", "theta", "sigma", "variance")
    for size in (-50.0, 50.0):
        model, _ = objective.point(jnp.full(4, size))
        assert (model.kappa, model.rho) == (2 + np.sign(size), -0.7)
    assert jax.eval_shape(objective.residuals, objective.start).shape == (36,)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
def test_a_panel_is_its_dates_in_order(shared):
    """The second date has another market too, so it cannot be stacked with the others."""
    chains = [
        misfit.chain(0.03, date, strikes=n) for date, n in zip(DATES, (9, 5, 12), strict=True)
    ]
    swaps = vj.VarianceSwaps([0.5, 1.0], [0.04, 0.05], date=DATES[1])
    objective = vj.objective(vj.Heston(), vj.Panel([*chains, swaps], shared=shared))
    assert len(objective.start) == len(objective.names) == (7 if shared else 15)
    x = objective.start + np.random.default_rng(0).normal(0, 0.1, len(objective.start))
    points, expected = objective.point(x), []
    assert len({*np.asarray(points[0].kappa)}) == (1 if shared else 3)
    place = objective.names.index("variance on 2024-03-05")
    assert_allclose(points[1].variance[1], np.exp(x[place]))
    for date, chain in enumerate(chains):
        model, state = jax.tree.map(lambda leaf, date=date: leaf[date], points)
        errors = vol_errors(model, state, chain)
        expected += [*errors / np.sqrt(len(errors))]
        if date == 1:
            rates = vj.variance_swap(model, state, swaps.maturity)
            expected += [*(np.sqrt(rates) - np.sqrt(swaps.variance)) / np.sqrt(2)]
    assert_allclose(objective.residuals(x), expected, atol=1e-5)


def test_a_panel_with_a_date_that_cannot_be_fitted_is_refused():
    chains = [misfit.chain(date=DATES[0]), misfit.chain(date=DATES[1])]
    known = pd.DataFrame({"variance": [0.03]}, DATES[:1])
    with pytest.raises(ValueError, match=r"2024-03-05 cannot be fitted.* variance is not given"):
        vj.objective(vj.Heston(), vj.Panel(chains, states=known))


def test_its_first_use_may_be_traced(chain, objective):
    lazy = vj.Objective(vj.Heston(), chain)
    jax.eval_shape(lazy.loss, objective.start)
    assert lazy.loss(lazy.start) == objective.loss(objective.start)


def test_bad_input_is_named(objective, chain):
    with pytest.raises(ValueError, match=r"vector of 5 coordinates.* use jax\.vmap"):
        objective.loss(np.zeros((2, 5)))
    with pytest.raises(TypeError, match="no option 'bound'"):
        vj.objective(vj.Heston(), chain, bound={})
    with pytest.raises(ValueError, match="no equilibrium"):
        vj.objective(vj.ErakerYang(gamma=17), misfit.chain(underlying="VIX"))


def test_tracing_a_calibration_says_what_to_do(chain):
    def kappa(rate):
        return misfit.fit(chain, start=vj.Heston(rate=rate)).model.kappa

    for traced in (jax.grad(kappa), jax.jit(kappa), jax.jit(lambda _: kappa(0.0))):
        with pytest.raises(TypeError, match=r"vj\.objective.*quote_sensitivities"):
            traced(0.01)
    with pytest.raises(TypeError, match=r"mean\(vix\)' must be a plain number"):
        jax.grad(lambda value: vj.Moment("mean(vix)", value).value)(19.0)


def test_a_notebook_shows_its_targets_and_coordinates(objective, chain):
    shown = objective._repr_html_()
    assert "fitting Heston to 48 SPX quotes" in shown
    assert f"<td>kappa</td>\n      <td>{float(objective.start[0]):.4g}</td>" in shown
    assert "<table" not in vj.Objective(vj.Heston(), chain)._repr_html_()  # that would compile
    assert "a panel of dates" in vj.Objective(vj.Heston(), vj.Panel([chain]))._repr_html_()
