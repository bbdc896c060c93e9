"""Fitting a model to quotes, to moments, to both, or to a panel of dates."""

import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, Unpack, overload

from ..core.model import Model
from ..core.state import State
from ..numerics.progress import reporting
from .fit import Fit
from .kinds import flattened, kind_of
from .objective import CalibrateOptions, Objective
from .panels.days import Panel
from .panels.panel_fit import PanelFit
from .search.bounds import GivenBounds
from .search.minimisers import Minimiser
from .targets.moment_weights import MomentWeights
from .targets.options import Days, Range
from .targets.weights import Weights

if TYPE_CHECKING:
    import optax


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
    bounds: GivenBounds | None = None,
    min_days: Days = 7,
    max_days: Days | None = None,
    moneyness: Range | None = None,
    deviations: Range | None = None,
    futures_weight: float = 1.0,
    vix_weight: float | None = None,
    weights: Weights | None = "equal",
    moment_weights: MomentWeights | None = None,
    optimiser: "optax.GradientTransformation | Minimiser | None" = None,
    on_device: bool | None = None,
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
        bounds: by name, the lowest and highest value to allow, as in `{"gamma": (1, 14)}`. None
            leaves an end open. `fit.on_bounds` lists those that bind.
        min_days: the shortest maturity of options to fit, to the nearest day; days or a duration.
        max_days: likewise the longest.
        moneyness: the range of strike over forward to fit; (0.75, 2.5) for VIX options.
        deviations: the range of ln(strike / forward) over at-the-money vol times root maturity;
            (-5, 2.5) for index options. With one chain, either range replaces its default.
        futures_weight: how many VIX vol points a 1% RMS error in VIX forwards counts as.
        vix_weight: how many index vol points one of the VIX counts as; 0.25 beside an index.
        weights: of each quote's vol error within its market: "equal", "vega", a number for each row
            of `fit.quotes`, or a function from a market's table of quotes to those. Or "spread",
            for errors in half-spreads, of which those far beyond 1 count for less.
        moment_weights: what each moment's miss is divided by: its scale ("relative"), nothing
            ("identity"), its standard error ("diagonal"), or a root of their covariance
            ("optimal"). By default "diagonal" if each has a sampling error, unless some have a
            `weight` or a `scale` of their own.
        optimiser: any optax optimiser; Levenberg-Marquardt by default.
        on_device: whether the search runs as one program on JAX's devices, with its starts and a
            panel's dates in batches. By default it does on an accelerator, and on a CPU for the
            long panels where that is faster.
        starts: how many starting points to try, up to 10,000, the first being `model`; each model
            has a default.
        max_steps: the most steps in each run of the optimiser; for one from optax, up to a million.
        seed: a whole number, 0 or more, that chooses the other starting points.
        progress: whether to report on standard error, with a bar if that is a terminal.

    Warns if the fit did not converge; `fit.converged` and `fit.summary()` say so too.
    """
    objective = Objective(
        model, *targets, state=state, hold=hold, free=free, bounds=bounds, min_days=min_days,
        max_days=max_days, moneyness=moneyness, deviations=deviations,
        futures_weight=futures_weight, vix_weight=vix_weight, weights=weights, optimiser=optimiser,
        on_device=on_device, starts=starts, max_steps=max_steps, seed=seed,
        moment_weights=moment_weights,
    )  # fmt: skip
    with reporting(progress) as report:
        fit = objective._minimise(report)
    if not fit.converged:
        warnings.warn(f"the fit did not converge: {fit.failure}", RuntimeWarning, stacklevel=2)
    return fit


def has_quotes(*targets: object) -> bool:
    """Whether these arguments of `calibrate` hold some day's prices."""
    return any(isinstance(x, Panel) or kind_of(x).is_dated for x in flattened(targets))
