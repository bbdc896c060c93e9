"""The loss near a point, as Gauss-Newton sees it: for one date, or for dates that share."""

from abc import abstractmethod
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ....numerics.autodiff import forward_mode
from ..problem import PackedProblem
from ..schur import damped_step

_ROUNDING = 1e-15  # of the normal equations, as a share of their trace


def triangle_at(problem: PackedProblem, x: Array) -> Array:
    """R in the QR factors of the Jacobian beside the residuals. NaN if any of those is."""
    with forward_mode(len(x)):
        residuals, slopes = jax.vmap(
            lambda direction: jax.jvp(problem.residuals, [x], [direction]), out_axes=(None, 1)
        )(jnp.eye(len(x)))
    system = jnp.pad(jnp.column_stack([slopes, residuals]), ((0, len(x)), (0, 0)))
    is_finite = jnp.isfinite(system).all()
    return jnp.where(is_finite, jnp.linalg.qr(jnp.where(is_finite, system, 0.0), "r"), jnp.nan)


def lane_bytes(problem: PackedProblem, coordinates: int) -> int:
    """A generous guess at what `triangle_at` needs on an accelerator, for one of these dates."""
    numbers = sum(leaf[0].size for leaf in jax.tree.leaves(problem.parts))
    return 200 * numbers * (coordinates + 1)


class Quadratic(eqx.Module):
    errors: Array
    """The sum of their squares. NaN where the model cannot be priced."""
    penalty: Array
    gradient: Array
    """Of half the loss."""

    @property
    def loss(self) -> Array:
        return self.errors + self.penalty

    @property
    def promised(self) -> Array:
        """How much of the loss a full step would remove."""
        return -self.gradient @ self.step(jnp.zeros(()))

    @abstractmethod
    def step(self, damping: Array) -> Array:
        """To the least of the loss plus `damping` times the step's squared length."""

    @abstractmethod
    def length(self, step: Array) -> Array: ...


class OfOneDate(Quadratic):
    """By singular values, which keep the directions that the quotes hardly feel."""

    directions: Array
    curvatures: Array

    @classmethod
    def of(cls, triangle: Array, distance: Array, ridge: Array) -> Self:
        slopes, residuals = jnp.nan_to_num(triangle[:-1, :-1]), triangle[:, -1]
        _, roots, directions = jnp.linalg.svd(slopes)
        return cls(
            errors=residuals @ residuals,
            penalty=ridge**2 * distance @ distance,
            gradient=residuals[:-1] @ slopes + ridge**2 * distance,
            directions=directions,
            curvatures=roots**2 + ridge**2,
        )

    def step(self, damping: Array) -> Array:
        return -(self.directions @ self.gradient / (self.curvatures + damping)) @ self.directions

    def length(self, step: Array) -> Array:
        return jnp.linalg.norm(step)


class OfSharingDates(Quadratic):
    """Of the mean over dates. The coordinates are each date's own in turn, and then the shared."""

    triangles: Array
    """Of each date, with its own coordinates first."""
    distances: Array
    ridge: Array
    own: int = eqx.field(static=True)

    @classmethod
    def of(cls, triangles: Array, distances: Array, ridge: Array, own: int) -> Self:
        residuals = triangles[:, :, -1]
        slopes = jnp.einsum("di,dij->dj", residuals, triangles[:, :, :-1]) + ridge**2 * distances
        return cls(
            errors=jnp.sum(residuals**2) / len(triangles),
            penalty=ridge**2 * jnp.sum(distances**2) / len(triangles),
            gradient=jnp.append(slopes[:, :own], slopes[:, own:].sum(axis=0)) / len(triangles),
            triangles=jnp.nan_to_num(triangles),
            distances=distances,
            ridge=ridge,
            own=own,
        )

    def step(self, damping: Array) -> Array:
        damping += self.ridge**2 + _ROUNDING * jnp.max(jnp.sum(self.triangles**2, axis=(1, 2)))
        steps = damped_step(self.triangles, self.ridge**2 * self.distances, damping, self.own)
        return jnp.append(steps[:, : self.own], steps[0, self.own :])

    def length(self, step: Array) -> Array:
        own, shared = jnp.split(step, [len(self.triangles) * self.own])
        return jnp.sqrt(own @ own / len(self.triangles) + shared @ shared)
