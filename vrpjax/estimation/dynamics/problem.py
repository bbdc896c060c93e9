"""A model and data as a function of unbounded coordinates: the model's, then the errors'."""

import copy
from collections.abc import Collection, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.solution import SolvedDynamics, VixDefinition
from ...calibration.search.problem import edge_shortfalls
from ...calibration.search.space import SearchSpace
from ...core.model import methods_of
from ...core.parameters import Parameter
from ...numerics.autodiff import forward_mode
from ...numerics.domain import REAL
from ...numerics.kalman import Innovations
from ...numerics.mixtures import Linearised, Misses
from ...numerics.programs import program
from .filtering import Errors, Pass, System, filter_slopes, filtered
from .layout import Design, Layout
from .premium import VarianceRates, mean_variances
from .series import INDEX, REALIZED, SQUARES
from .state_space import StateSpace, state_space

_LEAST_ERROR = 1e-3  # of a variance; in a vol of 20, that is the 0.01 to which it is quoted
_FIRST_ERRORS = {REALIZED: 0.5, SQUARES: 1.5}
_FIRST_PRICE_ERROR = 0.1
_EDGE_WEIGHT = 10.0
# In logs or usual sizes: for a model's own parameters, and for its premia and the errors.
_RANGE, _WIDE_RANGE = 2.0, 10.0


class Point(NamedTuple):
    system: System
    penalties: Array
    """Residuals of unit variance, for coming close to where the model has no solution."""
    values: Array
    """What each coordinate stands for."""


class Problem:
    """A weak penalty keeps what the data leave open near its start.

    Its residual is asinh(distance / range). So it never pulls by more than 0.67 / range in
    log-likelihood for each unit of a coordinate, however far off the start is.
    """

    def __init__(self, space: SearchSpace, layout: Layout, premia: Collection[str]) -> None:
        self.space, self.layout = space, layout
        self.names = (*space.names, *(f"error[{name}]" for name in layout.noisy), "error_power")
        self.positive = tuple(x.lower >= 0 for x in space.model._state_domains.values())
        self._point = _with_slopes.prepare(
            (space, layout.design), *np.zeros((2, len(self.names))), totals=layout.totals
        )
        self.has_jumps, self.is_mixture = self._point.shapes[0].system.space.calm is not None, False
        self._data = jax.device_put(layout.data), layout.design.ceiling
        self._start_compiling()
        self.stiffness = np.ones(len(self.names))
        self._fitted = np.s_[: layout.data.is_fitted.sum()]

        sizes = [_FIRST_ERRORS.get(name, _FIRST_PRICE_ERROR) for name in layout.noisy]
        self.origin = np.concatenate([space.origin() if space.names else [], np.log(sizes), [1.0]])
        self.ranges, self._units = np.full(len(self.names), _WIDE_RANGE), np.ones(len(self.names))
        point, slopes = jax.device_get(self.point(self.origin))
        per_coordinate = abs(np.asarray(slopes.values).diagonal())
        for place, name in enumerate(space.names):
            declared = space.model._scalars()[name]
            if name not in premia:
                usual = declared.usual_size(space.usual_size(name))
                self.ranges[place] = _RANGE * min(1.0, usual / per_coordinate[place])
            elif declared.domain == REAL and declared.scale == Parameter().scale:
                # Its size was not declared, so what it does must tell.
                effect = _effect(point.system.space, slopes.system.space, place, layout)
                self._units[place] = 1 / np.clip(effect, 1e-3, 1.0)

    def as_mixture(self) -> "Problem":
        """With each date's jumps set apart, if the model has any."""
        other = copy.copy(self)
        other.is_mixture = self.has_jumps
        other._start_compiling()
        return other

    def stiffened(self, overdispersion: float) -> "Problem":
        """For a likelihood that overstates its evidence so many times. Premia are left as free."""
        other = copy.copy(self)
        other.stiffness = np.where(self.ranges < _WIDE_RANGE, overdispersion, 1.0)
        return other

    def point(self, x: np.ndarray) -> tuple[Point, Point]:
        """And its derivatives in each coordinate, on a first axis."""
        return self._point(self.origin + self._units * (x - self.origin), self._units)

    def run(self, point: Point) -> Pass:
        return jax.device_get(filtered(self._system(point), *self._data, positive=self.positive))

    def run_slopes(self, point: Point, slopes: Point) -> tuple[Innovations, Array, Array, Array]:
        systems = map(self._system, (point, slopes))
        return jax.device_get(filter_slopes(*systems, *self._data, positive=self.positive))

    def misses(self, x: np.ndarray) -> Misses:
        return self._misses(x, self.point(x)[0])

    def linearised(self, x: np.ndarray) -> Linearised:
        point, slopes = self.point(x)
        innovations, log_priors, shortfalls, _ = self.run_slopes(point, slopes)
        pulls = np.diag(self.stiffness**0.5 / np.hypot(x - self.origin, self.ranges))
        penalties = np.vstack([np.asarray(slopes.penalties).T, pulls])
        moves = self._joined(innovations, log_priors, shortfalls, penalties, variance=0.0)
        return Linearised(self._misses(x, point), moves)

    def _system(self, point: Point) -> System:
        space = point.system.space
        return point.system._replace(space=space if self.is_mixture else space._replace(calm=None))

    def _start_compiling(self) -> None:
        system, slopes = map(self._system, self._point.shapes)
        filtered.prepare(system, *self._data, positive=self.positive)
        filter_slopes.prepare(system, slopes, *self._data, positive=self.positive)

    def _misses(self, x: np.ndarray, point: Point) -> Misses:
        run = self.run(point)
        pulls = self.stiffness**0.5 * np.arcsinh((x - self.origin) / self.ranges)
        return self._joined(*run[2:], np.append(point.penalties, pulls), variance=1.0)

    def _joined(
        self,
        innovations: Innovations,
        log_priors: Array,
        shortfalls: Array,
        penalties: np.ndarray,
        variance: float,
    ) -> Misses:
        """On the dates that are fitted, with the shortfalls as misses of that variance."""
        miss, spread, logs, under = (
            np.asarray(x)[self._fitted] for x in (*innovations, log_priors, shortfalls)
        )
        under = under[:, None].repeat(miss.shape[1], axis=1)
        spread = np.concatenate([spread, np.full_like(under, variance)], axis=2)
        return Misses(np.concatenate([miss, under], axis=2), spread, logs, penalties)


