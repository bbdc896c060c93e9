"""Fitting a model to quotes, to moments, to both, or to a panel of dates."""

import datetime
import warnings
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.model import Model
from ..core.state import State
from ..market.chain import Chain
from ..numerics.progress import reporting
from .fitting import Job
from .options import Options, Range, as_days
from .panels.panel import Panel, fit_panel, sort_markets
from .targets.day import Day
from .targets.moments import AverageVols, Moment

if TYPE_CHECKING:
    import optax

Target = Chain | pd.DataFrame | Moment | AverageVols
Days = float | datetime.timedelta | np.timedelta64


def calibrate(
    model: Model,
    *targets: Target | Sequence[Target] | Panel,
    state: State | None = None,
    hold: Collection[str] = (),
    free: Collection[str] = (),
    min_days: Days = 7,
    max_days: Days | None = None,
    moneyness: Range | None = None,
    deviations: Range | None = None,
    futures_weight: float = 1.0,
    vix_weight: float | None = None,
    optimiser: "optax.GradientTransformation | None" = None,
    starts: int | None = None,
    max_steps: int = 300,
    seed: int = 0,
    progress: bool = True,
) -> Any:
    """Fit parameters, and the state on the quotes' day, by least squares.

    Returns a `Fit`, or for a `Panel` a `PanelFit`.

    Args:
        model: where the search starts, and the value of whatever is held.
        targets: one day's chains on the VIX and on its index, futures from `read_futures`, and
            `Moment`s and `AverageVols`, singly or in lists. Or else one `Panel` of many days.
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
            f"calibrate needs a model, such as ErakerYang(), not a {type(model).__name__}"
        )
    shortest = as_days(min_days, "min_days") or 0.0
    longest = model._longest_days if max_days is None else as_days(max_days, "max_days")
    options = Options(
        hold, free, shortest, longest, moneyness, deviations, futures_weight, vix_weight,
        optimiser, starts, max_steps, seed,
    )  # fmt: skip

    job = Job(model, model.steady_state() if state is None else state, None, options)
    with reporting(progress) as report:
        if len(targets) == 1 and isinstance(targets[0], Panel):
            fit = fit_panel(job, targets[0], report)
        else:
            job = _with_targets(job, targets)
            choices = (state, max_days, moneyness, deviations, vix_weight)
            if job.day is None and any(choice is not None for choice in choices):
                raise ValueError(
                    "a state and a choice of quotes apply to a chain, and none was given"
                )
            fit = job.run(report)
    if not fit.converged:
        warnings.warn(f"the fit did not converge: {fit.failure}", RuntimeWarning, stacklevel=2)
    return fit


def _with_targets(job: Job, targets: Sequence[Any]) -> Job:
    flat = [x for item in targets for x in (item if isinstance(item, list | tuple) else [item])]
    moments = [target for target in flat if isinstance(target, Moment)]
    averages = [target for target in flat if isinstance(target, AverageVols)]
    chains, futures = sort_markets([x for x in flat if not isinstance(x, Moment | AverageVols)])
    if not chains and futures is None:
        if not any(target.weight for target in flat):
            raise ValueError("there is nothing to fit: give a chain, or a target with some weight")
        return job._replace(moments=moments, averages=averages)
    dates = {chain.date for chain in chains} if chains or futures is None else {*futures["date"]}
    if len(dates) > 1:
        first, *_, last = sorted(str(date)[:10] for date in dates)
        raise ValueError(
            f"the quotes are of {len(dates)} dates, from {first} to {last}; give one day's, or "
            "fit them all as vrpjax.Panel(chains)"
        )
    day = Day.of(chains, futures, job.options)
    return job._replace(day=day, moments=moments, averages=averages)
