"""A fit's tables of moments and of average vols."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from ...numerics.domain import NON_NEGATIVE, POSITIVE, REAL
from .moment_values import AGAINST
from .tables import LABEL_WIDTH, TEXT, Table, Twins, line, rms


class MomentTable(Table):
    title: ClassVar = "moments"
    columns: ClassVar = {
        "name": TEXT,
        "target": float,
        "fitted": float,
        "weight": float,
        "scale": float,
    }
    domains: ClassVar = {"target": REAL, "weight": NON_NEGATIVE, "scale": POSITIVE}
    heading: ClassVar = "Moments"

    def names(self, rows: pd.DataFrame) -> list[str]:
        return ["1 moment" if len(rows) == 1 else f"{len(rows)} moments"]

    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        width = max(rows["name"].str.len().max() + 2, LABEL_WIDTH)
        lines = [f"{'moment':<{width}}{'target':>10}{'fitted':>10}{'miss':>9}{'weight':>8}"]
        shown = rows[["name", "target", "fitted", "weight"]].assign(miss=moment_misses(rows))
        for name, target, fitted, weight, miss in shown.to_numpy():
            lines.append(
                f"{name:<{width}}{target:>10.4g}{fitted:>10.4g}{miss:>+9.1%}{weight:>8.3g}"
            )
        if "t" in rows:
            pairs = rows[["standard_error", "t"]].to_numpy()
            ends = (f"{error:>11.2g}{t:>8.2f}".replace("nan", "  -") for error, t in pairs)
            lines = [*map(str.__add__, lines, [f"{'std error':>11}{'t':>8}", *ends])]
        return [lines]

    def bears_on_premium(self, rows: pd.DataFrame) -> bool:
        return bool((rows["weight"] > 0).any())


class AverageVolTable(Table):
    title: ClassVar = "average_vols"
    columns: ClassVar = {
        "maturity": float, "strike": float, "against": TEXT, "weight": float, "vol": float,
        "model_vol": float, "model_future": float,
    }  # fmt: skip
    domains: ClassVar = {
        "maturity": POSITIVE,
        "strike": POSITIVE,
        "vol": POSITIVE,
        "weight": NON_NEGATIVE,
    }
    choices: ClassVar = {"against": AGAINST}

    def names(self, rows: pd.DataFrame) -> list[str]:
        return ["1 average vol" if len(rows) == 1 else f"{len(rows)} average vols"]

    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        against = " and ".join(rows["against"].unique())
        error = f"{100 * self.vol_error(rows):.2f} vol points RMS, against the {against}"
        return [[line("average vol error", error)]]

    def vol_error(self, rows: pd.DataFrame) -> float:
        return rms(rows["model_vol"] - rows["vol"])

    def bears_on_premium(self, rows: pd.DataFrame) -> bool:
        return True


MOMENTS, AVERAGE_VOLS = MomentTable(), AverageVolTable()


def moment_misses(rows: pd.DataFrame) -> pd.Series:
    return (rows["fitted"] - rows["target"]) / rows["scale"]
