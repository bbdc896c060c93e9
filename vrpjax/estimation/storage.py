"""The file that holds a fit."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.base import Model
from ..models.catalogue import MODELS
from ..models.state import State
from .fit import Fit
from .tables import TABLES, table_of
from .uncertainty import Uncertainty

FORMAT = 3


def _name_of(kind: type[Model]) -> str:
    return next((name for name, known in MODELS.items() if known is kind), kind.__name__)


def describe_model(model: Model, state: State) -> dict[str, Any]:
    return {
        "model": _name_of(type(model)),
        "parameters": {name: float(value) for name, value in model.parameters.items()},
        "state": {name: float(value) for name, value in state.as_dict().items()},
        "settings": {name: np.asarray(value).tolist() for name, value in model._settings.items()},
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
        "uncertainty": known and {"names": known.names, "factor": known.factor.tolist()},
    }
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_record(path: Path, newest: int) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not a saved fit, or is damaged: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"{path} is not a saved fit: it has no format version")
    if version > newest:
        raise ValueError(f"{path} has format {version}, from a newer vrpjax; upgrade to open it")
    return record


def read_fit(path: Path, model: type[Model] | None) -> Fit:
    record = read_record(path, FORMAT)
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
    if record["format"] == 1:  # which could hold only a fit to quotes
        record = record | {"moments": None, "average_vols": None}
    if record["format"] <= 2:
        record = record | {"futures": None, "weights": {}, "uncertainty": None}
    known = record["uncertainty"]
    # A missing number must not fall back on its default.
    for group, names in (("parameters", kind._domains()), ("state", kind._state_domains)):
        if missing := [name for name in names if name not in record[group]]:
            raise KeyError(missing[0])
    model = kind(**record["parameters"], **record["settings"])
    return Fit(
        model=model,
        state=model.state(**record["state"]),
        held=tuple(record["held"]),
        failure=record["failure"],
        weights=dict(record["weights"]),
        _uncertainty=known and Uncertainty(tuple(known["names"]), np.array(known["factor"], float)),
        **{title: table_of(title, record[title]) for title in TABLES},
    )


def _columns(table: pd.DataFrame) -> dict[Any, Any]:
    days = table.select_dtypes("datetime")
    plain = table.assign(**{n: days[n].dt.strftime("%Y-%m-%d") for n in days.columns}).astype(
        object
    )
    return plain.where(plain.notna(), None).to_dict("list")
