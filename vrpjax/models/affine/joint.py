"""One set of dynamics for index options, VIX options and VIX futures together."""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.calendar import Calendar
from ...affine.dynamics import Dynamics
from ...affine.forms import ZERO, Affine, variable
from ...affine.jumps import ExponentialJump, Jump, LinkedJump, NormalJump
from ...core.model import array_field, parameter
from ...core.units import JUMP, MATURITY, VARIANCE, VOL_OF_VARIANCE
from ...numerics.checks import as_floats, as_years, known
from ...numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from .model import INDEX, AffineModel

_FACTORS = ("1", "2", "3")
_VARIANCE = sum((variable(f"variance_{n}") for n in _FACTORS), ZERO)
_PREMIA = ("return_premium", "variance_premium", "intensity_premium")
_OF_THE_INDEX = (
    *(f"{name}_{n}" for name in ("rho", "rho_jump") for n in _FACTORS),
    *("jump_intensity", "jump_intensity_slope", "jump_mean", "jump_sd"),
)

# Weekly while VIX options are, and then short enough for each monthly window to have its own step.
_TIMES = np.array([*range(0, 70, 7), *range(70, 311, 15), 340, 370, 550, 730]) / 365
_FIRST_SHIFT = 0.004
_LARGEST_VARIANCE_JUMP, _LARGEST_INDEX_JUMP = 2.0, 0.2  # means, in a search


