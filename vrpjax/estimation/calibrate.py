"""Fitting a model and its state to a chain."""

import sys
import warnings
from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..market.chain import Chain
from ..market.cleaning import give_reasons, in_the_money
from ..models.base import Model
from ..models.state import State
from ..numerics.domain import NON_NEGATIVE
from ..pricing.vix import vix
from .fit import QUOTE_COLUMNS, Fit, count_reasons
from .objective import Objective, Problem
from .optimisers import descend, levenberg_marquardt
from .search import search
from .space import SearchSpace, free_names
from .targets import Surface, lay_out

if TYPE_CHECKING:
    import optax


def calibrate(
    model: Model,
    chain: Chain,
    *,
    state: State | None = None,
    hold: Collection[str] = (),
    free: Collection[str] = (),
    min_days: float = 7,
    moneyness: tuple[float, float] = (0.75, 2.5),
    futures_weight: float = 1.0,
    optimiser: "optax.GradientTransformation | None" = None,
    starts: int = 6,
    max_steps: int = 300,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Fit parameters and state to a chain's mid vols and its forwards, by least squares.

    Args:
        model: where the search starts, and the value of whatever is held.
        chain: from `read_chain`.
        state: likewise; the model's steady state by default.
        hold: parameters or state variables to keep as they are.
        free: parameters to fit although the model holds them by default.
        min_days: the shortest maturity to fit, to the nearest day.
        moneyness: the range of strike over forward to fit.
        futures_weight: how many vol points a 1% RMS error in the forwards counts as.
        optimiser: any optax optimiser; Levenberg-Marquardt by default.
        starts: how many starting points to try. The first is `model` itself.
        max_steps: the most steps in each run of the optimiser.
        seed: chooses the other starting points.
        progress: whether to report on standard error.

    Warns if the fit did not converge; `fit.converged` and `fit.summary()` say so too.
    """
    _check_arguments(model, chain, futures_weight, optimiser, starts, max_steps)
    state = model.steady_state() if state is None else state
    if vix(model, state).ndim:
        raise ValueError("the starting state must be one number for each variable")
    space = SearchSpace(model, state, free_names(model, hold, free))
    quotes = _select(chain, min_days, moneyness)
    used = quotes[quotes["reason"] == ""]
    if len(used) < len(space.names):
        left_out = f" Left out: {count_reasons(quotes)}" if len(used) < len(quotes) else ""
        raise ValueError(
            f"{len(used)} usable quotes cannot fit {len(space.names)} numbers.{left_out}"
        )

    def tell(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    tell(f"compiling, to fit {len(space.names)} numbers to {len(used)} quotes")
    objective = Objective(Problem(space, lay_out(used)[0], jnp.float64(futures_weight)))
    method = levenberg_marquardt if optimiser is None else partial(descend, optimiser)
    best = search(objective, partial(method, steps=max_steps), starts, seed, tell)
    if best.failure:
        warnings.warn(f"the fit did not converge: {best.failure}", RuntimeWarning, stacklevel=2)
    fitted_model, fitted_state = jax.jit(SearchSpace.point)(space, best.x)
    return Fit(
        model=fitted_model,
        state=fitted_state,
        quotes=_with_model_prices(quotes, fitted_model, fitted_state),
        held=tuple(n for n in [*model.parameters, *model._state_domains] if n not in space.names),
        failure=best.failure,
    )


def _check_arguments(
    model: Model, chain: Chain, futures_weight: float, optimiser: object, starts: int, steps: int
) -> None:
    if not isinstance(model, Model):
        raise TypeError(
            f"calibrate needs a model, such as ErakerYang(), not a {type(model).__name__}"
        )
    if not isinstance(chain, Chain):
        raise TypeError(f"calibrate needs a chain from read_chain, not a {type(chain).__name__}")
    if chain.underlying != "VIX":
        raise ValueError(f"only VIX options can be fitted, and these are on {chain.underlying!r}")
    if optimiser is not None and not hasattr(optimiser, "update"):
        raise TypeError(f"optimiser must be from optax, like optax.adam(0.05), not {optimiser!r}")
    NON_NEGATIVE.require(futures_weight, "futures_weight")
    for name, count in (("starts", starts), ("max_steps", steps)):
        if count < 1:
            raise ValueError(f"{name} must be at least 1, but is {count}")


def _select(chain: Chain, min_days: float, moneyness: tuple[float, float]) -> pd.DataFrame:
    """The out-of-the-money quotes, each with a reason if it is not to be fitted."""
    low, high = moneyness
    if not 0 <= low < high:
        raise ValueError(f"moneyness must be a rising pair, like (0.75, 2.5), not {moneyness}")
    NON_NEGATIVE.require(min_days, "min_days")
    quotes = chain.quotes[~in_the_money(chain.quotes)].reset_index(drop=True)
    ratio = quotes["strike"] / quotes["forward"]
    faults = {
        f"under {min_days:g} days to expiry": 365 * quotes["maturity"] < min_days - 0.5,
        f"strike under {low:g} times the forward": ratio < low,
        f"strike over {high:g} times the forward": ratio > high,
    }
    return give_reasons(quotes, faults)


def _with_model_prices(quotes: pd.DataFrame, model: Model, state: State) -> pd.DataFrame:
    quotes = quotes.assign(used=quotes["reason"] == "", model_vol=np.nan, model_forward=np.nan)
    live = (quotes["maturity"] > 0) & (quotes["forward"] > 0)
    surface, places = lay_out(quotes[live])
    vols, forwards = _model_quotes(surface, model.solve(), state.as_dict())
    quotes.loc[live, "model_vol"] = np.asarray(vols)[places]
    quotes.loc[live, "model_forward"] = np.asarray(forwards)[places]
    return quotes[list(QUOTE_COLUMNS)].astype(QUOTE_COLUMNS)


@jax.jit
def _model_quotes(surface: Surface, solution: Solution, state: Loadings) -> tuple[Array, Array]:
    prices = surface.prices(solution, state)
    return surface.model_vols(prices), prices.forward
