"""What a model can be fitted to besides a chain, and the TOML file that states it."""

import os
import re
import reprlib
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...core.arguments import require_broadcast
from ...numerics.checks import Numbers, Years, as_floats, as_years, require_known
from ...numerics.domain import NON_NEGATIVE, POSITIVE, REAL
from ..options import one_number
from ..records import read_bytes

_LARGEST_VOL = 10.0
_LARGEST_FILE = 1  # megabytes
_MOST_VALUES = 10_000
_LONGEST_NAME = 250
_AGAINST = ("forward", "future")
# A key of many dotted parts, for which tomllib takes time and memory in their square.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}""")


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
        require_known([self.against], _AGAINST, "vols cannot be read against")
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


def read_targets(path: str | os.PathLike[str]) -> list[Moment | AverageVols]:
    """Read a `[moments]` table, an `[average_vols]` table, or both, for `calibrate`."""
    tables = _read_toml(Path(path))
    if _count_values(tables) > _MOST_VALUES:
        raise ValueError(f"{path} is too large for a file of targets: over {_MOST_VALUES:,} values")
    try:
        _require_keys(tables, "the file", optional=("moments", "average_vols"))
        _require_keys(moments := tables.get("moments", {}), "moments", optional=None)
        targets: list[Moment | AverageVols] = [_moment(*entry) for entry in moments.items()]
        if "average_vols" in tables:
            targets.append(_average_vols(tables["average_vols"]))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not targets:
        raise ValueError(f"{path} holds no targets")
    return targets


def _read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, _LARGEST_FILE, "a file of targets")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    # Only comments can hold anything but ASCII, so an unknown code page does no harm.
    text = data.decode(encoding, errors="replace")
    complaint = f"{path} is not a TOML file of targets"
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise ValueError(f"{complaint}: the key on line {line} is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"{complaint}: it is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'A moment is written as "mean(vix)" = 19.3, with the quotes'
        raise ValueError(f"{complaint}: {error}. {hint}") from None
    except ValueError:  # from Python's own limit on the digits of an integer
        raise ValueError(f"{complaint}: a number in it has thousands of digits") from None


def _count_values(tables: dict[str, Any]) -> int:
    count = 0
    waiting: list[Any] = [tables]
    while waiting:
        if isinstance(value := waiting.pop(), dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        else:
            count += 1
    return count


def _moment(name: str, entry: Any) -> Moment:
    if not isinstance(entry, dict):
        return Moment(name, entry)
    _require_keys(entry, repr(name), required=("value",), optional=("weight", "scale"))
    return Moment(name, **entry)


def _average_vols(table: Any) -> AverageVols:
    _require_keys(table, "average_vols", ("months", "strikes", "vols"), ("against", "weight"))
    months, strikes = (_numbers(table[name], name) for name in ("months", "strikes"))
    rows = table["vols"] if isinstance(table["vols"], list) else []
    vols = [_numbers(row, "each row of vols") for row in rows]
    if [*map(len, vols)] != [len(months)] * len(strikes):
        raise ValueError(
            f"vols must have a row for each of the {len(strikes)} strikes, and in it a number "
            f"for each of the {len(months)} maturities"
        )
    options = {name: table[name] for name in ("against", "weight") if name in table}
    return AverageVols(strikes, months[:, None] / 12, np.transpose(vols), **options)


def _require_keys(
    table: Any, title: str, required: tuple[str, ...] = (), optional: tuple[str, ...] | None = ()
) -> None:
    if not isinstance(table, dict):
        raise ValueError(f"{title} must be a table")
    if optional is not None:
        require_known(table, (*required, *optional), f"{title} cannot hold")
    if missing := [name for name in required if name not in table]:
        raise ValueError(f"{title} lacks {missing[0]!r}")


def _numbers(values: Any, name: str) -> np.ndarray:
    if not isinstance(values, list):
        raise ValueError(f"{name} must be a list of numbers")
    return np.array([one_number(value, name, POSITIVE) for value in values])
