"""Affine jump-diffusions, after Duffie, Pan and Singleton (2000).

Equation numbers in this package are those of Yang (2022), appendix B.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import equinox as eqx

from ..numerics.arrays import Real
from .forms import ZERO, Affine, Loadings, as_affine
from .jumps import Jump


class Shock(NamedTuple):
    """One of the independent Brownian motions behind a covariance matrix."""

    source: str
    variance: Real
    effects: dict[str, Real]


class Dynamics(eqx.Module):
    """dX = drift(X) dt + dW + jumps, where Cov(dW) = covariance(X) dt (B.4 to B.8).

    Time is in years. `drift` names every variable; `covariance` names each pair at most once.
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

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(self.drift))

    def couplings(self, names: Collection[str]) -> list[tuple[tuple[str, ...], Affine]]:
        """The coefficients that bear on the law of `names`, each with those of them it moves."""
        drifts = (((name,), form) for name, form in self.drift.items())
        coefficients = [*drifts, *self.covariance.items()]
        found = [(moved, form) for moved, form in coefficients if set(moved) <= set(names)]
        for jump in self.jumps:
            if moved := tuple(name for name in jump.size.moves if name in names):
                found.append((moved, jump.intensity))
        return found

    def shocks(self, term: str) -> list[Shock]:
        """The covariance's coefficients on one term, factored by elimination, that variable first.

        Some variance is not positive if the coefficients are not those of a covariance matrix.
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
        """The expected growth rate of exp(u . X), as a function of X.

        Its loadings and its constant are the right-hand sides of (B.97) and (B.98).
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

    def tilted(self, u: Loadings) -> "Dynamics":
        """The dynamics under the measure whose density moves as exp(u . X) does (Theorem B.1).

        With u equal to minus the prices of risk, this is the risk-neutral measure.
        """
        drift = dict(self.drift)
        for pair, covariance in self.covariance.items():
            for name, other in sorted({pair, pair[::-1]}):
                if other in u:
                    drift[name] += covariance * u[other]
        return Dynamics(drift, self.covariance, [jump.tilted(u) for jump in self.jumps])

    def marginal(self, names: Collection[str]) -> "Dynamics":
        """The smallest part of the system that determines the law of `names`."""
        kept = set(names)
        drivers = {name for _, form in self.couplings(kept) for name in form.loadings}
        if not drivers <= kept:
            return self.marginal(kept | drivers)
        return Dynamics(
            {name: self.drift[name] for name in sorted(kept)},
            {pair: form for pair, form in self.covariance.items() if kept.issuperset(pair)},
            [jump for jump in self.jumps if kept.intersection(jump.size.moves)],
        )
