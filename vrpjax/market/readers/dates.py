"""Dates and clock times from a table's text. What is ambiguous is refused by line."""

import calendar
import datetime
import re
import warnings

import numpy as np
import pandas as pd

from .distinct import by_distinct
from .table import Table, flag

NEW_YORK = "America/New_York"

_ORDERS = ("mdy", "dmy", "ymd")
_CLOCK = r"[ T]\d{1,2}:\d\d.*$"
_SERIAL = r"[2-7]\d{4}(\.\d+)?"
_UNIX = r"([1-4]\d{9}|[3-9]\d{8})(\d{3}){0,3}(\.\d+)?|[1-9]\.\d+e\+?(09|12|15|18)"
_COMPACT_HOUR = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d"
_HOURS_BEHIND_UTC = {"cdt": 5, "cst": 6, "mdt": 6, "mst": 7, "pdt": 7, "pst": 8}
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip

Day = datetime.date | None


def dates(table: Table, *columns: str, required: bool = True) -> list[pd.Series]:
    """Columns of dates. They are read together, since one may settle the other's day order."""
    texts = [without_clock(table.cells[name]) for name in columns]
    spellings = pd.concat([text.drop_duplicates() for text in texts]).drop_duplicates()
    options = readings(spellings)
    if order := table.spelling.date_order:
        options = options[[order]]
    options = options.loc[:, options.count() == options.count().max()]
    best = options.iloc[:, 0]

    def refuse(bad: pd.Series, complaint: str) -> None:
        for name, text in zip(columns, texts, strict=True):
            table.refuse(name, text.isin(spellings[bad.to_numpy()]), complaint)

    if required:
        refuse(best.isna(), "which is not a date; write it as YYYY-MM-DD")
    refuse(
        options.ne(best, axis=0).any(axis=1) & best.notna(),
        "where the day and the month could be either way round; say which with "
        f"{flag('date_order')}: {' or '.join(options.columns)}",
    )
    if spellings.str.fullmatch(_SERIAL).any():
        warnings.warn(f"{table.name}: numbers are read as Excel's dates", stacklevel=2)
    lookup = pd.Series(best.to_numpy(), spellings.array)
    return [text.map(lookup) for text in texts]


def without_clock(text: pd.Series) -> pd.Series:
    return text.str.replace(_CLOCK, "", regex=True)


def unix_times_spelt(text: pd.Series) -> pd.Series:
    """A column of seconds since 1970, or of their thousandths and so on, as dates and times in UTC.

    Any other column comes back as it is.
    """
    ends = [text.iloc[0], text.iloc[-1]]
    if not any(re.fullmatch(_UNIX, end) and not re.fullmatch(_COMPACT_HOUR, end) for end in ends):
        return text
    largest = max(float(end) for end in ends if re.fullmatch(_UNIX, end))
    per_second = 1000 ** round(np.log10(largest / 1e9) / 3)
    return by_distinct(text, lambda counts: _spell_unix_times(counts, per_second))


def _spell_unix_times(counts: pd.Series, per_second: int) -> pd.Series:
    seconds = pd.to_numeric(counts, errors="coerce").astype(float) / per_second
    times = pd.to_datetime(seconds.where(abs(seconds) < 5e9).round(3), unit="s")
    spelt = (times.dt.round("ms").astype(str) + "+00:00").where(times.notna(), counts)
    return spelt.str.replace(r"^(.{10})\+00:00$", r"\1", regex=True)  # all are midnights


def readings(spellings: pd.Series) -> pd.DataFrame:
    """Each text as a date, with a column for each order that day, month and year may come in."""
    days = [[read_date(text, order) for order in _ORDERS] for text in spellings]
    return pd.DataFrame(np.array(days, "datetime64[us]").reshape(-1, 3), columns=[*_ORDERS])


def is_date(text: str) -> bool:
    return len(text.split()) < 6 and any(read_date(text, order) for order in _ORDERS)


def read_date(text: str, order: str = "") -> Day:
    """None if it is no date in that order. A month with no day stands for its last day."""
    text = text.strip().lower()
    # A spreadsheet takes 20240301 for a number, and may group its digits.
    text = re.sub(r"^(\d\d)(\D)(\d{3})\2(\d{3})$", r"\1\3\4", text)
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:\.0+)?", text):
        return _day(*found.groups())
    if found := re.fullmatch(r"(\d{4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)[.日]?)?", text):
        return _day(*found.groups())
    if re.fullmatch(_SERIAL, text):
        return _SPREADSHEET_EPOCH + datetime.timedelta(int(float(text)))
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", text):
        first, mark, second, third = found.groups()
        if order == "ymd":
            return _day(first, second, third) if mark == "-" else None
        if order == "dmy" or (order and mark == "."):
            return _day(third, second, first)
        return _day(third, first, second) if order else None
    # Words come last to first, because a weekday may begin like a month: mardi, martes.
    words, digits = re.findall(r"[^\W\d_]{3,}", text)[::-1], re.findall(r"\d+", text)
    months = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if months and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return _day(year, str(months[0]), day)
    return None


def _day(year: str, month: str, day: str | None) -> Day:
    try:
        number = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
        last = calendar.monthrange(number, int(month))[1]
        found = datetime.date(number, int(month), last if day is None else int(day))
    except (ValueError, OverflowError):
        return None
    return found if 1800 <= number <= 2200 else None


def moments(table: Table, column: str, days: pd.Series) -> pd.Series:
    """The `days` with the clock times written beside them, in New York if a zone is given."""
    beside = table.cells[column].str.replace(r"^.*?(?:[ T](\d{1,2}:\d\d.*))?$", r"\1", regex=True)
    if "time" in table and (beside == "").all():
        column, beside = "time", table.cells["time"]
    codes, distinct = pd.factorize(beside)
    clocks = np.array([read_clock(text) if text else (0.0, np.nan) for text in distinct])
    seconds, offset = (pd.Series(values[codes], days.index) for values in clocks.T)
    table.refuse(column, seconds.isna(), "whose time of day is not one")
    written = days + pd.to_timedelta(seconds, "s")
    in_utc = table.layout.in_utc or "utc" in table.label("date")
    offset = offset.fillna(0) if in_utc else offset
    universal = (written - pd.to_timedelta(offset, "s")).dt.tz_localize("UTC")
    return universal.dt.tz_convert(NEW_YORK).dt.tz_localize(None).fillna(written)


def read_clock(text: str) -> tuple[float, float]:
    """The seconds since midnight and the zone's offset in seconds, each NaN if not stated."""
    text = text.lower().replace("\N{MINUS SIGN}", "-")
    found = re.search(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.? ?m\b)?", text)
    if not found or int(found[1]) > 23 or int(found[2]) > 59:
        return np.nan, np.nan
    hour = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
    seconds = 3600 * hour + 60 * int(found[2]) + float(found[3] or 0)
    after = text[found.end() :]
    if zone := re.match(r"\s*(?:gmt|utc)?([-+])(\d\d?):?(\d\d)?", after):
        return seconds, int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0))
    if hours := _HOURS_BEHIND_UTC.get(after.strip()[:3]):
        return seconds, -3600.0 * hours
    return seconds, 0.0 if re.match(r"\s*(z|utc|gmt)\b", after) else np.nan
