"""Dates that share coordinates: each stage of their search as one program."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ....numerics.lanes import map_lanes, one_program_at_a_time
from ....numerics.programs import program
from ..outcome import Outcome
from ..problem import PackedProblem
from ..space import displacement
from ..stacks import StackedPanel
from .descent import Found, Rules, descend
from .quadratics import OfSharingDates, Quadratic, lane_bytes, triangle_at
from .steppers import Stepper


def map_dates(
    function: Callable[[PackedProblem, Array], Array], panel: StackedPanel, x: Array
) -> list[Array]:
    """At each date's problem and coordinates, stack by stack."""
    size = len(panel.sharing.order)
    return [
        map_lanes(lambda _, lane: function(*lane), None, lanes, lane_bytes(lanes[0], size))
        for lanes in panel.lanes(x)
    ]


class _SharingDates(NamedTuple):
    panel: StackedPanel
    origin: Array
    """Of any one date."""

    @property
    def triangles_shape(self) -> tuple[int, ...]:
        return self.panel.sharing.dates, len(self.origin) + 1, len(self.origin) + 1

    def triangles(self, x: Array) -> Array:
        triangles = self.panel.by_date(map_dates(triangle_at, self.panel, x))
        return triangles[:, :, [*self.panel.sharing.order, -1]]

    def errors(self, triangles: Array) -> Array:
        return jnp.sum(triangles[:, :, -1] ** 2) / len(triangles)

    def quadratic(self, triangles: Array, x: Array, ridge: Array) -> Quadratic:
        sharing = self.panel.sharing
        distances = displacement(sharing.points(x), self.origin)[:, [*sharing.order]]
        return OfSharingDates.of(triangles, distances, ridge, sharing.own)

    def loss(self, x: Array, ridge: Array) -> Array:
        of_date = partial(PackedProblem.loss, origin=self.origin, ridge=ridge)
        return jnp.concatenate(map_dates(of_date, self.panel, x)).mean()


@program()
def shared_stage(
    panel: StackedPanel, origin: Array, rules: Rules, start: Array, *, stepper: Stepper
) -> Found:
    """With a row of x for each date."""
    found = descend(_SharingDates(panel, origin), stepper, rules, start, jnp.array(True))
    return found._replace(x=panel.sharing.points(found.x))


def fit_together(
    panel: StackedPanel, stepper: Stepper, rules: Rules, origin: np.ndarray, points: np.ndarray
) -> Outcome:
    """`points`, and the outcome's x, have a row for each date."""
    with one_program_at_a_time():
        found = shared_stage(panel, origin, rules, panel.sharing.joined(points), stepper=stepper)
        return jax.device_get(found).outcome()
