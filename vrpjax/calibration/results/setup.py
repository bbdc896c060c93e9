"""How a fit was made, so that its problem can be posed again; and that as a field of its file."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.model import Model
from ...core.state import State
from ...numerics.domain import NON_NEGATIVE
from ..records import (
    LARGEST_NUMBER,
    as_flag,
    as_list,
    as_mapping,
    as_number,
    as_object,
    as_text,
    refuse,
)
from ..search.bounds import as_bounds, own_range, plain_bounds, reach
from ..targets.options import QuoteOptions, Range
from ..targets.weights import OWN, SCHEMES

_RESTING = 1e-3  # of a bound's size, within which a number is on it
_CHOICES = ("min_days", "max_days", "moneyness", "deviations", "futures_weight", "vix_weight")


class Search(NamedTuple):
    """Where the search began and ended. By default, one that moved nothing."""

    names: tuple[str, ...] = ()
    start: np.ndarray = np.zeros(0)
    """Those numbers, side by side."""
    x: np.ndarray = np.zeros(0)
    error: float = 0.0
    """At x, which shows whether the problem posed again is the same."""
    ridge: float = 0.0
    bounds: Mapping[str, Range] = {}
    is_shared: bool = False

    def on_bounds(self, model: Model, state: State) -> dict[str, str]:
        declared, sides = model._scalars() | dict(model._states), {}
        values = model._parameters | state.as_dict()
        for name, start in zip(self.names, self.start, strict=False):
            if name not in values:  # curves come last
                break
            ends = self.bounds.get(name) or own_range(declared[name])
            for side, end in zip(("lower", "upper"), ends, strict=True):
                distance = abs(float(values[name]) - end)
                if math.isfinite(end) and distance <= _RESTING * reach(end, ends, abs(start)):
                    sides[name] = side
        return sides


class Setup(NamedTuple):
    options: QuoteOptions
    """Without `weights`, which may be a user's function."""
    weighting: str | None
    row_weights: Mapping[str, np.ndarray]
    search: Search

    @classmethod
    def of(
        cls, options: QuoteOptions, row_weights: Mapping[str, np.ndarray], search: Search
    ) -> "Setup":
        plain = options if options.weights is None else replace(options, weights=None)
        return cls(plain, options.weighting, row_weights, search)

    @property
    def choices(self) -> dict[str, Any]:
        """As keywords, for other quotes. A user's own weights were for these quotes alone."""
        return vars(self.options) | {"weights": None if self.weighting == OWN else self.weighting}

    def to_plain(self) -> dict[str, object]:
        def finite(value: float | Range | None) -> object:
            return value and np.clip(value, -LARGEST_NUMBER, LARGEST_NUMBER).tolist()

        search = self.search
        return {
            **{name: finite(getattr(self.options, name)) for name in _CHOICES},
            "weighting": self.weighting,
            "row_weights": {title: rows.tolist() for title, rows in self.row_weights.items()},
            **search._asdict(),
            "start": search.start.tolist(),
            "x": search.x.tolist(),
            "bounds": plain_bounds(search.bounds),
        }


def read_setup(value: object, model: Model, tables: Mapping[str, pd.DataFrame]) -> Setup | None:
    if value is None:
        return None
    value = as_object(value, "setup", (*_CHOICES, "weighting", "row_weights", *Search._fields))
    choices = {name: _choice(value[name], f"setup[{name!r}]") for name in _CHOICES}
    if (weighting := value["weighting"]) not in (None, OWN, *SCHEMES):
        refuse(weighting, "setup['weighting']", " or ".join((*SCHEMES, OWN)))
    row_weights = as_mapping(value["row_weights"], "setup['row_weights']", _vector)
    for title, weights in row_weights.items():
        NON_NEGATIVE.require(weights, "each of setup['row_weights']")
        if title not in tables or len(weights) != len(tables[title]):
            refuse({title: weights}, "setup['row_weights']", "one for each row of a table")
    return Setup(QuoteOptions(**choices), weighting, row_weights, _search(value, model))


def _search(value: dict[str, Any], model: Model) -> Search:
    names = as_list(value["names"], "setup['names']", as_text)
    size = count_numbers(names, model, "setup['names']") if names else 0
    start, x = (_vector(value[name], f"setup[{name!r}]") for name in ("start", "x"))
    if not len(start) == len(x) == size:
        raise ValueError(f"setup['start'] and setup['x'] must each have {size} values")
    bounds = as_bounds(as_mapping(value["bounds"], "setup['bounds']", _ends)) or {}
    if not bounds.keys() <= {*names} - model._curves().keys():
        refuse([*bounds], "the names in setup['bounds']", "among the numbers fitted")
    error, ridge = (as_number(value[name], f"setup[{name!r}]") for name in ("error", "ridge"))
    is_shared = as_flag(value["is_shared"], "setup['is_shared']")
    return Search(tuple(names), start, x, error, ridge, bounds, is_shared)


def count_numbers(names: list[str], model: Model, field: str) -> int:
    """How many numbers a file's list of what was fitted stands for."""
    numbers = [name for name in names if name in model._parameters or name in model._states]
    curves = [name for name in names if name in model._curves()]
    if not names or names != numbers + curves or len({*names}) < len(names):
        refuse(names, field, "the model's numbers, once each, and then its curves")
    return len(numbers) + sum(np.size(getattr(model, name)) for name in curves)


def _vector(value: object, field: str) -> np.ndarray:
    return np.array(as_list(value, field, as_number))


def _choice(value: object, field: str) -> Any:
    return _vector(value, field) if isinstance(value, list) else _number_or_none(value, field)


def _ends(value: object, field: str) -> list[float | None]:
    return as_list(value, field, _number_or_none)


def _number_or_none(value: object, field: str) -> float | None:
    return None if value is None else as_number(value, field)
