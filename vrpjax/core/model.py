"""What every model shares: checked parameters, states, and solving."""

import dataclasses
import inspect
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import Any, ClassVar, Self, TypeVar, cast, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.autodiff import forward_mode
from ..numerics.checks import (
    Numbers,
    Years,
    as_floats,
    check_precision,
    is_known_nan,
    nan_unless,
    require_known,
)
from ..numerics.domain import NON_NEGATIVE, Domain, DomainName
from ..numerics.programs import program
from .parameters import ON_ITS_OWN_DAY, Parameter, QuotedVariance, SearchPlan, parameter
from .solution import Solution, Solver
from .state import State, describe
from .units import MATURITY

SomeModel = TypeVar("SomeModel", bound="Model")

_PLAIN = Parameter()


class Model(eqx.Module):
    """A model is its parameters: an immutable pytree that JAX can differentiate.

    Name this in annotations. To write a model, subclass `AffineModel`, `EquilibriumModel` or
    `TransformModel`.

    Example: `def one_month_future(model: vj.Model, state: vj.State) -> jax.Array: ...`
    """

    state_variables: ClassVar[Mapping[str, DomainName | dataclasses.Field[float]]] = {}
    """By name, each one's domain, or a whole `parameter(...)`."""

    _state_notes: ClassVar[Mapping[str, dataclasses.Field[float]]] = {}
    """More about state variables of these names, here or in a subclass."""
    _prices_imply_premium: ClassVar[bool] = True
    """Whether the physical dynamics follow from the risk-neutral ones."""

    # Gathered from the declarations when the class is made.
    _declared: ClassVar[Mapping[str, Parameter]] = {}
    _states: ClassVar[Mapping[str, Parameter]] = {}
    _state_domains: ClassVar[Mapping[str, Domain]] = {}

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls._declared, cls._states = _declared_fields(cls), _declared_states(cls)
        cls._state_domains = {name: state.domain for name, state in cls._states.items()}
        blocks = [inspect.cleandoc(cls.__doc__ or "")]
        for title, declared in (("Parameters", cls._declared), ("State variables", cls._states)):
            if declared:
                lines = (f"    {x.describe(name)}" for name, x in declared.items())
                blocks.append("\n".join([f"{title}:", *lines]))
        cls.__doc__ = "\n\n".join(blocks).strip()

    def __post_init__(self) -> None:
        for name, declared in self._scalars().items():
            declared.check(value := as_floats(getattr(self, name), name), name)
            setattr(self, name, value)

    @property
    def parameters(self) -> dict[str, Array]:
        """The single numbers, by name."""
        return self._parameters

    def replace(self, **changes: object) -> Self:
        """A copy with some parameters changed."""
        known_names = [*self._scalars(), *self._settings]
        require_known(changes, known_names, f"{type(self).__name__} has no parameter")
        return dataclasses.replace(self, **changes)

    def state(self, **values: Numbers) -> State:
        """A state of this model. A variable that is left out takes its steady-state value."""
        require_known(values, self._states, f"{type(self).__name__} has no state variable")
        given = {name: as_floats(value, name) for name, value in values.items()}
        for name, value in given.items():
            self._states[name].check(value, name)
        if missing := [name for name in self._states if name not in given]:
            given = self._left_out(missing) | given
        return State(given)

    def steady_state(self) -> State:
        """The state's long-run mean under the physical measure, jumps included."""
        return methods_of(self).state()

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
        return self._after(years)

    def solve(self, *, solver: Solver = "tuned") -> Any:
        """Do once the work that every price shares; pass the result in place of the model.

        `solver="general"` prices with diffrax's adaptive Runge-Kutta method, as a slow check.
        Raises ValueError if the model has no solution; under `jit` or `vmap` that gives NaN.
        The result is a `Solution`, with attributes that depend on the model.
        """
        check_precision()
        require_known([solver], get_args(Solver), "there is no solver")
        self._require_solved(solution := _solve(self, solver=solver))
        return solution

    def search_plan(self) -> SearchPlan:
        """How `calibrate` searches. Override it to return another `SearchPlan`."""
        return SearchPlan()

    def __repr__(self) -> str:
        return describe(type(self).__name__, self._parameters | self._settings)

    # What a family of models writes.

    @abstractmethod
    def _solution(self, solver: Solver) -> Solution: ...

    @abstractmethod
    def _failure(self) -> str:
        """Why the solution is NaN, given parameters that are each in their domain."""

    def _steady(self) -> Mapping[str, Real]:
        return {}

    def _left_out(self, names: Collection[str]) -> dict[str, Array]:
        """Values for at least these state variables, which a caller did not give."""
        steady = _steady_values(self)
        for name in names:
            self._states[name].domain.require(steady[name], f"the steady state of {name}")
        return dict(steady)

    def _starting_state(self) -> State:
        """Where a fit starts if it is given no state."""
        return methods_of(self).steady_state()

    def _after(self, years: Array) -> Self:
        return self

    def _for_quotes(
        self, held: Collection[str], variances: Callable[[], Sequence[QuotedVariance]]
    ) -> Self:
        """Where a fit to one day starts. Curves get their steps here, if they have none yet."""
        return self

    def _departures(self, free: Collection[str]) -> list[Array]:
        """How far these numbers and curves are from the usual, which a fit penalises."""
        curves = ((name, x.curve) for name, x in self._curves().items() if name in free)
        return [curve.roughness(getattr(self, name)) for name, curve in curves if curve]

    # What the rest of the package reads.

    @classmethod
    def _scalars(cls) -> dict[str, Parameter]:
        fields = dataclasses.fields(cls)
        numbers = [f for f in fields if not (f.metadata.get("static") or f.metadata.get("array"))]
        return {field.name: cls._declared.get(field.name, _PLAIN) for field in numbers}

    @classmethod
    def _curves(cls) -> dict[str, Parameter]:
        return {name: declared for name, declared in cls._declared.items() if declared.curve}

    @classmethod
    def _states_that_move_later(cls) -> list[str]:
        return [name for name, x in cls._states.items() if x.held == ON_ITS_OWN_DAY]

    @classmethod
    def _domains(cls) -> dict[str, Domain]:
        """Of the parameters and the state variables."""
        return {name: x.domain for name, x in (cls._scalars() | dict(cls._states)).items()}

    @property
    def _parameters(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self._scalars()}

    @property
    def _has_curves(self) -> bool:
        """Whether any of its curves has steps, which tie it to a date."""
        return any(getattr(self, name).size for name in self._curves())

    @property
    def _settings(self) -> dict[str, object]:
        """The choices that are not single numbers."""
        names, scalars = [field.name for field in dataclasses.fields(self)], self._scalars()
        return {name: getattr(self, name) for name in names if name not in scalars}

    def _with(self, **changes: object) -> Self:
        """`replace` without its checks."""
        return eqx.tree_at(lambda m: [getattr(m, n) for n in changes], self, [*changes.values()])

    def _solution_shapes(self) -> Solution:
        """A solution with no numbers in it. Nothing compiles, and a fit reuses the trace."""
        with forward_mode(directions=1):
            return _solve.shapes(self, solver="tuned")

    def _require_solved(self, solution: Solution) -> None:
        if is_known_nan(solution._validity):
            concrete = dataclasses.replace(jax.lax.stop_gradient(self))
            raise ValueError(f"{type(self).__name__}: {concrete._failure()}")


