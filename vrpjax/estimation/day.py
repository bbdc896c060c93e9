"""One date's market targets: which quotes are fitted, and the weight of each market."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import list_reasons
from ..models.base import Model
from ..models.state import State
from .futures_curve import FuturesCurve, futures_on, lay_out_futures
from .options import Options
from .selection import select
from .surface import Shape, Surface, grid_shape, is_priceable, lay_out, with_model_prices
from .tables import Twins, table_of

# VIX options' vols and spreads are about four times the index's.
_VIX_WEIGHT_BESIDE_AN_INDEX = 0.25


@dataclass(frozen=True, eq=False)
class Day:
    quotes: Mapping[str, pd.DataFrame]
    """By underlying."""
    futures: pd.DataFrame | None
    weights: dict[str, float]
    shapes: Mapping[tuple[str, bool], Shape] = field(default_factory=dict)
    """Grids shared with other days: by underlying, and whether they hold only the fitted quotes."""
    known: Mapping[str, float] = field(default_factory=dict)
    """State variables that are given, not fitted."""
    twins: Twins = field(default_factory=dict)

    @classmethod
    def of(cls, chains: Sequence[Chain], futures: pd.DataFrame | None, options: Options) -> "Day":
        underlyings = sorted(chain.underlying for chain in chains)
        if len({*underlyings}) < len(chains) or len({*underlyings} - {"VIX"}) > 1:
            raise ValueError(
                "a day can have one chain on the VIX and one on its index, not "
                f"{' and '.join(underlyings)}; read files on one underlying together"
            )
        is_joint = len(chains) > 1
        quotes, twins = {}, {}
        for chain in sorted(chains, key=lambda chain: chain.underlying):
            quotes[chain.underlying], twins[chain.underlying] = select(chain, options, is_joint)
        weights = dict.fromkeys(underlyings, 1.0)
        if futures is not None:
            date = chains[0].date if chains else futures["date"].iloc[0]
            futures = futures_on(futures, pd.Timestamp(date) if date else pd.NaT)
            if not (futures["reason"] == "").any():
                raise ValueError(f"there is no usable futures price for {date or 'undated quotes'}")
        if "VIX" in weights or futures is not None:
            usual = _VIX_WEIGHT_BESIDE_AN_INDEX if weights.keys() - {"VIX"} else 1.0
            weights["VIX"] = options.vix_weight or usual
        return cls(quotes, futures, weights, twins=twins)

    @property
    def underlying(self) -> str:
        """The one that says most about a model: the index, if there is one."""
        return min(self.weights, key=lambda name: name == "VIX")

    @cached_property
    def counts(self) -> dict[str, int]:
        tables = {f"{name} quotes": rows for name, rows in self.quotes.items()}
        tables |= {} if self.futures is None else {"futures": self.futures}
        return {name: _used(rows).sum() for name, rows in tables.items()}

    @property
    def quotes_read(self) -> int:
        twins = sum(sum(counts.values()) for counts in self.twins.values())
        return twins + sum(map(len, self.quotes.values()))

    def markets(self, least: int) -> tuple[Surface | FuturesCurve, ...]:
        """Raises if there are too few quotes to fit `least` numbers."""
        total = sum(self.counts.values())
        for name, quotes in self.quotes.items():
            if total < least or not _used(quotes).any():
                reasons = Counter(quotes["reason"][~_used(quotes)]) + Counter(self.twins.get(name))
                left_out = f" Left out: {list_reasons(reasons)}" if reasons else ""
                count = f"{total} usable" if total < least else f"0 usable {name}"
                raise ValueError(f"{count} quotes cannot fit {least} numbers.{left_out}")
        surfaces = (
            lay_out(rows, _used(rows), self.shapes.get((name, True)), self.weights[name])[0]
            for name, rows in self.quotes.items()
        )
        return (*surfaces, *([] if self.futures is None else [self._curve(self.futures)]))

    def priced(self, model: Model, state: State) -> dict[str, pd.DataFrame]:
        """A fit's `quotes` and `futures`."""
        solution, values, futures = model.solve(), state.as_dict(), None
        parts = [
            with_model_prices(rows, solution, values, self.shapes.get((name, False)))
            for name, rows in self.quotes.items()
        ]
        quotes = (
            {n: np.concatenate([part[n] for part in parts]) for n in parts[0]} if parts else None
        )
        if self.futures is not None:
            used, prices = _used(self.futures), np.full(len(self.futures), np.nan)
            prices[used] = self._curve(self.futures).model_prices(solution, values)[: used.sum()]
            futures: Any = self.futures.assign(used=used, model_price=prices)
        return {"quotes": table_of("quotes", quotes), "futures": table_of("futures", futures)}

    def _curve(self, futures: pd.DataFrame) -> FuturesCurve:
        return lay_out_futures(futures[_used(futures)], self.weights["VIX"])


def on_common_grids(days: Sequence[Day]) -> list[Day]:
    """So that code compiled for one of them serves them all."""
    shapes = {}
    for name in {name for day in days for name in day.quotes}:
        tables = [day.quotes[name] for day in days if name in day.quotes]
        for is_fitted, choose in ((True, _used), (False, is_priceable)):
            maturities = [rows["maturity"].to_numpy()[choose(rows)] for rows in tables]
            shapes[name, is_fitted] = grid_shape(maturities)
    return [replace(day, shapes=shapes) for day in days]


def _used(rows: pd.DataFrame) -> np.ndarray:
    return rows["reason"].to_numpy() == ""
