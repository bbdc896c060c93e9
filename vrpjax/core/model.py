"""What every model shares: checked parameters, states, and solving."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import reduce
from typing import Any, ClassVar, Literal, Self, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..affine.calendar import Calendar
from ..affine.transform import Solver
from ..numerics.autodiff import forward_mode
from ..numerics.checks import (
    Years,
    as_floats,
    check_precision,
    is_known_nan,
    nan_unless,
    require_known,
)
from ..numerics.domain import NON_NEGATIVE, REAL, Domain, DomainName, as_domain
from ..numerics.programs import program
from .state import State, describe
from .units import MATURITY, Unit

Form = Literal["corrected", "published"]


def parameter(default: Any = dataclasses.MISSING, domain: Domain | DomainName = "real") -> Any:
    """Declare a parameter that is "real", "positive", "non-negative", or in `(low, high)`."""
    return eqx.field(default=default, kw_only=True, metadata={"domain": as_domain(domain)})


def array_field(default: Any) -> Any:
    """Declare numbers that are differentiated and saved, but are not among `parameters`."""
    return eqx.field(default=default, kw_only=True, metadata={"array": True})


class Model(eqx.Module):
    """A model is its parameters: an immutable pytree that JAX can differentiate."""

    state_variables: ClassVar[Mapping[str, DomainName]] = {}
    _state_domains: ClassVar[Mapping[str, Domain]]
    _units: ClassVar[Mapping[str, Unit]] = {}
    """Of the parameters and state variables whose unit is easily mistaken."""
    _starts: ClassVar[int] = 6
    _tolerance: ClassVar[float] = 1e-5
    """A search ends when a step gains less than this share of the loss."""
    _longest_days: ClassVar[float | None] = None
    """Of the options that are fitted, unless the user says."""
    _must_match: ClassVar[bool] = False
    """Whether a fit that misses its moments, though it has as many numbers, has failed."""
    _prices_imply_premium: ClassVar[bool] = True
    _held: ClassVar[tuple[str, ...]] = ()
    """Parameters about which one day's options say next to nothing."""
    _held_for_vix: ClassVar[tuple[str, ...]] = ()
    """Those about which VIX options alone say nothing more."""
    _measured_by: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Parameters that a fit to moments holds unless it targets the mean of one of these series."""
    _search_order: ClassVar[tuple[str, ...]] = ()
    """Parameters whose `_search_range` depends on others. They are placed last, in this order."""
    _search_units: ClassVar[Mapping[str, float]] = {}
    """The usual size of unbounded parameters that may start at zero, if it is far above 0.01."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._state_domains = {n: as_domain(domain) for n, domain in cls.state_variables.items()}

    def __post_init__(self) -> None:
        for name, domain in self._domains().items():
            value = as_floats(getattr(self, name), name)
            self._check(value, name, domain)
            setattr(self, name, value)

    @classmethod
    def _check(cls, value: Array, name: str, domain: Domain) -> None:
        domain.require(value, name)
        if unit := cls._units.get(name):
            unit.check(value, name)

    @classmethod
    def _domains(cls) -> dict[str, Domain]:
        fields = dataclasses.fields(cls)
        numbers = [f for f in fields if not (f.metadata.get("static") or f.metadata.get("array"))]
        return {field.name: field.metadata.get("domain", REAL) for field in numbers}

    @property
    def parameters(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self._domains()}

    @property
    def _settings(self) -> dict[str, Any]:
        """The choices that are not single numbers."""
        names = [field.name for field in dataclasses.fields(self)]
        return {name: getattr(self, name) for name in names if name not in self._domains()}

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        known_names = [*self._domains(), *self._settings]
        require_known(changes, known_names, f"{type(self).__name__} has no parameter")
        return dataclasses.replace(self, **changes)

    def state(self, **values: Any) -> State:
        """A state of this model. A variable that is left out takes its steady-state value."""
        require_known(values, self._state_domains, f"{type(self).__name__} has no state variable")
        given = {name: as_floats(value, name) for name, value in values.items()}
        for name, value in given.items():
            self._check(value, name, self._state_domains[name])
        if len(given) < len(self._state_domains):
            steady = _steady_values(self)
            for name in steady.keys() - given.keys():
                self._state_domains[name].require(steady[name], f"the steady state of {name}")
            given = steady | given
        return State(given)

    def after(self, time: Years) -> Self:
        """This model as it stands `time` later, in years or as a duration.

        Only a calendar, such as `Joint`'s, moves: the days that have passed drop out of it, and
        maturities then count from the later date. Any other model is returned as it is.

        Example: `vj.vix_option(model.after(1 / 365), state, 18, 59 / 365)` is tomorrow's price
        of a 60-day call, if the state does not change.
        """
        years = MATURITY.years(time, "time")
        NON_NEGATIVE.require(years, "time")
        if years.ndim:
            raise ValueError("time must be one number or duration")
        calendar = self._calendar
        return self if calendar is None else self._with(**calendar.after(years)._asdict())

    def steady_state(self) -> State:
        """The state's long-run mean under the physical measure, jumps included."""
        return self.state()

    def solve(self, *, solver: Solver = "tuned") -> Any:
        """Do once the work that every price shares; pass the result in place of the model.

        `solver="general"` prices with diffrax's adaptive Runge-Kutta method, as a slow check.
        Raises ValueError if the model has no solution; under `jit` or `vmap` that gives NaN.
        """
        check_precision()
        require_known([solver], get_args(Solver), "there is no solver")
        self._require_solved(solution := _solve(self, solver=solver))
        return solution

    def _solution_shapes(self) -> Any:
        """A solution with no numbers in it. Nothing compiles, and a fit reuses the trace."""
        with forward_mode(directions=1):
            return _solve.shapes(self, solver="tuned")

    def _require_solved(self, solution: Any) -> None:
        if is_known_nan(solution._validity):
            concrete = jax.lax.stop_gradient(self).replace()
            raise ValueError(f"{type(self).__name__}: {concrete._failure()}")

    def _with(self, **changes: Any) -> Self:
        """`replace` without its checks."""
        return eqx.tree_at(lambda m: [getattr(m, n) for n in changes], self, [*changes.values()])

    def _steady(self) -> dict[str, Array]:
        return {}

    @abstractmethod
    def _solution(self, solver: Solver) -> Any: ...

    @abstractmethod
    def _failure(self) -> str:
        """Why the solution is NaN, given parameters that are each in their domain."""

    @property
    def _calendar(self) -> Calendar | None:
        """A model that has one keeps its values in the fields `times`, `shift` and `pace`."""
        return None

    def _with_calendar(self, *, free_shift: bool) -> Self:
        """This model with a calendar for calibration to move, if it can have one."""
        return self

    def _search_range(self, name: str) -> tuple[Any, Any]:
        """Where calibration may put a parameter, given those before it in `_search_order`."""
        domain = self._domains()[name]
        return domain.lower, domain.upper

    def _usual_size(self, name: str, value: float) -> float:
        """What a change in a parameter or a state variable is relative to."""
        domain = (self._domains() | dict(self._state_domains))[name]
        if math.isfinite(domain.upper - domain.lower):
            return (domain.upper - domain.lower) / 2
        return max(abs(value), 1e-12 if domain.lower == 0 else self._search_units.get(name, 0.01))

    def _rivals(self) -> list["Model"]:
        """Starts for a fit to moments, in other valleys of the loss than this model's."""
        return []

    def _margins(self) -> Array:
        """Numbers that are above 1 well inside the region with a solution, and 0 at its edge."""
        return jnp.ones(0)

    def __repr__(self) -> str:
        return describe(type(self).__name__, self.parameters | self._settings)


class Corrigible(Model):
    """A model whose paper has errors. `form` is "corrected", or "published" as it was printed."""

    form: Form = eqx.field(default="corrected", static=True, kw_only=True)

    def __check_init__(self) -> None:
        require_known([self.form], get_args(Form), "there is no form")


def _in_domain(model: Model) -> Array:
    for name, value in model.parameters.items():
        if jnp.ndim(value):
            raise ValueError(f"{name} must be one number; use jax.vmap for many models at once")
    checks = (domain.contains(getattr(model, name)) for name, domain in model._domains().items())
    return reduce(jnp.logical_and, checks, jnp.array(True))


@program("least")
def _steady_values(model: Model) -> dict[str, Array]:
    return nan_unless(_in_domain(model), model._steady())


@program("least")
def _solve(model: Model, *, solver: Solver) -> Any:
    valid = _in_domain(model)
    solution = model._solution(solver)
    return nan_unless(valid & (solution._validity == 1), solution)
