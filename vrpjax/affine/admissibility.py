"""Whether dynamics that a user wrote describe a process at all (Duffie and Kan 1996)."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from typing import Any

import jax.numpy as jnp
from jax import Array

from ..numerics.domain import Domain
from .dynamics import Dynamics
from .forms import ONE, ZERO
from .jumps import ExponentialJump, JumpLaw, LinkedJump


def require_well_formed(
    dynamics: Dynamics, states: Mapping[str, Domain], levels: Collection[str]
) -> None:
    """Check which terms appear. `levels` are the other variables, on which nothing may depend."""
    for pair in dynamics.covariance:
        if pair[0] != pair[1] and pair[::-1] in dynamics.covariance:
            raise ValueError(f"the covariance of {pair[0]} and {pair[1]} is given twice")
    moved = [*dynamics.covariance, *(jump.size.moves for jump in dynamics.jumps)]
    risks = [*dynamics.covariance.values(), *(jump.intensity for jump in dynamics.jumps)]
    used = {name for form in [*dynamics.drift.values(), *risks] for name in form.loadings}
    if unknown := (used | (set().union(*moved) - set(levels))) - set(states):
        raise ValueError(f"{min(unknown)!r} is not one of the state variables, {', '.join(states)}")

    positive = non_negative(states)
    if signed := {name for form in risks for name in form.loadings} - set(positive):
        raise ValueError(
            f"{min(signed)} scales a variance or an intensity, so must be non-negative"
        )
    for name in positive:
        if set(dynamics.covariance.get((name, name), ZERO).terms) - {name}:
            raise ValueError(
                f"{name} is non-negative, so its variance must be a multiple of itself"
            )
        if set(dynamics.drift[name].loadings) - set(positive):
            raise ValueError(f"{name} is non-negative, so its drift cannot use a signed variable")
        if any(_upward_size(jump.size, name) is None for jump in dynamics.jumps):
            raise ValueError(f"{name} is non-negative, so its jumps must be exponential")


def conditions(dynamics: Dynamics, states: Mapping[str, Domain]) -> dict[str, Array]:
    """What could be wrong with the numbers, each with whether it is not."""
    positive = non_negative(states)
    inflows = [v for n in positive for term, v in dynamics.drift[n].terms.items() if term != n]
    inflows += [_upward_size(jump.size, name) for jump in dynamics.jumps for name in positive]
    intensities = [value for jump in dynamics.jumps for value in jump.intensity.terms.values()]
    return {
        "a drift or a jump can push a non-negative variable below zero": _all(
            x >= 0 for x in inflows
        ),
        "a jump intensity is negative": _all(x >= 0 for x in intensities),
        "a variance is negative or a correlation exceeds 1": _all(
            shock.variance > 0 for term in (ONE, *positive) for shock in dynamics.shocks(term)
        ),
    }


def non_negative(states: Mapping[str, Domain]) -> list[str]:
    return [name for name, domain in states.items() if domain.lower >= 0]


def _all(checks: Iterable[Array | bool]) -> Array:
    return reduce(jnp.logical_and, checks, jnp.array(True))


def _upward_size(law: JumpLaw, name: str) -> Any:
    """The mean jump in `name`, or None if its law has both signs."""
    if name not in law.moves:
        return 0.0
    part = law.exponential if isinstance(law, LinkedJump) else law
    return part.mean if isinstance(part, ExponentialJump) and part.variable == name else None
