"""One set of dynamics for index options, VIX options and VIX futures together."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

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

_non_negative = partial(parameter, domain="non-negative")
_reversion = partial(parameter, domain="positive", doc="mean reversion of the factor")
_level = partial(_non_negative, doc="its mean without jumps", unit="variance")
_volatility = partial(_non_negative, doc="its volatility", unit="vol of variance")
_correlation = partial(parameter, domain=(-1, 1), doc="its correlation with the index", held="vix")
_intensity = partial(_non_negative, doc="its jumps a year")
_variance_jump = partial(_non_negative, doc="their mean", bounds=(0, _LARGEST_VARIANCE_JUMP))
_index_slope = partial(parameter, doc="slope of the index's log jump on them", held="vix")


def _index_slope_bounds(factor: str, model: "Joint") -> Bounds:
    reach = _LARGEST_INDEX_JUMP / (getattr(model, f"variance_jump_mean_{factor}") + 0.05)
    return -reach, reach


class Joint(AffineModel):
    """Three variance factors that jump with the index, crashes, and a calendar. For i = 1, 2, 3

        dv_i = kappa_i (theta_i - v_i) dt + sigma_i sqrt(v_i) dW_i + xi_i dN_i,

    and the log index takes sqrt(v_i) dB_i + rho_jump_i xi_i dN_i, with corr(dB_i, dW_i) = rho_i.
    N_i has intensity `jump_intensity_i`, and xi_i is exponential with mean `variance_jump_mean_i`.
    Lognormal crashes, as in `Bates`, arrive at `jump_intensity + jump_intensity_slope * v_2`.

    From each of `times`, in years, `shift` is added to the index's variance and all of the above
    runs at `pace` times the calendar's speed. With none given, the shift is 0 and the pace 1.
    The shift is the displacement of Pacati, Pompa and Renò's Heston++ (2018).
    """

    kappa_1: Real = _reversion(12.0)
    theta_1: Real = _level(0.006)
    sigma_1: Real = _volatility(0.8)
    rho_1: Real = _correlation(-0.9)
    jump_intensity_1: Real = _intensity(0.03)
    variance_jump_mean_1: Real = _variance_jump(0.7)
    rho_jump_1: Real = _index_slope(-0.1, bounds=partial(_index_slope_bounds, "1"))
    kappa_2: Real = _reversion(1.5)
    theta_2: Real = _level(0.004)
    sigma_2: Real = _volatility(0.22)
    rho_2: Real = _correlation(-0.9)
    jump_intensity_2: Real = _intensity(0.7)
    variance_jump_mean_2: Real = _variance_jump(0.015)
    rho_jump_2: Real = _index_slope(-1.0, bounds=partial(_index_slope_bounds, "2"))
    kappa_3: Real = _reversion(3.0)
    theta_3: Real = _level(0.003)
    sigma_3: Real = _volatility(1.4)
    rho_3: Real = _correlation(-0.9)
    jump_intensity_3: Real = _intensity(0.3)
    variance_jump_mean_3: Real = _variance_jump(0.05)
    rho_jump_3: Real = _index_slope(-0.4, bounds=partial(_index_slope_bounds, "3"))
    jump_intensity: Real = parameter(
        0.02, "non-negative", doc="crashes a year at no variance", held="vix"
    )
    jump_intensity_slope: Real = parameter(
        15.0, "non-negative", doc="further crashes per unit of v_2", held="vix"
    )
    jump_mean: Real = parameter(
        -0.03, ABOVE_MINUS_ONE, doc="mean proportional crash", held="vix", unit="jump"
    )
    jump_sd: Real = parameter(
        0.07, "non-negative", doc="sd of the log crash", held="vix", unit="jump"
    )
    rate: Real = declarations.short_rate()
    dividend: Real = declarations.dividend_yield()
    return_premium: Real = declarations.return_premium()
    variance_premium: Real = declarations.variance_premium()
    intensity_premium: Real = declarations.intensity_premium()
    times: Array = array_field((), domain=NON_NEGATIVE, doc="when each step begins", unit=MATURITY)
    shift: Array = array_field(
        (), domain=NON_NEGATIVE, doc="added variance", unit=VARIANCE, curve=SHIFT
    )
    pace: Array = array_field((), domain=POSITIVE, doc="speed of the clock", curve=PACE)

    state_variables: ClassVar = {f"variance_{n}": "non-negative" for n in _FACTORS}
    _state_notes: ClassVar = dict.fromkeys(state_variables, parameter(unit="variance"))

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
