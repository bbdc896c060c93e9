"""The chains and futures in the files that `vrpjax calibrate` is given."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..market.chain import Chain, describe_chains
from ..market.chain_files import OPTIONS_OR_FUTURES, by_contents, chains_of, require_usable
from ..market.future_forwards import with_futures
from ..market.futures import futures_of
from ..market.readers.recognise import read_sources
from ..market.readers.stated import Stated
from ..market.readers.table import Spelling, Table


class Markets(NamedTuple):
    chains: list[Chain]
    futures: pd.DataFrame | None
    unreadable: list[str]
    """Why each file was passed over. Only a panel of dates goes on without one."""

    @property
    def is_panel(self) -> bool:
        return len({chain.date for chain in self.chains}) > 1

    @property
    def date(self) -> pd.Timestamp | None:
        """Of one day's quotes."""
        if self.chains:
            return pd.Timestamp(day) if (day := self.chains[0].date) else None
        return None if self.futures is None else self.futures["date"].max()

    def summary(self) -> str:
        parts = [describe_chains(self.chains)] if self.chains else []
        return "\n".join(parts if self.futures is None else [*parts, self.futures.attrs["summary"]])


def read_markets(files: Sequence[Path], spelling: Spelling, stated: Stated) -> Markets:
    if stated.time == "all":
        raise ValueError("a fit takes one snapshot a day; choose it with --time HH:MM")
    read = partial(chains_of, stated=stated)
    unreadable: list[str] = []
    tables = read_sources(files, OPTIONS_OR_FUTURES, spelling, unreadable)
    options, settlements = by_contents(tables)
    try:
        chains = read(options) if options else []
    except ValueError:
        sound = [table for table in options if _reads(read, table, unreadable)]
        if len(sound) in (0, len(options)):
            raise
        chains = read(sound)
    futures = futures_of(settlements) if settlements else None
    if futures is not None:
        chains = [with_futures(chain, futures) for chain in chains]
    require_usable(chains, tables)
    if futures is not None and not chains:
        futures = futures[futures["date"] == stated.day] if stated.day else futures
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
