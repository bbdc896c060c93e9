"""One day's variance swap quotes: as users give them, as a target, and as a fit's table."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...core.arguments import require_broadcast
from ...core.capabilities import VarianceCurve
from ...core.parameters import QuotedVariance
from ...core.solution import Capability, Solution, require
from ...core.state import StateValues
from ...core.units import MATURITY, PERCENT_SQUARED, VARIANCE
from ...numerics.checks import Numbers, Years, as_floats
from ...numerics.domain import POSITIVE, one_number
from ...numerics.duals import Dual
from ..records import calendar_day
from .base import Context, Kept, Stages, Target, only_date
from .batches import one_for_each_expiry
from .tables import DAY, ByMaturity, Columns, Table, Twins, line, rms
from .toml_values import as_table, positive_numbers

_NAME = "variance swaps"


@dataclass(frozen=True, eq=False)
class VarianceSwaps:
    """One day's variance swap rates, as a target for `calibrate`, alone or beside options.

    The fit's error is `weight` times the RMS difference in the square roots of the rates, so at a
    weight of 1 it counts as much as one chain's error in vols. Swap rates alone do not identify the
    volatility of variance, so hold parameters such as Heston's `sigma`. A fit lists the swaps in
    `fit.tables["variance_swaps"]`, with the columns `date`, `maturity` in years, and `variance` and
    `model_variance` as annualised decimals.

    Args:
        maturity: of each swap, in years or as durations.
        variance: each swap's rate, as an annualised decimal variance: a quote of 20 vol points is
            0.04.
        weight: a positive number that multiplies the errors.
        date: the day of the quotes, as "YYYY-MM-DD" or a date. A `Panel` needs it, and beside a
            chain it must be the chain's date if it is given.

    Example:
        >>> swaps = vj.VarianceSwaps([0.25, 0.5, 1.0, 2.0], [0.031, 0.037, 0.043, 0.046])
        >>> fit = vj.calibrate(vj.Heston(), swaps, hold=["sigma"])
        >>> print(fit.tables["variance_swaps"]["model_variance"].round(3).tolist())
        [0.031, 0.037, 0.043, 0.046]
    """

    maturity: Years
    variance: Numbers
    _: KW_ONLY
    weight: float = 1.0
    date: datetime.date | str | None = None

    def __post_init__(self) -> None:
        arrays = {
            "maturity": MATURITY.years(self.maturity, "maturity"),
            "variance": as_floats(self.variance, "variance"),
        }
        if len(shape := require_broadcast(arrays)) > 1 or 0 in shape:
            raise ValueError(f"variance swaps need one rate for each maturity, not shape {shape}")
        for name, array in zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True):
            POSITIVE.require(array, name)
            object.__setattr__(self, name, array.flatten())
        if (highest := np.max(self.variance)) > VARIANCE.largest:
            raise ValueError(f"a swap's variance is {highest:g}, but {VARIANCE.advice}")
        object.__setattr__(self, "weight", one_number(self.weight, "the swaps' weight", POSITIVE))
        object.__setattr__(self, "date", None if self.date is None else calendar_day(self.date))


class SwapTable(Table):
    title: ClassVar = "variance_swaps"
    columns: ClassVar = {"date": DAY, "maturity": float, "variance": float, "model_variance": float}
    domains: ClassVar = {"maturity": POSITIVE, "variance": POSITIVE}
    weight_names: ClassVar = (_NAME,)
    heading: ClassVar = "Variance swaps"

    def names(self, rows: pd.DataFrame) -> list[str]:
        return [_NAME]

    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        lines = [
            line(_NAME, f"weight {weights[_NAME]:g}"),
            line("swaps used", f"{len(rows)}"),
            line("swap error", f"{100 * self.vol_error(rows):.2f} vol points RMS"),
        ]
        return [lines]

    def vol_error(self, rows: pd.DataFrame) -> float:
        return rms(rows["model_variance"] ** 0.5 - rows["variance"] ** 0.5)

    def by_maturity(self, rows: pd.DataFrame) -> list[ByMaturity]:
        rates = PERCENT_SQUARED * rows[["variance", "model_variance"]].to_numpy().T
        title, unit = "Variance swap rate", "percent squared a year"
        return [ByMaturity(title, unit, "swap", rows["maturity"].to_numpy(), *rates)]


@dataclass(frozen=True, eq=False)
class SwapQuotes(Target[VarianceSwaps]):
    swaps: VarianceSwaps
    date: datetime.date | None

    given_as: ClassVar = "VarianceSwaps"
    tables: ClassVar = (SwapTable(),)
    toml_keys: ClassVar = ("variance_swaps",)

    @classmethod
    def accepts(cls, item: object) -> bool:
        return isinstance(item, VarianceSwaps)

    @classmethod
    def dates_of(cls, item: VarianceSwaps) -> set[datetime.date | None]:
        return set() if item.date is None else {calendar_day(item.date)}

    @classmethod
    def from_toml(cls, tables: Mapping[str, object]) -> list[VarianceSwaps]:
        if (key := cls.toml_keys[0]) not in tables:
            return []
        table = as_table(tables[key], key, ("months", "variances"), ("weight", "date"))
        months, variances = (positive_numbers(table[n], n) for n in ("months", "variances"))
        if len(months) != len(variances):
            raise ValueError(f"variances must have a number for each of the {len(months)} months")
        options = {name: table[name] for name in ("weight", "date") if name in table}
        return [VarianceSwaps(months / 12, variances, **options)]

    @classmethod
    def gather(cls, items: Sequence[VarianceSwaps], context: Context) -> Sequence[Self]:
        if len(items) > 1:
            raise ValueError("give all of a day's variance swaps in one VarianceSwaps")
        return [cls(items[0], only_date(context.dates))]

    @classmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        rows = kept.tables[SwapTable.title]
        date = None if pd.isna(day := rows["date"].max()) else calendar_day(day)
        maturity, variance = rows[["maturity", "variance"]].to_numpy().T
        return [cls(VarianceSwaps(maturity, variance, weight=kept.weights[_NAME]), date)]

    @property
    def capability(self) -> type[Capability]:
        return VarianceCurve

    @property
    def counts(self) -> dict[str, int]:
        return {_NAME: np.size(self.swaps.variance)}

    def quoted_variances(self) -> list[QuotedVariance]:
        return [QuotedVariance(0.0, *swap) for swap in self.fitted_numbers().T]

    def stages(self) -> Stages:
        residuals = one_for_each_expiry(_Batch, self.swaps.weight, *self.fitted_numbers())
        return Stages(residuals, residuals)

    def tabulate(self, solved: Dual, details: Sequence[np.ndarray]) -> dict[str, Columns]:
        maturity, variance = self.fitted_numbers()
        columns = {
            "date": np.full(len(maturity), self.date, DAY),
            "maturity": maturity,
            "variance": variance,
            "model_variance": np.concatenate(details)[: len(maturity)],
        }
        return {SwapTable.title: columns}

    @property
    def weights(self) -> dict[str, float]:
        return {_NAME: self.swaps.weight}

    def fitted_numbers(self, *, before_format_4: bool = False) -> np.ndarray:
        return np.array([self.swaps.maturity, self.swaps.variance])


class _Batch(eqx.Module):
    maturity: Array
    variance: Array

    def errors(self, solution: Solution, state: StateValues) -> tuple[Array, Array]:
        """In vol, with the model's rates."""
        rates = require(solution, VarianceCurve)._variance_swap(state, self.maturity)
        return jnp.sqrt(rates) - jnp.sqrt(self.variance), rates
