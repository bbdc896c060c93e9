"""One day's options on one underlying."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from ...core.capabilities import IndexSmiles, VixSmiles
from ...core.parameters import Parameter
from ...core.solution import Capability
from ...market.chain import Chain
from ...market.future_forwards import lacks_vix_forwards, with_futures
from ...market.futures import as_settlements, is_futures
from ...market.reasons import list_reasons
from ...numerics.arrays import PyTree
from ...numerics.duals import Dual
from .base import Context, Stages, Target
from .options import QuoteOptions
from .quote_table import QUOTES
from .selection import select, without_stand_ins
from .surface import lay_out, with_model_prices
from .tables import Columns, Twins

# VIX options' vols and spreads are about four times the index's.
_VIX_WEIGHT_BESIDE_AN_INDEX = 0.25
_QUOTED = ("maturity", "strike", "forward", "bid_vol", "ask_vol", "price")


@dataclass(frozen=True, eq=False)
class OptionQuotes(Target[Chain]):
    underlying: str
    rows: pd.DataFrame
    """Each strike's quote, with a reason if it is not fitted."""
    left_out_twins: dict[str, int]
    weight: float
    options: QuoteOptions
    is_joint: bool

    given_as: ClassVar = "a chain from read_chain"
    tables: ClassVar = (QUOTES,)
    rank: ClassVar = 0

    @classmethod
    def accepts(cls, item: object) -> bool:
        return isinstance(item, Chain)

    @classmethod
    def dates_of(cls, item: Chain) -> set[datetime.date | None]:
        return {item.date}

    @classmethod
    def gather(cls, items: Sequence[Chain], context: Context) -> Sequence[Self]:
        underlyings = sorted(chain.underlying for chain in items)
        if len({*underlyings}) < len(items) or len({*underlyings} - {"VIX"}) > 1:
            raise ValueError(
                "a day can have one chain on the VIX and one on its index, not "
                f"{' and '.join(underlyings)}; read files on one underlying together"
            )
        targets, options, is_joint = [], context.options, len(items) > 1
        futures = [*filter(is_futures, context.given)]
        for chain in sorted(items, key=lambda chain: chain.underlying):
            if futures and lacks_vix_forwards(chain):
                chain = with_futures(chain, as_settlements(futures))
            rows, twins = select(chain, options, is_joint)
            weight = vix_weight(context) if chain.underlying == "VIX" else 1.0
            targets.append(cls(chain.underlying, rows, twins, weight, options, is_joint))
        return targets

    @property
    def capability(self) -> type[Capability]:
        return VixSmiles if self.underlying == "VIX" else IndexSmiles

    @property
    def counts(self) -> dict[str, int]:
        return {f"{self.underlying} quotes": int(self._used.sum())}

    def informs(self, parameter: Parameter) -> bool:
        return not parameter.held or (parameter.held == "vix" and self.underlying != "VIX")

    def require_enough(self, usable: int, unknowns: int) -> None:
        if usable >= unknowns and self._used.any():
            return
        reasons = Counter(self.rows["reason"][~self._used]) + Counter(self.left_out_twins)
        left_out = f" Left out: {list_reasons(reasons)}" if reasons else ""
        count = f"{usable} usable" if usable < unknowns else f"0 usable {self.underlying}"
        raise ValueError(f"{count} quotes cannot fit {unknowns} numbers.{left_out}")

    def stages(self) -> Stages:
        return lay_out(self.rows, self._used, self.weight, self.options.futures_weight)

    def tabulate(self, solved: Dual, details: Sequence[PyTree]) -> dict[str, Columns]:
        return {QUOTES.title: with_model_prices(self.rows, solved)}

    @property
    def weights(self) -> dict[str, float]:
        if self.underlying == "VIX":
            return {"VIX": self.weight, "futures": self.weight * self.options.futures_weight}
        return {self.underlying: self.weight}

    @property
    def twins(self) -> Twins:
        return {self.underlying: self.left_out_twins}

    @property
    def quotes_read(self) -> int:
        return len(self.rows) + sum(self.left_out_twins.values())

    def fitted_numbers(self, *, before_format_4: bool = False) -> np.ndarray:
        rows = self.rows
        if before_format_4:
            rows = without_stand_ins(rows, self.underlying, self.options, self.is_joint)
        return quoted_numbers(rows)

    @cached_property
    def _used(self) -> np.ndarray:
        return self.rows["reason"].to_numpy() == ""


def vix_weight(context: Context) -> float:
    has_index = any(isinstance(x, Chain) and x.underlying != "VIX" for x in context.given)
    return context.options.vix_weight or (_VIX_WEIGHT_BESIDE_AN_INDEX if has_index else 1.0)


def quoted_numbers(rows: pd.DataFrame) -> np.ndarray:
    return rows[rows["reason"] == ""].filter(_QUOTED).to_numpy(float)
