"""Files of JSON, read in bounded memory, and checks that name the field at fault."""

import datetime
import json
import re
import reprlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeVar, runtime_checkable

import numpy as np
import pandas as pd

Value = TypeVar("Value")

LARGEST_NUMBER = 1e150  # whose square is still finite

_MEGABYTE = 1_000_000
_LARGEST_RECORD = 64  # megabytes
# Parsed JSON can take 40 times the room of its text, so its marks are counted first.
_MOST_VALUES, _MOST_BRANCHES = 4_000_000, 250_000
_LONGEST_INTEGER = 2000  # digits
_LONGEST_TEXT = 10_000
_DAY = re.compile(r"[1-9]\d{3}-\d\d-\d\d", re.ASCII)
_SURROGATE = re.compile("[\ud800-\udfff]")


def read_bytes(path: Path, megabytes: int, title: str) -> bytes:
    """Only reading shows the size of a pipe or a device."""
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * _MEGABYTE + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > megabytes * _MEGABYTE:
        raise ValueError(f"{path} is too large for {title}: it is over {megabytes} MB")
    return data


def read_record(path: Path, newest: float, megabytes: int = _LARGEST_RECORD) -> dict[str, Any]:
    """A JSON object whose `format` is from 1 to `newest`."""
    data = read_bytes(path, megabytes, "a saved fit")
    if data.count(b",") > _MOST_VALUES:
        raise ValueError(f"{path} is too large for a saved fit: over {_MOST_VALUES:,} values")
    if sum(map(data.count, (b"[", b"{", b":"))) > _MOST_BRANCHES:
        raise ValueError(f"{path} is not a saved fit: over {_MOST_BRANCHES:,} lists and fields")
    try:
        record = json.loads(data, parse_int=_integer)
    except RecursionError:
        raise ValueError(f"{path} is not a saved fit: it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path} is not a saved fit, or is damaged: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError(f"{path} is not a saved fit: it has no format version")
    if version > newest:
        raise ValueError(
            f"{path} has format {reprlib.repr(version)}, from a newer vrpjax; upgrade to open it"
        )
    return record


def _integer(digits: str) -> int | float:
    """One too long to parse becomes infinite, for its field's own check to refuse by name."""
    return int(digits) if len(digits) <= _LONGEST_INTEGER else float(digits)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def refuse(value: object, field: str, wanted: str) -> NoReturn:
    raise ValueError(f"{field} must be {wanted}, not {reprlib.repr(value)}")


def as_object(value: object, field: str, required: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict):
        refuse(value, field, "an object")
    if missing := [name for name in required if name not in value]:
        raise ValueError(f"{field} lacks {missing[0]!r}")
    return value


def as_mapping(
    value: object, field: str, check: Callable[[object, str], Value]
) -> dict[str, Value]:
    """An object whose values each pass `check`."""
    return {
        as_text(name, f"a name in {field}"): check(item, f"{field}[{reprlib.repr(name)}]")
        for name, item in as_object(value, field).items()
    }


def as_list(value: object, field: str, check: Callable[[object, str], Value]) -> list[Value]:
    if not isinstance(value, list):
        refuse(value, field, "a list")
    each = f"each of {field}"
    return [check(item, each) for item in value]


def as_matrix(value: object, field: str) -> np.ndarray:
    rows = as_list(value, field, lambda row, each: as_list(row, each, as_number))
    if len({*map(len, rows)}) != 1:
        refuse(value, field, "rows of one length")
    return np.array(rows)


def as_number(value: object, field: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not abs(value) <= LARGEST_NUMBER
    ):
        refuse(value, field, f"a number, at most {LARGEST_NUMBER:g} in size")
    return float(value)


def as_count(value: object, field: str) -> int:
    if type(value) is not int or not 0 <= value < 2**63:
        refuse(value, field, "a count")
    return value


def as_flag(value: object, field: str) -> bool:
    if not isinstance(value, bool):
        refuse(value, field, "true or false")
    return value


def as_text(value: object, field: str) -> str:
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT or _SURROGATE.search(value):
        refuse(value, field, f"text of at most {_LONGEST_TEXT:,} characters")
    return value


def as_day(value: object, field: str) -> datetime.date:
    if isinstance(value, str) and _DAY.fullmatch(value):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            pass
    refuse(value, field, "a date, as YYYY-MM-DD")


@runtime_checkable
class _ArrowScalar(Protocol):
    def as_py(self) -> object: ...


def calendar_day(date: object) -> datetime.date:
    """From any type of date that a user may pass."""
    day = date.as_py() if isinstance(date, _ArrowScalar) else date
    with suppress(ValueError):
        if isinstance(day, str):
            day = datetime.datetime.fromisoformat(day)
        elif isinstance(day, np.datetime64):
            day = day.astype("datetime64[D]").item()
        elif isinstance(day, pd.Period):
            day = day.start_time
    if not isinstance(day, datetime.date) or day is pd.NaT:
        raise ValueError(
            f"the date must be a date, or written YYYY-MM-DD, not {reprlib.repr(date)}"
        )
    return datetime.date(day.year, day.month, day.day)
