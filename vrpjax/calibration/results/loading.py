"""Reading a saved fit. Each field is checked, so whatever opens can be summarised and drawn."""

import dataclasses
import reprlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.model import Model, methods_of
from ...models.catalogue import MODELS
from ...numerics.domain import NON_NEGATIVE
from ..kinds import TABLES
from ..records import (
    as_count,
    as_day,
    as_flag,
    as_list,
    as_mapping,
    as_matrix,
    as_number,
    as_object,
    as_text,
    blaming,
    read_record,
    refuse,
)
from ..targets.tables import DAY, Table, Twins
from .inference import read_inference
from .record import FIELD_TABLES, FitRecord
from .setup import count_numbers, read_setup
from .storage import ESTIMATE, FORMAT, name_of, settings_of
from .uncertainty import Uncertainty

_NO_ROWS = {title: {name: [] for name in table.columns} for title, table in TABLES.items()}
_ADDED_IN_FORMAT: dict[int, dict[str, object]] = {
    2: {"moments": _NO_ROWS["moments"], "average_vols": _NO_ROWS["average_vols"]},
    3: {"futures": _NO_ROWS["futures"], "weights": {}, "uncertainty": None},
    4: {"twins": None},
    5: {"other_targets": {}},
    6: {"setup": None},
    7: {"inference": None},
}
_FIELDS = (
    "parameters", "state", "settings", "held", "failure", "weights", "uncertainty", "twins",
    "other_targets", "setup", "inference", *FIELD_TABLES,
)  # fmt: skip
_MOST_AXES = 8  # of an array among the settings
_WIDEST_FACTOR = 4000  # columns; finding what is unidentified takes memory in their square


def read_fit(path: Path, model: type[Model] | None) -> FitRecord:
    record = read_record(path, FORMAT)
    if record.get("holds") == ESTIMATE:
        raise ValueError(f"{path} holds an estimate from time series; open it with load_estimate")
    kind = kind_of_model(path, record, model)
    with blaming(path):
        return _fit(record, kind)


def kind_of_model(path: Path, record: dict[str, Any], model: type[Model] | None) -> type[Model]:
    kinds = MODELS if model is None else {name_of(model): model}
    with blaming(path):
        name = as_text(record.get("model"), "model")
    if name not in kinds:
        opener = "load_estimate" if record.get("holds") == ESTIMATE else "load_fit"
        raise ValueError(
            f"{path} holds a model named {name[:60]!r}, not {' or '.join(kinds)}. "
            f"If it is your own, pass its class: {opener}(path, model=...)"
        )
    return kinds[name]


def _fit(record: dict[str, Any], kind: type[Model]) -> FitRecord:
    for version, fields in _ADDED_IN_FORMAT.items():
        if record["format"] < version:
            record = fields | record
    as_object(record, "it", _FIELDS)
    model = read_model(record, kind)
    state = methods_of(model).state(**_numbers(record["state"], "state", kind._states))
    tables = {title: _table(record[title], TABLES[title]) for title in FIELD_TABLES}
    others = as_object(record["other_targets"], "other_targets")
    _require_names(others, "other_targets", (others.keys() & TABLES.keys()) - tables.keys())
    others = {title: _table(columns, TABLES[title]) for title, columns in others.items()}
    weights = as_mapping(record["weights"], "weights", as_number)
    NON_NEGATIVE.require([*weights.values()], "each of weights")
    for title, rows in (tables | others).items():
        if len(rows):
            as_object(weights, "weights", TABLES[title].weight_names)
    return FitRecord(
        model=model,
        state=state,
        held=tuple(as_list(record["held"], "held", as_text)),
        failure=as_text(record["failure"], "failure"),
        weights=weights,
        _uncertainty=_uncertainty(record["uncertainty"], model),
        _twins=_twins(record["twins"], tables["quotes"]),
        _other_tables=others,
        _setup=read_setup(record["setup"], model, tables | others),
        inference=read_inference(
            record["inference"], len(tables["moments"]) + len(tables["average_vols"])
        ),
        **tables,
    )


def _require_names(value: object, field: str, names: Collection[str]) -> None:
    """A missing one must not fall back on its default."""
    if unknown := [name for name in as_object(value, field, names) if name not in names]:
        raise ValueError(f"{field} cannot hold {reprlib.repr(unknown[0])}")


