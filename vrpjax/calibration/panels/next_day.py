"""How each of a panel's fits does on the date after it."""

import datetime
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from ...numerics.checks import warn
from ...numerics.cores import side_by_side
from ..fitting import Day
from ..results.record import FitRecord
from ..scoring import frozen, seen_from, with_state_refitted

_MEASURES = {"rms_error": "error", "inside_spread": "inside"}
_WAYS = ("same_day", "state_refitted", "frozen")


def next_day_errors(fits: Mapping[datetime.date, FitRecord]) -> pd.DataFrame:
    if len(dates := sorted(fits)) < 2:
        raise ValueError("next-day errors need a panel of two fitted dates or more")
    tables = side_by_side(lambda pair: _scores(*map(fits.__getitem__, pair)), pairwise(dates))
    table = pd.concat(tables, keys=pd.to_datetime(dates[1:]), names=["date"])
    if len(unpriced := table.index[table.filter(like="error").isna().any(axis=1)]):
        warn(
            f"{len(unpriced)} next-day error(s) are missing, from {unpriced[0][0]:%Y-%m-%d}: the "
            "day before's model could not price every quote, or its state did not converge"
        )
    return table


def describe_next_day(table: pd.DataFrame) -> pd.DataFrame:
    """For a reader: the mean over dates that have every error, in vol points and percent."""
    whole = table[table.filter(like="error").notna().all(axis=1)]
    means = 100 * whole.groupby("underlying").mean()
    rows = [
        (name, way.replace("_", " "), row[f"{way}_error"], row[f"{way}_inside"])
        for name, row in means.iterrows()
        for way in _WAYS
    ]
    return pd.DataFrame(
        rows, columns=["underlying", "fit", "vol points RMS", "% inside the spread"]
    )


def _scores(before: FitRecord, fit: FitRecord) -> pd.DataFrame:
    model = seen_from(before, fit._date)
    held = {*fit.held} - {*model._states_that_move_later()}
    known = {name: float(fit.state[name]) for name in model._states if name in held}
    day, options = Day(fit._targets(), known), fit._quote_options
    same_day = fit.markets

    def markets(score: Callable[..., FitRecord], start: FitRecord) -> pd.DataFrame:
        try:
            scored = score(start, model, day, options)
        except ValueError:
            return np.nan * same_day
        return scored.markets if scored.converged else np.nan * same_day

    if len(known) < len(model._states):
        refitted = markets(with_state_refitted, before)
    else:
        refitted = markets(frozen, fit)
    ways = dict(zip(_WAYS, (same_day, refitted, markets(frozen, before)), strict=True))
    return pd.DataFrame(
        {f"{way}_{word}": ways[way][name] for name, word in _MEASURES.items() for way in _WAYS}
    )