class Joint(AffineModel):
    """Three variance factors that jump with the index, crashes, and a calendar. For i = 1, 2, 3

        dv_i = kappa_i (theta_i - v_i) dt + sigma_i sqrt(v_i) dW_i + xi_i dN_i,

    and the log index takes sqrt(v_i) dB_i + rho_jump_i xi_i dN_i, with corr(dB_i, dW_i) = rho_i.
    N_i has intensity `jump_intensity_i`, and xi_i is exponential with mean `variance_jump_mean_i`.
    Lognormal crashes, as in `Bates`, arrive at `jump_intensity + jump_intensity_slope * v_2`.

    From each of `times`, in years, `shift` is added to the index's variance and all of the above
    runs at `pace` times the calendar's speed. With none given, the shift is 0 and the pace 1.
    """

    kappa_1: Any = parameter(12.0, "positive")
    theta_1: Any = parameter(0.006, "non-negative")
    sigma_1: Any = parameter(0.8, "non-negative")
    rho_1: Any = parameter(-0.9, (-1, 1))
    jump_intensity_1: Any = parameter(0.03, "non-negative")
    variance_jump_mean_1: Any = parameter(0.7, "non-negative")
    rho_jump_1: Any = parameter(-0.1)
    kappa_2: Any = parameter(1.5, "positive")
    theta_2: Any = parameter(0.004, "non-negative")
    sigma_2: Any = parameter(0.22, "non-negative")
    rho_2: Any = parameter(-0.9, (-1, 1))
    jump_intensity_2: Any = parameter(0.7, "non-negative")
    variance_jump_mean_2: Any = parameter(0.015, "non-negative")
    rho_jump_2: Any = parameter(-1.0)
    kappa_3: Any = parameter(3.0, "positive")
    theta_3: Any = parameter(0.003, "non-negative")
    sigma_3: Any = parameter(1.4, "non-negative")
    rho_3: Any = parameter(-0.9, (-1, 1))
    jump_intensity_3: Any = parameter(0.3, "non-negative")
    variance_jump_mean_3: Any = parameter(0.05, "non-negative")
    rho_jump_3: Any = parameter(-0.4)
    jump_intensity: Any = parameter(0.02, "non-negative")
    jump_intensity_slope: Any = parameter(15.0, "non-negative")
    jump_mean: Any = parameter(-0.03, Domain("above -1 and finite", lower=-1.0, closed=False))
    jump_sd: Any = parameter(0.07, "non-negative")
    rate: Any = parameter(0.0)
    dividend: Any = parameter(0.0)
    return_premium: Any = parameter(0.0)
    variance_premium: Any = parameter(0.0)
    intensity_premium: Any = parameter(0.0)
    times: Any = array_field(())
    shift: Any = array_field(())
    pace: Any = array_field(())

    state_variables: ClassVar = {f"variance_{n}": "non-negative" for n in _FACTORS}
    _units: ClassVar = {
        **AffineModel._units,
        **{f"{name}_{n}": VARIANCE for name in ("variance", "theta") for n in _FACTORS},
        **{f"sigma_{n}": VOL_OF_VARIANCE for n in _FACTORS},
        **{"jump_mean": JUMP, "jump_sd": JUMP, "shift": VARIANCE, "times": MATURITY},
    }
    _held: ClassVar[tuple[str, ...]] = ("rate", "dividend", *_PREMIA)
    _held_for_vix: ClassVar[tuple[str, ...]] = _OF_THE_INDEX
    _measured_by: ClassVar = {
        "rate": ("bond_yield",),
        "dividend": (),
        "return_premium": ("excess_return", "index_return"),
    }
    _search_order: ClassVar[tuple[str, ...]] = tuple(f"rho_jump_{n}" for n in _FACTORS)
    _search_units: ClassVar = dict.fromkeys(_PREMIA, 1.0)
    _starts: ClassVar[int] = 2
    _tolerance: ClassVar[float] = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        given = {"times": as_years(self.times, "times").ravel()}
        given |= {n: as_floats(getattr(self, n), n).ravel() for n in ("shift", "pace")}
        count = len(given["times"]) or min(max(map(len, given.values())), 1)
        for (name, values), flat in zip(given.items(), (0.0, 0.0, 1.0), strict=True):
            if len(values) not in (0, 1, count):
                raise ValueError(f"{name} has {len(values)} values, and times must have as many")
            self._check(values, name, POSITIVE if name == "pace" else NON_NEGATIVE)
            setattr(self, name, jnp.zeros(count) + (values if len(values) else flat))
        if (times := known(self.times)) is not None and not _rises_from_zero(times):
            raise ValueError("times must start at 0 and rise")

    def risk_neutral(self) -> Dynamics:
        return self._under(0.0, 1.0)

    def physical(self) -> Dynamics:
        return self._under(self.variance_premium, jnp.exp(-self.intensity_premium))

    def short_rate(self) -> Any:
        return self.rate

    def dividend_yield(self) -> Any:
        return self.dividend

    def excess_return(self) -> Affine:
        return self.return_premium * _VARIANCE

    def _under(self, extra_reversion: Any, jump_share: Any) -> Dynamics:
        drift, covariance, jumps = {}, {(INDEX, INDEX): _VARIANCE}, []
        for n in _FACTORS:
            own = {k.removesuffix(f"_{n}"): x for k, x in self.parameters.items() if k[-1] == n}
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
        sound = (self.shift >= 0).all() & (self.pace > 0).all() & _rises_from_zero(self.times)
        return super()._conditions() | {"its times, shift or pace are out of range": sound}

    @property
    def _calendar(self) -> Calendar | None:
        return Calendar(self.times, self.shift, self.pace) if len(self.times) else None

    def _with_calendar(self, *, free_shift: bool) -> Self:
        if len(self.times):
            return self
        return self.replace(times=_TIMES, shift=_FIRST_SHIFT * free_shift)

    def _search_range(self, name: str) -> tuple[Any, Any]:
        """Beyond these, a fit buys little with jumps that are absurd, and slow to price."""
        if name.startswith("variance_jump_mean"):
            return 0.0, _LARGEST_VARIANCE_JUMP
        if name not in self._search_order:
            return super()._search_range(name)
        mean = getattr(self, f"variance_jump_mean_{name[-1]}")
        reach = _LARGEST_INDEX_JUMP / (mean + 0.05)
        return -reach, reach


def _rises_from_zero(times: Any) -> Any:
    return (times[:1] == 0).all() & (times[1:] > times[:-1]).all()