def _numbers(value: object, field: str, names: Collection[str]) -> dict[str, float]:
    _require_names(value, field, names)
    return as_mapping(value, field, as_number)


def read_model(record: dict[str, Any], kind: type[Model]) -> Model:
    parameters = _numbers(record["parameters"], "parameters", kind._scalars())
    fields = {f.name: f for f in dataclasses.fields(kind) if f.name not in parameters}
    _require_names(settings := record["settings"], "settings", fields)
    for name, value in settings.items():
        if fields[name].metadata.get("array"):
            _require_array(value, f"settings[{name!r}]", _MOST_AXES)
        elif kind in MODELS.values():  # a user's own setting may be of several types
            _require_like(fields[name].default, value, f"settings[{name!r}]")
    try:
        model = kind(**parameters, **settings)
        kept = settings_of(model)
    except (TypeError, OverflowError, RecursionError) as error:  # a user's own kinds of setting
        raise ValueError(f"its settings do not suit {kind.__name__}: {error}") from None
    # A model fills in what its caller leaves short, but a file holds every value.
    for name, value in settings.items():
        if np.shape(value) != np.shape(kept[name]):
            raise ValueError(f"settings[{name!r}] has the wrong number of values")
    return model


def _require_like(default: object, value: object, field: str) -> None:
    if isinstance(default, str):
        as_text(value, field)
    elif type(default) is int and (type(value) is not int or abs(value) >= 2**63):
        refuse(value, field, "a whole number of at most 63 bits")


def _require_array(value: object, field: str, axes: int) -> None:
    if isinstance(value, list) and axes:
        for item in value:
            _require_array(item, field, axes - 1)
    else:
        as_number(value, f"each of {field}")


def _table(value: object, kind: Table) -> pd.DataFrame:
    given = as_object(value, title := kind.title, kind.columns)
    columns = {name: _column(given[name], kind, name) for name in kind.columns}
    shortest, *_, longest = sorted(columns, key=lambda name: len(columns[name]))
    if len(columns[shortest]) < len(columns[longest]):
        raise ValueError(
            f"{title}[{shortest!r}] has {len(columns[shortest])} values, but "
            f"{title}[{longest!r}] has {len(columns[longest])}"
        )
    table = kind.of(columns)
    fitted = table["used"].to_numpy() if "used" in table else slice(None)
    for name, domain in kind.domains.items():
        domain.require(table[name].to_numpy()[fitted], f"each fitted one of {title}[{name!r}]")
    return table


def _column(values: object, table: Table, name: str) -> list[Any]:
    field, kind, choices = f"{table.title}[{name!r}]", table.columns[name], table.choices.get(name)
    check = {float: as_number, DAY: as_day, bool: as_flag, object: as_text}[kind]
    may_be_missing = kind in (float, DAY)
    if not isinstance(values, list):
        refuse(values, field, "a list")
    if kind is not float and {*map(type, values)} <= {str, type(None)}:
        cells = [*dict.fromkeys(values)]  # text and dates repeat, and are slow to check
    else:
        cells = values
    each = f"each of {field}"
    for cell in cells:
        if not (cell is None and may_be_missing):
            check(cell, each)
        if choices and cell not in choices:
            refuse(cell, each, " or ".join(choices))
    return values


def _uncertainty(value: object, model: Model) -> Uncertainty | None:
    if value is None:
        return None
    value = as_object(value, "uncertainty", ("names", "factor"))
    names = as_list(value["names"], "uncertainty['names']", as_text)
    rows = count_numbers(names, model, "uncertainty['names']")
    factor = as_matrix(value["factor"], "uncertainty['factor']")
    if not rows == len(factor) <= factor.shape[1] <= max(rows, _WIDEST_FACTOR):
        raise ValueError(
            f"uncertainty['factor'] is {len(factor)} by {factor.shape[1]}, which does not suit "
            f"the {rows} numbers in uncertainty['names']"
        )
    return Uncertainty(
        tuple(names), factor, tuple(name for name in names if name in model._curves())
    )


def _twins(value: object, quotes: pd.DataFrame) -> Twins | None:
    if value is None:
        return None
    _require_names(value, "twins", [*quotes["underlying"].unique()])
    return as_mapping(value, "twins", lambda counts, field: as_mapping(counts, field, as_count))
