import jax
import numpy as np
import pandas as pd
import pytest

import vrpjax as vj
from vrpjax.calibration.search.options import SearchOptions

MODEL = vj.Heston()
DRAWS = {
    "simulate": lambda **x: vj.simulate(MODEL, MODEL.steady_state(), 0.1, paths=8, **x).vix,
    "monte_carlo": lambda **x: (
        vj.monte_carlo(MODEL, MODEL.steady_state(), lambda run: run.vix, 0.1, paths=8, **x).value
    ),
    "simulated_moments": lambda **x: (
        vj.simulated_moments(MODEL, "mean(vix)", months=1200, **x)["mean(vix)"].value
    ),
}


@pytest.mark.parametrize("name", DRAWS)
def test_a_seed_and_a_key_give_the_same_draws(name):
    draw = DRAWS[name]
    first = draw(seed=0)
    for given in (0, np.int64(0), jax.random.key(0), jax.random.PRNGKey(0)):
        np.testing.assert_array_equal(draw(seed=given), first)
        np.testing.assert_array_equal(draw(key=given), first)
    assert np.all(draw(seed=1) != first)


@pytest.mark.parametrize("name", DRAWS)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "give a seed"),
        ({"seed": 0, "key": 0}, "not both"),
        ({"seed": "7"}, "seed must be a whole number"),
        ({"key": 0.5}, "key must be a whole number"),
    ],
)
def test_exactly_one_of_them_is_needed(name, given, message):
    with pytest.raises(TypeError, match=message):
        DRAWS[name](**given)


def series():
    months = pd.period_range("2000-01", periods=120, freq="M")
    noise = np.random.default_rng(0).normal(size=120) * np.repeat([1, 4, 1], 40)
    return pd.Series(noise, months)


OTHER_DRAWS = {
    "Inventory": lambda seed: vj.Inventory(seed=seed).seed,
    "QuinticOU": lambda seed: vj.QuinticOU(seed=seed).seed,
    "sample_moments": lambda seed: (
        vj.sample_moments({"x": series()}, "mean(x)", covariance="bootstrap", seed=seed).covariance
    ),
    "calibrate": lambda seed: SearchOptions(seed=seed).seed,
}
SLOW_DRAWS = {
    "estimate_switching_var": lambda seed: vj.estimate_switching_var(
        series().to_frame("x"), starts=4, seed=seed
    ).moments(),
    "estimate_cev": lambda seed: (
        vj.estimate_cev(vj.example_history()["index"].tail(1000), eta=0.5, seed=seed).log_likelihood
    ),
}


@pytest.mark.parametrize(
    "name", [*OTHER_DRAWS, *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW_DRAWS)]
)
def test_every_other_seed_may_be_a_key_too(name):
    draw = (OTHER_DRAWS | SLOW_DRAWS)[name]
    first = draw(3)
    np.testing.assert_array_equal(draw(jax.random.key(3)), first)
    assert not np.array_equal(draw(jax.random.split(jax.random.key(3))[0]), first)


def test_split_keys_give_different_seeds():
    keys = jax.random.split(jax.random.key(0), 50)
    assert len({vj.Inventory(seed=key).seed for key in keys}) == 50
    assert vj.Inventory(seed=jax.random.PRNGKey(7)).seed == 7
    with pytest.raises(ValueError, match="seed must be one key"):
        vj.Inventory(seed=keys)
