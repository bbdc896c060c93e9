"""The file `panel.json`: a panel's failures, and how far its run has come."""

import datetime
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...numerics.domain import NON_NEGATIVE
from ..records import (
    as_count,
    as_day,
    as_flag,
    as_mapping,
    as_matrix,
    as_number,
    as_object,
    as_text,
    blaming,
    read_record,
)

FORMAT = 1
DATED = "????-??-??.json"
INDEX = "panel.json"


class PanelIndex(NamedTuple):
    shared: bool
    failures: Mapping[datetime.date, str]
    run: dict[str, Any] | None = None
    """The `job`, digests of the `quotes`, the `first` date fitted, and the search's `progress`."""

    def to_json(self) -> bytes:
        failures = {str(date): cause for date, cause in sorted(self.failures.items())}
        record = {"format": FORMAT, "shared": self.shared, "failures": failures}
        return json.dumps(record | ({"run": self.run} if self.run else {})).encode()


def read_index(folder: Path) -> PanelIndex:
    record = read_record(folder / INDEX, FORMAT)
    with blaming(folder / INDEX):
        as_object(record, "it", ("shared", "failures"))
        return PanelIndex(
            as_flag(record["shared"], "shared"),
            _texts_by_date(record["failures"], "failures"),
            _run(record["run"]) if "run" in record else None,
        )


def _texts_by_date(value: object, field: str) -> dict[datetime.date, str]:
    texts = as_mapping(value, field, as_text)
    return {as_day(date, f"a name in {field}"): text for date, text in texts.items()}


def _run(value: object) -> dict[str, Any]:
    run = as_object(value, "run", ("job", "quotes", "first", "progress"))
    as_object(run["job"], "run['job']")
    _texts_by_date(run["quotes"], "run['quotes']")
    if run["first"] is not None:
        as_day(run["first"], "run['first']")
    return run | {"progress": None if run["progress"] is None else _progress(run["progress"])}


def _progress(value: object) -> dict[str, Any]:
    checks = {
        "points": lambda points, field: as_matrix(points, field).tolist(),
        "rough": as_flag,
        "damping": _damping,
        "steps": as_count,
        "failure": lambda text, field: None if text is None else as_text(text, field),
    }
    value = as_object(value, "run['progress']", checks)
    return {
        name: check(value[name], f"run['progress'][{name!r}]") for name, check in checks.items()
    }


def _damping(value: object, field: str) -> float:
    NON_NEGATIVE.require(damping := as_number(value, field), field)
    return damping
