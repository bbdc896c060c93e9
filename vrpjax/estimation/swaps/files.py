"""Swap rates and the index's history, told apart in the files that a user gives."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

from ...market.readers.dates import dates
from ...market.readers.numbers import numbers
from ...market.readers.spans import is_duration, spans
from ...market.readers.table import Table
from ...market.series import REALIZED_VARIANCE
from ...market.series_files import series_of
from ...measures.realized import by_month, realized_variance

_RATES = ("rate", "swap_rate", "vol", "price")
_MONTHS_IN = {"months": 1.0, "years": 12.0, "maturity": 12.0, "days": 12 / 365}
_TENOR = r"(?:[a-z]+_?)?(\d{1,4})_?(m|mo|months?|y|yr|years?)"


def swaps_and_realized(
    tables: Sequence[Table], nights: Sequence[Table] = ()
) -> tuple[pd.DataFrame | dict[int, pd.Series], pd.Series]:
    panels, histories, others = [], {}, []
    for table in tables:
        if (panel := _panel(table)) is not None:
            panels.append(panel)
        elif months := vix_months(PurePath(table.name).name.lower()):
            if months in histories:
                raise ValueError(f"{table.name} is the second history of its maturity; give one")
            histories[months] = series_of([table])
        else:
            others.append(table)
    if len(others) != 1 or bool(panels) == bool(histories):
        raise ValueError(
            "give one file of the index's daily prices, and either swap rates (columns date, "
            "months and rate; or date, 1m, 3m, ...) or Cboe's histories, named for VIX, VIX3M "
            "and VIX6M"
        )
    index = series_of(others, nights=nights)
    realized = (
        by_month(index) if index.name == REALIZED_VARIANCE else realized_variance(index, "month")
    )
    return pd.concat(panels) if panels else histories, realized


def vix_months(name: str) -> float | None:
    """The maturity of the index that a lower-case name such as "vix3m_history" speaks of."""
    named = re.search(r"(?<![a-z])vix(?:(\d{1,4})([dmy]))?", name)
    return named and int(named[1] or 1) * {"d": 12 / 365, "y": 12}.get(named[2], 1)


def tenor_months(column: str) -> int | None:
    found = re.fullmatch(_TENOR, column)
    return found and int(found[1]) * (12 if found[2][0] == "y" else 1)


def long_rates(table: Table) -> pd.DataFrame | None:
    """`date, months, rate`, if the table has a row for each quote."""
    rate = next((name for name in _RATES if name in table), None)
    term = next((name for name in _MONTHS_IN if name in table), None)
    if not (rate and term):
        return None
    lengths = spans(table, term)
    table.refuse(term, lengths <= 0, "but must be positive")
    if term == "maturity" and (lengths % 1 == 0).all() and not is_duration(table, term).all():
        raise ValueError(f"{table.name}: maturity could be in months or years; name it so")
    return _rates(table, _MONTHS_IN[term] * lengths, rate)


def _panel(table: Table) -> pd.DataFrame | None:
    if (rates := long_rates(table)) is not None:
        return rates
    tenors = {str(name): tenor_months(str(name)) for name in table.cells}
    columns = [_rates(table, months, name) for name, months in tenors.items() if months is not None]
    return pd.concat(columns) if columns else None


def _rates(table: Table, months: int | pd.Series, column: str) -> pd.DataFrame:
    (date,) = dates(table, "date")
    return pd.DataFrame({"date": date, "months": months, "rate": numbers(table, column)})
