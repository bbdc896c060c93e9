"""Work on a column of text, done once for each distinct cell."""

from collections.abc import Callable

import pandas as pd


def by_distinct(cells: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    return pd.Series(convert(pd.Series(distinct, dtype=str)).array.take(codes), cells.index)
