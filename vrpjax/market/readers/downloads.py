"""Quotes saved from a web page, whose day is known only from when they were downloaded."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...numerics.checks import warn
from ..exchange import in_the_early_session, last_sessions, quoted_at
from .dates import NEW_YORK, dates, read_clock, read_date
from .numbers import numbers
from .plain_tables import read_long
from .table import Table, flag


def read_cboe_json(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    return dated_by_download(table, read_long(table), f"{table.title} UTC", stated)


def read_barchart(table: Table, stated: pd.Timestamp | None) -> pd.DataFrame:
    """Its `Time` is of the last trade, so the day is the footer's, or else DTE before expiry."""
    quotes = read_long(table)
    footers = [line.partition(" as of ")[2] for line in table.remarks]
    if "expiry" not in quotes:
        return quotes
    counted = quotes["expiry"] - pd.to_timedelta(numbers(table, "days").clip(-1e4, 1e4), "D")
    if counted.nunique() < 2:
        quotes = dated_by_download(table, quotes, "\n".join(footers), stated, "mdy")
    if "date" not in quotes and counted.notna().all():
        quotes["date"] = last_sessions(counted)
        # A trade of the day itself shows only its hour.
        shows_only_days = "last_trade" in table and ":" not in "".join(table.cells["last_trade"])
        if counted.nunique() == 1 and shows_only_days and (latest := latest_trade(table)):
            is_eve = latest == last_sessions(counted.iloc[:1] - pd.Timedelta(days=1)).iloc[0]
            quotes["date"] = latest if is_eve else quotes["date"]
    return quotes.drop(columns="maturity", errors="ignore") if "date" in quotes else quotes


def read_yfinance(table: Table) -> pd.DataFrame:
    """A time beside the date is a script's, in any zone, so only tells snapshots apart."""
    quotes = read_long(table)
    if (
        "quoted_at" not in quotes
        or quotes.duplicated(["date", "expiry", "strike", "kind", "root"]).any()
    ):
        return quotes
    return quotes.drop(columns="quoted_at").assign(date=dates(table, "date")[0])


def latest_trade(table: Table) -> pd.Timestamp | None:
    if "last_trade" not in table:
        return None
    cells = table.cells[["last_trade"]].drop_duplicates()
    try:
        latest = dates(replace(table, cells=cells), "last_trade", required=False)[0].max()
    except ValueError:  # it is only evidence, so need not be legible
        return None
    return None if pd.isna(latest) else latest


def dated_by_download(
    table: Table, quotes: pd.DataFrame, text: str, stated: pd.Timestamp | None, order: str = ""
) -> pd.DataFrame:
    """With `date` and `quoted_at`, if the text gives the time of download and no column does."""
    if "date" in quotes or not (downloaded := _download_time(text, order)):
        return quotes
    trades_early = "underlying" in quotes and quotes["underlying"].isin(["SPX", "VIX"]).all()
    live = quoted_at(downloaded)
    if trades_early and in_the_early_session(downloaded):
        live = _early_or_closing(table, downloaded, live, stated)
    return quotes.assign(quoted_at=live, date=live.normalize())


def _early_or_closing(
    table: Table, downloaded: pd.Timestamp, close: pd.Timestamp, stated: pd.Timestamp | None
) -> pd.Timestamp:
    """Before the open, a download may hold the early session's quotes or the last close's."""
    for moment in (downloaded, close):
        if moment.normalize() == stated:
            return moment
    # Cboe's older files, marked by the @ in their title, carry that session. Newer show the close.
    taken, other = (downloaded, close) if "@" in table.title else (close, downloaded)
    warn(
        f"{table.name} is from before the open; its quotes are taken as of {taken:%Y-%m-%d %H:%M}. "
        f"If they are of {other:%Y-%m-%d}, say so with {flag('date')}"
    )
    return taken


def _download_time(text: str, order: str) -> pd.Timestamp | None:
    """From a line such as "Date: August 20, 2023 at 10:42 PM EDT", in the browser's language."""
    for line in text.splitlines():
        if (clock := re.search(r"\d\d?:\d\d", line)) is None:
            continue
        words = re.sub(r"(?i)^\W*date:|(gmt|utc)\S*", "", line[: clock.start()])
        day = read_date(re.sub(r"(?i)(\bat|(?<=\d)T|[\s,@])+$", "", words), order)
        seconds, offset = read_clock(line[clock.start() :])
        if day is None or np.isnan(seconds):
            continue
        written = pd.Timestamp(day) + pd.Timedelta(seconds=seconds)
        if np.isnan(offset):
            return written
        universal = (written - pd.Timedelta(seconds=offset)).tz_localize("UTC")
        return universal.tz_convert(NEW_YORK).tz_localize(None)
    return None
