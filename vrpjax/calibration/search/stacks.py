"""Many dates' problems as a few arrays, for one program to take them all."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...numerics.arrays import AnyArray, PyTree
from .problem import PackedProblem, Problem

_ROWS_TO = 4  # sizes are rounded up, so that one day's compiled code serves the next


def stack(trees: Sequence[PyTree]) -> PyTree:
    return jax.tree.map(lambda *leaves: np.stack([*map(np.asarray, leaves)]), *trees)


def take(tree: PyTree, places: AnyArray | int) -> PyTree:
    """Along the first axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[places], tree)


def alike(problems: Sequence[PackedProblem]) -> list[np.ndarray]:
    """The places of those that can be stacked: with the same markets, in rows as wide."""
    groups = defaultdict(list)
    for place, problem in enumerate(problems):
        groups[jax.tree.structure(problem.parts)].append(place)
    return [*map(np.array, groups.values())]


def padded_stack(problems: Sequence[PackedProblem]) -> PackedProblem:
    """Of problems that are `alike`. What fills out the smaller ones has no weight."""
    columns = []
    for parts in zip(*(problem.parts for problem in problems), strict=True):
        rows, count = max(x.rows for x in parts), max(len(x.places) for x in parts)
        size = rows + -rows % _ROWS_TO, 1 << (count - 1).bit_length()
        columns.append([part.padded(*size) for part in parts])
    rows = zip(problems, zip(*columns, strict=True), strict=True)
    return stack([PackedProblem(problem.space, parts) for problem, parts in rows])


def stacked_stages(
    problems: Sequence[Problem],
) -> list[tuple[np.ndarray, tuple[PackedProblem, PackedProblem]]]:
    """The places of each group that is `alike`, with its rough stack and its fine one.

    The two have one shape, so that one piece of code serves both.
    """
    rough, fine = ([problem.packed(is_rough) for problem in problems] for is_rough in (True, False))
    groups = []
    for places in alike(fine):
        whole = padded_stack([stage[place] for stage in (rough, fine) for place in places])
        dates = np.arange(len(places))
        groups.append((places, (take(whole, dates), take(whole, len(dates) + dates))))
    return groups


class Sharing(NamedTuple):
    """A panel's coordinates: each date's own in turn, and then those that all the dates share."""

    dates: int
    order: tuple[int, ...]
    """Puts a date's own coordinates before its shared ones."""
    own: int

    @classmethod
    def of(cls, dates: int, is_shared: np.ndarray) -> "Sharing":
        order = np.argsort(is_shared, kind="stable").tolist()
        return cls(dates, tuple(order), int((~is_shared).sum()))

    def joined(self, points: np.ndarray) -> np.ndarray:
        """From a row for each date, in the order of its own space."""
        points = points[:, self.order]
        return np.append(points[:, : self.own], points[0, self.own :])

    def points(self, x: AnyArray) -> Array:
        """The inverse of `joined`."""
        own, shared = jnp.split(x, [self.dates * self.own])
        ordered = jnp.hstack([own.reshape(self.dates, self.own), jnp.tile(shared, (self.dates, 1))])
        return ordered[:, np.argsort(self.order)]


class StackedPanel(eqx.Module):
    stacks: tuple[PackedProblem, ...]
    dates: tuple[AnyArray, ...]
    """The places of each stack's among all."""
    sharing: Sharing = eqx.field(static=True)

    def by_date(self, results: Sequence[PyTree]) -> PyTree:
        """Each stack's results, with a first axis of dates, joined and in order."""
        order = jnp.argsort(jnp.concatenate(self.dates))
        return jax.tree.map(lambda *parts: jnp.concatenate(parts)[order], *results)

    def lanes(self, x: AnyArray) -> list[tuple[PackedProblem, Array]]:
        """Each stack, beside its dates' coordinates."""
        points = self.sharing.points(x)
        return [
            (stack, points[dates]) for stack, dates in zip(self.stacks, self.dates, strict=True)
        ]
