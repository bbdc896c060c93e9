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
from ...core.parameters import Parameter, QuotedVariance
from ...core.solution import Capability
from ...market.chain import Chain
from ...market.future_forwards import lacks_vix_forwards, with_futures
from ...market.futures import as_settlements, is_futures
from ...market.reasons import list_reasons
from ...market.twins import speaks_for_its_strike
from ...numerics.arrays import PyTree
from ...numerics.duals import Dual
from .base import Context, Kept, Stages, Target
from .batches import of_mean_square
from .cauchy import softened_bend, softened_slope, unsoftened
from .options import QuoteOptions
from .quote_table import QUOTES
from .selection import select, without_stand_ins
from .strips import strip_variances
from .surface import by_maturity, lay_out, mid_vol_slopes, with_model_prices
from .tables import Columns, Twins
from .weights import (
    per_half_spread,
    quote_weights,
    split_by_market,
    through_vega_weights,
    with_weights,
)

# VIX options' vols and spreads are about four times the index's.
_VIX_WEIGHT_BESIDE_AN_INDEX = 0.25
_QUOTED = ("maturity", "strike", "forward", "bid_vol", "ask_vol", "price", "weight")


@dataclass(frozen=True, eq=False)
class OptionQuotes(Target[Chain]):
    underlying: str
    rows: pd.DataFrame
    """Each strike's quote, with a reason if it is not fitted, and a weight unless all are equal."""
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
        chains = [
            with_futures(chain, as_settlements(futures))
            if futures and lacks_vix_forwards(chain)
            else chain
            for chain in sorted(items, key=lambda chain: chain.underlying)
        ]
        speakers = [speaks_for_its_strike(chain.quotes) for chain in chains]
        by_market = split_by_market(options.weights, speakers)
        for chain, speaks, weights in zip(chains, speakers, by_market, strict=True):
            rows, twins = select(chain, speaks, options, is_joint)
            rows = with_weights(rows, weights)
            weight = vix_weight(context) if chain.underlying == "VIX" else 1.0
            targets.append(cls(chain.underlying, rows, twins, weight, options, is_joint))
        return targets

    @classmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        quotes = kept.tables[QUOTES.title]
        if QUOTES.title in kept.row_weights:
            quotes = quotes.assign(weight=kept.row_weights[QUOTES.title])
        markets = {str(name): rows for name, rows in quotes.groupby("underlying", sort=False)}
        return [
            cls(name, rows, {}, kept.weights.get(name, 1.0), kept.options, len(markets) > 1)
            for name, rows in markets.items()
        ]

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

    def quoted_variances(self) -> list[QuotedVariance]:
        return strip_variances(self.rows, on_vix=self.underlying == "VIX")

    def stages(self) -> Stages:
        stages = lay_out(self.rows, self._used, self.weight, self.options.forward_weight)
        if (sharpness := self._sharpness) is None:
            return stages
        # Far from a fit, softened errors would settle on any few quotes. So rough ones are not.
        fine = np.pad(sharpness, (0, len(stages.fine.places) - len(sharpness)))
        return stages._replace(
            fine=stages.fine._replace(sharpness=fine),
            rough=stages.rough._replace(sharpness=np.zeros(len(stages.rough.places))),
        )

    def tabulate(self, solved: Dual, details: Sequence[PyTree]) -> dict[str, Columns]:
        return {QUOTES.title: with_model_prices(self.rows, solved)}

    @property
    def weights(self) -> dict[str, float]:
        if self.underlying == "VIX":
            return {"VIX": self.weight, "futures": self.weight * self.options.forward_weight}
        return {self.underlying: self.weight}

    @property
    def row_weights(self) -> dict[str, np.ndarray]:
        return {QUOTES.title: self.rows["weight"].to_numpy()} if "weight" in self.rows else {}

    @property
    def twins(self) -> Twins:
        return {self.underlying: self.left_out_twins}

    def in_mid_vols(
        self, residuals: np.ndarray, of_residuals: np.ndarray, of_slopes: np.ndarray
    ) -> np.ndarray:
        rows = by_maturity(self.rows, self._used)
        used, own = self.rows.iloc[rows], slice(len(rows))
        residuals, of_residuals, of_slopes = residuals[own], of_residuals[own], of_slopes[own]
        weights = of_mean_square(len(rows), self.weight) * quote_weights(used)
        slope, bend = weights, np.zeros(len(rows))
        if (sharpness := self._sharpness) is not None:
            errors = unsoftened(residuals / weights, sharpness)
            slope, bend = (
                slope * softened_slope(errors, sharpness),
                softened_bend(errors, sharpness),
            )
        in_errors = slope[:, None] * of_residuals + bend[:, None] * of_slopes

        found = np.zeros((len(self.rows), of_slopes.shape[1]))
        found[rows] = -mid_vol_slopes(used)[:, None] * in_errors
        if self.options.weighting == "vega":
            found[rows] += through_vega_weights(used, residuals[:, None] * of_residuals + of_slopes)
        return found

    @property
    def quotes_read(self) -> int:
        return len(self.rows) + sum(self.left_out_twins.values())

    def fitted_numbers(self, *, before_format_4: bool = False) -> np.ndarray:
        rows = self.rows
        if before_format_4:
            rows = without_stand_ins(rows, self.underlying, self.options, self.is_joint)
        return quoted_numbers(rows)

    @property
    def _sharpness(self) -> np.ndarray | None:
        """For each vol error in turn, if those beyond their spreads are to be softened."""
        if self.options.weighting != "spread":
            return None
        return per_half_spread(self.rows.iloc[by_maturity(self.rows, self._used)])

    @cached_property
    def _used(self) -> np.ndarray:
        return self.rows["reason"].to_numpy() == ""


def vix_weight(context: Context) -> float:
    has_index = any(isinstance(x, Chain) and x.underlying != "VIX" for x in context.given)
    return context.options.vix_weight or (_VIX_WEIGHT_BESIDE_AN_INDEX if has_index else 1.0)


def quoted_numbers(rows: pd.DataFrame) -> np.ndarray:
    return rows[rows["reason"] == ""].filter(_QUOTED).to_numpy(float)
