"""Abi Jaber and Li's (2025) model, in which volatility is a quintic of two normal factors."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.parameters import ON_ITS_OWN_DAY, QuotedVariance, SearchPlan, array_field, parameter
from ...core.solution import Solver
from ...core.units import MATURITY, VARIANCE
from ...numerics.arrays import Real
from ...numerics.checks import as_floats, as_years, known, nan_unless
from ...numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from ...numerics.steps import Steps, rises_from_zero
from ..affine import declarations
from .index import Sample
from .solution import CURVE, FACTORS, QuinticSolution
from .start import FORWARD_VARIANCE, TIMES, curve_through, stiffness
from .volatility import Volatility

_CORRELATION = Domain("from -0.999 to 0, so that the index is a martingale", -0.999, 0.0)
_FASTEST_SEARCHED = 150.0
_FEWEST_PATHS, _MOST_PATHS = 256, 2**24
_FEWEST_STEPS, _MOST_STEPS = 32, 2048

_speed = partial(parameter, domain="positive", bounds=(0.0, _FASTEST_SEARCHED))
_factor = partial(array_field, 0.0, held=ON_ITS_OWN_DAY, scale=0.1)


class QuinticOU(Model):
    """The two-factor quintic Ornstein-Uhlenbeck model of Abi Jaber and Li (arXiv 2503.14158).

        dS / S = (rate - dividend) dt + g(t) p(Z) dB,    corr(dB, dW) = rho
        p(z)   = a0 + a1 z + a2 z^2 + a3 z^3 + a4 z^4 + z^5
        Z      = mix X + (1 - mix) Y,    dX = -speed_1 X dt + dW,    dY = -speed_2 Y dt + dW

    X and Y are the state, `factor_1` and `factor_2`. The steady state is their start at zero, from
    which g makes the mean variance at each time equal to `forward_variance`. That is an annualised
    decimal: one number, or one from each of the `times`, in years. A fit starts a curve from the
    quotes' own strips, unless it is given one.

    VIX futures and options come by quadrature. Index options come from `paths` quasi-random paths,
    a power of two, with `steps` time steps to a maturity of one year.

    Example: `vj.QuinticOU(times=[0, 0.25], forward_variance=[0.03, 0.04])`
    """

    speed_1: Real = _speed(33.754, doc="mean reversion of the first factor, a year")
    speed_2: Real = _speed(2.027, doc="that of the second")
    mix: Real = parameter(0.678, (0, 1), doc="the first factor's share of Z")
    rho: Real = parameter(-0.588, _CORRELATION, doc="correlation of the index with W", held="vix")
    a0: Real = parameter(0.0025, doc="the quintic's constant", bounds=(0, np.inf))
    a1: Real = parameter(0.009, doc="its coefficient of z", scale=0.02)
    a2: Real = parameter(-0.0594, doc="of z^2", scale=0.06)
    a3: Real = parameter(-0.0328, doc="of z^3", scale=0.15)
    a4: Real = parameter(0.3239, doc="of z^4", scale=0.4)
    rate: Real = declarations.short_rate(held=True, measured_by=None)
    dividend: Real = declarations.dividend_yield()
    forward_variance: Array = array_field(
        0.03, domain=POSITIVE, doc="a number or a curve", unit=VARIANCE, curve=FORWARD_VARIANCE
    )
    times: Array = array_field((), domain=NON_NEGATIVE, doc="when each step begins", unit=MATURITY)
    elapsed: Array = array_field(
        0.0, domain=NON_NEGATIVE, doc="years since the factors began at zero", unit=MATURITY
    )
    paths: int = eqx.field(default=4096, static=True, kw_only=True, converter=int)
    steps: int = eqx.field(default=256, static=True, kw_only=True, converter=int)
    seed: int = eqx.field(default=0, static=True, kw_only=True, converter=int)

    state_variables: ClassVar = {FACTORS[0]: _factor(doc="X"), FACTORS[1]: _factor(doc="Y")}
    _prices_imply_premium: ClassVar = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.times = as_years(self.times, "times").ravel()
        self.elapsed = as_years(self.elapsed, "elapsed")
        self.forward_variance = as_floats(self.forward_variance, CURVE)
        for name in ("times", "elapsed", CURVE):
            self._declared[name].check(getattr(self, name), name)
        if self.elapsed.ndim:
            raise ValueError("elapsed must be one number")
        if self.forward_variance.ndim and not 0 < len(self.times) == self.forward_variance.size:
            raise ValueError(
                f"forward_variance has {self.forward_variance.size} values and times has "
                f"{len(self.times)}: give one number, or a value from each of the times"
            )
        if self.forward_variance.ndim > 1:
            raise ValueError("forward_variance must be one number or a list of them")
        if (times := known(self.times)) is not None and not rises_from_zero(times):
            raise ValueError("times must start at 0 and rise")

    def __check_init__(self) -> None:
        if not _FEWEST_PATHS <= self.paths <= _MOST_PATHS or self.paths.bit_count() != 1:
            raise ValueError(
                f"paths must be a power of two from {_FEWEST_PATHS} to {_MOST_PATHS:,}, "
                f"not {self.paths}"
            )
        if not _FEWEST_STEPS <= self.steps <= _MOST_STEPS:
            raise ValueError(
                f"steps must be from {_FEWEST_STEPS} to {_MOST_STEPS}, not {self.steps}"
            )

    @property
    def parameters(self) -> dict[str, Array]:
        """The single numbers, by name, among which is a flat `forward_variance`."""
        flat = {} if self.forward_variance.ndim else {CURVE: self.forward_variance}
        return self._parameters | flat

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=1, tolerance=1e-3, max_days=365)

    def _steady(self) -> dict[str, Real]:
        return dict.fromkeys(FACTORS, jnp.zeros(()))

    def _solution(self, solver: Solver) -> QuinticSolution:
        times = self.times if len(self.times) else jnp.zeros(1)
        curve = Steps(times, self.forward_variance + 0 * times)
        quintic = jnp.array([self.a0, self.a1, self.a2, self.a3, self.a4, 1.0])
        speeds = jnp.array([self.speed_1, self.speed_2])
        is_sound = POSITIVE.contains(curve.values).all() & NON_NEGATIVE.contains(self.elapsed)
        return QuinticSolution(
            Volatility(speeds, jnp.asarray(self.mix), quintic, curve, self.elapsed),
            jnp.asarray(self.rho),
            jnp.asarray(self.rate),
            jnp.asarray(self.dividend),
            Sample(self.paths, self.steps, self.seed),
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(is_sound & rises_from_zero(times), jnp.ones(())),
        )

    def _failure(self) -> str:
        return "a parameter, or the curve, is outside its domain"

    def _after(self, years: Array) -> Self:
        later = self._with(elapsed=self.elapsed + years)
        if not self.forward_variance.ndim:
            return later
        times, values = Steps(self.times, self.forward_variance).after(years)
        return later._with(times=times, forward_variance=values)

    def _departures(self, free: Collection[str]) -> list[Array]:
        return [stiffness(self.times) * x for x in super()._departures(free)]

    def _for_quotes(
        self, held: Collection[str], variances: Callable[[], Sequence[QuotedVariance]]
    ) -> Self:
        if self.forward_variance.ndim:
            return self
        level = float(self.forward_variance)
        if CURVE in held:
            return replace(self, times=[0.0], forward_variance=[level])
        times = np.asarray(self.times) if len(self.times) else TIMES
        values = curve_through(variances() or [QuotedVariance(0.0, 1.0, level)], times)
        return replace(self, times=times, forward_variance=values)
