"""Local minimisation, from the host, of a sum of squares that is NaN where nothing is priced."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, cast, runtime_checkable

import jax
import numpy as np
from jax import Array

from ...numerics.arrays import PyTree
from .device.steppers import BACKTRACKS, OptaxSteps, Stepper, TrustRegion
from .outcome import EXACT, Outcome, Status, has_stalled, is_stationary, loss_and_promise

if TYPE_CHECKING:
    import optax

# On a CPU the device's program saves Python's time at each step, which matters only where a step
# is short. It takes so many dates to repay its compiling: see `benchmarks.panel`.
_MANY_DATES, _MANY_OPTAX_DATES = 400, 15
_SHORT_STEP = 5000


class Squares(Protocol):
    def residuals(self, x: np.ndarray) -> np.ndarray: ...
    def jacobian(self, x: np.ndarray) -> np.ndarray: ...
    def traced_loss(self, x: Array) -> Array: ...
    def has_converged(self, residuals: np.ndarray) -> bool: ...


class Minimiser(ABC):
    description: ClassVar[str]
    most_steps: ClassVar[float] = math.inf
    """That may be asked of it, if it might never settle."""

    @abstractmethod
    def minimise(
        self, squares: Squares, start: np.ndarray, tolerance: float, max_steps: float
    ) -> Outcome:
        """Until a step gains less than `tolerance`, as a share of the loss."""

    def stepper(self) -> Stepper | None:
        """The same method for a device, if it has one."""
        return None

    def is_sooner_on_the_device(self, dates: int, step_size: float) -> bool:
        """Where that is a CPU, from launch. `step_size` is a date's quotes times coordinates."""
        return False


@dataclass(frozen=True)
class LevenbergMarquardt(Minimiser):
    """SciPy's trust-region form of the method, which answers a NaN with a shorter step."""

    description: ClassVar = "Levenberg-Marquardt"

    def stepper(self) -> Stepper:
        return TrustRegion()

    def is_sooner_on_the_device(self, dates: int, step_size: float) -> bool:
        return dates >= _MANY_DATES and step_size <= _SHORT_STEP

    def minimise(
        self, squares: Squares, start: np.ndarray, tolerance: float, max_steps: float
    ) -> Outcome:
        from scipy.optimize import least_squares  # slow to import, and pricing does not need it

        blocked: list[bool] = []

        def residuals(step: np.ndarray) -> np.ndarray:
            values = squares.residuals(start + step)
            blocked.append(not np.isfinite(values).all())
            return values

        def jacobian(step: np.ndarray) -> np.ndarray:
            # SciPy asks for this at the start, and at each point that it accepts.
            if squares.has_converged(values := squares.residuals(x := start + step)):
                raise StopIteration(Outcome.at(x, values, Status.CONVERGED))
            slopes = squares.jacobian(x)
            blocked[-1] = not np.isfinite(slopes).all()
            return np.nan_to_num(slopes, posinf=0, neginf=0)

        try:
            # Starting from zero makes the first trust region a unit ball wherever the start is.
            found = least_squares(
                residuals,
                np.zeros_like(start),
                jacobian,  # pyright: ignore[reportArgumentType]
                ftol=tolerance,
                gtol=1e-15,
                max_nfev=max_steps + 1,
            )
        except StopIteration as stop:
            return stop.value
        status, sums = Status.CONVERGED, loss_and_promise(found.fun, found.jac)
        if found.status == 0:
            status = Status.OUT_OF_STEPS
        elif any(blocked[-3:]) and not is_stationary(*sums, tolerance):
            status = Status.AT_THE_EDGE
        elif has_stalled(*sums):
            status = Status.STALLED
        return Outcome.at(start + found.x, found.fun, status)


@dataclass(frozen=True)
class Optax(Minimiser):
    """Any optax optimiser. A step that leaves the model without a price is halved."""

    optimiser: "optax.GradientTransformation"

    description: ClassVar = "an optax optimiser"
    most_steps: ClassVar = 1_000_000

    def stepper(self) -> Stepper:
        return OptaxSteps(self.optimiser)

    def is_sooner_on_the_device(self, dates: int, step_size: float) -> bool:
        """The host compiles its update for every run, and with a line search the prices too."""
        return dates >= _MANY_OPTAX_DATES or self._has_line_search()

    def _has_line_search(self) -> bool:
        import optax

        asked: list[Array] = []

        def value_fn(x: Array) -> Array:
            asked.append(x)
            return x @ x

        def step(x: Array) -> PyTree:
            optimiser = optax.with_extra_args_support(self.optimiser)
            return optimiser.update(x, optimiser.init(x), x, value=x @ x, grad=x, value_fn=value_fn)

        jax.eval_shape(step, np.ones(2))
        return bool(asked)

    def minimise(
        self, squares: Squares, start: np.ndarray, tolerance: float, max_steps: float
    ) -> Outcome:
        import optax

        optimiser, x = optax.with_extra_args_support(self.optimiser), start
        values, state = squares.residuals(x), optimiser.init(x)
        best = Outcome.at(x, values, Status.OUT_OF_STEPS)
        # The loss is rescaled to start at 1/2, since optimisers' defaults expect about that size.
        scale = max(best.error, EXACT) ** -2

        @jax.jit
        def update(gradient: Array, state: PyTree, x: Array, loss: Array) -> PyTree:
            def value_fn(point: Array) -> Array:
                return scale * squares.traced_loss(point)

            return optimiser.update(
                gradient, state, x, value=loss, grad=gradient, value_fn=value_fn
            )

        for _ in range(int(max_steps)):
            slopes = squares.jacobian(x)
            if not np.isfinite(slopes).all():
                return best._replace(status=Status.AT_THE_EDGE)
            if is_stationary(*loss_and_promise(values, slopes), tolerance):
                return Outcome.at(x, values, Status.CONVERGED)
            step, state = update(scale * values @ slopes, state, x, scale * values @ values / 2)
            for halvings in range(BACKTRACKS):
                trial = x + np.asarray(step) / 2**halvings
                if np.isfinite(values := squares.residuals(trial)).all():
                    break
            else:
                return best._replace(status=Status.AT_THE_EDGE)
            x = trial
            if (error := float(np.linalg.norm(values))) < best.error:
                best = best._replace(x=x, error=error)
        return best


@runtime_checkable
class _LikeOptax(Protocol):
    """Known without importing optax, which is slow."""

    def update(self) -> object: ...


def as_minimiser(optimiser: object) -> Minimiser:
    if optimiser is None:
        return LevenbergMarquardt()
    if isinstance(optimiser, Minimiser):
        return optimiser
    if isinstance(optimiser, _LikeOptax):
        return Optax(cast("optax.GradientTransformation", optimiser))
    raise TypeError(f"optimiser must be from optax, like optax.adam(0.05), not {optimiser!r}")
