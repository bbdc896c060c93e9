"""The result of a calibration."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..market.cleaning import count_reasons
from ..models.base import Model
from ..models.state import State
from .files import write_together

_TEXT, _DAY = object, "datetime64[us]"
TABLES: dict[str, dict[str, Any]] = {
    "quotes": {
        "underlying": _TEXT, "date": _DAY, "expiry": _DAY, "maturity": float, "strike": float,
        "kind": _TEXT, "forward": float, "bid_vol": float, "ask_vol": float, "model_vol": float,
        "used": bool, "reason": _TEXT, "model_forward": float,
    },
    "moments": {"name": _TEXT, "target": float, "fitted": float, "weight": float, "scale": float},
    "average_vols": {
        "maturity": float, "strike": float, "against": _TEXT, "weight": float, "vol": float,
        "model_vol": float, "model_future": float,
    },
}  # fmt: skip


def table_of(title: str, columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """One of a fit's tables, with the same types whether it is computed, loaded or empty."""
    types = TABLES[title].items()
    return pd.DataFrame({n: np.array([] if columns is None else columns[n], t) for n, t in types})


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted `model` and `state`, and how they meet their targets."""

    model: Model
    state: State
    """On the chain's day; with no chain, the steady state."""
    quotes: pd.DataFrame
    """Every out-of-the-money quote, `used` or with a `reason`, beside its `model_vol`."""
    held: tuple[str, ...]
    failure: str
    """Why the optimiser did not converge; empty if it did."""
    moments: pd.DataFrame = field(default_factory=lambda: table_of("moments"))
    average_vols: pd.DataFrame = field(default_factory=lambda: table_of("average_vols"))

    @property
    def converged(self) -> bool:
        return not self.failure

    @property
    def rms_error(self) -> float:
        """Of vols, as a decimal: on the quotes used, else on the average vols, else NaN."""
        if len(used := self.quotes[self.quotes["used"]]):
            return _rms(used["model_vol"] - (used["bid_vol"] + used["ask_vol"]) / 2)
        return self._average_vol_error

    def summary(self) -> str:
        lines = [
            self._title,
            "Converged." if self.converged else f"DID NOT CONVERGE: {self.failure}.",
        ]
        if len(self.quotes):
            lines += ["", *self._describe_quotes()]
        if len(self.average_vols):
            error = f"{100 * self._average_vol_error:.2f} vol points RMS"
            against = " and ".join(self.average_vols["against"].unique())
            lines += ["", f"{'average vol error':<23}{error}, against the {against}"]
        if len(self.moments):
            lines += ["", *self._describe_moments()]
        for values in (self.model.parameters, self.state.as_dict()):
            lines.append("")
            for name, value in values.items():
                lines.append(
                    f"{name:<23}{float(value):<14.6g}{'held' * (name in self.held)}".strip()
                )
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        from .storage import to_json  # which imports this module

        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"

    @property
    def _average_vol_error(self) -> float:
        return _rms(self.average_vols["model_vol"] - self.average_vols["vol"])

    @property
    def _moment_misses(self) -> pd.Series:
        return (self.moments["fitted"] - self.moments["target"]) / self.moments["scale"]

    @property
    def _title(self) -> str:
        counts = {"average vols": len(self.average_vols), "moments": len(self.moments)}
        targets = [f"{count} {kind}" for kind, count in counts.items() if count]
        if len(self.quotes):
            underlying, date = self.quotes[["underlying", "date"]].iloc[0]
            day = "" if pd.isna(date) else f" of {date:%Y-%m-%d}"
            targets.insert(0, f"{underlying} options{day}")
        return f"{type(self.model).__name__} fitted to {' and '.join(targets)}"

    def _describe_quotes(self) -> list[str]:
        quotes, used = self.quotes, self.quotes[self.quotes["used"]]
        expiries = used.groupby("maturity")[["forward", "model_forward"]].first()
        lines = [
            f"{'quotes used':<23}{len(used)} of {len(quotes)}, at {len(expiries)} expiries",
            f"{'vol error':<23}{100 * self.rms_error:.2f} vol points RMS",
        ]
        if quotes["underlying"].iloc[0] == "VIX":
            forward_error = _rms(expiries["model_forward"] - expiries["forward"])
            lines.append(f"{'forward error':<23}{forward_error:.3g} index points RMS")
        if (used["ask_vol"] > used["bid_vol"]).any():
            inside = used["model_vol"].between(used["bid_vol"], used["ask_vol"]).mean()
            lines.append(f"{'inside spread':<23}{inside:.0%}")
        if len(used) < len(quotes):
            lines.append(f"{'left out':<23}{count_reasons(quotes)}")
        return lines

    def _describe_moments(self) -> list[str]:
        width = max(self.moments["name"].str.len().max() + 2, 23)
        lines = [f"{'moment':<{width}}{'target':>10}{'fitted':>10}{'miss':>9}{'weight':>8}"]
        rows = self.moments[["name", "target", "fitted", "weight"]].assign(miss=self._moment_misses)
        for name, target, fitted, weight, miss in rows.to_numpy():
            lines.append(
                f"{name:<{width}}{target:>10.4g}{fitted:>10.4g}{miss:>+9.1%}{weight:>8.3g}"
            )
        return lines


def _rms(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean(skipna=False)))
