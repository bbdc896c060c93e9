"""Writing the file that holds a fit."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.model import Model
from ...core.state import State
from ...models.catalogue import MODELS
from .inference import inference_to_plain
from .record import FIELD_TABLES, FitRecord

FORMAT = 7
FIT_FILE = "fit.json"
ESTIMATE = "dynamics estimate"
"""What the field `holds` says in the other kind of file that stores a model."""


def name_of(kind: type[Model]) -> str:
    return next((name for name, known in MODELS.items() if known is kind), kind.__name__)


def settings_of(model: Model) -> dict[str, ArrayLike]:
    return {name: np.asarray(value).tolist() for name, value in model._settings.items()}


def describe_model(model: Model, state: State) -> dict[str, Any]:
    return {
        "model": name_of(type(model)),
        "parameters": {name: float(value) for name, value in model._parameters.items()},
        "state": {name: float(value) for name, value in state.as_dict().items()},
        "settings": settings_of(model),
    }


def to_json(fit: FitRecord) -> bytes:
    known, tables = fit._uncertainty, fit.tables
    others = {t: rows for t, rows in tables.items() if t not in FIELD_TABLES and len(rows)}
    record = {
        "format": FORMAT,
        **describe_model(fit.model, fit.state),
        "standard_errors": fit.standard_errors,
        "held": fit.held,
        "on_bounds": fit.on_bounds,
        "converged": fit.converged,
        "failure": fit.failure,
        "weights": dict(fit.weights),
        **{title: _columns(tables[title]) for title in FIELD_TABLES},
        "other_targets": {title: _columns(rows) for title, rows in others.items()},
        "twins": fit._twins,
        "uncertainty": known and {"names": known.names, "factor": known.factor.tolist()},
        "setup": fit._setup and fit._setup.to_plain(),
        "inference": fit.inference and inference_to_plain(fit.inference),
    }
    return record_to_json(record)


def record_to_json(record: Mapping[str, object]) -> bytes:
    """With a line for each field."""
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _columns(table: pd.DataFrame) -> dict[Hashable, list[object]]:
    days = table.select_dtypes("datetime")
    plain = table.assign(**{n: days[n].dt.strftime("%Y-%m-%d") for n in days.columns}).astype(
        object
    )
    return plain.where(plain.notna(), None).to_dict("list")
