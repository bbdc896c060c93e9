"""Jumps: when they arrive and how large they are."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from ..numerics.fusion import once
from ..numerics.special import expm1, quotient, reciprocal, times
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

    @abstractmethod
    def sample(self, key: Array) -> dict[str, Array]: ...

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        """Probabilities and sizes that give the mean of a smooth function of the jump."""
        raise ValueError(f"{type(self).__name__} has no `nodes` for quadrature over its sizes")

    def root_mean_square(self, u: Loadings) -> Array:
        """Of u . xi."""

        def excess(scale: Array) -> Array:
            return self.excess_mgf({name: scale * u.get(name, 0.0) for name in self.moves})

        return jnp.sqrt(jax.jacfwd(jax.jacfwd(excess))(0.0))

    def as_exponential(self, name: str, others: Loadings) -> tuple[Real, Real] | None:
        """(scale, mean), if with these other loadings the transform is scale / (1 - mean u)."""
        return None


class ExponentialJump(JumpLaw):
    """An exponentially distributed jump in one variable, downward if `mean` is negative."""

    variable: str = eqx.field(static=True)
    mean: Real

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.variable,)

    def excess_mgf(self, u: Loadings) -> Array:
        return _geometric_excess(times(self.mean, u.get(self.variable, 0.0)))

    def tilted(self, u: Loadings) -> Self:
        rest = 1 - times(self.mean, u.get(self.variable, 0.0))
        rest = rest if jnp.iscomplexobj(rest) else nan_unless(rest > 0, rest)
        return type(self)(self.variable, times(self.mean, reciprocal(rest)))

    def sample(self, key: Array) -> dict[str, Array]:
        return {self.variable: self.mean * jax.random.exponential(key)}

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        # They crowd towards zero, for functions such as the root of a small variance plus the jump.
        steps = np.linspace(-2.7, 3.0, 20)
        sizes = np.exp(steps - np.exp(-steps))
        weights = sizes * (1 + np.exp(-steps)) * np.exp(-sizes)
        return weights / weights.sum(), {self.variable: self.mean * jnp.asarray(sizes)}

    def as_exponential(self, name: str, others: Loadings) -> tuple[Real, Real]:
        return 1.0, self.mean


class NormalJump(JumpLaw):
    """A normally distributed jump in one variable."""

    variable: str = eqx.field(static=True)
    mean: Real
    sd: Real

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.variable,)

    def excess_mgf(self, u: Loadings) -> Array:
        loading = u.get(self.variable, 0.0)
        return expm1(loading * (self.mean + self.sd**2 / 2 * loading))

    def tilted(self, u: Loadings) -> Self:
        shift = self.sd**2 * u.get(self.variable, 0.0)
        return type(self)(self.variable, self.mean + shift, self.sd)

    def sample(self, key: Array) -> dict[str, Array]:
        return {self.variable: self.mean + self.sd * jax.random.normal(key)}

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        sizes, weights = np.polynomial.hermite_e.hermegauss(6)
        return weights / weights.sum(), {self.variable: self.mean + self.sd * jnp.asarray(sizes)}


class LinkedJump(JumpLaw):
    """Two variables jump together, the normal one also by `slope` times the exponential one."""

    exponential: ExponentialJump
    normal: NormalJump
    slope: Real

    @property
    def moves(self) -> tuple[str, ...]:
        return (*self.exponential.moves, *self.normal.moves)

    def excess_mgf(self, u: Loadings) -> Array:
        first, second = self.exponential.excess_mgf(self._total(u)), self.normal.excess_mgf(u)
        return first + second + first * second

    def tilted(self, u: Loadings) -> Self:
        return type(self)(
            self.exponential.tilted(self._total(u)), self.normal.tilted(u), self.slope
        )

    def sample(self, key: Array) -> dict[str, Array]:
        first, second = jax.random.split(key)
        sizes = self.exponential.sample(first) | self.normal.sample(second)
        sizes[self.normal.variable] += self.slope * sizes[self.exponential.variable]
        return sizes

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        (first, leading), (second, following) = self.exponential.nodes(), self.normal.nodes()
        x, y = jnp.meshgrid(*leading.values(), *following.values(), indexing="ij")
        sizes = zip(self.moves, (x.ravel(), (y + self.slope * x).ravel()), strict=True)
        return np.outer(first, second).ravel(), dict(sizes)

    def as_exponential(self, name: str, others: Loadings) -> tuple[Real, Real] | None:
        if name != self.exponential.variable:
            return None
        return 1 + self.excess_mgf(others), self.tilted(others).exponential.mean

    def _total(self, u: Loadings) -> Loadings:
        """The whole loading on the exponential jump, direct and through the other variable."""
        name = self.exponential.variable
        return {name: u.get(name, 0.0) + self.slope * u.get(self.normal.variable, 0.0)}


class CentredJump(JumpLaw):
    """An exponential jump plus a constant."""

    exponential: ExponentialJump
    offset: Real

    @property
    def moves(self) -> tuple[str, ...]:
        return self.exponential.moves

    def excess_mgf(self, u: Loadings) -> Array:
        random, fixed = (
            self.exponential.excess_mgf(u),
            expm1(self.offset * u.get(self.moves[0], 0.0)),
        )
        return random + fixed + random * fixed

    def tilted(self, u: Loadings) -> Self:
        return type(self)(self.exponential.tilted(u), self.offset)

    def sample(self, key: Array) -> dict[str, Array]:
        return {name: size + self.offset for name, size in self.exponential.sample(key).items()}

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        weights, sizes = self.exponential.nodes()
        return weights, {name: size + self.offset for name, size in sizes.items()}


class Jump(eqx.Module):
    """Jumps of law `size` that arrive at an affine `intensity` a year."""

    intensity: Affine = eqx.field(converter=as_affine)
    size: JumpLaw

    def tilted(self, u: Loadings) -> "Jump":
        """The same jumps after an exponential change of measure (B.43, B.44)."""
        return Jump(self.intensity * (1 + self.size.excess_mgf(u)), self.size.tilted(u))


@jax.custom_jvp
def _geometric_excess(x: Array) -> Array:
    """1 / (1 - x) - 1."""
    return quotient(x, 1 - x if jnp.iscomplexobj(x) else jnp.where(x < 1, 1 - x, jnp.nan))


@_geometric_excess.defjvp
def _geometric_excess_tangent(
    primals: Sequence[Array], tangents: Sequence[Array]
) -> tuple[Array, Array]:
    value = once(_geometric_excess(*primals))
    return value, once(tangents[0]) * once((1 + value) * (1 + value))
