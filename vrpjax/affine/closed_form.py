"""Transforms in closed form, for square-root factors that do not drive one another.

This covers Heston's model, its extensions with jumps, and sums of them.
"""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from .forms import ONE, ZERO, Affine
from .jumps import Jump
from .riccati import Riccati
from .scalar_riccati import Forced, Unforced


def has_closed_form(system: Riccati) -> bool:
    dynamics, moving = system.dynamics, system.moving
    if system.triangular_order is None or any(map(system.parents, moving)):
        return False
    for name in moving:
        if name not in dynamics.drift[name] or name not in dynamics.covariance.get(
            (name, name), ZERO
        ):
            return False
    if any(ONE in form and set(pair) & set(moving) for pair, form in dynamics.covariance.items()):
        return False
    return all(
        len(names) == 1 and jump.size.as_exponential(names[0], {}) is not None
        for jump, names in _factor_jumps(system)
    )


def solve_closed_form(system: Riccati, maturity: Array) -> Affine:
    """alpha + beta . X. NaN where a real transform is infinite."""
    is_real = not any(map(jnp.iscomplexobj, system.start.values()))
    at_zero, names = system.velocity({}), system.moving
    if not names:
        return Affine({**system.fixed, ONE: at_zero.constant * maturity})
    rank = max(map(jnp.ndim, system.start.values()), default=0)

    # Factors are solved side by side, and jumps too, so that more of them compile no slower.
    def column(values: Iterable[Real]) -> Array:
        stacked = jnp.stack(jnp.broadcast_arrays(*values))
        return stacked.reshape(len(stacked), *(1,) * (rank + 1 - stacked.ndim), *stacked.shape[1:])

    start = column(system.start.get(name, 0.0) for name in names)
    curvature, slope = column(map(system.curvature, names)), column(map(system.slope, names))
    if any(name in at_zero for name in names):
        forcing = column(at_zero[name] for name in names)
        has_start = any(name in system.start for name in names)
        factors = Forced.solve(
            start if has_start else None, curvature, slope, forcing, maturity, is_real
        )
    else:
        factors = Unforced.solve(start, curvature, slope, maturity)
    inflow, end = column(system.dynamics.drift[name].constant for name in names), factors.end
    alpha = at_zero.constant * maturity + jnp.sum(inflow * factors.integral(), axis=0)
    finite = factors.stays_finite().all(axis=0)
    if jumps := _factor_jumps(system):
        laws: list[Any] = [jump.size.as_exponential(name, system.fixed) for jump, (name,) in jumps]
        rate = column(
            j.intensity.constant * law[0] for (j, _), law in zip(jumps, laws, strict=True)
        )
        mean, places = column(law[1] for law in laws), [names.index(name) for _, (name,) in jumps]

        def of_jumps(values: Array) -> Array:
            return jnp.stack([values[place] for place in places])

        moved = jax.tree.map(lambda x: x if x is maturity else of_jumps(x), factors)
        alpha += jnp.sum(rate * moved.jump_integral(mean), axis=0)
        finite &= (((mean * of_jumps(start)).real < 1) & ((mean * of_jumps(end)).real < 1)).all(
            axis=0
        )
    terms = {ONE: alpha, **dict(zip(names, end, strict=True))}
    if is_real:
        # A quotient, which XLA computes once. A product it would work out afresh at each use.
        terms = {name: jnp.real(value) / nan_unless(finite, 1.0) for name, value in terms.items()}
    return Affine({**system.fixed, **terms})


def _factor_jumps(system: Riccati) -> list[tuple[Jump, list[str]]]:
    """The jumps that move a factor, each with the factors that it moves."""
    moved = [(j, [n for n in j.size.moves if n in system.moving]) for j in system.dynamics.jumps]
    return [(jump, names) for jump, names in moved if names]