def _effect(space: StateSpace, slopes: StateSpace, place: int, layout: Layout) -> float:
    """Of a unit of one coordinate: 1 if it moves a year's variance by a tenth, or returns by 2%."""
    point = np.append(1, space.stationary.mean)
    moved = (x + 1e-6 * dx[place] for x, dx in zip(space.variance, slopes.variance, strict=True))
    before, after = (
        mean_variances(rates, 1.0)[:, 0] @ point
        for rates in (space.variance, VarianceRates(*moved))
    )
    effects = [*(abs(after / before - 1) / 1e-6 / 0.1)]
    if INDEX in layout.totals:
        returns = slopes.step.mean[place, len(point) - 1] @ point / layout.design.step
        effects.append(abs(returns) / 0.02)
    return max(effects)


@program()
def _with_slopes(
    fixed: tuple[SearchSpace, Design], x: Array, units: Array, *, totals: Sequence[str]
) -> tuple[Point, Point]:
    space, design = fixed

    def point(x: Array) -> Point:
        model = space.point(x[: space.size])[0]
        solution = methods_of(model).solve()
        assert isinstance(solution, SolvedDynamics)
        definition: VixDefinition = getattr(model, "vix_definition", "log-contract")
        errors = Errors(jnp.hypot(jnp.exp(x[space.size : -1]), _LEAST_ERROR), x[-1])
        system = System(state_space(solution, design, totals, definition), errors)
        own = jnp.array([model._parameters[name] for name in space.names])
        return Point(
            system,
            _EDGE_WEIGHT * edge_shortfalls(model),
            jnp.concatenate([own, errors.sizes, x[-1:]]),
        )

    with forward_mode(directions=1):
        along = jax.vmap(lambda tangent: jax.jvp(point, (x,), (tangent,)), out_axes=(None, 0))
        return along(jnp.diag(units))
