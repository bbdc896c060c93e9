import jax
import numpy as np
import pytest

import vrpjax as vj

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
