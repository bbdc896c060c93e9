"""The result of a calibration, and its file."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.base import Model
from ..models.catalogue import MODELS
from ..models.state import State
from .files import write_together

FORMAT = 1
_TEXT, _DAY = object, "datetime64[us]"
_QUOTE_COLUMNS = {
    "underlying": _TEXT, "date": _DAY, "expiry": _DAY, "maturity": float, "strike": float,
    "kind": _TEXT, "forward": float, "bid_vol": float, "ask_vol": float, "model_vol": float,
    "used": bool, "reason": _TEXT, "model_forward": float,
}  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted `model` and `state`, and how they price the chain."""

    model: Model
    state: State
    quotes: pd.DataFrame
    """Every out-of-the-money quote, `used` or with a `reason`, beside its `model_vol`."""
    held: tuple[str, ...]
    failure: str
    """Why the optimiser did not converge; empty if it did."""

    @property
    def converged(self) -> bool:
        return not self.failure

    @property
    def rms_error(self) -> float:
        """Of model vols against mid vols on the quotes used, as a decimal."""
        return _rms(_vol_errors(self.quotes[self.quotes["used"]]))

    def summary(self) -> str:
        quotes, used = self.quotes, self.quotes[self.quotes["used"]]
        date = quotes["date"].iloc[0]
        expiries = used.groupby("maturity")[["forward", "model_forward"]].first()
        forward_error = _rms(expiries["model_forward"] - expiries["forward"])
        lines = [
            f"{type(self.model).__name__} fitted to {quotes['underlying'].iloc[0]} options"
            + ("" if pd.isna(date) else f" of {date:%Y-%m-%d}"),
            "Converged." if self.converged else f"DID NOT CONVERGE: {self.failure}.",
            "",
            f"{'quotes used':<23}{len(used)} of {len(quotes)}, at {len(expiries)} expiries",
            f"{'vol error':<23}{100 * self.rms_error:.2f} vol points RMS",
        ]
        if quotes["underlying"].iloc[0] == "VIX":
            lines.append(f"{'forward error':<23}{forward_error:.3g} index points RMS")
        if (used["ask_vol"] > used["bid_vol"]).any():
            inside = used["model_vol"].between(used["bid_vol"], used["ask_vol"]).mean()
            lines.append(f"{'inside spread':<23}{inside:.0%}")
        if len(used) < len(quotes):
            lines.append(f"{'left out':<23}{count_reasons(quotes)}")
        for values in (self.model.parameters, self.state.as_dict()):
            lines.append("")
            for name, value in values.items():
                lines.append(
                    f"{name:<23}{float(value):<14.6g}{'held' * (name in self.held)}".strip()
                )
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"


def quote_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A fit's quotes, with the same types whether they were computed or loaded."""
    return pd.DataFrame({n: np.array(columns[n], dtype) for n, dtype in _QUOTE_COLUMNS.items()})


def count_reasons(quotes: pd.DataFrame) -> str:
    counts = quotes.loc[quotes["reason"] != "", "reason"].value_counts()
    return "; ".join(f"{count} {reason}" for reason, count in counts.items())


def _vol_errors(quotes: pd.DataFrame) -> pd.Series:
    return quotes["model_vol"] - (quotes["bid_vol"] + quotes["ask_vol"]) / 2


def _rms(errors: pd.Series) -> float:
    return float(np.sqrt(np.mean(errors.to_numpy() ** 2)))


def _name_of(kind: type[Model]) -> str:
    return next((name for name, known in MODELS.items() if known is kind), kind.__name__)


def to_json(fit: Fit) -> bytes:
    dates = {name: fit.quotes[name].dt.strftime("%Y-%m-%d") for name in ("date", "expiry")}
    quotes = fit.quotes.assign(**dates).astype(object)
    record = {
        "format": FORMAT,
        "model": _name_of(type(fit.model)),
        "parameters": {name: float(value) for name, value in fit.model.parameters.items()},
        "state": {name: float(value) for name, value in fit.state.as_dict().items()},
        "settings": fit.model._settings,
        "held": fit.held,
        "converged": fit.converged,
        "failure": fit.failure,
        "quotes": quotes.where(quotes.notna(), None).to_dict("list"),
    }
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def load_fit(path: str | os.PathLike[str], *, model: type[Model] | None = None) -> Fit:
    """Open a file from `Fit.save` or `vrpjax calibrate`. Pass the class of a custom `model`."""
    try:
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not a saved fit, or is damaged: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{path} is not a saved fit: it has no format version")
    if version > FORMAT:
        raise ValueError(f"{path} has format {version}, from a newer vrpjax; upgrade to open it")
    kinds = MODELS if model is None else {_name_of(model): model}
    if (name := str(record.get("model"))) not in kinds:
        raise ValueError(
            f"{path} holds a model named {name!r}, not {' or '.join(kinds)}. "
            "If it is your own, pass its class: load_fit(path, model=...)"
        )
    try:
        return _from_record(record, kinds[name])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _from_record(record: dict[str, Any], kind: type[Model]) -> Fit:
    # A missing number must not fall back on its default.
    for group, names in (("parameters", kind._domains()), ("state", kind._state_domains)):
        if missing := [name for name in names if name not in record[group]]:
            raise KeyError(missing[0])
    model = kind(**record["parameters"], **record["settings"])
    return Fit(
        model=model,
        state=model.state(**record["state"]),
        quotes=quote_table(record["quotes"]),
        held=tuple(record["held"]),
        failure=record["failure"],
    )
