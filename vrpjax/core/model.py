"""What every model shares: checked parameters, states, and solving."""

from __future__ import annotations

import dataclasses
import inspect
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast, get_args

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
from .listing import arguments_of, with_listings
from .parameters import ON_ITS_OWN_DAY, Parameter, QuotedVariance, SearchPlan, parameter
from .showing import brief_repr
from .solution import Solution, Solver
from .state import State, explained
from .units import MATURITY

SomeModel = TypeVar("SomeModel", bound="Model")

_PLAIN = Parameter()


class Model(eqx.Module):
    """The base class of every model: a set of parameters that JAX can differentiate.

    A model is immutable, and is built from keywords, each checked against its domain. It holds no
    market state: `state` and `steady_state` make one, and the pricing functions take the two side
    by side. It is a pytree, so a gradient with respect to a model is a model whose parameters hold
    the derivatives.

    Name this class in annotations. To write a model of your own, subclass `AffineModel`,
    `EquilibriumModel` or `TransformModel`. The `help` of each model lists its parameters and state
    variables.

    Example:
        >>> import jax
        >>> model: vj.Model = vj.Heston(theta=0.05)
        >>> state = model.state(variance=0.04)
        >>> slopes = jax.grad(vj.variance_swap)(model, state, 1.0)
        >>> print(f"{slopes.theta:.4f}")
        0.5677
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
        arguments = arguments_of(cls, cls._declared)
        cls.__doc__ = with_listings(cls.__doc__ or "", arguments, cls._states)

    if not TYPE_CHECKING:  # a checker would take this for the constructor's signature

        def __new__(cls, *_: object, **given: object) -> Self:
            if not given.keys() <= cls.__dataclass_fields__.keys():
                _refuse_unknown_keywords(cls, given)
            return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, declared in self._scalars().items():
            declared.check(value := as_floats(getattr(self, name), name), name)
            setattr(self, name, value)

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters that are single numbers, by name. Curves and settings are left out."""
        return self._parameters

    def replace(self, **changes: object) -> Self:
        """A copy of the model with some parameters or settings changed.

        Args:
            **changes: new values by name, in the units that the constructor takes.

        Returns:
            A new model of this class. The original is unchanged.

        Raises:
            ValueError: if a name is unknown, or a value lies outside its domain.

        Example:
            >>> print(vj.Heston().replace(kappa=3).kappa)
            3.0
        """
        known_names = [*self._scalars(), *self._settings]
        require_known(changes, known_names, f"{type(self).__name__} has no parameter")
        return dataclasses.replace(self, **changes)

    def state(self, **values: Numbers) -> State:
        """A state of this model, at which to price.

        Args:
            **values: state variables by name, in the units that the model's `help` gives. One that
                is left out takes its value in `steady_state()`. Arrays give many states at once,
                and broadcast with strikes and maturities.

        Returns:
            A `State`.

        Raises:
            ValueError: if a name is unknown, or a value lies outside its domain.

        Example:
            >>> vj.Heston().state(variance=0.09)
            State(variance=0.09)
        """
        require_known(values, self._states, f"{type(self).__name__} has no state variable")
        given = {name: as_floats(value, name) for name, value in values.items()}
        for name, value in given.items():
            self._states[name].check(value, name)
        if missing := [name for name in self._states if name not in given]:
            given = self._left_out(missing) | given
        return explained(State(given), {name: x.doc for name, x in self._states.items()})

    def steady_state(self) -> State:
        """The state's long-run mean under the physical measure, jumps included.

        `QuinticOU` gives its factors' start at zero, and a `TransformModel` the defaults that its
        state variables declare.

        Returns:
            A `State`.

        Example:
            >>> vj.Heston().steady_state()
            State(variance=0.04)
        """
        return methods_of(self).state()

    def after(self, time: Years) -> Self:
        """This model as it stands some time later.

        Only what is tied to dates moves: the calendar of `Joint` and the curve of `QuinticOU`. The
        days that have passed drop out of it, and maturities then count from the later date. So
        `vj.vix_option(model.after(1 / 365), state, 18, 59 / 365)` is tomorrow's price of a 60-day
        call, if the state does not change.

        Args:
            time: how much later, in years or as a duration.

        Returns:
            A model of this class. One with no calendar or curve is returned as it is.
        """
        years = MATURITY.years(time, "time")
        NON_NEGATIVE.require(years, "time")
        if years.ndim:
            raise ValueError("time must be one number or duration")
        return self._after(years)

    def solve(self, *, solver: Solver = "tuned") -> Any:
        """Do once the work that every price shares, such as finding an equilibrium.

        Every pricing function takes the result in place of the model.

        Args:
            solver: how an affine model's Riccati equations are solved. "tuned" is fast; "general"
                uses diffrax's adaptive Runge-Kutta method, as a slow check.

        Returns:
            A `Solution`. Its attributes depend on the model, and `help(vj.Solution)` lists them.

        Raises:
            ValueError: if the model has no solution, with the reason. Under `jit` or `vmap` the
                solution is NaN instead.
        """
        check_precision()
        require_known([solver], get_args(Solver), "there is no solver")
        self._require_solved(solution := _solve(self, solver=solver))
        return solution

    def search_plan(self) -> SearchPlan:
        """How `calibrate` searches this model's parameters. Override it to change that.

        Returns:
            A `SearchPlan`.
        """
        return SearchPlan()

    def __repr__(self) -> str:
        return brief_repr(type(self).__name__, self._parameters | self._settings)

    def _repr_html_(self) -> str:
        from .views import values_card  # pandas is slow to load

        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        meanings = {name: x.doc for name, x in self._declared.items()}
        states = (f"{name} ({x.doc})" if x.doc else name for name, x in self._states.items())
        note = f"State: {'; '.join(states)}." if self._states else "It has no state variable."
        return values_card(type(self).__name__, values, meanings, note)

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


def _refuse_unknown_keywords(cls: type[Model], given: Collection[str]) -> None:
    """Python's own error would not say which names there are, or that the state is apart."""
    _, *taken = inspect.signature(cls.__init__).parameters.values()
    names = [x.name for x in taken]
    unknown = [name for name in given if name not in names]
    if not unknown or any(x.kind is x.VAR_KEYWORD for x in taken):  # a user's own __init__
        return
    message = f"{cls.__name__} has no parameter {unknown[0]!r}; choose from {', '.join(names)}"
    if states := ", ".join(f"{name}=..." for name in cls._states):
        message += f". Today's state is given apart, as model.state({states})"
    raise TypeError(message)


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
