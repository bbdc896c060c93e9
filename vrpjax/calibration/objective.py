"""What `calibrate` minimises, as pure JAX functions for any optimiser or sampler."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jax.core import eval_context

from ..core.arguments import require_model
from ..core.model import Model, methods_of
from ..core.state import State
from ..display.notebook import card
from ..numerics.checks import Numbers, as_floats, require_keywords
from ..numerics.programs import is_traced, program
from ..numerics.progress import Progress
from .fit import Fit
from .fitting import Day, Job
from .kinds import flattened, gather
from .panels.days import Panel
from .panels.panel import fit_panel
from .panels.panel_fit import PanelFit
from .panels.whole import WholePanel, whole_panel
from .search.bounds import GivenBounds
from .search.minimisers import Minimiser, as_minimiser
from .search.options import SearchOptions
from .search.problem import PackedProblem
from .targets.moment_weights import MomentWeights
from .targets.moments import StationaryMoments
from .targets.options import QuoteChoices, QuoteOptions

if TYPE_CHECKING:
    import optax

_NEED_A_CHAIN = ("state", "max_days", "moneyness", "deviations", "vix_weight")
_CANNOT_BE_TRACED = (
    "a calibration cannot be set up under jit, grad or vmap. Make vj.objective(...) outside them: "
    "its loss, residuals and point are pure functions. For derivatives of a fit in its quotes, "
    "use fit.quote_sensitivities(function)"
)


class CalibrateOptions(QuoteChoices, total=False):
    state: State | None
    hold: Collection[str]
    free: Collection[str]
    bounds: GivenBounds | None
    moment_weights: MomentWeights | None
    optimiser: optax.GradientTransformation | Minimiser | None
    on_device: bool | None
    starts: int | None
    max_steps: int
    seed: int | Array
    progress: bool


class Objective:
    """A calibration's loss, as pure JAX functions of a vector x of unconstrained coordinates.

    `objective` makes one, and checks it at once. A coordinate is the log or the logit of a bounded
    parameter, or a multiple of an unbounded one, so every x is within the parameters' domains and
    bounds. `residuals`, `loss` and `point` work under `jit`, `vmap`, `grad` and `scan`. Where the
    model has no price the loss is NaN, so your method must be able to reject a step.

    For a `Panel`, x holds each date's own coordinates in turn and then any that the dates share,
    and the loss is the sum over dates.

    Args:
        model: the model to fit. Its parameters give `start`, and the values of those that are held.
        *targets: what to fit, singly or in lists: one day's option chains, VIX futures,
            `VarianceSwaps`, `Moment`, `MomentSet` and `AverageVols`; or one `Panel` by itself.
        **options: the keywords of `calibrate`. `state`, `hold`, `free` and `bounds` say what is
            fitted. `min_days`, `max_days`, `moneyness` and `deviations` choose the quotes.
            `weights`, `futures_weight`, `vix_weight` and `moment_weights` weight the errors. Those
            that only steer a search, such as `optimiser` and `starts`, have no effect.

    Example:
        >>> swaps = vj.VarianceSwaps([0.25, 0.5, 1.0, 2.0], [0.031, 0.037, 0.043, 0.046])
        >>> objective = vj.objective(vj.Heston(), swaps, hold=["sigma"])
        >>> objective.names
        ('kappa', 'theta', 'variance')
        >>> model, state = objective.point(objective.start)
        >>> print(f"{model.kappa:.2f} {state.variance:.4f}")
        2.00 0.0400
    """

    def __init__(self, model: Model, *targets: object, **options: Unpack[CalibrateOptions]) -> None:
        require_keywords(options, [*CalibrateOptions.__annotations__], "a calibration")
        require_model(model)
        if is_traced((model, options.get("state"))):
            raise TypeError(_CANNOT_BE_TRACED)
        self._job, self._panel = _job_of(model, dict(options)), None
        items, moment_weights = flattened(targets), options.get("moment_weights")
        if moment_weights is not None and not any(map(StationaryMoments.accepts, items)):
            raise ValueError("moment_weights apply to moments and average vols, and none was given")
        if len(targets) == 1 and isinstance(targets[0], Panel):
            self._panel = targets[0]
            return
        day = Day(gather(items, model, self._job.quote_options, moment_weights))
        if not any(target.has_weight for target in day.targets):
            raise ValueError("there is nothing to fit: give a chain, or a target with some weight")
        choices = [*map(options.get, _NEED_A_CHAIN), self._job.quote_options.weights]
        if not day.has_quotes and any(choice is not None for choice in choices):
            raise ValueError("a state and a choice of quotes apply to a chain, and none was given")
        self._job = self._job._replace(day=day)

    @property
    def start(self) -> Array:
        """The vector x for the model and the state that were given, moved inside any bounds."""
        return self._laid_out[1]

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each coordinate, such as "kappa", "shift[3]" or "variance on 2024-03-01"."""
        return self._laid_out[2]

    def residuals(self, x: Numbers) -> Array:
        """The weighted errors whose squares sum to the loss, for a least-squares solver.

        Args:
            x: a vector of coordinates, of the same length as `start`. For many, use `jax.vmap`.

        Returns:
            A vector of each target's errors, followed by the model's own penalties if it has any.
            A chain's errors are the model's vols less the mid vols, as decimals, times their
            weights and divided by the square root of their number. They are in order of maturity
            and strike, and those of VIX options are followed by the errors in the VIX's forwards.
        """
        return _residuals(self._laid_out[0], self._checked(x))

    def loss(self, x: Numbers) -> Array:
        """The sum of the squared `residuals`.

        Args:
            x: a vector of coordinates, of the same length as `start`. For many, use `jax.vmap`.

        Returns:
            A scalar, which is NaN where the model has no price. For one index chain with equal
            weights, and a model with no penalties, it is the mean squared error in decimal vols.
        """
        return jnp.sum(self.residuals(x) ** 2)

    def point(self, x: Numbers) -> tuple[Model, State]:
        """The model and the state that a vector of coordinates stands for.

        Args:
            x: a vector of coordinates, of the same length as `start`. For many, use `jax.vmap`.

        Returns:
            The pair `(model, state)`, ready to price with. For a panel, each of their arrays has a
            first axis of dates.
        """
        return _point(self._laid_out[0], self._checked(x))

    def __repr__(self) -> str:
        return f"Objective({type(self._job.model).__name__}, {len(self.names)} coordinates)"

    def _repr_html_(self) -> str:
        if self._panel is None:
            counts = (pair for target in self._job.day.targets for pair in target.counts.items())
            targets = " and ".join(f"{count} {kind}" for kind, count in counts if count)
        else:
            targets = "a panel of dates"
        title = f"The objective for fitting {type(self._job.model).__name__} to {targets}"
        usage = (
            "loss(x), residuals(x) and point(x) take a vector x of unconstrained coordinates, such "
            "as the logs of parameters. point(x) gives the model and the state in their own units."
        )
        if "_laid_out" not in vars(self):  # laying it out would compile
            return card(title, usage)
        return card(title, usage, pd.DataFrame({"name": self.names, "start": np.array(self.start)}))

    def _minimise(self, progress: Progress) -> Fit | PanelFit:
        if self._panel is not None:
            return fit_panel(self._job, self._panel, progress)
        return Fit._of(self._job.run(progress))

    @cached_property
    def _laid_out(self) -> tuple[PackedProblem | WholePanel, Array, tuple[str, ...]]:
        """Not needed for a search on the host, which has programs of its own."""
        with eval_context():  # the first use may be under a transformation
            if self._panel is not None:
                return whole_panel(self._job, self._panel)
            space, *_ = problem = self._job.problem()
            space.warn_of_starts_out_of_bounds(self._job.model, self._job.state)
            self._job.require_sound(space)
            packed = jax.device_put(problem.packed(rough=False))
            return packed, space.origin(), space.coordinate_names()

    def _checked(self, x: Numbers) -> Array:
        if (vector := as_floats(x, "x")).shape != self.start.shape:
            raise ValueError(
                f"x must be a vector of {len(self.start)} coordinates, like start, but has shape "
                f"{vector.shape}; for many at once, use jax.vmap"
            )
        return vector


