"""Whether dynamics that a user wrote describe a process at all (Duffie and Kan 1996)."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import jax.numpy as jnp
from jax import Array

from ..numerics.domain import Domain
from .dynamics import Dynamics
from .forms import ONE, ZERO, Affine
from .jumps import ExponentialJump, JumpLaw, LinkedJump


def require_well_formed(
    dynamics: Dynamics, rates: Affine, states: Mapping[str, Domain], level: str
) -> None:
    """Check which terms appear. `level` is a variable with no drift, on which nothing depends."""
    if set(dynamics.drift) != set(states):
        raise ValueError(
            f"drift must name exactly the state variables ({', '.join(states)}), not "
            f"{', '.join(dynamics.drift)}. The drift of {level} follows from the rates"
        )
    if (level, level) not in dynamics.covariance:
        raise ValueError(f"covariance must give the variance of {level}")
    for pair in dynamics.covariance:
        if pair[0] != pair[1] and pair[::-1] in dynamics.covariance:
            raise ValueError(f"the covariance of {pair[0]} and {pair[1]} is given twice")
    moved = [*dynamics.covariance, *(jump.size.moves for jump in dynamics.jumps)]
    risks = [*dynamics.covariance.values(), *(jump.intensity for jump in dynamics.jumps)]
    used = {name for form in [rates, *dynamics.drift.values(), *risks] for name in form.loadings}
    if unknown := (used | (set().union(*moved) - {level})) - set(states):
        raise ValueError(f"{min(unknown)!r} is not one of the state variables, {', '.join(states)}")

    positive = _positive(states)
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


def conditions(dynamics: Dynamics, states: Mapping[str, Domain], level: str) -> dict[str, Array]:
    """What could be wrong with the numbers, each with whether it is not."""
    positive, names = _positive(states), [*states, level]
    inflows = [v for n in positive for term, v in dynamics.drift[n].terms.items() if term != n]
    inflows += [_upward_size(jump.size, name) for jump in dynamics.jumps for name in positive]
    intensities = [value for jump in dynamics.jumps for value in jump.intensity.terms.values()]
    growth = dynamics.generator({level: 1.0})
    return {
        "a drift or a jump can push a non-negative variable below zero": _all(
            x >= 0 for x in inflows
        ),
        "a jump intensity is negative": _all(x >= 0 for x in intensities),
        "a variance is negative or a correlation exceeds 1": _all(
            _is_covariance(dynamics, names, term) for term in (ONE, *positive)
        ),
        "the index has no finite mean": _all(map(jnp.isfinite, growth.terms.values())),
    }


def _positive(states: Mapping[str, Domain]) -> list[str]:
    return [name for name, domain in states.items() if domain.lower >= 0]


def _all(checks: Any) -> Array:
    return reduce(jnp.logical_and, checks, jnp.array(True))


def _upward_size(law: JumpLaw, name: str) -> Any:
    """The mean jump in `name`, or None if its law has both signs."""
    if name not in law.moves:
        return 0.0
    part = law.exponential if isinstance(law, LinkedJump) else law
    return part.mean if isinstance(part, ExponentialJump) and part.variable == name else None


def _is_covariance(dynamics: Dynamics, names: list[str], term: str) -> Array:
    """Whether the coefficients of one term form a positive semidefinite matrix, by elimination."""
    given = {pair: form[term] for pair, form in dynamics.covariance.items() if term in form}
    names = [name for name in names if any(name in pair for pair in given)]
    matrix = {(a, b): given.get((a, b), given.get((b, a), 0.0)) for a in names for b in names}
    # The nudge admits a correlation of exactly 1, and a variance of exactly 0.
    matrix |= {(name, name): matrix[name, name] * (1 + 1e-12) + 1e-200 for name in names}
    pivots = []
    for place, name in enumerate(names):
        pivots.append(pivot := matrix[name, name])
        rest = names[place + 1 :]
        matrix = {
            (a, b): matrix[a, b] - matrix[a, name] * matrix[name, b] / pivot
            for a in rest
            for b in rest
        }
    return _all(pivot > 0 for pivot in pivots)
