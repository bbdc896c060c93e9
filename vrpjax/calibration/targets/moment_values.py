"""Moments and average vols, as users state them."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.arguments import require_broadcast
from ...numerics.checks import Numbers, Years, as_count, as_floats, as_years, require_known
from ...numerics.domain import NON_NEGATIVE, POSITIVE, REAL, one_number
from .toml_values import as_table, positive_numbers

AGAINST = ("forward", "future")
FEWEST_MONTHS, _MOST_MONTHS = 24, 6000
_LARGEST_VOL = 10.0
_LONGEST_NAME = 250
_OPTIONS = ("weight", "standard_error", "sample_months")
_DOMAINS = {"value": REAL, "weight": NON_NEGATIVE, "scale": POSITIVE, "standard_error": POSITIVE}


@dataclass(frozen=True)
class Moment:
    """A target for one of a model's unconditional moments, such as the mean VIX, for `calibrate`.

    If every fitted moment has a `standard_error` or `sample_months`, the fit is by the generalised
    method of moments: it has standard errors for the parameters, and tests in `fit.inference`.

    Args:
        name: the moment, as the function `moments` names it, such as "sd(vix)".
        value: the target, in the unit that `moments` gives: for the VIX, index points.
        weight: multiplies the miss, which is the model's moment less the target. With a weight of 0
            the moment is reported but not fitted.
        scale: what the miss is divided by under relative weights, in the unit of the value. By
            default it is the size of the value, so that a miss of 1% counts as much as one vol
            point. A value of 0 needs a `scale` or a `standard_error`.
        standard_error: the sampling error of the value, in its own unit. It is taken to be
            independent of other targets' errors; for correlated errors use a `MomentSet`.
        sample_months: the length of the sample behind the value, from 24 to 6,000 months. The
            sampling errors, with their correlations, are then simulated from the fitted model,
            which must be affine and in continuous time. Give this or `standard_error`, not both.

    Example:
        >>> targets = [vj.Moment("mean(vix)", 19.3), vj.Moment("sd(vix)", 7.4)]
        >>> fit = vj.calibrate(vj.Heston(), targets, hold=["kappa", "rho", "variance_premium"])
        >>> print(f"{fit.model.theta:.4f} {fit.model.sigma:.2f}")
        0.0427 0.34
    """

    name: str
    value: float
    weight: float = 1.0
    scale: float | None = None
    standard_error: float | None = None
    sample_months: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.name, str) and len(self.name) > _LONGEST_NAME:
            raise ValueError(
                f"the name of the moment {self.name[:40]!r}... is over {_LONGEST_NAME} characters"
            )
        for field, domain in _DOMAINS.items():
            if field in ("value", "weight") or getattr(self, field) is not None:
                number = one_number(getattr(self, field), f"the {field} of {self.name!r}", domain)
                object.__setattr__(self, field, number)
        object.__setattr__(self, "sample_months", _sample_months(self, repr(self.name)))
        if not self._scale:
            raise ValueError(f"the target for {self.name!r} is 0, so its error needs a scale")

    @property
    def _scale(self) -> float:
        return self.scale or abs(self.value) or self.standard_error or 0.0


@dataclass(frozen=True, eq=False)
class AverageVols:
    """VIX options' implied vols, averaged over a long history, as a target for `calibrate`.

    The model's counterpart is `average_vix_vol`: Black's implied vol at a fixed strike and
    maturity, averaged over the stationary distribution of the state. Under relative weights the
    fit's error is `weight` times the RMS difference. The arrays broadcast, and are kept flattened.

    Args:
        strike: in VIX points.
        maturity: in years, or as durations.
        vol: the average implied vols, as decimals: 0.85 is 85%.
        against: the underlying price in Black's formula, the VIX's "forward" or its "future". The
            two differ only where interest rates are random.
        weight: multiplies the misses. With a weight of 0 the vols are reported but not fitted.
        standard_error: the sampling error of each vol, as a decimal. These are taken to be
            independent, although neighbouring vols err together.
        sample_months: the length of the history, from 24 to 6,000 months. The sampling errors,
            with their correlations, are then simulated from the fitted model. Give this or
            `standard_error`, not both.

    Example:
        Two strikes at each of two maturities, to pass to `calibrate` with any moments:

        >>> target = vj.AverageVols([20, 25], [[1 / 12], [0.25]], [[1.04, 1.17], [0.73, 0.81]])
        >>> print(target.strike, target.vol)
        [20. 25. 20. 25.] [1.04 1.17 0.73 0.81]
    """

    strike: Numbers
    maturity: Years
    vol: Numbers
    against: Literal["forward", "future"] = "forward"
    weight: float = 1.0
    standard_error: Numbers | None = None
    sample_months: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.against, str):
            raise ValueError(f"against must be forward or future, not {reprlib.repr(self.against)}")
        require_known([self.against], AGAINST, "vols cannot be read against")
        weight = one_number(self.weight, "the weight of the average vols", NON_NEGATIVE)
        object.__setattr__(self, "weight", weight)
        arrays = {
            "strike": as_floats(self.strike, "strike"),
            "maturity": as_years(self.maturity, "maturity"),
            "vol": as_floats(self.vol, "vol"),
        }
        if self.standard_error is not None:
            arrays["standard_error"] = as_floats(self.standard_error, "standard_error")
        object.__setattr__(self, "sample_months", _sample_months(self, "the average vols"))
        require_broadcast(arrays)
        for name, array in zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True):
            POSITIVE.require(array, name)
            object.__setattr__(self, name, array.flatten())
        if not np.size(self.vol):
            raise ValueError("there are no average vols")
        if (highest := np.max(self.vol)) > _LARGEST_VOL:
            raise ValueError(f"vols are decimals, such as 0.85 for 85%, but one is {highest:g}")


def _sample_months(target: Moment | AverageVols, title: str) -> int | None:
    if (months := target.sample_months) is None:
        return None
    if target.standard_error is not None:
        raise ValueError(f"give a standard_error or sample_months for {title}, not both")
    name = f"the sample_months of {title}"
    return as_count(months, name, FEWEST_MONTHS, _MOST_MONTHS, unit="months")


def moment_from_toml(name: str, entry: Any) -> Moment:
    if not isinstance(entry, dict):
        return Moment(name, entry)
    as_table(entry, repr(name), required=("value",), optional=("scale", *_OPTIONS))
    return Moment(name, **entry)


def vols_from_toml(value: object) -> AverageVols:
    table = as_table(value, "average_vols", ("months", "strikes", "vols"), ("against", *_OPTIONS))
    months, strikes = (positive_numbers(table[name], name) for name in ("months", "strikes"))

    def by_strike(name: str) -> np.ndarray:
        rows = table[name] if isinstance(table[name], list) else []
        numbers = [positive_numbers(row, f"each row of {name}") for row in rows]
        if [*map(len, numbers)] != [len(months)] * len(strikes):
            raise ValueError(
                f"{name} must have a row for each of the {len(strikes)} strikes, and in it a "
                f"number for each of the {len(months)} maturities"
            )
        return np.transpose(numbers)

    options = {name: table[name] for name in ("against", *_OPTIONS) if name in table}
    if isinstance(error := options.get("standard_error"), list):
        options["standard_error"] = by_strike("standard_error")
    elif error is not None:
        one_number(error, "standard_error", POSITIVE)
    return AverageVols(strikes, months[:, None] / 12, by_strike("vols"), **options)
