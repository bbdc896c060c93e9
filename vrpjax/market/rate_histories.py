"""Histories of swap rates or of VIX indices at several maturities, in the forms that users give."""

import re
from collections.abc import Mapping
from typing import Any, TypeGuard

import pandas as pd

RateHistories = pd.DataFrame | Mapping[Any, pd.Series]

_MONTHS_IN = {"d": 12 / 365, "w": 84 / 365, "m": 1.0, "y": 12.0}


def months_in(label: object) -> float | None:
    """From a tenor such as "3m", "9d" or "1y"."""
    found = re.fullmatch(
        r"(\d{1,4}) ?(d|w|m|y)(?:ays?|eeks?|o|onths?|r|ears?)?", str(label).lower()
    )
    return found and int(found[1]) * _MONTHS_IN[found[2]]


def is_long(given: object) -> TypeGuard[pd.DataFrame]:
    return isinstance(given, pd.DataFrame) and {"months", "rate"} <= {*given}


def by_maturity(given: RateHistories, name: str) -> list[tuple[Any, pd.Series]]:
    """From the columns `date, months, rate`, from a column for each tenor, or from a mapping.

    A tenor becomes months. A number or a duration is left for the caller to check.
    """
    if not isinstance(given, pd.DataFrame | Mapping):
        raise TypeError(
            f'{name} must be a DataFrame, or Series by maturity such as {{"1m": ..., "3m": ...}}, '
            f"not a {type(given).__name__}"
        )
    if isinstance(given, pd.DataFrame) and "date" in given:
        given = given.set_index(pd.DatetimeIndex(given["date"])).drop(columns="date")
    if is_long(given):
        columns = [(n, rows["rate"]) for n, rows in given.groupby("months", dropna=False)]
        return [(n, rates[~rates.reset_index().duplicated().to_numpy()]) for n, rates in columns]
    return [(_maturity(label, name), rates) for label, rates in given.items()]


def one_for_each(histories: list[tuple[Any, pd.Series]], name: str) -> dict[Any, pd.Series]:
    if not histories:
        raise ValueError(f"{name} has no rates")
    maturities = [maturity for maturity, _ in histories]
    if twice := [n for place, n in enumerate(maturities) if n in maturities[:place]]:
        raise ValueError(f"{name} has two histories of {twice[0]:g} months; give one")
    return dict(histories)


def _maturity(label: object, name: str) -> object:
    if not isinstance(label, str):
        return label
    if not (months := months_in(label)):
        raise ValueError(
            f"{name} needs the columns date, months and rate, or one for each maturity, such as "
            f"1m and 1y; {label[:60]!r} is neither"
        )
    return int(months) if months.is_integer() else months
