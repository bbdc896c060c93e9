"""Made-up histories from a known model, to try the estimator on."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from ...core.model import Model, methods_of
from ...core.state import State
from ...core.units import POINTS
from ...market.exchange import last_sessions
from ...market.series import REALIZED_VARIANCE, TRADING_DAYS
from ...pricing.monte_carlo import simulate
from ...pricing.variance import variance_swap
from .freedom import solved
from .series import Histories

SAMPLE_YEARS = 10

_PREMIA = {"return_premium": 2.0, "variance_premium": 2.0, "intensity_premium": 0.7}
_MONTHS = (1, 2, 3, 6, 9, 12)
_BURN_IN = 3.0  # years
_RETURNS_A_DAY = 13  # half-hourly


class Sample(NamedTuple):
    histories: Histories
    """Daily closes, realized variance and swap rates."""
    states: pd.DataFrame


def sample_to_try(model: Model) -> tuple[Model, Histories]:
    """The model that made them, which has some premia where this one has none, and its data."""
    solved(model)
    given = {name: float(value) for name, value in model._parameters.items()}
    truth = methods_of(model).replace(**{n: x for n, x in _PREMIA.items() if given.get(n) == 0})
    return truth, sample_histories(truth, SAMPLE_YEARS * TRADING_DAYS).histories


def sample_histories(model: Model, days: int, seed: int = 0, error: float = 0.01) -> Sample:
    """Each swap rate has an independent error of this share of its vol."""
    every = pd.Series(pd.bdate_range("2000-01-03", periods=2 * days))
    dates = pd.DatetimeIndex(every[last_sessions(every) == every][:days], name="date")
    times = _BURN_IN + np.arange(days * _RETURNS_A_DAY + 1) / (TRADING_DAYS * _RETURNS_A_DAY)
    solution, closes = methods_of(model).solve(), np.s_[0, _RETURNS_A_DAY::_RETURNS_A_DAY]
    run = simulate(solution, methods_of(model).steady_state(), times, seed=seed)
    states = {name: np.asarray(x)[closes] for name, x in run.state.as_dict().items()}
    index = np.asarray(run.index)
    squares = np.diff(np.log(index[0])).reshape(days, -1) ** 2
    columns = State(jax.device_put({name: x[:, None] for name, x in states.items()}))
    vols = POINTS * np.sqrt(variance_swap(solution, columns, np.divide(_MONTHS, 12)))
    vols *= 1 + error * np.random.default_rng(seed).standard_normal(vols.shape)
    histories = Histories(
        index=pd.Series(1000 * index[closes] / index[0, 0], dates, name="close"),
        realized=pd.Series(TRADING_DAYS * squares.sum(axis=1), dates, name=REALIZED_VARIANCE),
        swaps=pd.DataFrame(vols, dates, [f"{n}m" for n in _MONTHS]),
    )
    return Sample(histories, pd.DataFrame(states, dates))
