"""The series that a switching VAR is fitted to, from market files."""

import warnings
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from ...market.readers.layouts import FRENCH
from ...market.readers.table import Table
from ...market.series import months_of
from ...market.series_files import all_series, series_of
from ...measures.premium import PERCENT_SQUARED, month_end_closes
from ...measures.realized import realized_variance


def market_months(
    index: pd.Series, vix: pd.Series | None = None, excess: pd.Series | None = None
) -> pd.DataFrame:
    """In Yang's units: variances in percent squared a month, and log returns in percent.

    `excess` is the index's daily or monthly log return over the riskless rate.
    """
    columns = {"realized": realized_variance(index, "month") * PERCENT_SQUARED / 12}
    if vix is not None:
        columns["implied"] = month_end_closes(vix) ** 2 / 12
    returns = index.transform(np.log).diff().dropna() if excess is None else excess
    name = "return" if excess is None else "excess return"
    columns[name] = 100 * returns.groupby(months_of(returns)).sum()
    return pd.DataFrame(columns).dropna()


def log_excess(factors: pd.DataFrame) -> pd.Series:
    return (factors["mkt_rf"] / (1 + factors["rf"])).transform(np.log1p)


def is_index_and_vix(tables: Sequence[Table]) -> bool:
    others = [table for table in tables if not _is_vix(table)]
    is_french = len(others) == 2 and all(table.layout is FRENCH for table in others)
    return len(tables) == len(others) + 1 and (len(others) == 1 or is_french)


def market_months_of(tables: Sequence[Table]) -> pd.DataFrame:
    """Of two French files, the daily one gives the variance and the monthly one the return."""
    (vix,) = (series_of([table]) for table in tables if _is_vix(table))
    others = sorted((t for t in tables if not _is_vix(t)), key=lambda table: -len(table.cells))
    excess = log_excess(all_series(others[-1])) if others[-1].layout is FRENCH else None
    return market_months(series_of(others[:1]), vix, excess)


def as_given(tables: Sequence[Table]) -> pd.DataFrame:
    """Every column, or the close alone, on the dates that the files share."""
    frames = [all_series(table) for table in tables]
    if all(not months_of(frame).has_duplicates for frame in frames):
        frames = [frame.set_axis(months_of(frame)) for frame in frames]
    if len(tables) > 1:
        frames = [
            f.add_prefix(f"{PurePath(t.name).stem} ") for f, t in zip(frames, tables, strict=True)
        ]
    joined = pd.concat(frames, axis=1, sort=True)
    if (shared := joined.dropna()).empty:
        raise ValueError("the series share no date")
    if gaps := len(joined.loc[shared.index[0] : shared.index[-1]]) - len(shared):
        warnings.warn(f"{gaps} date(s) that some series lack are left out", stacklevel=2)
    return shared


def _is_vix(table: Table) -> bool:
    return "vix" in " ".join(
        [PurePath(table.name).name.lower(), *map(str, table.cells.columns[:2])]
    )
