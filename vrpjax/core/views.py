"""How models, states and simulated results look in a notebook. It loads pandas."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..display.notebook import card
from .showing import alike_numbers, brief

_MOST_ELEMENTS = 20
_QUANTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95}


def values_table(values: Mapping[str, object], meanings: Mapping[str, str]) -> pd.DataFrame:
    table = pd.DataFrame({"value": [*map(brief, values.values())]}, index=pd.Index([*values]))
    if any(texts := [meanings.get(name, "") for name in values]):
        table["meaning"] = texts
    return table


def values_card(
    title: str, values: Mapping[str, object], meanings: Mapping[str, str], *notes: str
) -> str:
    return card(title, *([values_table(values, meanings)] if values else []), *notes)


def elements_card(title: str, fields: Mapping[str, object], meanings: Mapping[str, str]) -> str:
    """Fields of one shape: a row for each field if they are numbers, else for each element."""
    arrays = alike_numbers(fields)
    if arrays is None or not (first := next(iter(arrays.values()))).ndim:
        return values_card(title, fields, meanings)
    count = min(first.size, _MOST_ELEMENTS)
    places = zip(*np.unravel_index(np.arange(count), first.shape), strict=True)
    table = pd.DataFrame(
        {name: x.flat[:count] for name, x in arrays.items()},
        index=pd.Index([f"[{','.join(map(str, place))}]" for place in places]),
    )
    notes = [f"The first {count} of {first.size:,} are shown."] if count < first.size else []
    key = "; ".join(f"{name}: {meaning}" for name, meaning in meanings.items())
    return card(title, table, *notes, f"{key}.")


def paths_card(series: Mapping[str, object]) -> str:
    """Each series across its paths, at the last time."""
    arrays = alike_numbers(series)
    if arrays is None or (first := next(iter(arrays.values()))).ndim not in (1, 2):
        return values_card("Simulation", series, {})
    paths, times = len(first), first[0].size
    ends = {name: x.reshape(paths, times)[:, -1] for name, x in arrays.items()}
    finite = {name: x[np.isfinite(x)] for name, x in ends.items()}
    rows = {
        name: [x.mean(), *np.quantile(x, [*_QUANTILES.values()])] if x.size else [np.nan] * 4
        for name, x in finite.items()
    }
    table = pd.DataFrame(rows, index=pd.Index(["mean", *_QUANTILES])).T
    size = f"{paths:,} path{'' if paths == 1 else 's'}"
    parts = [f"{size}, at one time." if times == 1 else f"{size}, at the last of {times:,} times."]
    if lost := paths - min(x.size for x in finite.values()):
        parts.append(f"Values that are not finite are left out: up to {lost:,} of a series.")
    return card("Simulation", *parts, table)
