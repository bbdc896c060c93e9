"""Both Riccati solvers, on systems that are not Eraker and Yang's."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from vrpjax.affine.closed_form import solve_closed_form
from vrpjax.affine.dynamics import Dynamics
from vrpjax.affine.forms import variable
from vrpjax.affine.jumps import ExponentialJump, Jump, NormalJump
from vrpjax.affine.moments import expected_at, stationary_mean, variance_rate
from vrpjax.affine.riccati import Riccati, solve_general
from vrpjax.affine.transform import Transform
from vrpjax.affine.triangular import solve_triangular

x, v, w, r = map(variable, "xvwr")
SOLVERS = pytest.mark.parametrize("solver", ["tuned", "general"])
CIR = Dynamics({"v": 1.5 * (0.04 - v)}, {("v", "v"): 0.36 * v})
LAYERED = Dynamics(
    drift={"x": r - v / 2, "r": 0.5 * (0.03 - r), "v": 3 * (w - v), "w": 0.4 * (0.04 - w)},
    covariance={
        ("x", "x"): v + 0.01, ("x", "v"): -0.3 * v, ("v", "v"): 0.25 * v,
        ("w", "w"): 0.01 * w, ("r", "r"): 1e-4 + 0.002 * v,
    },
    jumps=[
        Jump(0.3 + 5 * v, NormalJump("x", -0.1, 0.1)),
        Jump(0.2 + 10 * w, ExponentialJump("v", 0.03)),
    ],
)  # fmt: skip
LAYERED_STATE = {"x": 0.0, "r": 0.02, "v": 0.05, "w": 0.03}


@pytest.mark.parametrize("solve", [solve_closed_form, solve_triangular, solve_general])
def test_square_root_transform_is_noncentral_chi_square(solve):
    z = np.append(np.geomspace(0.1, 1e9, 30) * np.exp(1j), -np.geomspace(0.1, 1e9, 30))
    spread = 0.36 * -np.expm1(-1.5 * 0.7) / 3
    expected = 0.09 * np.exp(-1.5 * 0.7) * z / (1 - spread * z) - np.log(1 - spread * z) / 3
    exponent = solve(Riccati(CIR, {"v": z}), 0.7)
    assert_allclose(exponent({"v": 0.09}), expected, rtol=1e-9)


@SOLVERS
def test_vasicek_bond(solver):
    dynamics = Dynamics({"r": 0.3 * (0.05 - r)}, {("r", "r"): 0.02**2})
    duration = -np.expm1(-3.0) / 0.3
    expected = (0.05 - 0.02**2 / 0.18) * (duration - 10) - (0.02 * duration) ** 2 / 1.2
    exponent = Transform(dynamics, r, solver).exponent({}, 10.0)
    assert_allclose(exponent({"r": 0.01}), expected - 0.01 * duration, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("maturity", [0.01, 3.0])
@pytest.mark.parametrize(
    "start",
    [{"x": 0.5 + 1j * np.linspace(0, 30, 16)}, {"v": np.geomspace(1, 1e8, 16) * np.exp(1j)}],
)
def test_tuned_solver_agrees_with_general_on_four_layers(start, maturity):
    assert Riccati(LAYERED, start, r).triangular_order == ("r", "v", "w")
    tuned, general = (
        Transform(LAYERED, r, solver).exponent(start, maturity)(LAYERED_STATE)
        for solver in ("tuned", "general")
    )
    assert_allclose(tuned, general, rtol=1e-8, atol=1e-9)


@jax.jit
def _value_and_slopes(numbers, z):
    """By the tuned solver, whose derivatives take their own steps, on Gauss nodes."""
    along = jax.vmap(lambda move: jax.jvp(lambda n: _chain(n, z, "tuned"), [numbers], [move]))
    values, slopes = along(jnp.diag(numbers))
    return values[0], slopes


def _chain(numbers, z, solver):
    """Three deep, with a rate, jumps at a constant intensity too, and a Gaussian factor."""
    fast, slow, vol, jump, intensity, maturity = numbers
    dynamics = Dynamics(
        drift={"r": 0.5 * (0.03 - r), "v": fast * (0.03 - v), "w": slow * (0.5 - w)},
        covariance={("v", "v"): vol**2 * v, ("w", "w"): 2 * w, ("r", "r"): 1e-4 + 0.002 * v},
        jumps=[Jump(intensity * (0.2 + w), ExponentialJump("v", jump))],
    )
    exponent = Transform(dynamics, r, solver).exponent({"v": z, "w": 0.01 * z}, maturity)
    return exponent({"r": 0.02, "v": 0.05, "w": 0.3})


_chain_in_general = jax.jit(lambda numbers, z: _chain(numbers, z, "general"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_derivatives_on_gauss_nodes_against_differences_of_the_general_solver(seed):
    spread = np.random.default_rng(seed).uniform(-1, 1, 6)
    numbers = np.array([5, 2, 0.3, 0.02, 1, 0.4]) * np.array([10, 10, 10, 10, 3, 10]) ** spread
    z = np.append(np.geomspace(0.1, 1e7, 12) * np.exp(0.9j), -np.geomspace(0.1, 1e7, 12))
    values, slopes = _value_and_slopes(numbers, z)
    assert_allclose(values, _chain_in_general(numbers, z), rtol=2e-8, atol=1e-9)
    for move, slope in zip(1e-4 * np.diag(numbers), slopes, strict=True):
        up, down = (_chain_in_general(numbers + side * move, z) for side in (1, -1))
        assert (abs(slope - (up - down) / 2e-4) < 1e-6 * (abs(values) + abs(slope))).all()


def test_self_exciting_jumps_fall_back_on_the_general_solver():
    dynamics = Dynamics(CIR.drift, CIR.covariance, [Jump(8 * v, ExponentialJump("v", 0.05))])
    assert Riccati(dynamics, {"v": -3.0}).triangular_order is None

    def velocity(_, y):
        return [0.06 * y[1], -1.5 * y[1] + 0.18 * y[1] ** 2 + 8 * (1 / (1 - 0.05 * y[1]) - 1)]

    alpha, beta = solve_ivp(velocity, (0, 1), [0, -3.0], rtol=1e-12, atol=1e-14).y[:, -1]
    exponent = Transform(dynamics).exponent({"v": jnp.array([-3.0])}, 1.0)
    assert_allclose([exponent.constant[0], exponent["v"][0]], [alpha, beta], rtol=1e-9)


def test_a_real_transform_is_nan_exactly_where_it_is_infinite():
    jumpy = Dynamics({"v": -20 * v}, {}, [Jump(1.0, ExponentialJump("v", 0.1))])
    explosion = 3 / (0.36 * -np.expm1(-1.5))
    for dynamics, limit in ((CIR, explosion), (jumpy, 10.0)):
        z = limit * jnp.array([0.5, 0.97, 1.03, 5.0])
        exponent = Transform(dynamics).exponent({"v": z}, 1.0, jnp.array([1.0, 0, 0, 0]))
        assert np.isnan(exponent({"v": 0.04})).tolist() == [False, False, True, True]


def test_with_derivatives_too_an_explosion_is_not_stepped_over():
    """Here 1 / beta is a cosine, which a long step would find positive again."""
    dynamics = Dynamics({"v": -0.01 * v}, {("v", "v"): 2 * v})

    @jax.jit
    def loading(maturity):
        def of(years):
            return solve_triangular(Riccati(dynamics, {"v": jnp.array([5.0])}, -v), years)["v"][0]

        return jax.jvp(of, [maturity], [1.0])[0]

    assert_allclose(loading(0.1), np.tan(0.1 + np.arctan(5)), rtol=5e-3)
    assert np.isnan([loading(maturity) for maturity in (0.3, 3.5, 4.0)]).all()


def test_a_change_of_measure_shifts_the_generator():
    tilt, u = {"x": -2.0, "v": 5.0, "r": 1.0}, {"x": 0.7, "v": -1.0, "w": 2.0, "r": 0.3}
    both = {name: u[name] + tilt.get(name, 0) for name in u}
    expected = LAYERED.generator(both) - LAYERED.generator(tilt)
    assert_allclose(LAYERED.tilted(tilt).generator(u)(LAYERED_STATE), expected(LAYERED_STATE))


@pytest.mark.slow
def test_moments_are_derivatives_of_the_transform():
    circle = 0.1 * np.exp(2j * np.pi * np.arange(16) / 16)
    logs = Transform(LAYERED).exponent({"x": circle, "v": 2 * circle}, 3.0)(LAYERED_STATE)
    mean = expected_at(LAYERED, x + 2 * v, 3.0)
    variance = 3 * variance_rate(LAYERED, {"x": 1.0, "v": 2.0}, 3.0)
    assert_allclose(mean(LAYERED_STATE), np.mean(logs / circle), rtol=1e-8)
    assert_allclose(variance(LAYERED_STATE), 2 * np.mean(logs / circle**2), rtol=1e-8)
    assert_allclose(stationary_mean(LAYERED, ["v"])["v"], 0.04 + 0.6 * 0.03 / 3)
