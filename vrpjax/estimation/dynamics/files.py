"""The series in a user's files, told apart by their columns' names or else by the files'."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import pandas as pd

from ...core.units import MONTHS, POINTS
from ...market.futures import futures_of
from ...market.rate_histories import months_in
from ...market.readers.table import Table
from ...market.series import REALIZED_VARIANCE, TRADING_DAYS
from ...market.series_files import DAILY_VARIANCES, series_of, squared_vix_months, usual_column
from ...numerics.checks import warn
from ..swaps.files import long_rates, tenor_months, vix_months
from .series import Histories, tenor

_INDEX_COLUMNS = ("index", "spx", "sp500", "s_p_500", "gspc")
_IDLE_COLUMNS = r"date|time|open|high|low|volume|adj_close|close|unnamed"
_ADVICE = (
    "A series is known by its column (close, rv, vix, vix3m, vvix, or 1m, 3m, ... for swaps), or "
    "by a file named for the VIX, VIX9D, VIX3M, VIX6M or VVIX"
)

Role = tuple[str, float | None]
"""An argument of `estimate_dynamics`, and a maturity in months if it takes several."""


def histories_in(
    tables: Sequence[Table], nights: Sequence[Table] = ()
) -> tuple[Histories, list[str]]:
    """And a line for each file, on what it was taken for."""
    settlements = [table for table in tables if table.layout.holds == "futures prices"]
    found: dict[Role, pd.Series] = {}
    sources, lines, panels = {}, [f"{table.name}: VIX futures" for table in settlements], []
    for table in (table for table in tables if table not in settlements):
        if (panel := long_rates(table)) is not None:
            panels.append(panel)
            lines.append(f"{table.name}: swaps")
            continue
        own = [*_series_in(table, nights)]
        for role, series in own:
            if role in found:
                raise ValueError(
                    f"{sources[role]} and {table.name} would both be {_label(role)}. {_ADVICE}"
                )
            found[role], sources[role] = series, table.name
        lines.append(f"{table.name}: {', '.join(_label(role) for role, _ in own)}")
    if nights and ("realized", None) not in found:
        raise ValueError("--nights adds to a file of realized variances, and none was given")

    def curve(kind: str) -> list[pd.DataFrame]:
        chosen = ((months, x) for (name, months), x in found.items() if name == kind)
        return [x.rename("rate").reset_index().assign(months=months) for months, x in chosen]

    swaps, vix = (
        pd.concat(parts) if parts else None for parts in (panels + curve("swaps"), curve("vix"))
    )
    single = {name: series for (name, months), series in found.items() if months is None}
    futures = futures_of(settlements) if settlements else None
    return Histories(swaps=swaps, vix=vix, futures=futures, **single), lines


def between(given: Histories, first: pd.Period | None, last: pd.Period | None) -> Histories:
    """Those months alone. A series with none of them is left out."""
    low = first.start_time if first else pd.Timestamp.min
    high = last.end_time if last else pd.Timestamp.max
    kept = {}
    for name, rows in given._asdict().items():
        if rows is not None:
            dates = rows.index if isinstance(rows.index, pd.DatetimeIndex) else rows["date"]
            kept[name] = rows[(dates >= low) & (dates <= high)]
    span = f"from {first or 'the start'} to {last or 'the end'}"
    if len(empty := [name for name, rows in kept.items() if rows.empty]) == len(kept):
        raise ValueError(f"there are no data {span}")
    if empty:
        warn(f"left out, with no data {span}: {', '.join(empty)}")
    return Histories(**{name: rows for name, rows in kept.items() if name not in empty})


def _label(role: Role) -> str:
    return role[0] if role[1] is None else f"{role[0]} {tenor(role[1])}"


def _series_in(table: Table, nights: Sequence[Table]) -> Iterator[tuple[Role, pd.Series]]:
    if table.layout.shape == "zhou":
        yield ("realized", None), series_of([table], "rv")
        yield ("vix", 1), POINTS * series_of([table], "iv") ** 0.5
        return
    if table.layout.shape == "french":
        yield ("index", None), series_of([table])
        return
    columns = [str(name) for name in table.cells if str(name) in table]
    roles = {name: role for name in columns if (role := _role_of(name))}
    for name in [name for name in roles if name in DAILY_VARIANCES][1:]:
        del roles[name]
    close = usual_column(table) if roles else usual_column(table, required=True)
    if close is not None and close not in roles:
        by_file = _role_of_file(PurePath(table.name).stem.lower())
        roles[close] = ("index", None) if by_file in roles.values() else by_file
    for name, role in roles.items():
        if name in DAILY_VARIANCES:
            yield role, _realized(table, name, nights)
        elif squared_vix_months(name):
            yield role, POINTS * series_of([table], name) ** 0.5
        else:
            yield role, series_of([table], name)
    if unused := [n for n in columns if n not in roles and not re.fullmatch(_IDLE_COLUMNS, n)]:
        warn(f"{table.name}: {', '.join(unused)[:200]} is not used. {_ADVICE}")


def _role_of(column: str) -> Role | None:
    if months := squared_vix_months(column):
        return "vix", months
    if re.fullmatch(r"v?vix_?(cls|close|\d{1,4}[dmy])?", column):
        return _role_of_file(column.replace("_", ""))
    if column in (*DAILY_VARIANCES, REALIZED_VARIANCE):
        return "realized", None
    if column in _INDEX_COLUMNS:
        return "index", None
    months = months_in(column) or tenor_months(column)
    return ("swaps", months) if months else None


def _role_of_file(name: str) -> Role:
    if "vvix" in name:
        return "vvix", None
    return ("vix", months) if (months := vix_months(name)) else ("index", None)


def _realized(table: Table, column: str, nights: Sequence[Table]) -> pd.Series:
    """Such a column is a sum of squared returns, over a day or over a month."""
    series = series_of([table], column, nights)
    is_monthly = not pd.DatetimeIndex(series.index).to_period("M").has_duplicates
    return series * MONTHS / TRADING_DAYS if is_monthly else series
