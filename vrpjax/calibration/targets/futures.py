"""One day's VIX futures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...core.capabilities import VixSmiles
from ...core.parameters import QuotedVariance
from ...core.solution import Capability, Solution, require
from ...core.state import StateValues
from ...core.units import CBOE_WINDOW, POINTS
from ...market.exchange import MINUTES_A_YEAR, OPEN, closing_times
from ...market.futures import as_settlements, is_futures
from ...market.reasons import count_reasons
from ...numerics.arrays import PyTree
from ...numerics.domain import POSITIVE
from ...numerics.duals import Dual
from .base import Context, Kept, Stages, Target, only_date
from .batches import one_for_each_expiry
from .quotes import quoted_numbers, vix_weight
from .tables import DAY, TEXT, ByMaturity, Columns, Table, Twins, line, rms


class FuturesTable(Table):
    title: ClassVar = "futures"
    columns: ClassVar = {
        "date": DAY, "expiry": DAY, "maturity": float, "price": float, "model_price": float,
        "used": bool, "reason": TEXT,
    }  # fmt: skip
    domains: ClassVar = {"maturity": POSITIVE, "price": POSITIVE}
    weight_names: ClassVar = ("futures",)
    heading: ClassVar = "Futures"

    def names(self, rows: pd.DataFrame) -> list[str]:
        return ["VIX futures"]

    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        used = rows[rows["used"]]
        lines = [
            line("VIX futures", f"weight {weights['futures']:g}"),
            line("prices used", f"{len(used)} of {len(rows)}"),
            line("price error", f"{rms(used['model_price'] - used['price']):.3g} index points RMS"),
        ]
        if len(used) < len(rows):
            lines.append(line("left out", count_reasons(rows)))
        return [lines]

    def by_maturity(self, rows: pd.DataFrame) -> list[ByMaturity]:
        used = rows.loc[rows["used"], ["maturity", "price", "model_price"]].sort_values("maturity")
        return [ByMaturity("VIX futures", "index points", "future", *used.to_numpy().T)]


FUTURES = FuturesTable()


@dataclass(frozen=True, eq=False)
class VixFutures(Target[pd.DataFrame]):
    rows: pd.DataFrame
    vix_weight: float
    weight: float

    given_as: ClassVar = "futures from read_futures"
    tables: ClassVar = (FUTURES,)
    rank: ClassVar = 1
    spans_dates: ClassVar = True

    @classmethod
    def accepts(cls, item: object) -> bool:
        return is_futures(item)

    @classmethod
    def gather(cls, items: Sequence[pd.DataFrame], context: Context) -> Sequence[Self]:
        rows = as_settlements(items)
        date = only_date(context.dates or {*rows["date"].dt.date})
        rows = rows[rows["date"] == (pd.Timestamp(date) if date else pd.NaT)]
        minutes = (rows["expiry"] + OPEN - closing_times(rows["date"])) / pd.Timedelta(minutes=1)
        reason = rows["reason"].mask((rows["reason"] == "") & (minutes <= 0), "expired")
        if not (reason == "").any():
            raise ValueError(f"there is no usable futures price for {date or 'undated quotes'}")
        weight = vix_weight(context)
        rows = rows.assign(maturity=minutes / MINUTES_A_YEAR, reason=reason)
        return [cls(rows, weight, weight * context.options.forward_weight)]

    @classmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        return [cls(kept.tables[FUTURES.title], kept.weights["VIX"], kept.weights["futures"])]

    @property
    def capability(self) -> type[Capability]:
        return VixSmiles

    @property
    def counts(self) -> dict[str, int]:
        return {"futures": int(self._used.sum())}

    def require_enough(self, usable: int, unknowns: int) -> None:
        """A few futures may be fitted alone, as for the state of a model that is known."""

    def quoted_variances(self) -> list[QuotedVariance]:
        used = self.rows.loc[self._used, ["maturity", "price"]].to_numpy()
        return [QuotedVariance(t, t + CBOE_WINDOW, (price / POINTS) ** 2) for t, price in used]

    def stages(self) -> Stages:
        used = self.rows[self._used]
        residuals = one_for_each_expiry(_Batch, self.weight, used["maturity"], used["price"])
        return Stages(residuals, residuals)

    def tabulate(self, solved: Dual, details: Sequence[PyTree]) -> dict[str, Columns]:
        prices = np.full(len(self.rows), np.nan)
        prices[self._used] = np.concatenate(details)[: self._used.sum()]
        rows = self.rows.assign(used=self._used, model_price=prices)
        return {FUTURES.title: {name: rows[name] for name in FUTURES.columns}}

    @property
    def weights(self) -> dict[str, float]:
        return {"VIX": self.vix_weight, "futures": self.weight}

    def fitted_numbers(self, *, before_format_4: bool = False) -> np.ndarray:
        return quoted_numbers(self.rows)

    @property
    def _used(self) -> np.ndarray:
        return self.rows["reason"].to_numpy() == ""


class _Batch(eqx.Module):
    maturity: Array
    price: Array

    def errors(self, solution: Solution, state: StateValues) -> tuple[Array, Array]:
        """As logarithms, with the model's prices."""
        prices = require(solution, VixSmiles)._mean_vix(state, self.maturity, discounted=False)
        return jnp.log(prices / self.price), prices
