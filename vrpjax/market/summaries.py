"""A few lines that say what a read took its files for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .reasons import count_usable, listing

_MOST_LISTED = 4
_TO_THE_DAY, _TO_THE_MINUTE = "%Y-%m-%d", "%Y-%m-%d %H:%M"


class File(NamedTuple):
    name: str
    layout: str
    dated_by: str = ""


class Origin(NamedTuple):
    files: Sequence[File]
    """All those of the read."""
    expiries: pd.DataFrame
    """For one chain: `file, quoted_at, snapshots, expiry, maturity, settles, is_american`."""


def describe_options(quotes: pd.DataFrame, origins: Sequence[Origin]) -> str:
    names = listing(quotes["underlying"].unique())
    if not origins:
        return _lines([], {"underlying": names, "quoted": _span(quotes["date"])}, quotes)
    terms = pd.concat(origin.expiries for origin in origins)
    files = [origins[0].files[place] for place in sorted(terms["file"].unique())]
    when = _when(quotes["date"], terms["quoted_at"], files)
    if len(origins) > 1:
        when += f", in {len(origins)} chains"
    elif (snapshots := terms["snapshots"].max()) > 1:
        when += f", one of {snapshots} snapshots"
    expiries = terms.assign(maturity=terms["maturity"].where(terms["expiry"].isna()))
    counts = expiries.drop_duplicates(["expiry", "maturity", "settles"])["settles"].value_counts()
    facts = {
        "underlying": f"{names}, with American exercise" if terms["is_american"].any() else names,
        "quoted": when,
        "expiries": _span(terms["expiry"]),
        "settlement": "; ".join(f"{count} {how}" for how, count in counts.items() if count),
    }
    return _lines(files, facts, quotes)


def describe_smiles(usable: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each expiry. It has no at-the-money vol unless strikes span its forward."""
    labels, rows = [], []
    for _, smile in usable.sort_values("strike").groupby("maturity"):
        first, strike = smile.iloc[0], smile["strike"]
        bid, ask = 100 * smile["bid_vol"], 100 * smile["ask_vol"]
        at_the_money = np.interp(first["forward"], strike, (bid + ask) / 2, np.nan, np.nan)
        labels.append("" if pd.isna(first["expiry"]) else first["expiry"].strftime(_TO_THE_DAY))
        rows.append(
            {
                "days": f"{365 * first['maturity']:.1f}",
                "forward": f"{first['forward']:.2f}",
                "at-the-money vol": "" if np.isnan(at_the_money) else f"{at_the_money:.2f}",
                "spread": f"{(ask - bid).median():.2f}",
                "usable quotes": str(len(smile)),
                "strikes": f"{strike.min():g} to {strike.max():g}",
            }
        )
    return pd.DataFrame(rows, labels).rename_axis(columns="expiry")


def _when(days: pd.Series, moments: pd.Series, files: Sequence[File]) -> str:
    if days.isna().all():
        return _span(days)
    dated_by = " or ".join(dict.fromkeys(file.dated_by for file in files))
    if moments.isna().any():
        return f"{_span(days)} at the close ({dated_by})"
    return f"{_span(moments, _TO_THE_MINUTE)} in New York ({dated_by})"


def describe_futures(files: Sequence[File], rows: pd.DataFrame) -> str:
    facts = {
        "underlying": "VIX",
        "quoted": _span(rows["date"]),
        "expiries": _span(rows["expiry"]),
        "settlement": f"{rows['expiry'].nunique()} at the open",
    }
    return _lines(files, facts, rows)


def describe_series(file: File, values: pd.Series, meaning: str, rows_read: int) -> str:
    times = pd.Series(values.index)
    is_daily = (times == times.dt.normalize()).all()
    facts = {"column": meaning, "dates": _span(times, _TO_THE_DAY if is_daily else _TO_THE_MINUTE)}
    others = "; the warnings say why not the others" if len(values) < rows_read else ""
    return f"{_lines([file], facts)}\n{len(values)} of {rows_read} rows are used{others}"


def _lines(
    files: Sequence[File], facts: Mapping[str, str], rows: pd.DataFrame | None = None
) -> str:
    lines = []
    for layout in dict.fromkeys(file.layout for file in files):
        names = [file.name for file in files if file.layout == layout]
        count = f"{len(names)} files, " if len(names) > _MOST_LISTED else ""
        lines.append(f"{'layout':<12}{layout}: {count}{listing(names, _MOST_LISTED)}")
    lines += [f"{title:<12}{fact}" for title, fact in facts.items()]
    return "\n".join(lines if rows is None else [*lines, count_usable(rows)])


def _span(times: pd.Series, form: str = _TO_THE_DAY) -> str:
    if times.isna().all():
        return "not dated"
    return " to ".join(dict.fromkeys(end.strftime(form) for end in (times.min(), times.max())))
