"""Option quotes from files, as a chain for each underlying, day and snapshot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..numerics.checks import warn
from .american import with_exercise
from .chain import Chain
from .cleaning import NO_FORWARD, clean
from .completion import completed_quotes
from .future_forwards import lacks_vix_forwards, with_futures
from .futures import futures_of
from .maturities import with_maturities
from .readers.layout import Contents
from .readers.recognise import read_sources
from .readers.sources import Source
from .readers.stated import Day, Minutes, Stated, Time
from .readers.table import Columns, DateOrder, DecimalMark, Spelling, Table, column_map, flag
from .reasons import count_reasons, listing, refuse_unusable
from .snapshots import choose_snapshots
from .summaries import Origin

OPTIONS_OR_FUTURES: Sequence[Contents] = ("option quotes", "futures prices")

_ORIGIN = ["file", "quoted_at", "snapshots", "expiry", "maturity", "settles", "is_american"]


class Sorted(NamedTuple):
    options: list[Table]
    futures: list[Table]


def read_chain(
    *sources: Source,
    date: Day | None = None,
    time: Time | None = None,
    underlying: str | None = None,
    minutes: Minutes = (),
    rate: float | None = None,
    columns: Columns | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> Chain:
    """Read and clean one day's option quotes on one underlying, from files or DataFrames.

    A file is recognised by its columns. Cboe's downloads and DataShop files, OptionMetrics,
    yfinance and other vendors' layouts are known, as is any table with `strike`, `kind`, `bid` and
    `ask`, and either `date` and `expiry`, or `maturity` in years, or `days`. It may be text, xlsx,
    Parquet, JSON or R data, and text may be compressed.

    Each expiry's forward and discount come from put-call parity, unless the file states them. No
    quote is dropped: one that cannot be used is given a reason. `chain.summary()` says how the
    files were understood.

    Args:
        *sources: paths or DataFrames, such as a file of calls and a file of puts. VIX futures among
            them give the forward of any expiry that has only calls or only puts.
        date: the day of the quotes, as "YYYY-MM-DD" or a date, if no column gives it; or which of a
            file's days to take.
        time: the time of day in New York, such as "15:30", if no column gives it; or, of several
            snapshots, the last by that time. By default the day's last is taken.
        underlying: what the options are on, such as "VIX" or "SPX", if the file does not say; or
            which of a file's underlyings to take.
        minutes: for files that give no expiry, the time to expiry of each in turn, in minutes or as
            durations.
        rate: the continuously compounded interest rate, as a decimal, in place of the one that
            parity implies.
        columns: a file's own names for our columns, as in `{"strike": "Basis"}`.
        date_order: "mdy", "dmy" or "ymd": how to read a date such as 03/04/2024, if no other date
            in the file settles it.
        decimal: "." or ",": the decimal mark, if numbers such as 1,234 leave it open.

    Returns:
        A `Chain`, whose `quotes` has a row for every quote, with its forward and implied vols.

    Raises:
        ValueError: if the sources hold several days or underlyings and none is chosen; if a cell is
            malformed or ambiguous, naming its line; or if no quote is usable. The last is only a
            warning for DataFrames, and for VIX options that lack nothing but a forward.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame(
        ...     {
        ...         "strike": [15, 15, 17, 17],
        ...         "kind": ["call", "put", "call", "put"],
        ...         "bid": [1.85, 0.85, 1.10, 2.10],
        ...         "ask": [1.95, 0.95, 1.20, 2.20],
        ...         "expiry": "2024-04-17",
        ...     }
        ... )
        >>> chain = vj.read_chain(table, date="2024-03-01", underlying="VIX", rate=0.0)
        >>> chain.quotes[["strike", "kind", "forward", "bid_vol", "ask_vol", "reason"]].round(2)
           strike  kind  forward  bid_vol  ask_vol        reason
        0    15.0  call     16.0     0.58     0.63  in the money
        1    15.0   put     16.0     0.58     0.63
        2    17.0  call     16.0     0.66     0.70
        3    17.0   put     16.0     0.66     0.70  in the money
    """
    chains = read_chains(
        *sources,
        date=date,
        time=time,
        underlying=underlying,
        minutes=minutes,
        rate=rate,
        columns=columns,
        date_order=date_order,
        decimal=decimal,
    )
    return only_chain(chains)


def read_chains(
    *sources: Source,
    date: Day | None = None,
    time: Time | None = None,
    underlying: str | None = None,
    minutes: Minutes = (),
    rate: float | None = None,
    columns: Columns | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> list[Chain]:
    """Read and clean option quotes of many days or underlyings, as a chain for each.

    A file is recognised by its columns: it may be in a vendor's layout, or be any table with
    `date`, `expiry`, `strike`, `kind`, `bid` and `ask`. Forwards come from put-call parity, unless
    the file states them, and a quote that cannot be used is kept with a reason. The sources of one
    call may hold up to 4 GB unpacked, or 25 million rows.

    Args:
        *sources: paths or DataFrames. VIX futures among them give the forward of any expiry that
            has only calls or only puts.
        date: the day of the quotes, as "YYYY-MM-DD" or a date, if no column gives it; or the only
            day to keep.
        time: the time of day in New York, such as "15:30", if no column gives it; or, of several
            snapshots, the last by that time. By default each day's last is taken, and "all" gives a
            chain for every snapshot.
        underlying: what the options are on, such as "VIX" or "SPX", if the file does not say; or
            which of a file's underlyings to take.
        minutes: for files that give no expiry, the time to expiry of each in turn, in minutes or as
            durations.
        rate: the continuously compounded interest rate, as a decimal, in place of the one that
            parity implies.
        columns: a file's own names for our columns, as in `{"strike": "Basis"}`.
        date_order: "mdy", "dmy" or "ymd": how to read a date such as 03/04/2024, if no other date
            in the file settles it.
        decimal: "." or ",": the decimal mark, if numbers such as 1,234 leave it open.

    Returns:
        A list with a `Chain` for each underlying and day, sorted by underlying and then by date.

    Raises:
        ValueError: if a cell is malformed or ambiguous, naming its line; or if no quote in the
            files is usable. If only some chains have no usable quote, that is a warning.

    Example:
        >>> import pandas as pd
        >>> columns = ["underlying", "date", "expiry", "strike", "kind", "bid", "ask"]
        >>> friday = vj.example_chain().quotes[columns]
        >>> pd.concat([friday, friday.assign(date=pd.Timestamp("2024-03-04"))]).to_csv(
        ...     "two_days.csv", index=False
        ... )
        >>> [str(chain.date) for chain in vj.read_chains("two_days.csv")]
        ['2024-03-01', '2024-03-04']
    """
    if not sources:
        raise ValueError("give a file of option quotes, or a DataFrame")
    stated = Stated.of(date, time, underlying, minutes, rate)
    spelling = Spelling(date_order, decimal, column_map(columns))
    tables = read_sources(sources, OPTIONS_OR_FUTURES, spelling)
    chains = chains_with_futures(tables, stated)
    require_usable(chains, tables, may_await_futures=True)
    return chains


def by_contents(tables: Sequence[Table]) -> Sorted:
    return Sorted(*([t for t in tables if t.layout.holds == kind] for kind in OPTIONS_OR_FUTURES))


def chains_with_futures(tables: Sequence[Table], stated: Stated) -> list[Chain]:
    options, futures = by_contents(tables)
    if not options:
        raise tables[0].lacking("holds futures prices, not option quotes", "strike", "kind")
    chains = chains_of(options, stated)
    if not futures:
        return chains
    settlements = futures_of(futures)
    completed = [with_futures(chain, settlements) for chain in chains]
    if completed == chains:
        warn(
            f"the futures in {futures[0].name} give no forward that the options lack, so are unused"
        )
    return completed


def chains_of(tables: Sequence[Table], stated: Stated) -> list[Chain]:
    quotes, files = completed_quotes(tables, stated)
    quotes = with_maturities(with_exercise(choose_snapshots(quotes, stated.time)))
    keys = ["underlying", "date", "quoted_at"]
    quotes["chain"] = quotes.groupby(keys, dropna=False).ngroup()
    is_new = ~quotes.duplicated(["chain", "file", "maturity"])
    expiries = quotes.loc[is_new, ["chain", *_ORIGIN]].groupby("chain")
    spent = ["root", "in_the_morning", "file", "quoted_at", "snapshots", "settles"]
    quotes = clean(quotes.drop(columns=spent))
    by_chain = quotes.drop(columns="chain").groupby(quotes["chain"])
    return [
        Chain(rows.reset_index(drop=True), _origin=Origin(files, terms))
        for (_, rows), (_, terms) in zip(by_chain, expiries, strict=True)
    ]


def require_usable(
    chains: Sequence[Chain], tables: Sequence[Table], *, may_await_futures: bool = False
) -> None:
    """VIX options that lack only a forward may yet be calibrated to, beside their futures."""
    useless = [chain for chain in chains if not (chain.quotes["reason"] == "").any()]
    if not useless:
        return
    quotes = pd.concat(chain.quotes[["reason"]] for chain in useless)
    cause, awaits = count_reasons(quotes), any(map(lacks_vix_forwards, useless))
    if awaits:
        cause += ". Give VIX futures of the same day and expiries, or the other kind of option"
    elif (quotes["reason"] == NO_FORWARD).any():
        cause += ". Give both calls and puts, or a forward column, or a spot column and a rate"
    if len(useless) < len(chains):
        first = f"{useless[0].underlying} on {useless[0].date or 'no date'}"
        return warn(f"{len(useless)} chain(s) have no usable quote, first {first}: {cause}")
    refuse_unusable("quote", by_contents(tables).options, cause, warns=awaits and may_await_futures)


def only_chain(chains: Sequence[Chain]) -> Chain:
    for column in ("underlying", "date", "time"):
        if len(found := {getattr(chain, column) for chain in chains}) > 1:
            raise ValueError(
                f"there is more than one {column} ({listing(found)}); choose with {flag(column)}"
            )
    return chains[0]
