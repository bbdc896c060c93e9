"""One date's least-squares problem: as its targets lay it out, and as one JAX function."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ...core.model import Model, methods_of
from ...core.state import State
from ...numerics.arrays import AnyArray, Real
from ..targets.base import AnyTarget, Stages
from ..targets.batches import Packed, Residuals
from .space import SearchSpace, displacement

_EDGE_WEIGHT = 0.01
ROUGHNESS_WEIGHT = 1.5e-4
"""What one usual departure from a smooth curve costs, as a vol error."""
# The ridge penalty: moving one coordinate by 1 costs this share of the error, in quadrature.
_RIDGE, _WEAK_RIDGE = 1e-2, 1e-3
USUAL_ERROR = 0.03
"""The ridge is in proportion to the error, up to this."""


class PackedProblem(eqx.Module):
    """A problem's rough or fine residuals, as a pytree."""

    space: SearchSpace
    parts: tuple[Packed, ...]

    def point(self, x: AnyArray) -> tuple[Model, State]:
        return self.space.point(x)

    def residuals(self, x: AnyArray) -> Array:
        """Each target's, and then the penalties. They can be differentiated in any mode."""
        model, state = self.space.point(x)
        solution = methods_of(model).solve()
        errors = (part.residuals(solution, state.as_dict()) for part in self.parts)
        return jnp.concatenate([*errors, *penalties(self.space, model)])

    def loss(self, x: Array, origin: AnyArray, ridge: Real) -> Array:
        """The sum of squares, with a `ridge` penalty on the distance from the `origin`."""
        return jnp.sum(self.residuals(x) ** 2) + jnp.sum((ridge * displacement(x, origin)) ** 2)


class Problem(NamedTuple):
    space: SearchSpace
    targets: Sequence[AnyTarget]
    stages: Sequence[Stages]
    """Of each target."""

    @classmethod
    def of(cls, space: SearchSpace, targets: Sequence[AnyTarget]) -> "Problem":
        return cls(space, targets, [target.stages() for target in targets])

    def parts(self, rough: bool) -> list[Residuals]:
        """In the order of the residuals, which end with the penalties."""
        return [stages.rough if rough else stages.fine for stages in self.stages]

    def rows(self, rough: bool) -> list[slice]:
        """Where each target's are among all the residuals."""
        ends = accumulate((len(part.places) for part in self.parts(rough)), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    def packed(self, rough: bool) -> PackedProblem:
        return PackedProblem(self.space, tuple(part.packed() for part in self.parts(rough)))

    @property
    def ridge_share(self) -> float:
        leaves_little_free = any(stages.leaves_little_free for stages in self.stages)
        return _WEAK_RIDGE if leaves_little_free and not self.space.model._has_curves else _RIDGE


def step_size(space: SearchSpace, targets: Sequence[AnyTarget]) -> int:
    """The entries of the Jacobian, as a measure of the work in one step."""
    return space.size * sum(sum(target.counts.values()) for target in targets)


def penalties(space: SearchSpace, model: Model) -> tuple[Array, Array]:
    """For coming close to where the solution ends, and for rough curves."""
    return _EDGE_WEIGHT * edge_shortfalls(model), ROUGHNESS_WEIGHT * space.roughness(model)


def edge_shortfalls(model: Model) -> Array:
    """0 well inside the region where the model has a solution, and infinite at its edge."""
    margins = methods_of(model).search_plan().margins
    return jnp.maximum(-jnp.log(jnp.ravel(margins())), 0.0) if margins else jnp.zeros(0)