def methods_of(model: SomeModel) -> SomeModel:
    """The model's methods, even where a user's parameter of the same name hides one."""
    return cast(SomeModel, _Methods(model))


class _Methods:
    def __init__(self, model: Model) -> None:
        self._model = model

    def __getattr__(self, name: str) -> object:
        members = (vars(base).get(name) for base in type(self._model).__mro__)
        method = next(member for member in members if hasattr(member, "__get__"))
        return cast(property, method).__get__(self._model, type(self._model))


def _declared_fields(cls: type[Model]) -> dict[str, Parameter]:
    declared: dict[str, Parameter] = {}
    for base in reversed(cls.__mro__[1:]):
        declared |= vars(base).get("_declared", {})
    for name, value in vars(cls).items():
        if name in declared or "stated" in getattr(value, "metadata", ()):
            declared[name] = declared.get(name, _PLAIN).redeclared(value)
    return declared


def _declared_states(cls: type[Model]) -> dict[str, Parameter]:
    states = {}
    for name, value in cls.state_variables.items():
        state = _PLAIN
        for base in reversed(cls.__mro__):
            if note := vars(base).get("_state_notes", {}).get(name):
                state = state.redeclared(note)
        is_whole = isinstance(value, dataclasses.Field)
        states[name] = state.redeclared(value if is_whole else parameter(domain=value))
    return states


def _in_domain(model: Model) -> Array:
    for name, value in model._parameters.items():
        if jnp.ndim(value):
            raise ValueError(f"{name} must be one number; use jax.vmap for many models at once")
    checks = (x.domain.contains(getattr(model, name)) for name, x in model._scalars().items())
    return reduce(jnp.logical_and, checks, jnp.array(True))


@program("least")
def _steady_values(model: Model) -> dict[str, Array]:
    return nan_unless(_in_domain(model), cast(dict[str, Array], model._steady()))


@program("least")
def _solve(model: Model, *, solver: Solver) -> Solution:
    valid = _in_domain(model)
    solution = model._solution(solver)
    return nan_unless(valid & (solution._validity == 1), solution)
