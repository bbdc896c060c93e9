"""Durations as plain numbers. NumPy would cast one, or a date, to its count of ticks."""

import datetime
from fractions import Fraction
from typing import Any, Literal

import numpy as np

TimeUnit = Literal["years", "months", "days", "minutes"]

_YEAR = 365 * 86_400
_SECONDS = {"years": _YEAR, "months": _YEAR // 12, "days": 86_400, "minutes": 60}
_TICK_SECONDS = {
    "Y": _YEAR, "M": _YEAR // 12, "W": 7 * 86_400, "D": 86_400, "h": 3_600, "m": 60,
    **{f"{prefix}s": Fraction(1, 1000**n) for n, prefix in enumerate(["", *"munpfa"])},
}  # fmt: skip
_DEEPEST = 32


def in_units(value: object, name: str, unit: TimeUnit = "years") -> Any:
    """Durations as numbers of `unit`, at 365 days a year. A date is refused, and the rest pass."""
    return _converted(value, name, unit)


def refuse_times(value: object, name: str) -> None:
    """For a number that is not a time."""
    _converted(value, name, None)


def _converted(value: Any, name: str, unit: TimeUnit | None, depth: int = 0) -> Any:
    if type(value) in (float, int, str) or _kind(value) not in ("", "O", "m", "M"):
        return value
    if isinstance(value, list | tuple):
        if depth > _DEEPEST:
            raise ValueError(f"{name} is nested too deeply to be an array of numbers")
        # One by one, since NumPy would take the 1 in [timedelta64(30, "D"), 1] for a day.
        if {*map(type, value)} <= {float, int}:
            return value
        return [_converted(item, name, unit, depth + 1) for item in value]
    if hasattr(value, "as_py"):  # an Arrow scalar
        value = value.as_py()
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        array = np.asarray(value)
        if array.dtype.kind == "O" and (items := array.tolist()) is not value:
            return _converted(items, name, unit, depth)
        value = array if array.dtype.kind in "mM" else value

    if isinstance(value, datetime.date) or _kind(value) == "M" or type(value).__name__ == "Period":
        advice = f"a number of {unit} or a duration, such as expiry - today" if unit else "a number"
        raise ValueError(f"{name} must be {advice}, not a date")
    if not (isinstance(value, datetime.timedelta) or _kind(value) == "m"):
        return value
    if unit is None:
        raise ValueError(f"{name} must be a number, not a duration")
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / _SECONDS[unit]
    tick, multiple = np.datetime_data(str(value.dtype))
    if tick not in _TICK_SECONDS and not np.isnat(value).all():
        raise ValueError(f"{name} is a timedelta64 with no unit; give one, such as 'D' for days")
    length = Fraction(multiple * _TICK_SECONDS.get(tick, 1), _SECONDS[unit])
    ticks = np.where(np.isnat(value), np.nan, value.astype(float))
    return ticks * float(length.numerator) / float(length.denominator)


def _kind(value: object) -> str:
    return getattr(getattr(value, "dtype", None), "kind", "")
