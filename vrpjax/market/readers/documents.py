"""JSON and R's data files, which are parsed whole, as frames."""

import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .decoding import as_utf8, wide_encoding

MOST_BYTES = 200 * 10**6
"""Parsing takes some ten times as much memory."""

_JSON = re.compile(rb'\s*(\[\s*)?\{\s*"')
_R_DATA = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]")
_DEEPEST = 4


class Frame(NamedTuple):
    rows: pd.DataFrame
    title: str = ""


Parser = Callable[[bytes, str], list[tuple[str, Frame]]]
"""From a whole document and its name, each table with the name that messages give it."""


def parser_for(start: bytes) -> Parser | None:
    if _R_DATA.match(start):
        return _r_frames
    # Marks and zeros are all that UTF-16 or UTF-32 add to the first few characters.
    plain = start[:1000].translate(None, b"\0\xef\xbb\xbf\xfe\xff")
    return _json_frames if _JSON.match(plain) else None


def _json_frames(data: bytes, name: str) -> list[tuple[str, Frame]]:
    """The longest list of records. Cboe's `timestamp` above it is its title."""
    try:
        document = json.loads(as_utf8(data, wide_encoding(data, name)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is damaged JSON: {str(error)[:200]}") from None
    if not (records := max(_record_lists(document, _DEEPEST), key=len, default=[])):
        raise ValueError(f"{name} is JSON, but holds no list of records")
    rows = pd.DataFrame([_flat(record) for record in records], dtype=object)
    stamp = document.get("timestamp") if isinstance(document, dict) else None
    return [(name, Frame(rows, stamp if isinstance(stamp, str) else ""))]


def _record_lists(value: object, depth: int) -> Iterator[list[dict[str, object]]]:
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        yield value
    elif isinstance(value, dict) and depth:
        for item in value.values():
            yield from _record_lists(item, depth - 1)


def _flat(record: dict[str, object]) -> dict[str, object]:
    groups = {key: value for key, value in record.items() if isinstance(value, dict)}
    inner = {f"{key}.{n}": x for key, group in groups.items() for n, x in group.items()}
    return {key: x for key, x in record.items() if key not in groups} | inner if groups else record


def _r_frames(data: bytes, name: str) -> list[tuple[str, Frame]]:
    """Every data frame and xts series, even within lists."""
    from rdata import conversion, parser  # slow to import

    classes: Any = {**conversion.DEFAULT_CLASS_MAP, "Date": _r_days, "POSIXct": _r_times}
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes that we have no use for
            parsed = parser.parse_data(data, extension=".rda" if data[0] == ord("R") else ".rds")
            objects = conversion.convert(parsed, constructor_dict=classes | {"xts": _r_series})
    except Exception as error:  # the library has no error of its own
        raise ValueError(f"{name} is a damaged R data file: {str(error)[:200]}") from None
    if not (frames := dict(_frames_in(objects, "", _DEEPEST))):
        raise ValueError(f"{name} is an R data file, but holds no data frame")
    return [
        (f"{name}, object {title!r}" if title else name, Frame(rows))
        for title, rows in frames.items()
    ]


def _frames_in(value: object, title: str, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield title.lstrip("$"), value
    elif isinstance(value, dict | list) and depth:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from _frames_in(item, f"{title}${key}", depth - 1)


def _r_days(days: Any, _: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """In their own zone, so that midnight there is still a day with no time."""
    times = pd.to_datetime(np.ma.filled(np.ma.asarray(seconds, float), np.nan), unit="s", utc=True)
    return times.tz_convert(str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC")


def _r_series(matrix: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    times = _r_times(attributes["index"], attributes).rename("date")
    names = [*attributes.get("dimnames", [None, ["value"]])][1]
    return pd.DataFrame(np.asarray(matrix).reshape(len(times), -1), times, [*map(str, names)])
