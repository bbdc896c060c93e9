"""The chains and futures in the files that `vrpjax calibrate` is given."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..market.chain import Chain, chains_of
from ..market.futures import futures_of
from ..market.readers.recognise import read_sources
from ..market.readers.table import Spelling, Table


class Markets(NamedTuple):
    chains: list[Chain]
    futures: pd.DataFrame | None
    unreadable: list[str]
    """Why each file was passed over. Only a panel of dates goes on without one."""

    @property
    def is_panel(self) -> bool:
        return len({chain.date for chain in self.chains}) > 1


def read_markets(
    files: Sequence[Path],
    spelling: Spelling,
    *,
    date: str | None,
    underlying: str | None,
    minutes: Sequence[float],
    rate: float | None,
) -> Markets:
    read = partial(chains_of, date=date, underlying=underlying, minutes=minutes, rate=rate)
    unreadable: list[str] = []
    tables = read_sources(files, ["option quotes", "futures prices"], spelling, unreadable)
    options = [table for table in tables if table.layout.holds == "option quotes"]
    settlements = [table for table in tables if table.layout.holds == "futures prices"]
    try:
        chains = read(options) if options else []
    except ValueError:
        sound = [table for table in options if _reads(read, table, unreadable)]
        if len(sound) in (0, len(options)):
            raise
        chains = read(sound)
    futures = futures_of(settlements) if settlements else None
    if futures is not None and not chains:
        futures = futures[futures["date"] == pd.Timestamp(date)] if date else futures
        if (count := futures["date"].nunique()) != 1:
            raise ValueError(f"the futures are of {count} dates; choose one of theirs with --date")
    markets = Markets(chains, futures, unreadable)
    if unreadable and not markets.is_panel:
        raise ValueError(unreadable[0])
    return markets


def _reads(read: Callable[[list[Table]], list[Chain]], table: Table, complaints: list[str]) -> bool:
    try:
        return bool(read([table]))
    except ValueError as error:
        complaints.append(str(error))
        return False
