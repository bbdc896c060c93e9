"""Jumps: when they arrive and how large they are."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.showing import outline, public_fields
from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from ..numerics.fusion import once
from ..numerics.special import expm1, quotient, reciprocal, times
from .forms import Affine, Loadings, as_affine


class JumpLaw(eqx.Module):
    """The law of a jump xi in one or more state variables."""

    def __repr__(self) -> str:
        return outline(type(self).__name__, public_fields(self))

    @property
    @abstractmethod
    def moves(self) -> tuple[str, ...]:
        """The names of the variables that jump."""

    @abstractmethod
    def excess_mgf(self, u: Loadings) -> Array:
        """The moment generating function of the jump xi, less one: `E[exp(u . xi)] - 1`.

        Args:
            u: a real or complex loading for each variable, by name. One that is left out is zero.

        Returns:
            Its value, continued analytically for complex u. It is NaN if it is infinite at a real
            u.
        """

    @abstractmethod
    def tilted(self, u: Loadings) -> Self:
        """The law of the jump xi after an exponential change of measure.

        Args:
            u: a loading for each variable, by name. One that is left out is zero.

        Returns:
            The law of this class whose density is this one's times `exp(u . xi)`, rescaled:
            equation (B.44) of Yang (2022).
        """

    @abstractmethod
    def sample(self, key: Array) -> dict[str, Array]:
        """Draw one jump.

        Args:
            key: a JAX random key.

        Returns:
            The size of the jump in each variable that moves, by name.
        """

    def nodes(self) -> tuple[np.ndarray, dict[str, Array]]:
        """A quadrature rule for the mean of a smooth function of the jump.

        Returns:
            The nodes' probabilities, and a dict of each variable's jump at those nodes.
        """
        raise ValueError(f"{type(self).__name__} has no `nodes` for quadrature over its sizes")

    def root_mean_square(self, u: Loadings) -> Array:
        """The typical size of a combination `u . xi` of the jump's parts.

        Args:
            u: a loading for each variable, by name. One that is left out is zero.

        Returns:
            The square root of the mean of its square.
        """

        def excess(scale: Array) -> Array:
            return self.excess_mgf({name: scale * u.get(name, 0.0) for name in self.moves})

        return jnp.sqrt(jax.jacfwd(jax.jacfwd(excess))(0.0))

    def as_exponential(self, name: str, others: Loadings) -> tuple[Real, Real] | None:
        """The jump's transform in one variable as `scale / (1 - mean * u)`, if it has that form.

        The Riccati equations then have a closed form.

        Args:
            name: the variable, among those that jump, whose loading is u.
            others: the fixed loadings on the other variables, by name.

        Returns:
            The pair `(scale, mean)`, or None if the transform has another form.
        """
        return None


class ExponentialJump(JumpLaw):
    """The law of an exponentially distributed jump in one variable, for the `size` of a `Jump`.

    Args:
        variable: the name of the variable that jumps.
        mean: the mean jump, in that variable's unit. If it is negative, every jump is downward.

    Example:
        >>> law = vj.ExponentialJump("variance", mean=0.05)
        >>> print(f"{law.excess_mgf({'variance': 4.0}):.4f}")  # 1 / (1 - 4 * 0.05) - 1
        0.2500
    """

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
    """The law of a normally distributed jump in one variable, for the `size` of a `Jump`.

    Args:
        variable: the name of the variable that jumps.
        mean: the mean jump, in that variable's unit. For "log_index" it is the mean log jump.
        sd: the standard deviation of the jump, in that variable's unit.

    Example:
        >>> crash = vj.NormalJump("log_index", mean=-0.1, sd=0.05)
        >>> print(f"{crash.excess_mgf({'log_index': 1.0}):.4f}")  # the mean proportional jump
        -0.0940
    """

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
    """The law of a simultaneous jump in two variables, such as variance and the log index.

    The first jumps by an exponential amount. The second jumps by an independent normal amount, plus
    `slope` times the first's jump. Pass it as the `size` of a `Jump`.

    Args:
        exponential: the first variable's jump, an `ExponentialJump`.
        normal: the independent part of the second variable's jump, a `NormalJump`.
        slope: the second variable's further jump per unit of the first's.

    References:
        Duffie, Pan and Singleton (2000).

    Example:
        >>> law = vj.LinkedJump(
        ...     vj.ExponentialJump("variance", 0.05), vj.NormalJump("log_index", -0.05, 0.1), -0.5
        ... )
        >>> law.moves
        ('variance', 'log_index')
    """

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
    """One source of jumps in a model's `Dynamics`: how often they arrive, and how large they are.

    Args:
        intensity: the mean number of jumps a year, as a number or an affine expression in the state
            variables. It must not be able to turn negative.
        size: the law of each jump: a `NormalJump`, an `ExponentialJump` or a `LinkedJump`.

    Example:
        >>> intensity = 0.1 + 15 * vj.variable("variance")
        >>> crashes = vj.Jump(intensity, vj.NormalJump("log_index", mean=-0.1, sd=0.05))
        >>> print(f"{crashes.intensity({'variance': 0.04}):.2f}")
        0.70
    """

    intensity: Affine = eqx.field(converter=as_affine)
    size: JumpLaw

    def __repr__(self) -> str:
        return outline("Jump", public_fields(self))

    def tilted(self, u: Loadings) -> Jump:
        """These jumps under the measure whose density moves as `exp(u . X)` does.

        Args:
            u: a loading for each variable, by name. One that is left out is zero.

        Returns:
            A `Jump` with a new intensity and a new law of sizes: equations (B.43) and (B.44) of
            Yang (2022).
        """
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
