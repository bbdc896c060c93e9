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
from ..market.chain import Chain
from ..models.base import Model
from ..models.state import State
from ..numerics.domain import NON_NEGATIVE
from ..pricing.index import LEAST_TIME_VALUE
from ..pricing.vix import vix
from .fit import Fit, count_reasons, quote_table
from .objective import Objective, Problem
from .optimisers import descend, levenberg_marquardt
from .search import search
from .selection import Range, select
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
    max_days: float | None = None,
    moneyness: Range | None = None,
    deviations: Range | None = None,
    futures_weight: float = 1.0,
    optimiser: "optax.GradientTransformation | None" = None,
    starts: int | None = None,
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
        max_days: likewise the longest.
        moneyness: the range of strike over forward to fit.
        deviations: the range of ln(strike / forward) over at-the-money vol times root maturity.
            With neither range, VIX options take a moneyness of (0.75, 2.5) and index options
            deviations of (-5, 2.5).
        futures_weight: how many vol points a 1% RMS error in VIX forwards counts as.
        optimiser: any optax optimiser; Levenberg-Marquardt by default.
        starts: how many starting points to try, the first being `model`; each model has a default.
        max_steps: the most steps in each run of the optimiser.
        seed: chooses the other starting points.
        progress: whether to report on standard error.

    Warns if the fit did not converge; `fit.converged` and `fit.summary()` say so too.
    """
    _check_arguments(model, chain, futures_weight, optimiser, starts, max_steps)
    state = model.steady_state() if state is None else state
    if vix(model, state).ndim:
        raise ValueError("the starting state must be one number for each variable")
    space = SearchSpace(model, state, free_names(model, hold, free, chain.underlying == "VIX"))
    quotes = select(chain, min_days, max_days, moneyness, deviations)
    used = quotes["reason"].to_numpy() == ""
    if used.sum() < len(space.names):
        left_out = f" Left out: {count_reasons(quotes)}" if used.sum() < len(quotes) else ""
        raise ValueError(
            f"{used.sum()} usable quotes cannot fit {len(space.names)} numbers.{left_out}"
        )

    def tell(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    tell(f"compiling, to fit {len(space.names)} numbers to {used.sum()} quotes")
    objective = Objective(Problem(space, lay_out(quotes, used)[0], jnp.float64(futures_weight)))
    method = levenberg_marquardt if optimiser is None else partial(descend, optimiser)
    best = search(objective, partial(method, steps=max_steps), starts or model._starts, seed, tell)
    if best.failure:
        warnings.warn(f"the fit did not converge: {best.failure}", RuntimeWarning, stacklevel=2)
    fitted_model, fitted_state = space.point(best.x)
    return Fit(
        model=fitted_model,
        state=fitted_state,
        quotes=_with_model_prices(quotes, fitted_model, fitted_state),
        held=tuple(n for n in [*model.parameters, *model._state_domains] if n not in space.names),
        failure=best.failure,
    )


def _check_arguments(
    model: Model,
    chain: Chain,
    futures_weight: float,
    optimiser: object,
    starts: int | None,
    steps: int,
) -> None:
    if not isinstance(model, Model):
        raise TypeError(
            f"calibrate needs a model, such as ErakerYang(), not a {type(model).__name__}"
        )
    if not isinstance(chain, Chain):
        raise TypeError(f"calibrate needs a chain from read_chain, not a {type(chain).__name__}")
    if optimiser is not None and not hasattr(optimiser, "update"):
        raise TypeError(f"optimiser must be from optax, like optax.adam(0.05), not {optimiser!r}")
    NON_NEGATIVE.require(futures_weight, "futures_weight")
    for name, count in (("starts", starts), ("max_steps", steps)):
        if count is not None and count < 1:
            raise ValueError(f"{name} must be at least 1, but is {count}")


def _with_model_prices(quotes: pd.DataFrame, model: Model, state: State) -> pd.DataFrame:
    columns = {str(name): quotes[name].to_numpy() for name in quotes.columns}
    live = (columns["maturity"] > 0) & (columns["forward"] > 0)
    surface, places = lay_out(quotes, live)
    priced = np.full((3, len(quotes)), np.nan)
    priced[:, live] = [
        np.asarray(x)[places] for x in _model_quotes(surface, model, state.as_dict())
    ]
    (vol, forward, resolved), used = priced, columns["reason"] == ""
    # A fitted quote keeps its vol whatever its price, since that vol is in the reported error.
    vol[~used & (resolved == 0)] = np.nan
    return quote_table(columns | {"used": used, "model_vol": vol, "model_forward": forward})


@jax.jit
def _model_quotes(surface: Surface, model: Model, state: Loadings) -> tuple[Array, ...]:
    prices = surface.prices(model.solve(), state)
    resolved = surface.on_vix | (surface.quoted(prices) > LEAST_TIME_VALUE * surface.forward)
    return surface.model_vols(prices), prices.forward, resolved
