"""Fitting a model to a chain, to moments, or to both."""

import sys
import warnings
from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import count_reasons
from ..models.base import Model
from ..models.state import State
from ..numerics.domain import NON_NEGATIVE
from ..pricing.vix import vix
from ..statistics.moments import doubt, require_stationary
from .fit import Fit, table_of
from .moment_errors import fitted_columns, lay_out_moments
from .objective import Objective, Problem
from .optimisers import descend, levenberg_marquardt
from .search import search
from .selection import Range, select
from .space import SearchSpace, free_names
from .surface import lay_out, with_model_prices
from .targets import AverageVols, Moment

if TYPE_CHECKING:
    import optax

Target = Chain | Moment | AverageVols


def calibrate(
    model: Model,
    *targets: Target | Sequence[Target],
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
    """Fit parameters, and the state on a chain's day, by least squares.

    Args:
        model: where the search starts, and the value of whatever is held.
        targets: at most one chain from `read_chain`, and any `Moment`s and `AverageVols`,
            singly or in lists such as `read_targets` gives.
        state: where the chain's state starts; the model's steady state by default.
        hold: parameters or state variables to keep as they are.
        free: parameters to fit although the model holds them by default.
        min_days: the shortest maturity of the chain to fit, to the nearest day.
        max_days: likewise the longest.
        moneyness: the chain's range of strike over forward to fit.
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
    _check_arguments(model, futures_weight, optimiser, starts, max_steps)
    chain, moments, averages = _sort(targets)
    if chain is None and (state or max_days or moneyness or deviations):
        raise ValueError("a state and a choice of quotes apply to a chain, and none was given")
    solution, state = model.solve(), model.steady_state() if state is None else state
    quotes, surface, moment_errors, counts = None, None, None, {}
    if moments or averages:
        require_stationary(solution)
        moment_errors = lay_out_moments(solution, moments, averages)
        counts = {"average vols": sum(np.size(x.vol) for x in averages), "moments": len(moments)}
    weighted = moment_errors.weighted if moment_errors else ()
    names = free_names(model, hold, free, chain and chain.underlying, weighted)
    if chain is not None:
        if vix(solution, state).ndim:
            raise ValueError("the starting state must be one number for each variable")
        quotes = select(chain, min_days, max_days, moneyness, deviations)
        used = _usable(quotes, least=1 if weighted else len(names))
        surface, counts["quotes"] = lay_out(quotes, used)[0], used.sum()

    def tell(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    listed = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    tell(f"compiling, to fit {len(names)} numbers to {listed}")
    space = SearchSpace(model, state, names)
    objective = Objective(Problem(space, surface, jnp.float64(futures_weight), moment_errors))
    method = levenberg_marquardt if optimiser is None else partial(descend, optimiser)
    best = search(objective, partial(method, steps=max_steps), starts or model._starts, seed, tell)
    if best.failure:
        warnings.warn(f"the fit did not converge: {best.failure}", RuntimeWarning, stacklevel=2)

    model, on_the_day = space.point(best.x)
    priced = None if quotes is None else with_model_prices(quotes, model, on_the_day)
    moment_columns, vol_columns = fitted_columns(moments, averages, _moments_at(objective, best.x))
    numbers = [*model.parameters, *(model._state_domains if chain else ())]
    return Fit(
        model=model,
        state=on_the_day if chain else model.steady_state(),
        quotes=table_of("quotes", priced),
        held=tuple(name for name in numbers if name not in names),
        failure=best.failure,
        moments=table_of("moments", moment_columns),
        average_vols=table_of("average_vols", vol_columns),
    )


def _sort(targets: Sequence[Any]) -> tuple[Chain | None, list[Moment], list[AverageVols]]:
    flat = [x for item in targets for x in (item if isinstance(item, list | tuple) else [item])]
    for target in flat:
        if not isinstance(target, Target):
            raise TypeError(
                "calibrate needs a chain from read_chain, Moments, AverageVols or the result of "
                f"read_targets, not a {type(target).__name__}"
            )
    chains = [target for target in flat if isinstance(target, Chain)]
    if len(chains) > 1:
        raise ValueError(f"calibrate fits one chain at a time, not {len(chains)}")
    if not chains and not any(target.weight for target in flat):
        raise ValueError("there is nothing to fit: give a chain, or a target with some weight")
    moments = [target for target in flat if isinstance(target, Moment)]
    return next(iter(chains), None), moments, [x for x in flat if isinstance(x, AverageVols)]


def _usable(quotes: pd.DataFrame, least: int) -> np.ndarray:
    used = quotes["reason"].to_numpy() == ""
    if used.sum() < least:
        left_out = f" Left out: {count_reasons(quotes)}" if used.sum() < len(quotes) else ""
        raise ValueError(f"{used.sum()} usable quotes cannot fit {least} numbers.{left_out}")
    return used


def _moments_at(objective: Objective, x: np.ndarray) -> np.ndarray:
    if (errors := objective.problem.moments) is None:
        return np.empty(0)
    if complaint := doubt(errors.statistics, found := objective.moments(x)):
        warnings.warn(complaint, RuntimeWarning, stacklevel=3)
    return np.asarray(found.values)


def _check_arguments(
    model: Model, futures_weight: float, optimiser: object, starts: int | None, steps: int
) -> None:
    if not isinstance(model, Model):
        raise TypeError(
            f"calibrate needs a model, such as ErakerYang(), not a {type(model).__name__}"
        )
    if optimiser is not None and not hasattr(optimiser, "update"):
        raise TypeError(f"optimiser must be from optax, like optax.adam(0.05), not {optimiser!r}")
    NON_NEGATIVE.require(futures_weight, "futures_weight")
    for name, count in (("starts", starts), ("max_steps", steps)):
        if count is not None and count < 1:
            raise ValueError(f"{name} must be at least 1, but is {count}")
