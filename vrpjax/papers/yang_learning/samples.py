"""Samples of the learning model, as long as the data."""

import jax
import numpy as np

from ...models.monthly.learning import Learning
from ...pricing.monte_carlo import simulate

SAMPLES, MONTHS = 500, 360
SERIES = ("realized", "implied", "excess return")

_BURN_IN = 120
_NOISE = 0.05


def sample_months(model: Learning, seed: int) -> dict[str, np.ndarray]:
    """Each as [sample, month]: variances in percent squared a month, and returns in percent."""
    solution, times = model.solve(), np.arange(_BURN_IN, _BURN_IN + MONTHS + 1) / 12
    run = simulate(solution, model.steady_state(), times, seed=seed, paths=SAMPLES)
    state = jax.tree.map(np.asarray, run.state.as_dict())

    def monthly(name: str) -> np.ndarray:
        return np.asarray(getattr(solution, name)(state))[:, 1:]

    return {
        "realized": 1e4 / 12 * monthly("realized_variance"),
        "implied": 1e4 / 12 * monthly("implied_variance"),
        "excess return": 100 * np.diff(run.levels["log_return"] + np.log(run.discount)),
        "log_price_dividend": monthly("log_price_dividend"),
        "short_rate": monthly("short_rate"),
        **{name: values[:, 1:] for name, values in state.items()},
    }


def var_inputs(months: dict[str, np.ndarray], seed: int) -> np.ndarray:
    """[sample, month, series]. Without noise, implied variance would follow from the past."""
    noise = np.random.default_rng(seed).normal(0, _NOISE, months["implied"].shape)
    noisy = months | {"implied": months["implied"] * (1 + noise)}
    return np.stack([noisy[name] for name in SERIES], axis=-1)
