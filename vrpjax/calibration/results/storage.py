"""The file that holds a fit."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.model import Model
from ...core.state import State
from ...models.catalogue import MODELS
from ..records import as_text, blaming, read_record
from ..targets.tables import TABLES
from .fit import Fit
from .fit_fields import fit_of, settings_of

FORMAT = 4


def _name_of(kind: type[Model]) -> str:
    return next((name for name, known in MODELS.items() if known is kind), kind.__name__)


def describe_model(model: Model, state: State) -> dict[str, Any]:
    return {
        "model": _name_of(type(model)),
        "parameters": {name: float(value) for name, value in model.parameters.items()},
        "state": {name: float(value) for name, value in state.as_dict().items()},
        "settings": settings_of(model),
    }


def to_json(fit: Fit) -> bytes:
    known = fit._uncertainty
    record = {
        "format": FORMAT,
        **describe_model(fit.model, fit.state),
        "standard_errors": fit.standard_errors,
        "held": fit.held,
        "converged": fit.converged,
        "failure": fit.failure,
        "weights": dict(fit.weights),
        **{title: _columns(getattr(fit, title)) for title in TABLES},
        "twins": fit._twins,
        "uncertainty": known and {"names": known.names, "factor": known.factor.tolist()},
    }
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_fit(path: Path, model: type[Model] | None) -> Fit:
    record = read_record(path, FORMAT)
    kinds = MODELS if model is None else {_name_of(model): model}
    with blaming(path):
        name = as_text(record.get("model"), "model")
    if name not in kinds:
        raise ValueError(
            f"{path} holds a model named {name[:60]!r}, not {' or '.join(kinds)}. "
            "If it is your own, pass its class: load_fit(path, model=...)"
        )
    with blaming(path):
        return fit_of(record, kinds[name])


def _columns(table: pd.DataFrame) -> dict[Any, Any]:
    days = table.select_dtypes("datetime")
    plain = table.assign(**{n: days[n].dt.strftime("%Y-%m-%d") for n in days.columns}).astype(
        object
    )
    return plain.where(plain.notna(), None).to_dict("list")
