"""Forward-mode derivatives that pass from one program to the next.

A chain of small programs compiles side by side, and each can serve several chains. One long
program would compile its first step again for every use of it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .arrays import AnyArray, PyTree, Real, TreeStructure
from .autodiff import forward_mode


class _Layout(NamedTuple):
    structure: TreeStructure
    shapes: tuple[tuple[int, ...], ...]
    moving: tuple[bool, ...]
    """Which leaves depend on the coordinates. No derivative is taken through the others."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Dual:
    """A pytree of floats and its derivatives in some coordinates, packed into two arrays."""

    numbers: AnyArray
    slopes: AnyArray
    """As [coordinate, number], for the numbers that move."""
    layout: _Layout = field(metadata={"static": True})

    @classmethod
    def of_coordinates(cls, x: np.ndarray) -> "Dual":
        return cls(x, np.eye(len(x)), _Layout(jax.tree.structure(x), (x.shape,), (True,)))

    @property
    def value(self) -> PyTree:
        """The pytree, in NumPy."""
        return self.layout.structure.unflatten(_split(np.asarray(self.numbers), self.layout.shapes))

    @property
    def skeleton(self) -> PyTree:
        """The pytree with zeros for its numbers, which a dual that is only shapes has too."""
        return self.layout.structure.unflatten(map(np.zeros, self.layout.shapes))

    @property
    def tree(self) -> PyTree:
        """The pytree, inside a program."""
        return self.layout.structure.unflatten(_split(self.numbers, self.layout.shapes))

    @property
    def tangents(self) -> PyTree:
        """The pytree's derivatives, each with the coordinates first, inside a program."""
        structure, shapes, moving = self.layout
        moved = [shape for shape, moves in zip(shapes, moving, strict=True) if moves]
        parts = iter(jax.vmap(lambda slopes: _split(slopes, moved))(self.slopes))
        return structure.unflatten(
            next(parts) if moves else jnp.zeros((len(self.slopes), *shape))
            for shape, moves in zip(shapes, moving, strict=True)
        )

    @property
    def jacobian(self) -> np.ndarray:
        """As [number, coordinate], in NumPy."""
        _, shapes, moving = self.layout
        if all(moving):
            return np.asarray(self.slopes).T
        whole = np.zeros((len(self.numbers), len(self.slopes)))
        whole[np.repeat(moving, [*map(math.prod, shapes)])] = np.asarray(self.slopes).T
        return whole


def pushed(function: Callable[[PyTree], Sequence[PyTree]], dual: Dual) -> list[Dual]:
    """A dual for each pytree that `function(dual's pytree)` lists. For use inside a program."""
    structure, shapes, moving = dual.layout
    leaves = _split(dual.numbers, shapes)
    places = [place for place, moves in enumerate(moving) if moves]
    layouts: list[_Layout] = []

    def of_moved(*moved: Array) -> list[list[Array]]:
        replaced = dict(zip(places, moved, strict=True))
        point = structure.unflatten(replaced.get(i, leaf) for i, leaf in enumerate(leaves))
        results = [jax.tree.flatten(result) for result in function(point)]
        for parts, tree in results:
            layouts.append(_Layout(tree, tuple(map(jnp.shape, parts)), _which_move(parts)))
        return [[jnp.asarray(part, float) for part in parts] for parts, _ in results]

    def along(slopes: AnyArray) -> tuple[list[Array], list[Array]]:
        tangents = _split(slopes, [shapes[place] for place in places])
        values, moves = jax.jvp(of_moved, [leaves[place] for place in places], tangents)
        kept = (
            [part for part, is_moving in zip(parts, layout.moving, strict=True) if is_moving]
            for parts, layout in zip(moves, layouts, strict=True)
        )
        return [*map(_joined, values)], [*map(_joined, kept)]

    with forward_mode(len(dual.slopes)):
        numbers, slopes = jax.vmap(along, out_axes=(None, 0))(dual.slopes)
    return [*map(Dual, numbers, slopes, layouts)]


def _which_move(parts: Sequence[Real]) -> tuple[bool, ...]:
    """Under `jvp`, which of these have a tangent that is not zero by construction."""
    moving = [False] * len(parts)

    def note(_: object, tangents: Sequence[object]) -> tuple[tuple[()], tuple[()]]:
        moving[:] = (type(tangent) is not SymbolicZero for tangent in tangents)
        return (), ()

    probe = jax.custom_jvp(lambda *_: ())
    probe.defjvp(note, symbolic_zeros=True)
    probe(*parts)
    return tuple(moving)


def _split(vector: AnyArray, shapes: Sequence[tuple[int, ...]]) -> list[AnyArray]:
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    return [vector[a:b].reshape(shape) for a, b, shape in zip(ends, ends[1:], shapes, strict=False)]


def _joined(parts: Sequence[Real]) -> Array:
    return jnp.concatenate([*map(jnp.ravel, parts)]) if parts else jnp.zeros(0)
