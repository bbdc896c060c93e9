"""Local minimisation of a sum of squares that is NaN where the model has no solution."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import jax
import numpy as np

if TYPE_CHECKING:
    import optax

EXACT = 1e-7
"""An error this small is the pricer's own, and cannot be fitted away."""

_AT_THE_EDGE = "the search ended at the edge of the region where the model can be priced"
_BACKTRACKS = 30


class Squares(Protocol):
    def residuals(self, x: np.ndarray) -> np.ndarray: ...
    def jacobian(self, x: np.ndarray) -> np.ndarray: ...
    def traced_loss(self, x: Any) -> Any: ...
    def is_spent(self, values: np.ndarray) -> bool: ...


class Outcome(NamedTuple):
    x: np.ndarray
    error: float
    """The root of the sum of squares."""
    failure: str
    """Why it did not converge; empty if it did."""


def levenberg_marquardt(squares: Squares, x: np.ndarray, tolerance: float, steps: int) -> Outcome:
    """SciPy's trust-region form of the method, which answers a NaN with a shorter step."""
    from scipy.optimize import least_squares  # slow to import, and pricing does not need it

    blocked: list[bool] = []

    def residuals(point: np.ndarray) -> np.ndarray:
        values = squares.residuals(point)
        blocked.append(not np.isfinite(values).all())
        return values

    def jacobian(point: np.ndarray) -> np.ndarray:
        if squares.is_spent(values := squares.residuals(point)):
            return np.eye(len(values), len(point))  # SciPy asks once more before it stops
        slopes = squares.jacobian(point)
        blocked[-1] = not np.isfinite(slopes).all()
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def stop_when_spent(intermediate_result: Any) -> None:
        if squares.is_spent(intermediate_result.fun):
            raise StopIteration

    if squares.is_spent(values := squares.residuals(x)):
        return Outcome(x, float(np.linalg.norm(values)), "")

    # Starting from zero makes the first trust region a unit ball wherever x is.
    found = least_squares(
        lambda step: residuals(x + step),
        np.zeros_like(x),
        lambda step: jacobian(x + step),  # pyright: ignore[reportArgumentType]
        ftol=tolerance,
        gtol=1e-15,
        max_nfev=steps + 1,
        callback=stop_when_spent,
    )
    failure = ""
    if not squares.is_spent(found.fun):
        if found.status == 0:
            failure = out_of_steps(steps)
        elif any(blocked[-3:]) and not _is_stationary(found.fun, found.jac, tolerance):
            failure = _AT_THE_EDGE
    return Outcome(x + found.x, float(np.linalg.norm(found.fun)), failure)


def descend(
    optimiser: "optax.GradientTransformation",
    squares: Squares,
    x: np.ndarray,
    tolerance: float,
    steps: int,
) -> Outcome:
    """Run an optax optimiser, halving any step that leaves the model without a price."""
    import optax

    optimiser = optax.with_extra_args_support(optimiser)
    values, state = squares.residuals(x), optimiser.init(x)
    best = Outcome(x, float(np.linalg.norm(values)), out_of_steps(steps))
    # The loss is rescaled to start at 1/2, since optimisers' defaults expect about that size.
    scale = max(best.error, EXACT) ** -2

    @jax.jit
    def update(gradient: Any, state: Any, x: Any, loss: Any) -> Any:
        def value_fn(point: Any) -> Any:
            return scale * squares.traced_loss(point)

        return optimiser.update(gradient, state, x, value=loss, grad=gradient, value_fn=value_fn)

    for _ in range(steps):
        slopes = squares.jacobian(x)
        if not np.isfinite(slopes).all():
            return best._replace(failure=_AT_THE_EDGE)
        if _is_stationary(values, slopes, tolerance):
            return Outcome(x, float(np.linalg.norm(values)), "")
        step, state = update(scale * values @ slopes, state, x, scale * values @ values / 2)
        for halvings in range(_BACKTRACKS):
            trial = x + np.asarray(step) / 2**halvings
            if np.isfinite(values := squares.residuals(trial)).all():
                break
        else:
            return best._replace(failure=_AT_THE_EDGE)
        x = trial
        if (error := float(np.linalg.norm(values))) < best.error:
            best = best._replace(x=x, error=error)
    return best


def _is_stationary(values: np.ndarray, slopes: Any, tolerance: float) -> bool:
    """Whether a full Gauss-Newton step promises little.

    It promises far more than a damped step gains, so it is held to a looser share of the loss.
    """
    share = min(100 * tolerance, 0.05)
    explained = slopes @ np.linalg.lstsq(slopes, values)[0]
    return bool(explained @ explained <= share * (values @ values) + EXACT**2)


def out_of_steps(steps: int) -> str:
    return f"the loss was still falling after {steps} steps; raise max_steps"
