"""Jumps: when they arrive and how large they are."""

from abc import abstractmethod
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ..numerics.special import reciprocal
from .forms import Affine, Loadings, as_affine


class JumpLaw(eqx.Module):
    """The law of a jump xi in one or more state variables."""

    @property
    @abstractmethod
    def moves(self) -> tuple[str, ...]:
        """The variables that jump."""

    @abstractmethod
    def excess_mgf(self, u: Loadings) -> Array:
        """E[exp(u . xi)] - 1. Continued analytically for complex u; NaN if infinite for real u."""

    @abstractmethod
    def tilted(self, u: Loadings) -> Self:
        """The law whose density is this one's times exp(u . xi), rescaled (B.44)."""


class ExponentialJump(JumpLaw):
    """An exponentially distributed jump in one variable, downward if `mean` is negative."""

    variable: str = eqx.field(static=True)
    mean: Any

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.variable,)

    def excess_mgf(self, u: Loadings) -> Array:
        scaled = self.mean * u.get(self.variable, 0.0)
        return scaled * _geometric_sum(scaled)

    def tilted(self, u: Loadings) -> Self:
        scaled = self.mean * u.get(self.variable, 0.0)
        return type(self)(self.variable, self.mean * _geometric_sum(scaled))


class NormalJump(JumpLaw):
    """A normally distributed jump in one variable."""

    variable: str = eqx.field(static=True)
    mean: Any
    sd: Any

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.variable,)

    def excess_mgf(self, u: Loadings) -> Array:
        loading = u.get(self.variable, 0.0)
        return jnp.expm1(loading * (self.mean + self.sd**2 / 2 * loading))

    def tilted(self, u: Loadings) -> Self:
        shift = self.sd**2 * u.get(self.variable, 0.0)
        return type(self)(self.variable, self.mean + shift, self.sd)


class Jump(eqx.Module):
    """Jumps of law `size` that arrive at an affine `intensity` a year."""

    intensity: Affine = eqx.field(converter=as_affine)
    size: JumpLaw

    def tilted(self, u: Loadings) -> "Jump":
        """The same jumps after an exponential change of measure (B.43, B.44)."""
        return Jump(self.intensity * (1 + self.size.excess_mgf(u)), self.size.tilted(u))


def _geometric_sum(x: Array) -> Array:
    if jnp.iscomplexobj(x):
        return reciprocal(1 - x)
    return 1 / (1 - x) * jnp.where(x < 1, 1.0, jnp.nan)
