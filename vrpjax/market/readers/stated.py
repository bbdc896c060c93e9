"""What the user states of option quotes, where their files do not say or hold several."""

import datetime
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...numerics.checks import as_floats
from ...numerics.domain import POSITIVE
from ...numerics.durations import in_units
from .symbols import underlyings

Day = str | datetime.date
Time = str | datetime.time
Minutes = Sequence[float | datetime.timedelta | np.timedelta64]
Snapshot = pd.Timedelta | Literal["all"] | None
"""A time of day in New York, every snapshot, or the last."""

LARGEST_RATE = 0.5
MOST_DAYS = 20_000  # a spreadsheet's dates, and those such as 20240328, are larger


class Stated(NamedTuple):
    day: pd.Timestamp | None
    time: Snapshot
    underlying: str | None
    minutes: list[float]
    rate: float | None

    @classmethod
    def of(
        cls,
        date: Day | None,
        time: Time | None,
        underlying: str | None,
        minutes: Minutes,
        rate: float | None,
    ) -> "Stated":
        if rate is not None:
            require_rate(rate)
        name = underlyings(pd.Series([underlying or ""])).dropna().get(0)
        day = None if date is None else _parse_day(date)
        return cls(day, _parse_time(time), name, _parse_minutes(minutes), rate)


def require_rate(rate: float) -> None:
    if not abs(rate) <= LARGEST_RATE:
        raise ValueError(f"the rate must be a decimal, like 0.05, not {rate}")


def _parse_day(date: Day) -> pd.Timestamp:
    try:
        day = datetime.date.fromisoformat(date) if isinstance(date, str) else date
        return pd.Timestamp(day.year, day.month, day.day)
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"the date must be written YYYY-MM-DD, not {date!r}") from None


def _parse_time(time: Time | None) -> Snapshot:
    if time is None or time == "last":
        return None
    if time == "all":
        return "all"
    text = str(time)
    try:
        clock = datetime.time.fromisoformat(f"0{text}" if text[1:2] == ":" else text)
    except ValueError:
        clock = None
    if clock is None or clock.tzinfo or ":" not in text:
        raise ValueError(f"the time must be HH:MM in New York, or last or all, not {time!r}")
    return pd.Timedelta(clock.isoformat())


def _parse_minutes(minutes: Minutes) -> list[float]:
    counts = [*np.asarray(as_floats(in_units(minutes, "minutes", "minutes"), "minutes")).flat]
    for count in counts:
        POSITIVE.require(count, "minutes")
        if count > 1440 * MOST_DAYS:
            raise ValueError(f"minutes must be under {MOST_DAYS:,} days' worth, but is {count:g}")
    return counts
