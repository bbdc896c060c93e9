"""Affine jump-diffusions, after Duffie, Pan and Singleton (2000).

Equation numbers in this package are those of Yang (2022), appendix B.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import equinox as eqx

from ..core.showing import outline, public_fields
from ..numerics.arrays import Real
from .forms import ZERO, Affine, Loadings, as_affine
from .jumps import Jump


class Shock(NamedTuple):
    """One of the independent Brownian motions behind a covariance matrix."""

    source: str
    variance: Real
    effects: dict[str, Real]


class Dynamics(eqx.Module):
    """An affine jump-diffusion in named variables X, with time in years.

    A model's `risk_neutral` and `physical` methods return one. It describes::

        dX = drift(X) dt + dW + jumps,    Cov(dW) = covariance(X) dt

    The jumps are not compensated: their mean adds to the drift.

    Args:
        drift: each variable's drift a year, by name, as a number or an affine expression.
        covariance: the covariance a year of each pair of variables, such as
            `("variance", "variance")`, as a number or an affine expression. Name each pair at most
            once, in either order; one that is left out is zero.
        jumps: a `Jump` for each independent source of jumps.

    References:
        Duffie, Pan and Singleton (2000); Yang (2022), Essays on Equilibrium Asset Pricing,
        equations (B.4) to (B.8).

    Example:
        >>> v = vj.variable("variance")
        >>> dynamics = vj.Dynamics(
        ...     drift={"variance": 2.0 * (0.04 - v)},
        ...     covariance={("variance", "variance"): 0.5**2 * v},
        ...     jumps=[vj.Jump(0.2, vj.ExponentialJump("variance", 0.05))],
        ... )
        >>> dynamics.names, dynamics.drift["variance"].loadings
        (('variance',), {'variance': -2.0})
    """

    drift: dict[str, Affine]
    covariance: dict[tuple[str, str], Affine]
    jumps: tuple[Jump, ...]

    def __init__(
        self,
        drift: Mapping[str, Affine | Real],
        covariance: Mapping[tuple[str, str], Affine | Real],
        jumps: Sequence[Jump] = (),
    ) -> None:
        self.drift = {name: as_affine(form) for name, form in drift.items()}
        self.covariance = {pair: as_affine(form) for pair, form in covariance.items()}
        self.jumps = tuple(jumps)

    def __repr__(self) -> str:
        return outline("Dynamics", public_fields(self))

    @property
    def names(self) -> tuple[str, ...]:
        """The variables that have a drift, in alphabetical order."""
        return tuple(sorted(self.drift))

    def couplings(self, names: Collection[str]) -> list[tuple[tuple[str, ...], Affine]]:
        """The drifts, covariances and intensities that bear on the law of some variables.

        Args:
            names: those variables.

        Returns:
            A list of pairs: the variables among `names` that a coefficient moves, and that
            coefficient as an affine form.
        """
        drifts = (((name,), form) for name, form in self.drift.items())
        coefficients = [*drifts, *self.covariance.items()]
        found = [(moved, form) for moved, form in coefficients if set(moved) <= set(names)]
        for jump in self.jumps:
            if moved := tuple(name for name in jump.size.moves if name in names):
                found.append((moved, jump.intensity))
        return found

    def shocks(self, term: str) -> list[Shock]:
        """The independent Brownian shocks behind one term of the covariance.

        The matrix of that term's coefficients is factored by elimination, its own variable first.
        Some variance is not positive if they are not those of a covariance matrix.

        Args:
            term: the variable to which this part of the covariance is proportional, or "1" for the
                constant part.

        Returns:
            A named tuple for each shock: the variable that is its `source`, its `variance` a year
            per unit of the term, and its `effects` on each variable.
        """
        given = {pair: form[term] for pair, form in self.covariance.items() if term in form}
        names = sorted({name for pair in given for name in pair}, key=lambda n: (n != term, n))
        matrix = {(a, b): given.get((a, b), given.get((b, a), 0.0)) for a in names for b in names}
        # The nudge admits a correlation of exactly 1, and a variance of exactly 0.
        matrix |= {(name, name): matrix[name, name] * (1 + 1e-12) + 1e-200 for name in names}
        shocks = []
        for place, name in enumerate(names):
            rest, variance = names[place + 1 :], matrix[name, name]
            effects = {other: matrix[other, name] / variance for other in rest}
            shocks.append(Shock(name, variance, {name: 1.0, **effects}))
            matrix = {
                (a, b): matrix[a, b] - effects[a] * matrix[name, b] for a in rest for b in rest
            }
        return shocks

    def generator(self, u: Loadings) -> Affine:
        """The expected growth rate of `exp(u . X)` a year, as a function of X.

        Args:
            u: a loading for each variable, by name. One that is left out is zero.

        Returns:
            An affine form. Its loadings and its constant are the right-hand sides of the Riccati
            equations, (B.97) and (B.98) of Yang (2022).
        """
        rate = ZERO
        for name, drift in self.drift.items():
            if name in u:
                rate += drift * u[name]
        for (first, second), covariance in self.covariance.items():
            if first in u and second in u:
                rate += (covariance / 2 if first == second else covariance) * (u[first] * u[second])
        for jump in self.jumps:
            if any(name in u for name in jump.size.moves):
                rate += jump.intensity * jump.size.excess_mgf(u)
        return rate

    def tilted(self, u: Loadings) -> Dynamics:
        """The dynamics under the measure whose density moves as `exp(u . X)` does.

        With u equal to minus the prices of risk, this is the risk-neutral measure (Theorem B.1 of
        Yang, 2022).

        Args:
            u: a loading for each variable, by name. One that is left out is zero.

        Returns:
            `Dynamics` with new drifts and jumps, and the same covariance.
        """
        drift = dict(self.drift)
        for pair, covariance in self.covariance.items():
            for name, other in sorted({pair, pair[::-1]}):
                if other in u:
                    drift[name] += covariance * u[other]
        return Dynamics(drift, self.covariance, [jump.tilted(u) for jump in self.jumps])

    def marginal(self, names: Collection[str]) -> Dynamics:
        """The smallest part of the system that determines the law of some variables.

        Args:
            names: those variables.

        Returns:
            `Dynamics` of them and of every variable that drives them.
        """
        kept = set(names)
        drivers = {name for _, form in self.couplings(kept) for name in form.loadings}
        if not drivers <= kept:
            return self.marginal(kept | drivers)
        return Dynamics(
            {name: self.drift[name] for name in sorted(kept)},
            {pair: form for pair, form in self.covariance.items() if kept.issuperset(pair)},
            [jump for jump in self.jumps if kept.intersection(jump.size.moves)],
        )
