"""Affine functions of named state variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import jax

from ..core.showing import brief
from ..numerics.arrays import Real
from ..numerics.special import times

ONE = "1"
"""The name under which the constant term is kept."""

Loadings = Mapping[str, Any]
"""A number or an array for each state variable. One that is left out is zero."""


# Not an equinox Module: a solved model holds dozens of these, and JAX unpacks a dataclass in C++.
@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Affine:
    """An affine function of named variables: a constant plus a loading times each variable.

    Build one from `variable` with ordinary arithmetic. Forms can be added and subtracted, and
    multiplied or divided by numbers; a product of two is an error. `form[name]` is one loading, and
    calling a form on a dict of values evaluates it. Only the terms that were written are stored,
    and the solvers read from that pattern which variables drive which.

    Args:
        terms: each variable's loading by name, with the constant under the name "1".

    Example:
        >>> drift = 2.0 * (0.04 - vj.variable("variance"))
        >>> drift
        Affine(0.08 - 2 * variance)
        >>> drift.constant, drift.loadings
        (0.08, {'variance': -2.0})
        >>> print(f"{drift({'variance': 0.09}):.2f}")
        -0.10
    """

    terms: dict[str, Any]

    __array_ufunc__ = None  # so that `array * form` is left to `__rmul__`

    @property
    def constant(self) -> Any:
        """The form's value when every variable is zero."""
        return self[ONE]

    @property
    def loadings(self) -> dict[str, Any]:
        """The coefficient of each variable, by name."""
        return {name: value for name, value in self.terms.items() if name != ONE}

    def __getitem__(self, name: str) -> Any:
        return self.terms.get(name, 0.0)

    def __contains__(self, name: str) -> bool:
        return name in self.terms

    def __call__(self, state: Loadings) -> Any:
        return self.constant + sum(
            times(value, state[name]) for name, value in self.loadings.items()
        )

    def only(self, names: Collection[str]) -> Affine:
        """The form with only some of its terms.

        Args:
            names: the variables to keep. Include "1" to keep the constant.

        Returns:
            A new `Affine`.
        """
        return Affine({name: value for name, value in self.terms.items() if name in names})

    def __add__(self, other: Affine | Real) -> Affine:
        terms = dict(self.terms)
        for name, value in as_affine(other).terms.items():
            terms[name] = terms[name] + value if name in terms else value
        return Affine(terms)

    def __mul__(self, factor: Real) -> Affine:
        if isinstance(factor, Affine):
            raise TypeError("a product of two state variables is not affine")
        return Affine({name: times(value, factor) for name, value in self.terms.items()})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return Affine({name: -value for name, value in self.terms.items()})

    def __sub__(self, other: Affine | Real) -> Affine:
        return self + -other

    def __rsub__(self, other: Affine | Real) -> Affine:
        return -self + other

    def __truediv__(self, divisor: Real) -> Affine:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        parts = [brief(self.constant)] if ONE in self or not self.terms else []
        parts += [f"{brief(value)} * {name}" for name, value in self.loadings.items()]
        return f"Affine({' + '.join(parts).replace('+ -', '- ')})"


ZERO = Affine({})


def variable(name: str) -> Affine:
    """A named variable, from which to write the affine expressions of a model's dynamics.

    Args:
        name: a state variable of the model, or a level such as "log_consumption".

    Returns:
        An `Affine` with a loading of 1 on that variable, and no constant.

    Example:
        >>> intensity = 0.1 + 15 * vj.variable("variance")
        >>> print(f"{intensity({'variance': 0.04}):.2f}")
        0.70
    """
    return Affine({name: 1.0})


def as_affine(value: Affine | Real) -> Affine:
    return value if isinstance(value, Affine) else Affine({ONE: value})
