"""The file that holds an estimate. Long arrays are little-endian doubles in base 64."""

import base64
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...calibration.records import (
    LARGEST_NUMBER,
    as_count,
    as_day,
    as_flag,
    as_list,
    as_number,
    as_object,
    as_text,
    blaming,
    read_record,
    refuse,
)
from ...calibration.results.loading import kind_of_model, read_model
from ...calibration.results.storage import ESTIMATE, describe_model, record_to_json
from ...core.model import Model
from ...numerics.kalman import Belief
from .premium import PremiumPath, VarianceRates
from .record import NOT_IDENTIFIED, STATUSES, EstimateRecord

FORMAT = 1
ESTIMATE_FILE = "estimate.json"

_LARGEST = 400  # megabytes
_FIELDS = (
    "parameters", "settings", "estimates", "premia", "log_likelihood", "converged", "lags",
    "holdout", "caveats", "dates", "series", "measurements", "directions", "arrays", "likelihood",
)  # fmt: skip
_MEASURED = ("maturity", "observed", "fitted")


def outline(found: EstimateRecord) -> dict[str, Any]:
    """The part of the file that is meant to be read."""
    errors = found.parameters["standard_error"]
    table = found.parameters.assign(
        standard_error=errors.astype(object).where(np.isfinite(errors), None)
    )
    return {
        **describe_model(found.model, found.state),
        "converged": found.converged,
        "log_likelihood": found.log_likelihood,
        "likelihood": found.likelihood,
        "lags": found.lags,
        "holdout": found.holdout and f"{found.holdout:%Y-%m-%d}",
        "premia": found.premia,
        "estimates": table.reset_index().to_dict("records"),
    }


def to_json(found: EstimateRecord) -> bytes:
    rows, path = found.measurements, found._path
    codes, series = pd.factorize(rows["series"])
    places = found._dates.get_indexer(pd.Index(rows["date"]))
    arrays = [
        *path.rates, *path.rate_slopes, *path.state, path.state_slopes, *found._smoothed,
        places, codes, *(rows[name] for name in _MEASURED),
    ]  # fmt: skip
    record = {
        "format": FORMAT,
        "holds": ESTIMATE,
        **outline(found),
        "caveats": found._caveats,
        "series": [*series],
        "measurements": len(rows),
        "directions": path.state_slopes.shape[-1],
        "dates": [*found._dates.strftime("%Y-%m-%d")],
        "arrays": {
            name: base64.b64encode(np.asarray(x, "<f8").tobytes()).decode()
            for name, x in zip(_shapes(0, 0, 0, 0), arrays, strict=True)
        },
    }
    return record_to_json(record)


def read_estimate(path: Path, model: type[Model] | None) -> EstimateRecord:
    record = read_record(path, math.inf, _LARGEST)
    if record.get("holds") != ESTIMATE:
        raise ValueError(f"{path} is not from estimate_dynamics. If it is a fit, use load_fit")
    if record["format"] > FORMAT:
        raise ValueError(f"{path} is from a newer vrpjax; upgrade to open it")
    kind = kind_of_model(path, record, model)
    with blaming(path):
        return _estimate(as_object(record, "it", _FIELDS), kind)


def _shapes(states: int, dates: int, directions: int, rows: int) -> dict[str, tuple[int, ...]]:
    rates = {
        "drifts": (2, states, 1 + states),
        "variation": (2, 1 + states),
        "diffusion": (1 + states,),
    }
    return {
        **rates,
        **{f"slopes_of_{name}": (directions, *shape) for name, shape in rates.items()},
        "filtered": (dates, states),
        "filtered_covariance": (dates, states, states),
        "slopes_of_filtered": (dates, states, directions),
        "smoothed": (dates, states),
        "smoothed_covariance": (dates, states, states),
        **dict.fromkeys(("date", "series", *_MEASURED), (rows,)),
    }


def _estimate(record: Mapping[str, Any], kind: type[Model]) -> EstimateRecord:
    dates = pd.DatetimeIndex(as_list(record["dates"], "dates", as_day), name="date").as_unit("us")
    if dates.empty or not (dates.is_monotonic_increasing and dates.is_unique):
        refuse(record["dates"], "dates", "rising")
    counts = (as_count(record[name], name) for name in ("directions", "measurements"))
    shapes = _shapes(len(kind._states), len(dates), *counts)
    texts = as_object(record["arrays"], "arrays", shapes)
    arrays = {name: _array(texts[name], name, shape) for name, shape in shapes.items()}
    series = pd.Index(as_list(record["series"], "series", as_text))
    labels = {"date": dates, "series": series}
    for name, choices in labels.items():
        if not np.isin(arrays[name], np.arange(len(choices))).all():
            raise ValueError(f"arrays[{name!r}] has a place that is not among the {len(choices)}")
    columns = {name: choices[arrays[name].astype(int)] for name, choices in labels.items()}
    rates, slopes = (
        VarianceRates(*(arrays[prefix + name] for name in VarianceRates._fields))
        for prefix in ("", "slopes_of_")
    )
    filtered, smoothed = (
        Belief(arrays[n], arrays[f"{n}_covariance"]) for n in ("filtered", "smoothed")
    )
    holdout = record["holdout"]
    return EstimateRecord(
        model=read_model(dict(record), kind),
        parameters=_parameters(record["estimates"]),
        premia=tuple(as_list(record["premia"], "premia", as_text)),
        measurements=pd.DataFrame(columns | {name: arrays[name] for name in _MEASURED}),
        log_likelihood=as_number(record["log_likelihood"], "log_likelihood"),
        likelihood=as_text(record["likelihood"], "likelihood"),
        converged=as_flag(record["converged"], "converged"),
        lags=as_count(record["lags"], "lags"),
        holdout=None if holdout is None else pd.Timestamp(as_day(holdout, "holdout")),
        _caveats=tuple(as_list(record["caveats"], "caveats", as_text)),
        _dates=dates,
        _path=PremiumPath(rates, slopes, filtered, arrays["slopes_of_filtered"]),
        _smoothed=smoothed,
    )


def _array(text: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.frombuffer(base64.b64decode(text, validate=True), "<f8").reshape(shape)
    except (TypeError, ValueError):
        raise ValueError(
            f"arrays[{name!r}] must be {math.prod(shape)} numbers in base 64"
        ) from None
    if not (abs(values) <= LARGEST_NUMBER).all():
        raise ValueError(f"arrays[{name!r}] has a number that is not finite")
    return values


def _parameters(value: object) -> pd.DataFrame:
    def row(item: object, field: str) -> tuple[str, float, float, str]:
        item = as_object(item, field, ("name", "value", "standard_error", "status"))
        if (status := item["status"]) not in STATUSES:
            refuse(status, f"the status of {field}", " or ".join(map(repr, STATUSES)))
        error = np.inf if status == NOT_IDENTIFIED else np.nan
        if item["standard_error"] is not None:
            error = as_number(item["standard_error"], f"the standard_error of {field}")
        name = as_text(item["name"], f"the name of {field}")
        return name, as_number(item["value"], f"the value of {field}"), error, status

    columns = ["name", "value", "standard_error", "status"]
    return pd.DataFrame(as_list(value, "estimates", row), columns=columns).set_index("name")
