"""Giving rows the reason why they are not usable, and counting those reasons."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .readers.sources import FRAME
from .readers.table import Table


def give_reasons(
    quotes: pd.DataFrame, faults: Mapping[str, pd.Series | np.ndarray]
) -> pd.DataFrame:
    """Give each quote that has no reason yet the first that applies to it."""
    first = np.select([*map(np.asarray, faults.values())], range(len(faults)), len(faults))
    found = pd.Series(pd.array([*faults, ""], dtype=str).take(first), quotes.index)
    return quotes.assign(reason=found.where(quotes["reason"] == "", quotes["reason"]))


def count_reasons(quotes: pd.DataFrame) -> str:
    return list_reasons(
        Counter(quotes.loc[quotes["reason"] != "", "reason"].value_counts().to_dict())
    )


def count_usable(quotes: pd.DataFrame) -> str:
    is_usable = quotes["reason"] == ""
    others = "" if is_usable.all() else f". The others: {count_reasons(quotes)}"
    return f"{is_usable.sum()} of {len(quotes)} quotes are usable{others}"


def refuse_unusable(what: str, tables: Sequence[Table], cause: str, *, warns: bool = False) -> None:
    """A frame is only warned of: programs read a day at a time so, and look at the reasons."""
    names = {table.name for table in tables}
    message = f"there is no usable {what} in {listing(names, 2)}: {cause}"
    if not warns and names != {FRAME}:
        raise ValueError(message)
    warn(message)


def listing(values: Iterable[object], most: int = 8) -> str:
    names = sorted(str(value).removesuffix(" 00:00:00") for value in values)
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def list_reasons(counts: Counter[Any]) -> str:
    return "; ".join(f"{count} {reason}" for reason, count in counts.most_common())


def duplicates(keys: pd.DataFrame, values: pd.DataFrame) -> dict[str, pd.Series]:
    repeated = pd.concat([keys, values], axis=1).duplicated()
    conflicting = keys[~repeated].duplicated(keep=False).reindex(keys.index, fill_value=False)
    return {"duplicate": repeated, "conflicting duplicate": conflicting}
