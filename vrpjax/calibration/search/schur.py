"""The step of dates that share some coordinates, in time linear in the dates."""

from typing import Any

from jax import Array

from ...numerics.arrays import SameArray


def damped_step(
    triangles: SameArray, ridge_gradient: SameArray, damping: float | Array, own: int
) -> SameArray:
    """Every date's damped Gauss-Newton step, in NumPy or in JAX.

    Each date's first `own` coordinates are eliminated from its triangle, which leaves a system in
    the shared ones alone: the Schur complement.
    """
    xp: Any = triangles.__array_namespace__()
    dates, count = ridge_gradient.shape
    products = (triangles.mT @ triangles)[:, :-1]
    pull = products[:, :, -1] + ridge_gradient
    system = xp.concatenate([products[:, :, :-1] + damping * xp.eye(count), pull[..., None]], 2)
    solved = xp.linalg.solve(system[:, :own, :own], system[:, :own, own:])
    reduced = xp.sum(system[:, own:, own:] - system[:, own:, :own] @ solved, axis=0)
    shared = -xp.linalg.solve(reduced[:, :-1], reduced[:, -1])
    return xp.hstack([-solved @ xp.append(shared, 1.0), xp.tile(shared, (dates, 1))])
