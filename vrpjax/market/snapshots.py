"""Telling apart the snapshots of one day, and choosing among them.

Quotes may be stamped one by one, so a time alone does not make a snapshot. One runs back from its
last stamp until a contract would repeat.
"""

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .readers.stated import Snapshot
from .readers.table import flag

_MINUTE = pd.Timedelta(minutes=1)


def choose_snapshots(quotes: pd.DataFrame, time: Snapshot) -> pd.DataFrame:
    """The chosen rows, each `quoted_at` its snapshot's last stamp, with the day's `snapshots`."""
    quotes = quotes.assign(snapshots=np.int32(1))
    if quotes["quoted_at"].isna().all():
        return quotes
    day = quotes.groupby(["underlying", "date"], dropna=False).ngroup()
    latest = quotes["quoted_at"].groupby(day).transform("max")
    quotes["quoted_at"] = quotes["quoted_at"].fillna(latest)
    if (quotes["quoted_at"] < latest).any():
        quotes = _in_snapshots(quotes.assign(day=day), time)
        day = quotes.pop("day")
        quotes["snapshots"] = quotes["quoted_at"].groupby(day).transform("nunique").clip(1)
    if isinstance(time, pd.Timedelta):
        return _at(quotes, day, time)
    return quotes if time == "all" or quotes["snapshots"].max() == 1 else _last(quotes, day)


def _in_snapshots(quotes: pd.DataFrame, time: Snapshot) -> pd.DataFrame:
    stamp, day = quotes["quoted_at"], quotes["day"]
    keys = ["day", "expiry", "strike", "kind", "root", "in_the_morning"]
    terms = quotes[keys].assign(maturity=quotes["maturity"].where(quotes["expiry"].isna()))
    contract = terms.groupby([*terms], dropna=False, sort=False).ngroup()
    moment = stamp.groupby([day, stamp], dropna=False).ngroup()  # in order of time
    seen = pd.DataFrame({"day": day, "contract": contract, "moment": moment})
    seen = seen.drop_duplicates().sort_values("moment")
    by_contract = seen.groupby("contract")["moment"]
    # A few repeats are faults of one snapshot, and are flagged as duplicates.
    has_several = (by_contract.transform("size") > 1).groupby(seen["day"]).transform("mean") >= 0.5
    seen["repeats_at"] = by_contract.shift(-1).where(has_several)
    ends = _ends(seen.groupby("moment").agg({"day": "first", "repeats_at": "min"}))
    quotes = quotes.assign(quoted_at=stamp.groupby(moment).first().to_numpy()[ends[moment]])

    largest = seen.groupby(["day", ends[seen["moment"]]]).size().groupby("day").max()
    is_stream = day.map(2 * largest < seen.groupby("day")["contract"].nunique())
    if not is_stream.any():
        return quotes
    warn("the quotes are a stream of updates, not snapshots; each contract's latest is taken")
    live = stamp
    if isinstance(time, pd.Timedelta):
        is_early = stamp < quotes["date"] + time + _MINUTE
        live = stamp.where(is_early | ~is_early.groupby(day).transform("any"))
    quotes["quoted_at"] = quotes["quoted_at"].mask(is_stream, live.groupby(day).transform("max"))
    return quotes[~is_stream | (live == live.groupby(contract).transform("max"))]


def _ends(moments: pd.DataFrame) -> np.ndarray:
    """For each moment in order, the last moment of its snapshot."""
    days, repeats = moments["day"].tolist(), moments["repeats_at"].tolist()
    ends, end = np.empty(len(days), int), len(days) - 1
    for moment in reversed(range(len(days))):
        if days[moment] != days[end] or repeats[moment] <= end:
            end = moment
        ends[moment] = end
    return ends


def _last(quotes: pd.DataFrame, day: pd.Series) -> pd.DataFrame:
    """Of those with any price, since a vendor may go on with zeros after the close."""
    stamp, is_priced = quotes["quoted_at"], (quotes["ask"] > 0) | (quotes["ask_vol"] > 0)
    last = stamp.where(is_priced).groupby(day).transform("max")
    keeps = (stamp == last.fillna(stamp.groupby(day).transform("max"))) | stamp.isna()
    first = quotes.index[keeps & (quotes["snapshots"] > 1)][0]
    sizes = stamp[day == day[first]].value_counts()
    size, most = sizes[stamp[first]], sizes.max()
    thin = f", which has only {size} of {most} quotes" if 2 * size < most else ""
    warn(
        f"{stamp[first]:%Y-%m-%d} has {len(sizes)} snapshots, and the last with prices is taken, "
        f"{stamp[first]:%H:%M}{thin}. Choose another, or all, with {flag('time')}"
    )
    return quotes[keeps]


def _at(quotes: pd.DataFrame, day: pd.Series, time: pd.Timedelta) -> pd.DataFrame:
    """Each day's last snapshot by that minute."""
    stamp, wanted = quotes["quoted_at"], quotes["date"] + time
    last = stamp.where(stamp < wanted + _MINUTE).groupby(day).transform("max")
    at = stamp.where(stamp == wanted).groupby(day).transform("max").fillna(last)
    keeps, clock = (stamp == at) | stamp.isna(), f"{pd.Timestamp(0) + time:%H:%M}"
    if not keeps.any():
        raise ValueError(f"there are no quotes by {clock}; the first are of {stamp.min():%H:%M}")
    if lost := day.nunique() - day[keeps].nunique():
        warn(f"{lost} day(s) have no quotes by {clock}, and are left out")
    if len(earlier := stamp[keeps & (stamp < wanted)]):
        warn(f"no snapshot is of {clock}, so that of {earlier.iloc[0]:%Y-%m-%d %H:%M} is taken")
    return quotes[keeps]
