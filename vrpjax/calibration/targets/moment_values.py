"""Moments and average vols, as users state them."""

import reprlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.arguments import require_broadcast
from ...numerics.checks import Numbers, Years, as_floats, as_years, require_known
from ...numerics.domain import NON_NEGATIVE, POSITIVE, REAL, one_number
from .toml_values import as_table, positive_numbers

AGAINST = ("forward", "future")
_LARGEST_VOL = 10.0
_LONGEST_NAME = 250


@dataclass(frozen=True)
class Moment:
    """A target `value` for a moment that `moments` knows by this `name`.

    Its error is `weight * (model - value) / scale`, and `scale` is the size of the value unless
    given. So by default a miss of 1% counts as much as one vol point. A weight of 0 only reports.
    """

    name: str
    value: float
    weight: float = 1.0
    scale: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.name, str) and len(self.name) > _LONGEST_NAME:
            raise ValueError(
                f"the name of the moment {self.name[:40]!r}... is over {_LONGEST_NAME} characters"
            )
        for field, domain in (("value", REAL), ("weight", NON_NEGATIVE), ("scale", POSITIVE)):
            if field != "scale" or self.scale is not None:
                number = one_number(getattr(self, field), f"the {field} of {self.name!r}", domain)
                object.__setattr__(self, field, number)
        if self.value == 0 and self.scale is None:
            raise ValueError(f"the target for {self.name!r} is 0, so its error needs a scale")


@dataclass(frozen=True, eq=False)
class AverageVols:
    """VIX options' Black vols, as decimals, averaged over a long history at fixed strikes.

    The arrays broadcast, and maturities are in years, or durations. The error is `weight` times
    the RMS miss in `average_vix_vol`.
    """

    strike: Numbers
    maturity: Years
    vol: Numbers
    against: Literal["forward", "future"] = "forward"
    weight: float = 1.0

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
        require_broadcast(arrays)
        for name, array in zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True):
            POSITIVE.require(array, name)
            object.__setattr__(self, name, array.flatten())
        if not np.size(self.vol):
            raise ValueError("there are no average vols")
        if (highest := np.max(self.vol)) > _LARGEST_VOL:
            raise ValueError(f"vols are decimals, such as 0.85 for 85%, but one is {highest:g}")


def moment_from_toml(name: str, entry: Any) -> Moment:
    if not isinstance(entry, dict):
        return Moment(name, entry)
    as_table(entry, repr(name), required=("value",), optional=("weight", "scale"))
    return Moment(name, **entry)


def vols_from_toml(value: object) -> AverageVols:
    table = as_table(value, "average_vols", ("months", "strikes", "vols"), ("against", "weight"))
    months, strikes = (positive_numbers(table[name], name) for name in ("months", "strikes"))
    rows = table["vols"] if isinstance(table["vols"], list) else []
    vols = [positive_numbers(row, "each row of vols") for row in rows]
    if [*map(len, vols)] != [len(months)] * len(strikes):
        raise ValueError(
            f"vols must have a row for each of the {len(strikes)} strikes, and in it a number "
            f"for each of the {len(months)} maturities"
        )
    options = {name: table[name] for name in ("against", "weight") if name in table}
    return AverageVols(strikes, months[:, None] / 12, np.transpose(vols), **options)
