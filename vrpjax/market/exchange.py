"""The US exchanges' calendar. Times are New York's wall clock, by which Cboe counts minutes."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

OPEN = pd.Timedelta("09:30:00")
OPTIONS_TRADE_ON = pd.Timedelta("00:15:00")
"""Index options trade for this long after stocks close."""
MINUTES_A_YEAR = 525_600
ONE_ROOT_SINCE = pd.Timestamp("2010-06-01")
"""Until option symbols were reformed, an index's monthly options were spread over many roots."""

FIRST_WEEKLIES = {"JXA": -2, "JXB": -1, "JXD": 1, "JXE": 2}
"""The roots of SPX's weeklies until then, and each one's weeks from the third Friday."""

_CLOSE, _EARLY_CLOSE = pd.Timedelta("16:00:00"), pd.Timedelta("13:00:00")
_FIRST_EARLY_SESSION, _EARLY_OPEN = pd.Timestamp("2015-03-02"), pd.Timedelta("03:00:00")
_SESSIONS_A_YEAR = (250, 252)
_ROUNDING = 0.02  # of a day: years with four decimals are that near to a whole count
_LAST_SATURDAY_EXPIRY = pd.Timestamp("2015-02-01")
_FIRST_CONTRACTS = pd.Timestamp("2004-05-01"), pd.Timestamp("2004-12-01")


class _Calendar(NamedTuple):
    sessions: np.busdaycalendar
    half_days: pd.DatetimeIndex


@functools.cache
def _calendar() -> _Calendar:
    from exchange_calendars.exchange_calendar_xnys import XNYSExchangeCalendar  # slow to import

    start, end = pd.Timestamp("1980-01-01"), pd.Timestamp("2060-12-31")
    exchange = XNYSExchangeCalendar(start=start, end=end)
    closed = pd.bdate_range(start, end).difference(exchange.sessions)
    holidays = closed.to_numpy().astype("datetime64[D]")
    return _Calendar(np.busdaycalendar(holidays=holidays), exchange.early_closes)


def last_sessions(days: pd.Series) -> pd.Series:
    """Each day itself if the exchange opened, or else the last day before it that it did."""
    return sessions_before(days, 0)


def last_session(day: pd.Timestamp) -> pd.Timestamp:
    return last_sessions(pd.Series([day])).iloc[0]


def sessions_before(days: pd.Series, counts: pd.Series | int) -> pd.Series:
    """The session that lies so many sessions before each day's last one."""
    whole, steps = days.to_numpy().astype("datetime64[D]"), -np.asarray(counts, int)
    earlier = np.busday_offset(whole, steps, roll="backward", busdaycal=_calendar().sessions)
    return pd.Series(earlier.astype("datetime64[us]"), index=days.index)


def sessions_between(starts: pd.Series, ends: pd.Series) -> np.ndarray:
    first, last = (days.to_numpy().astype("datetime64[D]") for days in (starts, ends))
    return np.busday_count(first, last, busdaycal=_calendar().sessions)


def sessions_in(years: pd.Series) -> list[pd.Series]:
    """The whole counts of sessions that these may be, unless they are whole counts of days."""

    def is_whole(days: pd.Series) -> bool:
        return bool(((days - days.round()).abs() < _ROUNDING).all())

    if is_whole(years * 365) or is_whole(years * 365.25):
        return []
    return [(years * n).round() for n in _SESSIONS_A_YEAR if is_whole(years * n)]


def closing_times(days: pd.Series) -> pd.Series:
    return (days + _CLOSE).where(~days.isin(_calendar().half_days), days + _EARLY_CLOSE)


def quoted_at(downloaded: pd.Timestamp) -> pd.Timestamp:
    """When the quotes in a download were live: then, or at the options' last close before it."""
    day = last_session((downloaded - OPEN).normalize())
    return min(downloaded, closing_times(pd.Series([day])).iloc[0] + OPTIONS_TRADE_ON)


def in_the_early_session(moment: pd.Timestamp) -> bool:
    """Whether SPX and VIX options were trading ahead of that day's open."""
    day = moment.normalize()
    is_early = day >= _FIRST_EARLY_SESSION and _EARLY_OPEN <= moment - day < OPEN
    return is_early and last_session(day) == day


def third_fridays(days: pd.Series) -> pd.Series:
    first = pd.Series(days.to_numpy().astype("datetime64[M]").astype("datetime64[us]"), days.index)
    return first + pd.to_timedelta(14 + (4 - first.dt.day_of_week) % 7, "D")


def is_monthly_expiry(days: pd.Series) -> pd.Series:
    return days == last_sessions(third_fridays(days))


def ends_its_week(days: pd.Series) -> pd.Series:
    return days == last_sessions(days + pd.to_timedelta(4 - days.dt.day_of_week, "D"))


def true_expiries(days: pd.Series) -> pd.Series:
    """Until 2015, monthly options were dated on the Saturday after they had settled."""
    was_saturday = (days.dt.day_of_week == 5) & (days < _LAST_SATURDAY_EXPIRY)
    return days.where(~(was_saturday & days.dt.day.between(16, 22)), last_sessions(days))


def vix_expiries(months: pd.Series) -> pd.Series:
    """The expiry of the monthly VIX contracts in the month of each day."""
    index_expiry = last_sessions(third_fridays(months + pd.offsets.MonthBegin()))
    days = index_expiry - pd.Timedelta(days=30)
    by_first_rule = third_fridays(months) - pd.Timedelta(days=2)
    is_first = months.between(*_FIRST_CONTRACTS, inclusive="left")
    return last_sessions(days.mask(is_first, by_first_rule))


def vix_expiry(month: str) -> pd.Timestamp:
    """The day on which a month's standard VIX futures and options settle.

    That is 30 days before the next month's standard SPX options expire, so it is usually a
    Wednesday. If the exchange is closed on that day, it is the session before. From May to November
    2004 it was the Wednesday before the month's own third Friday.

    Args:
        month: the contract's month, written "YYYY-MM".

    Returns:
        The date, as a pandas Timestamp at midnight.

    Example:
        >>> print(f"{vj.vix_expiry('2024-05'):%A %Y-%m-%d}")
        Wednesday 2024-05-22
        >>> print(f"{vj.vix_expiry('2024-06'):%A %Y-%m-%d}")  # the 19th was a holiday
        Tuesday 2024-06-18
    """
    return vix_expiries(pd.Series([parse_month(month).start_time])).iloc[0]


def parse_month(month: object) -> pd.Period:
    try:
        return pd.to_datetime(str(month), format="%Y-%m").to_period("M")
    except (ValueError, AttributeError):
        raise ValueError(f"a month must be written YYYY-MM, not {month!r}") from None
