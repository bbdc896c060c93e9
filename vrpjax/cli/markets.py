"""The chains and futures in the files that `vrpjax calibrate` is given."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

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
    files: Sequence[Path], spelling: Spelling, date: str | None, *said: Any
) -> Markets:
    """`date` and `said` are the arguments of `chains_of`."""
    unreadable: list[str] = []
    tables = read_sources(files, ["option quotes", "futures prices"], spelling, unreadable)
    options = [table for table in tables if table.layout.holds == "option quotes"]
    settlements = [table for table in tables if table.layout.holds == "futures prices"]
    try:
        chains = chains_of(options, date, *said) if options else []
    except ValueError:
        sound = [table for table in options if _reads(table, unreadable, date, *said)]
        if len(sound) in (0, len(options)):
            raise
        chains = chains_of(sound, date, *said)
    futures = futures_of(settlements) if settlements else None
    if futures is not None and not chains:
        futures = futures[futures["date"] == pd.Timestamp(date)] if date else futures
        if (count := futures["date"].nunique()) != 1:
            raise ValueError(f"the futures are of {count} dates; choose one of theirs with --date")
    markets = Markets(chains, futures, unreadable)
    if unreadable and not markets.is_panel:
        raise ValueError(unreadable[0])
    return markets


def _reads(table: Table, complaints: list[str], *said: Any) -> bool:
    try:
        return bool(chains_of([table], *said))
    except ValueError as error:
        complaints.append(str(error))
        return False
