"""Affine functions of named state variables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import jax

from ..numerics.arrays import Real
from ..numerics.special import times

ONE = "1"
"""The name under which the constant term is kept."""

Loadings = Mapping[str, Any]
"""A number or an array for each state variable. One that is left out is zero."""


# Not an equinox Module: a solved model holds dozens of these, and JAX unpacks a dataclass in C++.
@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Affine:
    """`constant + sum(loadings[name] * x[name])`, with the arithmetic that keeps it affine.

    Only the terms that were written are stored. The solvers read from that pattern, before
    anything is computed, which variables drive which.
    """

    terms: dict[str, Any]

    __array_ufunc__ = None  # so that `array * form` is left to `__rmul__`

    @property
    def constant(self) -> Any:
        return self[ONE]

    @property
    def loadings(self) -> dict[str, Any]:
        return {name: value for name, value in self.terms.items() if name != ONE}

    def __getitem__(self, name: str) -> Any:
        return self.terms.get(name, 0.0)

    def __contains__(self, name: str) -> bool:
        return name in self.terms

    def __call__(self, state: Loadings) -> Any:
        return self.constant + sum(
            times(value, state[name]) for name, value in self.loadings.items()
        )

    def only(self, names: Collection[str]) -> "Affine":
        return Affine({name: value for name, value in self.terms.items() if name in names})

    def __add__(self, other: "Affine | Real") -> "Affine":
        terms = dict(self.terms)
        for name, value in as_affine(other).terms.items():
            terms[name] = terms[name] + value if name in terms else value
        return Affine(terms)

    def __mul__(self, factor: Real) -> "Affine":
        if isinstance(factor, Affine):
            raise TypeError("a product of two state variables is not affine")
        return Affine({name: times(value, factor) for name, value in self.terms.items()})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Affine":
        return Affine({name: -value for name, value in self.terms.items()})

    def __sub__(self, other: "Affine | Real") -> "Affine":
        return self + -other

    def __rsub__(self, other: "Affine | Real") -> "Affine":
        return -self + other

    def __truediv__(self, divisor: Real) -> "Affine":
        return self * (1 / divisor)


ZERO = Affine({})


def variable(name: str) -> Affine:
    """A state variable, to write affine expressions with: `kappa * (theta - variable("v"))`."""
    return Affine({name: 1.0})


def as_affine(value: Affine | Real) -> Affine:
    return value if isinstance(value, Affine) else Affine({ONE: value})
