"""One underlying's option quotes at one moment."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from .summaries import Origin, describe_options


@dataclass(frozen=True, eq=False)
class Chain:
    """`quotes` has a row for every quote read. Its `reason` is empty where the quote is usable.

    Maturities are in years and vols are decimals.
    """

    quotes: pd.DataFrame
    _origin: Origin | None = field(default=None, kw_only=True)

    @property
    def underlying(self) -> str:
        return self.quotes["underlying"].iloc[0]

    @property
    def date(self) -> datetime.date | None:
        date = self.quotes["date"].iloc[0]
        return None if pd.isna(date) else date.date()

    @property
    def time(self) -> datetime.time | None:
        """When the quotes were live, in New York; None if only their day is known.

        Example: `{chain.time: chain for chain in read_chains("intervals.csv", time="all")}`
        """
        moment = self._origin and self._origin.expiries["quoted_at"].iloc[0]
        return moment.time() if isinstance(moment, pd.Timestamp) else None

    def summary(self) -> str:
        """What the files were taken for: layout, underlying, time, settlement, counts by reason.

        Example: `print(read_chain("spx_quotedata.csv").summary())`
        """
        return describe_chains([self])

    def __repr__(self) -> str:
        usable = (self.quotes["reason"] == "").sum()
        return (
            f"Chain({self.underlying}, {self.date or 'undated'}, "
            f"{self.quotes['maturity'].nunique()} expiries, {usable} of {len(self.quotes)} usable)"
        )


def describe_chains(chains: Sequence[Chain]) -> str:
    origins = [chain._origin for chain in chains if chain._origin]
    quotes = pd.concat(chain.quotes[["underlying", "date", "reason"]] for chain in chains)
    return describe_options(quotes, origins)