def objective(model: Model, *targets: object, **options: Unpack[CalibrateOptions]) -> Objective:
    """The loss that `calibrate` minimises, for an optimiser or a sampler of your own.

    It leaves out the weak ridge penalty that `calibrate` adds. Moments whose errors come from
    `sample_months` get diagonal weights, simulated at the model given. Call this outside `jit`,
    `grad` and `vmap`; the functions that it returns work inside them. For standard errors and a
    report at your own answer, start `calibrate` from its model and state with `starts=1`.

    Args:
        model: the model to fit. Its parameters give `start`, and the values of those that are held.
        *targets: what to fit, singly or in lists: one day's option chains, VIX futures,
            `VarianceSwaps`, `Moment`, `MomentSet` and `AverageVols`; or one `Panel` by itself.
        **options: the keywords of `calibrate`. `state`, `hold`, `free` and `bounds` say what is
            fitted. `min_days`, `max_days`, `moneyness` and `deviations` choose the quotes.
            `weights`, `futures_weight`, `vix_weight` and `moment_weights` weight the errors. Those
            that only steer a search, such as `optimiser` and `starts`, have no effect.

    Returns:
        An `Objective`, with the starting vector `start` and the pure functions `loss(x)`,
        `residuals(x)` and `point(x)`, which gives the model and the state.

    Example:
        One step of gradient descent lowers the RMS error, here in vol points.

        >>> import jax
        >>> swaps = vj.VarianceSwaps([0.25, 0.5, 1.0, 2.0], [0.031, 0.037, 0.043, 0.046])
        >>> objective = vj.objective(vj.Heston(), swaps, hold=["sigma"])
        >>> x = objective.start - 200 * jax.grad(objective.loss)(objective.start)
        >>> for point in (objective.start, x):
        ...     print(f"{100 * objective.loss(point) ** 0.5:.2f}")
        1.50
        1.03
    """
    found = Objective(model, *targets, **options)
    found._laid_out  # noqa: B018 - so that bad input is refused now
    return found


def _job_of(model: Model, options: dict[str, Any]) -> Job:
    def among(names: Sequence[Any]) -> dict[str, Any]:
        return {field.name: options[field.name] for field in names if field.name in options}

    if options.get("max_days") is None:
        options["max_days"] = methods_of(model).search_plan().max_days
    of_quotes = QuoteOptions(**among(fields(QuoteOptions)))
    options["optimiser"] = as_minimiser(options.get("optimiser"))
    of_search = SearchOptions(**among(fields(SearchOptions)))
    state = model._starting_state() if options.get("state") is None else options["state"]
    return Job(model, state, of_search, of_quotes)


@program()
def _residuals(problem: PackedProblem | WholePanel, x: Array) -> Array:
    return problem.residuals(x)


@program("least")
def _point(problem: PackedProblem | WholePanel, x: Array) -> tuple[Model, State]:
    return problem.point(x)
