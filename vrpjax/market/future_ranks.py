"""Histories of VIX futures with a column for the first contract, the second and so on."""

import re

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .exchange import vix_expiries
from .readers.dates import dates
from .readers.layouts import RANKED
from .readers.numbers import numbers
from .readers.table import Table, flag

_LEVELS = (8, 250)  # of the first future, in the units of any year
_EVERY_MONTH_SINCE = pd.Timestamp("2008-01-01")


def by_contract(table: Table) -> pd.DataFrame:
    """`date, expiry, price`, taking the ranks for the monthly contracts in turn."""
    (date,) = dates(table, "date")
    prices = pd.DataFrame({rank: numbers(table, name) for rank, name in _ranks(table).items()})
    if (level := prices[prices > 0][1].median()) < _LEVELS[0] or level > _LEVELS[1]:
        raise ValueError(
            f"{table.name} has columns like VIX futures by rank, but the first is about {level:g}; "
            f"if it is a series, choose one with {flag('column')}"
        )
    if date.min() < _EVERY_MONTH_SINCE:
        warn(
            f"{table.name}: before {_EVERY_MONTH_SINCE:%Y} not every month had a contract, so the "
            "expiries of ranks may be too early"
        )
    # On its last day a contract is first for some vendors, and gone for others.
    kept, rolled = (_labelled(date + pd.Timedelta(days=n), date, prices) for n in (0, 1))
    if not _choppiness(rolled) < _choppiness(kept):
        return kept
    warn(f"{table.name}: by its prices, a contract has left the ranks on the day that it expires")
    return rolled


def _ranks(table: Table) -> dict[int, str]:
    for form in RANKED.split():
        found = (re.fullmatch(form.format(r"([1-9]\d?)"), str(name)) for name in table.cells)
        if 1 in (ranks := {int(match[1]): match[0] for match in found if match}):
            return ranks
    raise table.lacking("has no column for the first future", "ux1")


def _labelled(earliest: pd.Series, date: pd.Series, prices: pd.DataFrame) -> pd.DataFrame:
    """The first contract is the nearest that expires on the `earliest` day or later."""
    month = earliest.to_numpy().astype("datetime64[M]")

    def expiries(months_later: np.ndarray | int) -> pd.Series:
        months = month + np.timedelta64(1, "M") * months_later
        return vix_expiries(pd.Series(months.astype("datetime64[us]"), date.index))

    first = (expiries(0) < earliest).to_numpy(int)
    return pd.concat(
        (
            pd.DataFrame({"date": date, "expiry": expiries(first + n - 1), "price": prices[n]})
            for n in prices.columns.astype(int)
        ),
        ignore_index=True,
    )


def _choppiness(rows: pd.DataFrame) -> float:
    """The mean daily move of a contract's price, which a wrong label makes larger."""
    rows = rows[rows["price"] > 0].sort_values("date")
    moves = rows["price"].transform(np.log).groupby(rows["expiry"]).diff()
    return float(moves.abs().mean())
