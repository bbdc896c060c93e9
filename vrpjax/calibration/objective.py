"""What `calibrate` minimises, as pure JAX functions for any optimiser or sampler."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import take_current_trace

from ..core.model import Model, methods_of
from ..core.state import State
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
    optimiser: "optax.GradientTransformation | Minimiser | None"
    on_device: bool | None
    starts: int | None
    max_steps: int
    seed: int
    progress: bool


class Objective:
    """A calibration as functions of a vector x of unconstrained coordinates. `objective` makes one.

    `residuals`, `loss` and `point` are pure, and work under `jit`, `vmap`, `grad` and `scan`. Every
    x is within the parameters' domains and bounds. Where the model has no price, the loss is NaN.

    Example: `jax.grad(objective.loss)(objective.start)`
    """

    def __init__(self, model: Model, *targets: object, **options: Unpack[CalibrateOptions]) -> None:
        require_keywords(options, [*CalibrateOptions.__annotations__], "a calibration")
        if not isinstance(model, Model):
            raise TypeError(
                f"calibrate needs a model as its first argument, not a {type(model).__name__}"
            )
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
        """The coordinates of the model and the state that were given."""
        return self._laid_out[1]

    @property
    def names(self) -> tuple[str, ...]:
        """What each coordinate moves, such as "kappa", "shift[3]" or "variance on 2024-03-01"."""
        return self._laid_out[2]

    def residuals(self, x: Numbers) -> Array:
        """Each target's weighted errors, and then any penalties of the model's own.

        A market's are its vol errors, as decimals, over the root of their number. They are in
        order of maturity and strike, and the VIX's are followed by those of its forwards.
        """
        return _residuals(self._laid_out[0], self._checked(x))

    def loss(self, x: Numbers) -> Array:
        """The sum of squared `residuals`: for one index chain, its mean squared vol error."""
        return jnp.sum(self.residuals(x) ** 2)

    def point(self, x: Numbers) -> tuple[Model, State]:
        """The model and the state. For a panel, each of their arrays has a first axis of dates."""
        return _point(self._laid_out[0], self._checked(x))

    def __repr__(self) -> str:
        return f"Objective({type(self._job.model).__name__}, {len(self.names)} coordinates)"

    def _minimise(self, progress: Progress) -> Fit | PanelFit:
        if self._panel is not None:
            return fit_panel(self._job, self._panel, progress)
        return Fit._of(self._job.run(progress))

    @cached_property
    def _laid_out(self) -> tuple[PackedProblem | WholePanel, Array, tuple[str, ...]]:
        """Not needed for a search on the host, which has programs of its own."""
        with take_current_trace():  # the first use may be under a transformation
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
    """What `calibrate` minimises, for an optimiser or a sampler of your own.

    Args:
        model, targets, options: as for `calibrate`. Those that only steer its search, such as
            `optimiser` and `starts`, have no effect, and its weak ridge penalty is left out.

    Returns an `Objective`, with `start`, `residuals(x)`, `loss(x)` and `point(x)`.

    Example: with `objective = vj.objective(vj.Heston(), chain)`, one step of gradient descent is
    `x = objective.start - 10 * jax.grad(objective.loss)(objective.start)`, and then
    `model, state = objective.point(x)`.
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
