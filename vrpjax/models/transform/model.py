"""Models that give the transform of the index's return. Users subclass this."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.forms import Affine
from ...core.model import methods_of
from ...core.parameters import Parameter, SearchPlan
from ...core.solution import Solver
from ...core.state import State, StateValues
from ...numerics.arrays import AnyArray, Real
from ...numerics.checks import as_floats, nan_unless
from ..rates import ModelWithRates
from .solution import LARGEST_DRIFT, TransformSolution
from .variation import implied_variation

_TRIAL_MATURITY = 0.25
_NEAR_THE_ENDS = np.array([1e-9, 1 - 1e-9, 2e-9, 1 - 2e-9])


class TransformModel(ModelWithRates):
    """The base class for a model of your own that is given by the transform of the index's return.

    Subclass it, declare parameters with `parameter` and any `state_variables`, and write
    `log_transform`, which for the index S and its forward F is::

        ln E[(S_T / F_T)^z]    under the risk-neutral measure

    The model need not be affine. Index options, implied vols, the VIX, variance swaps, bonds,
    Greeks and `calibrate` then work. Rates are constant. A transform says nothing of the VIX at
    later dates or of the physical measure, so there are no VIX futures or options, premia, moments
    or paths.

    There is no steady state to compute. A state variable declared as `parameter(default, domain)`
    may be left out of a state, and takes that default.

    Example:
        >>> class BlackScholes(vj.TransformModel):
        ...     sigma: float = vj.parameter(0.2, "positive")
        ...
        ...     def log_transform(self, z, state, maturity):
        ...         return self.sigma**2 * maturity * z * (z - 1) / 2
        >>> model = BlackScholes()
        >>> print(f"{vj.vix(model, model.state()):.2f}")
        20.00
    """

    _prices_imply_premium: ClassVar[bool] = False

    @abstractmethod
    def log_transform(self, z: Array, state: State, maturity: Array) -> Array:
        """The log transform of the return, `ln E[(S_T / F_T)^z]`, under the risk-neutral measure.

        Write it in `jax.numpy`. It must be 0 at z = 0 and at z = 1. Where the mean is infinite it
        may be anything.

        Args:
            z: a vector, real or complex. Along a vertical line the formula must cross no branch
                cut; a crossing is not detected.
            state: today's state, with one number for each variable.
            maturity: one positive number, in years.

        Returns:
            One number for each z.
        """

    def quadratic_variation(self, state: State, maturity: Array) -> Array:
        """The risk-neutral mean of the log index's quadratic variation, which prices swaps.

        By default it is inferred from the transform, on the assumption that nothing but the state
        changes the rate of jumps. That is exact with no jumps, with independent increments, and
        where the jumps' rate is affine in the variance. In other cases it is an error; override
        this method then.

        Args:
            state: today's state, with one number for each variable.
            maturity: one number, in years.

        Returns:
            A decimal variance in total to `maturity`, not annualised.
        """
        return implied_variation(
            self._log_transform, self._state_domains, state.as_dict(), maturity
        )

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=2)

    def _log_transform(self, z: AnyArray, state: StateValues, maturity: Real) -> Array:
        values = self.log_transform(jnp.asarray(z), State(dict(state)), jnp.asarray(maturity))
        if jnp.shape(values) != z.shape:
            raise ValueError(
                f"log_transform must return one number for each z, but for z of shape {z.shape} "
                f"it returns shape {jnp.shape(values)}"
            )
        return values

    def _solution(self, solver: Solver) -> TransformSolution:
        rates = self._rates()
        if any(isinstance(rate, Affine) for rate in rates):
            raise ValueError("a TransformModel's short_rate and dividend_yield must be numbers")
        trial = self._trial_values()
        # The trial state may be one at which the model has no meaning.
        is_unknown = jnp.isnan(trial).all() & bool(self._states)
        is_sound = (abs(trial) <= LARGEST_DRIFT).all()
        short_rate, dividend_yield = (as_floats(rate, "a rate") for rate in rates)
        return TransformSolution(
            self,
            short_rate,
            dividend_yield,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(is_sound | is_unknown, 1.0),
        )

    def _at_ends(self, state: StateValues, maturity: Real) -> Array:
        """At z = 0 and 1, by extrapolation, since a formula may be 0 / 0 there."""
        values = self._log_transform(_NEAR_THE_ENDS, state, maturity).real
        return 2 * values[:2] - values[2:]

    def _trial_values(self) -> Array:
        state = {name: jnp.asarray(_usual(declared)) for name, declared in self._states.items()}
        return self._at_ends(state, _TRIAL_MATURITY)

    def _failure(self) -> str:
        at_zero, at_one = trial = np.asarray(self._trial_values())
        if not np.isfinite(trial).all():
            return "log_transform is not finite from z = 0 to 1, so the index has no finite mean"
        if abs(at_zero) > LARGEST_DRIFT:
            return f"log_transform must be 0 at z = 0, but is {at_zero:.3g}"
        return (
            f"log_transform must be 0 at z = 1, but is {at_one:.3g} at a maturity of "
            f"{_TRIAL_MATURITY}. The return is over the forward: subtract z times that value"
        )

    def _left_out(self, names: Collection[str]) -> dict[str, Array]:
        values = {}
        for name in names:
            if (default := self._states[name].default) is None:
                raise ValueError(
                    f"{type(self).__name__} has no steady state: give {name} to model.state(...), "
                    "or declare it as vj.parameter(default, domain)"
                )
            values[name] = as_floats(default, name)
            self._states[name].check(values[name], name)
        return values

    def _starting_state(self) -> State:
        try:
            return super()._starting_state()
        except ValueError:
            return methods_of(self).state(**{n: _usual(x) for n, x in self._states.items()})


def _usual(variable: Parameter) -> float:
    """Its default, or else a guess inside its domain: about a variance's size from one end."""
    low, high = variable.domain.lower, variable.domain.upper
    if isinstance(variable.default, int | float):
        return float(variable.default)
    if math.isfinite(high - low):
        return (low + high) / 2
    if math.isfinite(low):
        return low + 0.04
    return high - 0.04 if math.isfinite(high) else 0.0
