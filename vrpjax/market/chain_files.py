"""Option quotes from files, as a chain for each underlying, day and snapshot."""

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
    """Read one day's quotes on one underlying, from files in any known layout or DataFrames.

    VIX futures among the sources give the forwards that the options do not show.

    Args:
        date: the day of the quotes, where no column says; or which of a file's days to take.
        time: likewise, as "15:30" in New York. By default a day's last snapshot is taken.
        underlying: likewise, what the options are on.
        minutes: the time to expiry of each file that has no expiries, in their order, as numbers
            or durations.
        rate: the interest rate, continuously compounded, in place of what parity implies.
        columns: a file's own names for our columns, as in `{"strike": "Basis"}`.
        date_order: how to read a date such as 03/04/2024, where no other settles it.
        decimal: the decimal mark, where numbers such as 1,234 leave it open.

    Example: `read_chain("calls.csv", "puts.csv", date="2025-04-29").quotes`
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
    """Like `read_chain`, but a chain for each underlying and day that the sources hold.

    With `time="all"` there is one for each snapshot too.

    Example: `[chain.date for chain in read_chains("spx_2023.csv.gz")]`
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
