"""One date's market targets: which quotes are fitted, and the weight of each market."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...market.chain import Chain
from ...market.cleaning import list_reasons
from ...numerics.duals import Dual
from ..options import Options
from ..search.objective import Market
from .futures import futures_on, lay_out_futures, model_futures
from .selection import select
from .surface import lay_out, with_model_prices
from .tables import Twins, table_of

# VIX options' vols and spreads are about four times the index's.
_VIX_WEIGHT_BESIDE_AN_INDEX = 0.25


@dataclass(frozen=True, eq=False)
class Day:
    quotes: Mapping[str, pd.DataFrame]
    """By underlying."""
    futures: pd.DataFrame | None
    weights: dict[str, float]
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

    def markets(self, least: int, futures_weight: float) -> tuple[Market, ...]:
        """Raises if there are too few quotes to fit `least` numbers."""
        total = sum(self.counts.values())
        for name, quotes in self.quotes.items():
            if total < least or not _used(quotes).any():
                reasons = Counter(quotes["reason"][~_used(quotes)]) + Counter(self.twins.get(name))
                left_out = f" Left out: {list_reasons(reasons)}" if reasons else ""
                count = f"{total} usable" if total < least else f"0 usable {name}"
                raise ValueError(f"{count} quotes cannot fit {least} numbers.{left_out}")
        markets = [
            lay_out(rows, _used(rows), self.weights[name], futures_weight)
            for name, rows in self.quotes.items()
        ]
        if self.futures is not None:
            usable = self.futures[_used(self.futures)]
            markets.append(lay_out_futures(usable, self.weights["VIX"] * futures_weight))
        return tuple(markets)

    def priced(self, solved: Dual) -> dict[str, pd.DataFrame]:
        """A fit's `quotes` and `futures`."""
        parts = [with_model_prices(rows, solved) for rows in self.quotes.values()]
        quotes = (
            {n: np.concatenate([part[n] for part in parts]) for n in parts[0]} if parts else None
        )
        futures: Any = None
        if self.futures is not None:
            used, prices = _used(self.futures), np.full(len(self.futures), np.nan)
            prices[used] = model_futures(self.futures[used], solved)
            futures = self.futures.assign(used=used, model_price=prices)
        return {"quotes": table_of("quotes", quotes), "futures": table_of("futures", futures)}


def _used(rows: pd.DataFrame) -> np.ndarray:
    return rows["reason"].to_numpy() == ""
