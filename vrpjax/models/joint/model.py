"""One set of dynamics for index options, VIX options and VIX futures together."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from ...affine.dynamics import Dynamics
from ...affine.forms import ZERO, Affine, variable
from ...affine.jumps import ExponentialJump, Jump, LinkedJump, NormalJump
from ...core.parameters import Bounds, QuotedVariance, SearchPlan, array_field, parameter
from ...core.solution import Solution, Solver
from ...core.units import MATURITY, VARIANCE
from ...numerics.arrays import Real
from ...numerics.checks import as_floats, as_years, known
from ...numerics.domain import ABOVE_MINUS_ONE, NON_NEGATIVE, POSITIVE
from ...numerics.steps import rises_from_zero
from ..affine import declarations
from ..affine.model import INDEX, AffineModel
from .calendar import PACE, SHIFT, Calendar
from .priors import calendar_departures, excesses
from .solution import DatedSolution, dated_vix_squared
from .steps import step_times

_FACTORS = ("1", "2", "3")
_VARIANCE = sum((variable(f"variance_{n}") for n in _FACTORS), ZERO)
_FIRST_SHIFT = 0.004
# The search seldom finds its way from small and frequent crashes to deep and rare ones.
_RARE_CRASHES = {
    "jump_intensity": 0.001, "jump_intensity_slope": 0.5, "jump_mean": -0.4, "jump_sd": 0.25,
}  # fmt: skip
# Beyond these means, a fit buys little with jumps that are absurd, and slow to price.
_LARGEST_VARIANCE_JUMP, _LARGEST_INDEX_JUMP = 2.0, 0.2


def _for_each_factor(doc: str, **common: Any) -> Callable[..., Any]:
    """Declares one parameter of factor `i`, whose number the `doc` may use."""

    def declare(i: int, default: float, **own: Any) -> Any:
        return parameter(default, doc=doc.format(i=i), **common, **own)

    return declare


_non_negative = partial(_for_each_factor, domain="non-negative")
_reversion = _for_each_factor(
    "the risk-neutral speed of mean reversion of v_{i}, a year", domain="positive"
)
_level = _non_negative(
    "the risk-neutral level to which v_{i} reverts, jumps aside, as an annualised decimal",
    unit="variance",
)
_volatility = _non_negative(
    "the volatility of v_{i}, as an annualised decimal", unit="vol of variance"
)
_correlation = _for_each_factor(
    "the correlation of v_{i} with its own Brownian shock to the index", domain=(-1, 1), held="vix"
)
_intensity = _non_negative("the risk-neutral mean number of jumps in v_{i} a year")
_variance_jump = _non_negative(
    "the mean jump in v_{i}, as an annualised decimal variance", bounds=(0, _LARGEST_VARIANCE_JUMP)
)
_index_slope = _for_each_factor(
    "the jump in the log index per unit of a jump in v_{i}; not a correlation", held="vix"
)


def _index_slope_bounds(factor: str, model: Joint) -> Bounds:
    reach = _LARGEST_INDEX_JUMP / (getattr(model, f"variance_jump_mean_{factor}") + 0.05)
    return -reach, reach


class Joint(AffineModel):
    """A three-factor affine model, for fitting index options, VIX options and futures together.

    Under the risk-neutral measure, for i = 1, 2, 3::

        dv_i   = kappa_i (theta_i - v_i) dt + sigma_i sqrt(v_i) dW_i + xi_i dN_i
        d ln S = drift dt + sum of (sqrt(v_i) dB_i + rho_jump_i xi_i dN_i) + ln(1 + J) dN

    Here corr(dB_i, dW_i) is `rho_i`, N_i has intensity `jump_intensity_i`, and xi_i is exponential
    with mean `variance_jump_mean_i`. Crashes N arrive at the intensity `jump_intensity +
    jump_intensity_slope * v_2`. A crash J has mean `jump_mean`, and ln(1 + J) is normal with
    standard deviation `jump_sd`. The drift makes the index grow at `rate - dividend` on average.

    A calendar of two step functions describes what is known in advance. From each of `times`,
    `shift` is added to the index's variance, and the shocks, jumps and mean reversion above run at
    `pace` times the calendar's speed. With none given, the shift is 0 and the pace 1, and
    `calibrate` places the steps itself.

    Under the physical measure the index's expected excess return is `return_premium` times the sum
    of the factors, each factor's drift is `variance_premium * v_i` lower, and every intensity is
    `exp(-intensity_premium)` times as large.

    It prices index options, VIX futures and options, variance swaps and bonds, and has Greeks and
    simulated paths. Its VIX is Cboe's, the 30-day log contract. A calendar ties the model to one
    date, so it has moments and Sharpe ratios only without one.

    References:
        The shift is the displacement of Pacati, Pompa and Renò (2018), "Smiling twice: the Heston++
        model".

    Example:
        >>> model = vj.Joint(times=[0, 0.25], shift=[0.01, 0.0])
        >>> print(f"{vj.vix(model, model.steady_state()):.2f}")
        19.66
    """

    kappa_1: Real = _reversion(1, 12.0)
    theta_1: Real = _level(1, 0.006)
    sigma_1: Real = _volatility(1, 0.8)
    rho_1: Real = _correlation(1, -0.9)
    jump_intensity_1: Real = _intensity(1, 0.03)
    variance_jump_mean_1: Real = _variance_jump(1, 0.7)
    rho_jump_1: Real = _index_slope(1, -0.1, bounds=partial(_index_slope_bounds, "1"))
    kappa_2: Real = _reversion(2, 1.5)
    theta_2: Real = _level(2, 0.004)
    sigma_2: Real = _volatility(2, 0.22)
    rho_2: Real = _correlation(2, -0.9)
    jump_intensity_2: Real = _intensity(2, 0.7)
    variance_jump_mean_2: Real = _variance_jump(2, 0.015)
    rho_jump_2: Real = _index_slope(2, -1.0, bounds=partial(_index_slope_bounds, "2"))
    kappa_3: Real = _reversion(3, 3.0)
    theta_3: Real = _level(3, 0.003)
    sigma_3: Real = _volatility(3, 1.4)
    rho_3: Real = _correlation(3, -0.9)
    jump_intensity_3: Real = _intensity(3, 0.3)
    variance_jump_mean_3: Real = _variance_jump(3, 0.05)
    rho_jump_3: Real = _index_slope(3, -0.4, bounds=partial(_index_slope_bounds, "3"))
    jump_intensity: Real = parameter(
        0.02,
        "non-negative",
        doc="the risk-neutral mean number of crashes a year when v_2 is zero",
        held="vix",
    )
    jump_intensity_slope: Real = parameter(
        15.0,
        "non-negative",
        doc="the further risk-neutral crashes a year per unit of v_2",
        held="vix",
    )
    jump_mean: Real = parameter(
        -0.03,
        ABOVE_MINUS_ONE,
        doc="the index's mean proportional change in a crash: -0.1 is a fall of 10%",
        held="vix",
        unit="jump",
    )
    jump_sd: Real = parameter(
        0.07,
        "non-negative",
        doc="the standard deviation of a crash in the log index, as a decimal",
        held="vix",
        unit="jump",
    )
    rate: Real = declarations.short_rate()
    dividend: Real = declarations.dividend_yield()
    return_premium: Real = declarations.return_premium()
    variance_premium: Real = declarations.variance_premium()
    intensity_premium: Real = declarations.intensity_premium()
    times: Array = array_field(
        (),
        domain=NON_NEGATIVE,
        doc="when each step of the calendar begins, in years from today or as durations",
        allowed="rising from 0",
        unit=MATURITY,
    )
    shift: Array = array_field(
        (),
        domain=NON_NEGATIVE,
        doc="the variance added to the index's from each of the times, as an annualised decimal",
        unit=VARIANCE,
        curve=SHIFT,
    )
    pace: Array = array_field(
        (),
        domain=POSITIVE,
        doc="the speed of the model's clock from each of the times, where 1 is the calendar's",
        curve=PACE,
    )

    state_variables: ClassVar = {f"variance_{n}": "non-negative" for n in _FACTORS}
    _state_notes: ClassVar = {
        f"variance_{n}": parameter(
            doc=f"the variance factor v_{n}, as an annualised decimal", unit="variance"
        )
        for n in _FACTORS
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        given = {"times": as_years(self.times, "times").ravel()}
        given |= {n: as_floats(getattr(self, n), n).ravel() for n in ("shift", "pace")}
        count = len(given["times"]) or min(max(map(len, given.values())), 1)
        for (name, values), flat in zip(given.items(), (0.0, 0.0, 1.0), strict=True):
            if len(values) not in (0, 1, count):
                raise ValueError(f"{name} has {len(values)} values, and times must have as many")
            self._declared[name].check(values, name)
            setattr(self, name, jnp.zeros(count) + (values if len(values) else flat))
        if (times := known(self.times)) is not None and not rises_from_zero(times):
            raise ValueError("times must start at 0 and rise")

    def search_plan(self) -> SearchPlan:
        return SearchPlan(starts=2, tolerance=1e-3, quote_starts=[_RARE_CRASHES])

    def risk_neutral(self) -> Dynamics:
        return self._under(0.0, 1.0)

    def physical(self) -> Dynamics:
        return self._under(self.variance_premium, jnp.exp(-self.intensity_premium))

    def short_rate(self) -> Real:
        return self.rate

    def dividend_yield(self) -> Real:
        return self.dividend

    def excess_return(self) -> Affine:
        return self.return_premium * _VARIANCE

    def _under(self, extra_reversion: Real, jump_share: Real) -> Dynamics:
        drift, covariance, jumps = {}, {(INDEX, INDEX): _VARIANCE}, []
        for n in _FACTORS:
            own = {k.removesuffix(f"_{n}"): x for k, x in self._parameters.items() if k[-1] == n}
            v = variable(name := f"variance_{n}")
            drift[name] = own["kappa"] * (own["theta"] - v) - extra_reversion * v
            covariance[name, name] = own["sigma"] ** 2 * v
            covariance[INDEX, name] = own["rho"] * own["sigma"] * v
            size = ExponentialJump(name, own["variance_jump_mean"])
            law = LinkedJump(size, NormalJump(INDEX, 0.0, 0.0), own["rho_jump"])
            jumps.append(Jump(jump_share * own["jump_intensity"], law))
        intensity = self.jump_intensity + self.jump_intensity_slope * variable("variance_2")
        crash = NormalJump(INDEX, jnp.log1p(self.jump_mean) - self.jump_sd**2 / 2, self.jump_sd)
        return Dynamics(drift, covariance, [*jumps, Jump(jump_share * intensity, crash)])

    def _conditions(self) -> dict[str, Array]:
        sound = (self.shift >= 0).all() & (self.pace > 0).all() & rises_from_zero(self.times)
        return super()._conditions() | {"its times, shift or pace are out of range": sound}

    def _solution(self, solver: Solver) -> Solution:
        undated = self._affine_solution(solver)
        if not len(self.times):
            return undated
        return DatedSolution(
            undated,
            self._calendar,
            _state_domains=undated._state_domains,
            _validity=undated._validity,
        )

    def _vix_squared(self, risk_neutral: Dynamics, solver: Solver) -> Affine:
        if not len(self.times):
            return super()._vix_squared(risk_neutral, solver)
        return dated_vix_squared(risk_neutral, variable(INDEX), self._calendar, 0.0)

    @property
    def _calendar(self) -> Calendar:
        return Calendar(self.times, self.shift, self.pace)

    def _after(self, years: Array) -> Self:
        return self._with(**self._calendar.after(years)._asdict()) if len(self.times) else self

    def _for_quotes(
        self, held: Collection[str], variances: Callable[[], Sequence[QuotedVariance]]
    ) -> Self:
        if len(self.times) or {"shift", "pace"} <= {*held}:
            return self
        shift = 0.0 if "shift" in held else _FIRST_SHIFT
        return replace(self, times=step_times(variances()), shift=shift)

    def _departures(self, free: Collection[str]) -> list[Array]:
        return [*calendar_departures(self._calendar, free), *excesses(self._parameters, free)]
