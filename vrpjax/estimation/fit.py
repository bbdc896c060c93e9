"""The result of a calibration, and its file."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.base import Model
from ..models.catalogue import MODELS
from ..models.state import State
from ..numerics.checks import require_known
from .files import write_together

FORMAT = 1
QUOTE_COLUMNS = {
    "underlying": "str", "date": "datetime64[us]", "expiry": "datetime64[us]", "maturity": "float",
    "strike": "float", "kind": "str", "forward": "float", "bid_vol": "float", "ask_vol": "float",
    "model_vol": "float", "used": "bool", "reason": "str", "model_forward": "float",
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
            f"{'quotes used':<16}{len(used)} of {len(quotes)}, at {len(expiries)} expiries",
            f"{'vol error':<16}{100 * self.rms_error:.2f} vol points RMS",
            f"{'forward error':<16}{forward_error:.3g} index points RMS",
        ]
        if (used["ask_vol"] > used["bid_vol"]).any():
            inside = used["model_vol"].between(used["bid_vol"], used["ask_vol"]).mean()
            lines.append(f"{'inside spread':<16}{inside:.0%}")
        if len(used) < len(quotes):
            lines.append(f"{'left out':<16}{count_reasons(quotes)}")
        for values in (self.model.parameters, self.state.as_dict()):
            lines.append("")
            for name, value in values.items():
                lines.append(
                    f"{name:<16}{float(value):<14.6g}{'held' * (name in self.held)}".strip()
                )
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `load_fit`. A failure leaves an older file as it was."""
        write_together({Path(path): to_json(self)})

    def __repr__(self) -> str:
        error = f"rms_error={self.rms_error:.4g}, converged={self.converged}"
        return f"Fit({self.model!r}, {self.state!r}, {error})"


def count_reasons(quotes: pd.DataFrame) -> str:
    counts = quotes.loc[quotes["reason"] != "", "reason"].value_counts()
    return "; ".join(f"{count} {reason}" for reason, count in counts.items())


def _vol_errors(quotes: pd.DataFrame) -> pd.Series:
    return quotes["model_vol"] - (quotes["bid_vol"] + quotes["ask_vol"]) / 2


def _rms(errors: pd.Series) -> float:
    return float(np.sqrt(np.mean(errors.to_numpy() ** 2)))


def to_json(fit: Fit) -> bytes:
    names = {model: name for name, model in MODELS.items()}
    if type(fit.model) not in names:
        raise ValueError(f"{type(fit.model).__name__} is not a built-in model, so cannot be saved")
    dates = {name: fit.quotes[name].dt.strftime("%Y-%m-%d") for name in ("date", "expiry")}
    quotes = fit.quotes.assign(**dates).astype(object)
    record = {
        "format": FORMAT,
        "model": names[type(fit.model)],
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


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a file written by `Fit.save` or by `vrpjax calibrate`."""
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
    try:
        return _from_record(record)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _from_record(record: dict[str, Any]) -> Fit:
    require_known([record["model"]], MODELS, "there is no model")
    kind = MODELS[record["model"]]
    # A missing number must not fall back on its default.
    for group, names in (("parameters", kind._domains()), ("state", kind._state_domains)):
        if missing := [name for name in names if name not in record[group]]:
            raise KeyError(missing[0])
    model = kind(**record["parameters"], **record["settings"])
    quotes = pd.DataFrame({name: record["quotes"][name] for name in QUOTE_COLUMNS})
    return Fit(
        model=model,
        state=model.state(**record["state"]),
        quotes=quotes.astype(QUOTE_COLUMNS),
        held=tuple(record["held"]),
        failure=record["failure"],
    )
