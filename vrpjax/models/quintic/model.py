"""Abi Jaber and Li's (2025) model, in which volatility is a quintic of two normal factors."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.parameters import (
    ON_ITS_OWN_DAY,
    QuotedVariance,
    SearchPlan,
    array_field,
    parameter,
    setting,
)
from ...core.solution import Solver
from ...core.units import MATURITY, VARIANCE
from ...numerics.arrays import Real
from ...numerics.checks import as_floats, as_years, known, nan_unless
from ...numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from ...numerics.seeds import whole_seed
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
    """The quintic Ornstein-Uhlenbeck model, in which volatility is a polynomial of two factors.

    Under the risk-neutral measure::

        dS / S = (rate - dividend) dt + g(t) p(Z) dB,    corr(dB, dW) = rho
        p(z)   = a0 + a1 z + a2 z^2 + a3 z^3 + a4 z^4 + z^5
        Z      = mix X + (1 - mix) Y,    dX = -speed_1 X dt + dW,    dY = -speed_2 Y dt + dW

    The steady state is the factors' start at zero, from which g makes the mean variance at each
    time equal to `forward_variance`. Only there, with no time elapsed, are swap rates the curve's.
    A fit starts a curve from the quotes' own variance strips, unless it is given one.

    It prices VIX futures and options by quadrature, and index options out to 10 years by
    simulation; `simulated_index_option` gives their standard error. It also prices variance swaps
    and bonds, and has Greeks and simulated paths. It has no prices of risk, so its variance risk
    premium is 0, and it has no moments or Sharpe ratios.

    References:
        Abi Jaber and Li (2025), arXiv 2503.14158. The defaults are one of the authors' fits.

    Example:
        >>> model = vj.QuinticOU(times=[0, 0.25], forward_variance=[0.03, 0.04])
        >>> print(f"{vj.variance_swap(model, model.steady_state(), 0.5):.4f}")
        0.0350
    """

    speed_1: Real = _speed(33.754, doc="the speed of mean reversion of the first factor X, a year")
    speed_2: Real = _speed(2.027, doc="the speed of mean reversion of the second factor Y, a year")
    mix: Real = parameter(0.678, (0, 1), doc="the weight of X in Z, where Y has the rest")
    rho: Real = parameter(
        -0.588,
        _CORRELATION,
        doc="the correlation of the index's shock with the factors' shock W",
        held="vix",
    )
    a0: Real = parameter(0.0025, doc="the constant term of the quintic p", bounds=(0, np.inf))
    a1: Real = parameter(0.009, doc="the coefficient of z in the quintic p", scale=0.02)
    a2: Real = parameter(-0.0594, doc="the coefficient of z^2 in the quintic p", scale=0.06)
    a3: Real = parameter(-0.0328, doc="the coefficient of z^3 in the quintic p", scale=0.15)
    a4: Real = parameter(0.3239, doc="the coefficient of z^4 in the quintic p", scale=0.4)
    rate: Real = declarations.short_rate(held=True, measured_by=None)
    dividend: Real = declarations.dividend_yield()
    forward_variance: Array = array_field(
        0.03,
        domain=POSITIVE,
        doc="the forward variance, as an annualised decimal: one number, or a step function with "
        "a value from each of the times",
        unit=VARIANCE,
        curve=FORWARD_VARIANCE,
    )
    times: Array = array_field(
        (),
        domain=NON_NEGATIVE,
        doc="when each step of the curve begins, in years from today or as durations",
        allowed="rising from 0",
        unit=MATURITY,
    )
    elapsed: Array = array_field(
        0.0,
        domain=NON_NEGATIVE,
        doc="the time since the factors began at zero, in years or as a duration",
        unit=MATURITY,
    )
    paths: int = setting(
        4096,
        doc="the number of quasi-random paths that price index options",
        allowed=f"a power of two from {_FEWEST_PATHS} to {_MOST_PATHS:,}",
        converter=int,
    )
    steps: int = setting(
        256,
        doc="the number of time steps in a path of one year",
        allowed=f"from {_FEWEST_STEPS} to {_MOST_STEPS}",
        converter=int,
    )
    seed: int = setting(
        0,
        doc="the seed that randomises the quasi-random paths",
        allowed="a whole number or a JAX key",
        converter=whole_seed,
    )

    state_variables: ClassVar = {
        FACTORS[0]: _factor(doc="the Ornstein-Uhlenbeck factor X, in the units of W"),
        FACTORS[1]: _factor(doc="the Ornstein-Uhlenbeck factor Y, in the units of W"),
    }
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
