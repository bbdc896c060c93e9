"""Fitting a model to quotes, to moments, to both, or to a panel of dates."""

import datetime
import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np

from ..core.model import Model, methods_of
from ..core.state import State
from ..numerics.progress import reporting
from .fitting import Day, Job
from .kinds import gather, kind_of
from .panels.panel import Panel, fit_panel
from .panels.panel_fit import PanelFit
from .results.fit import Fit
from .search.minimisers import Minimiser, as_minimiser
from .search.options import SearchOptions
from .targets.options import QuoteOptions, Range, as_days

if TYPE_CHECKING:
    import optax

Days = float | datetime.timedelta | np.timedelta64


class CalibrateOptions(TypedDict, total=False):
    state: State | None
    hold: Collection[str]
    free: Collection[str]
    min_days: Days
    max_days: Days | None
    moneyness: Range | None
    deviations: Range | None
    futures_weight: float
    vix_weight: float | None
    optimiser: "optax.GradientTransformation | Minimiser | None"
    starts: int | None
    max_steps: int
    seed: int
    progress: bool


@overload
def calibrate(  # pyright: ignore[reportOverlappingOverload]
    model: Model, panel: Panel, /, **options: Unpack[CalibrateOptions]
) -> PanelFit: ...
@overload
def calibrate(model: Model, *targets: object, **options: Unpack[CalibrateOptions]) -> Fit: ...
def calibrate(
    model: Model,
    *targets: object,
    state: State | None = None,
    hold: Collection[str] = (),
    free: Collection[str] = (),
    min_days: Days = 7,
    max_days: Days | None = None,
    moneyness: Range | None = None,
    deviations: Range | None = None,
    futures_weight: float = 1.0,
    vix_weight: float | None = None,
    optimiser: "optax.GradientTransformation | Minimiser | None" = None,
    starts: int | None = None,
    max_steps: int = 300,
    seed: int = 0,
    progress: bool = True,
) -> Fit | PanelFit:
    """Fit parameters, and the state on the quotes' day, by least squares.

    Returns a `Fit`, or for a `Panel` a `PanelFit`.

    Args:
        model: where the search starts, and the value of whatever is held.
        targets: one day's chains on the VIX and on its index, futures from `read_futures`, and
            others such as `Moment`s, singly or in lists. Or else one `Panel` of many days.
        state: where the day's state starts; the model's steady state by default.
        hold: parameters or state variables to keep as they are.
        free: parameters to fit although the model holds them by default.
        min_days: the shortest maturity of options to fit, to the nearest day; days or a duration.
        max_days: likewise the longest.
        moneyness: the range of strike over forward to fit; (0.75, 2.5) for VIX options.
        deviations: the range of ln(strike / forward) over at-the-money vol times root maturity;
            (-5, 2.5) for index options. With one chain, either range replaces its default.
        futures_weight: how many VIX vol points a 1% RMS error in VIX forwards counts as.
        vix_weight: how many index vol points one of the VIX counts as; 0.25 beside an index.
        optimiser: any optax optimiser; Levenberg-Marquardt by default.
        starts: how many starting points to try, up to 10,000, the first being `model`; each model
            has a default.
        max_steps: the most steps in each run of the optimiser; for one from optax, up to a million.
        seed: a whole number, 0 or more, that chooses the other starting points.
        progress: whether to report on standard error, with a bar if that is a terminal.

    Warns if the fit did not converge; `fit.converged` and `fit.summary()` say so too.
    """
    if not isinstance(model, Model):
        raise TypeError(
            f"calibrate needs a model as its first argument, not a {type(model).__name__}"
        )
    if max_days is None:
        longest = methods_of(model).search_plan().max_days
    else:
        longest = as_days(max_days, "max_days")
    of_quotes = QuoteOptions(
        min_days=as_days(min_days, "min_days") or 0.0,
        max_days=longest,
        moneyness=moneyness,
        deviations=deviations,
        futures_weight=futures_weight,
        vix_weight=vix_weight,
    )
    of_search = SearchOptions(
        hold=hold,
        free=free,
        optimiser=as_minimiser(optimiser),
        starts=starts,
        max_steps=max_steps,
        seed=seed,
    )
    job = Job(model, model._starting_state() if state is None else state, of_search)
    with reporting(progress) as report:
        if len(targets) == 1 and isinstance(targets[0], Panel):
            fit = fit_panel(job, targets[0], of_quotes, report)
        else:
            day = Day(gather(_flattened(targets), model, of_quotes))
            if not any(target.has_weight for target in day.targets):
                raise ValueError(
                    "there is nothing to fit: give a chain, or a target with some weight"
                )
            choices = (state, max_days, moneyness, deviations, vix_weight)
            if not day.has_quotes and any(choice is not None for choice in choices):
                raise ValueError(
                    "a state and a choice of quotes apply to a chain, and none was given"
                )
            fit = job._replace(day=day).run(report)
    if not fit.converged:
        warnings.warn(f"the fit did not converge: {fit.failure}", RuntimeWarning, stacklevel=2)
    return fit


def has_quotes(*targets: object) -> bool:
    """Whether these arguments of `calibrate` hold some day's prices."""
    return any(isinstance(x, Panel) or kind_of(x).is_dated for x in _flattened(targets))


def _flattened(targets: Collection[object]) -> list[object]:
    return [x for item in targets for x in (item if isinstance(item, list | tuple) else [item])]
