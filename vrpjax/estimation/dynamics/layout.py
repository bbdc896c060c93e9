"""Measurements as the padded arrays that the filter runs over."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .series import FUTURES, INDEX, SWAP, TOTALS, VIX, VVIX
from .timeline import Timeline

_MOST_NODES = 24
_MEMORY = 10  # of the mean level that scales an error, in observations


class Maturities(NamedTuple):
    """A model is solved at the nodes, and `weights` takes that to each maturity that is quoted."""

    nodes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, quoted: np.ndarray) -> "Maturities":
        """The maturities themselves if they are few, and else Chebyshev's nodes in their log."""
        if len(quoted) <= _MOST_NODES:
            return cls(quoted, np.eye(len(quoted)))
        low, high = np.log(quoted[[0, -1]])
        nodes = np.polynomial.chebyshev.chebpts1(_MOST_NODES)
        at_nodes, at_quoted = (
            np.polynomial.chebyshev.chebvander(x, _MOST_NODES - 1)
            for x in (nodes, (2 * np.log(quoted) - low - high) / (high - low))
        )
        years = np.exp((low + high + nodes * (high - low)) / 2)
        return cls(years, at_quoted @ np.linalg.inv(at_nodes))


class Design(NamedTuple):
    """What a model must price. A kind that is not measured is None."""

    step: np.ndarray
    swaps: Maturities | None
    vix: Maturities | None
    futures: Maturities | None
    vvix: Maturities | None
    ceiling: np.ndarray
    """Seldom exceeded by VIX^2."""


class Cells(NamedTuple):
    """[date, slot]."""

    value: np.ndarray
    is_present: np.ndarray
    entry: np.ndarray
    """Its row in the model's table of such measurements."""
    series: np.ndarray
    """Which of the errors' sizes is its own."""
    usual: np.ndarray
    """The series' usual level; 0 for one that has no error."""
    log_level: np.ndarray
    """Of the series lately, over its usual level."""
    is_price: np.ndarray


class Data(NamedTuple):
    linear: Cells | None
    futures: Cells | None
    vvix: Cells | None
    carries: np.ndarray
    """[date, total]: whether the return, or its variation, goes on from the date before."""
    is_fitted: np.ndarray
    """By date; False where it is held out."""


class Layout(NamedTuple):
    design: Design
    data: Data
    totals: tuple[str, ...]
    """The kinds of measurement whose running totals follow the model's state in the filter's."""
    noisy: tuple[str, ...]
    """The series that have errors."""
    rows: pd.DataFrame
    """The timeline's, each with its `block` of the data and its `slot` there."""


def lay_out(timeline: Timeline, is_fitted: np.ndarray) -> Layout:
    rows, count = timeline.rows.copy(), len(timeline.dates)
    kind = rows["kind"]
    totals = tuple(name for name in TOTALS if (kind == name).any())
    noisy = tuple(rows["series"][kind != INDEX].unique())
    rows["block"] = kind.map({FUTURES: "futures", VVIX: "vvix"}).fillna("linear")
    rows["slot"] = rows.groupby(["block", "place"]).cumcount()
    rows["entry"] = kind.map({name: n for n, name in enumerate(totals)})
    maturities, first = [], len(totals)
    for name in (SWAP, VIX, FUTURES, VVIX):
        quoted, entries = np.unique(rows["maturity"][kind == name], return_inverse=True)
        rows.loc[kind == name, "entry"] = entries + (first if name in (SWAP, VIX) else 0)
        maturities.append(Maturities.of(quoted) if len(quoted) else None)
        first += len(quoted)

    carries = np.zeros((count, len(totals)))
    for column, name in enumerate(totals):
        long = rows[(kind == name) & (rows["place"] > rows["since"] + 1)]
        for since, place in zip(long["since"], long["place"], strict=True):
            carries[since + 2 : place + 1, column] = 1
    levels = _levels(rows, is_fitted)
    columns = rows.assign(
        is_present=True,
        entry=rows["entry"].astype(int),
        series=pd.Index(noisy).get_indexer(pd.Index(rows["series"])).clip(0),
        is_price=~kind.isin(totals),
        **levels,
    )
    blocks = [_cells(columns[rows["block"] == name], count) for name in Data._fields[:3]]
    highest = rows["value"][kind.isin([SWAP, VIX, FUTURES])].max()
    design = Design(np.array(timeline.step), *maturities, np.fmax(3 * highest, np.array(1.0)))  # pyright: ignore
    return Layout(design, Data(*blocks, carries, is_fitted), totals, noisy, rows)  # pyright: ignore


def _levels(rows: pd.DataFrame, is_fitted: np.ndarray) -> dict[str, np.ndarray]:
    """An error grows with its series' level. That of earlier dates does not share in the error.

    It is the larger of the last value and a mean, so that one low print gains no great weight.
    """
    usual, lately = np.zeros(len(rows)), np.zeros(len(rows))
    for name, own in rows[rows["kind"] != INDEX].groupby("series"):
        by_date = own.groupby("place")["value"].mean()
        if not (known := by_date[is_fitted[by_date.index]]).sum() > 0:
            raise ValueError(f"{name} has no values above zero on the dates that are fitted")
        recent = by_date.rolling(_MEMORY, min_periods=1).mean().clip(lower=by_date)
        recent = recent.shift().fillna(known.mean()).clip(0.01 * known.mean())
        usual[own.index] = known.mean()
        lately[own.index] = np.log(own["place"].map(recent) / known.mean())
    return {"usual": usual, "log_level": lately}


def _cells(rows: pd.DataFrame, count: int) -> Cells | None:
    if rows.empty:
        return None

    def padded(values: np.ndarray) -> np.ndarray:
        table = np.zeros((count, rows["slot"].max() + 1), values.dtype)
        table[rows["place"], rows["slot"]] = values
        return table

    return Cells(*(padded(rows[name].to_numpy()) for name in Cells._fields))
