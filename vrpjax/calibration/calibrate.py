"""Fitting a model to quotes, to moments, to both, or to a panel of dates."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from typing import TYPE_CHECKING, Unpack, overload

from jax import Array

from ..core.model import Model, SomeModel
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
def calibrate(
    model: SomeModel, *targets: object, **options: Unpack[CalibrateOptions]
) -> Fit[SomeModel]: ...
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
    optimiser: optax.GradientTransformation | Minimiser | None = None,
    on_device: bool | None = None,
    starts: int | None = None,
    max_steps: int = 300,
    seed: int | Array = 0,
    progress: bool = True,
) -> Fit | PanelFit:
    """Fit a model's parameters and its current state to quotes or moments, by least squares.

    For options it minimises the mean squared difference between the model's implied vols and the
    mid vols, with one quote for each strike and expiry. That is the option out of the money, unless
    it is missing. VIX options add the relative errors in the VIX's forwards. Other targets add
    their own squared errors. Each start is fitted roughly, and the best are then refined. A weak
    ridge penalty on the distance from the start settles what the targets leave undetermined.

    Parameters that the targets cannot identify are held by default, such as Heston's risk premia in
    a fit to options. The result lists them in `held`. The first fit of a model takes longest, since
    it compiles. `calibrate` cannot run under `jit` or `grad`; `objective` gives a loss that can.

    Args:
        model: the model to fit. Its parameters are where the search starts, and the values of
            those that are held.
        *targets: what to fit, singly or in lists. Give any mix of one day's option chains (one on
            the VIX and one on its index), VIX futures from `read_futures`, `VarianceSwaps`,
            `Moment`, `MomentSet` and `AverageVols`. Or give one `Panel` of many days by itself.
        state: where the search for the day's state starts; by default the model's steady state.
        hold: names of parameters or state variables to keep at their starting values.
        free: names of parameters to fit although they are held by default.
        bounds: by name, the lowest and highest value to allow, as in `{"gamma": (1, 14)}`. None
            leaves an end open. `fit.on_bounds` lists those that bind.
        min_days: the shortest maturity of options to fit, in calendar days or as a duration.
            Maturities are compared to the nearest day.
        max_days: the longest maturity of options to fit, in calendar days or as a duration. By
            default there is no limit, except 365 for `QuinticOU` and 190 for `Inventory`.
        moneyness: the range of strike over forward to fit; by default (0.75, 2.5) for VIX options.
        deviations: the range of strikes to fit, as ln(strike / forward) divided by the at-the-money
            vol times the square root of maturity; by default (-5, 2.5) for index options. With one
            chain, giving either range replaces the default. With two, `moneyness` is for the VIX
            and `deviations` for the index.
        futures_weight: how many VIX vol points a 1% RMS error in VIX forwards or futures counts as.
        vix_weight: how many vol points of the index one vol point of the VIX counts as. By default
            it is 0.25 beside index options, and otherwise 1.
        weights: what multiplies each quote's vol error within its market. "equal" leaves them as
            they are. "vega" makes them nearly errors in price. "spread" measures each error z in
            half bid-ask spreads and charges ln(1 + z²), so that those far outside the spread count
            for less; it also divides `futures_weight` by five. Or give a number for each row of
            `fit.quotes`, or a function from a market's table of quotes to such numbers.
        moment_weights: what each moment's miss is divided by: its scale ("relative"), nothing
            ("identity"), its standard error ("diagonal"), or a square root of the moments'
            covariance matrix ("optimal", which is efficient GMM). The default is "diagonal" if each
            fitted moment has a sampling error, and none has a `scale` or a `weight` other than 0 or
            1. Otherwise it is "relative".
        optimiser: any optax optimiser; by default Levenberg-Marquardt, with exact Jacobians.
        on_device: whether the search runs as one compiled program on JAX's devices, with its starts
            and a panel's dates in batches. By default it does on an accelerator, and on a CPU where
            that is faster, as for long panels.
        starts: how many starting points to try, up to 10,000, the first being `model`. Each model
            has its own default, such as 1 for Heston and 4 for Bates.
        max_steps: the most steps in each run of the optimiser; for one from optax, up to a million.
        seed: a whole number, 0 or more, or a JAX key. It chooses the other starting points.
        progress: whether to report on standard error, with a bar if that is a terminal. It shows
            100 times the square root of the loss, for each start's rough fit and then for each
            refinement ("polish"). For one chain the last is about the RMS error in vol points.

    Returns:
        A `Fit`, with the fitted `model` and `state`, their standard errors and the error on each
        target. For a `Panel` it is a `PanelFit`, with a `Fit` for each date.

    Warns:
        RuntimeWarning: if the search did not converge. `fit.converged` is then false, and
            `fit.failure` says why.

    Example:
        Heston's model made this chain, with kappa 3, rho -0.7 and a variance of 0.025.

        >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
        >>> print(f"{fit.model.kappa:.1f} {fit.model.rho:.2f} {fit.state.variance:.3f}")
        3.0 -0.70 0.025
        >>> print(fit.converged, f"{fit.markets.loc['SPX', 'inside_spread']:.0%} inside the spread")
        True 100% inside the spread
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
