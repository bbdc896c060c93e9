"""One underlying's option quotes at one moment."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ..display.notebook import card
from ..numerics.checks import as_count
from .reasons import count_usable
from .summaries import Origin, describe_options, describe_smiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Chain:
    """One underlying's option quotes at one moment, cleaned and with their implied volatilities.

    `read_chain` makes one from files or DataFrames. Pass it to `calibrate`, `model_free_vix` or
    `implied_distribution`.

    Attributes:
        quotes: a DataFrame with a row for every quote that was read, usable or not, sorted by
            maturity, strike and kind. Its columns are:

            - `underlying`, `date` and `expiry`. A date or expiry that is not known is NaT.
            - `maturity`: the time to settlement, in years of 365 days, counted to the minute.
            - `strike`, `bid` and `ask`, in the points that the options are quoted in; and `kind`,
              which is "call" or "put".
            - `forward` and `discount`: the expiry's forward price and discount factor, from
              put-call parity unless the file states them. The forward of a VIX option is the future
              of its expiry.
            - `bid_vol` and `ask_vol`: Black implied volatilities, as annualised decimals, or NaN
              where a price has none.
            - `reason`: empty where the quote is usable, and otherwise why it is not, such as
              "no bid", "crossed" or "stale". A quote that is "in the money" is sound, but the
              option that is out of the money at its strike is used in its place.

    Example:
        >>> chain = vj.example_chain()
        >>> chain
        Chain(VIX, 2024-03-01, 6 expiries, 256 of 612 usable)
        >>> usable = chain.quotes[chain.quotes["reason"] == ""]
        >>> usable[["strike", "kind", "bid", "ask", "bid_vol", "ask_vol"]].head(3).round(2)
            strike kind   bid   ask  bid_vol  ask_vol
        17    14.0  put  0.04  0.08     0.56     0.65
        19    14.5  put  0.11  0.16     0.61     0.68
        21    15.0  put  0.21  0.27     0.64     0.71
    """

    quotes: pd.DataFrame
    _origin: Origin | None = field(default=None, kw_only=True)

    @property
    def underlying(self) -> str:
        """What the options are on, such as "SPX" or "VIX"."""
        return self.quotes["underlying"].iloc[0]

    @property
    def date(self) -> datetime.date | None:
        """The day of the quotes; None if the files give times to expiry but no day."""
        date = self.quotes["date"].iloc[0]
        return None if pd.isna(date) else date.date()

    @property
    def time(self) -> datetime.time | None:
        """When the quotes were live, on New York's clock; None if only their day is known.

        It tells apart the snapshots that `read_chains(..., time="all")` returns.
        """
        moment = self._origin and self._origin.expiries["quoted_at"].iloc[0]
        return moment.time() if isinstance(moment, pd.Timestamp) else None

    def summary(self) -> str:
        """Say how the files were understood, so that you can check it.

        Returns:
            A few lines of text: each file's layout, the underlying, when it was quoted, the
            expiries and how they settle, and how many quotes are usable, with the reasons for the
            others.

        Example:
            >>> print(vj.example_chain().summary().splitlines()[-1])
            256 of 612 quotes are usable. The others: 306 in the money; 50 no bid
        """
        return describe_chains([self])

    def plot(self, max_expiries: int | None = 12) -> Figure:
        """Draw the usable quotes' bid and ask volatilities by strike, in a panel for each expiry.

        Args:
            max_expiries: the most expiries to draw. If there are more, those drawn are spread from
                the first to the last, and the title says so. None draws them all.

        Returns:
            A Matplotlib figure, with volatilities in vol points. It shows itself in a notebook;
            elsewhere, call its `show()` or `savefig(path)`.

        Raises:
            ValueError: if no quote is usable.

        Example:
            >>> vj.example_chain().plot(max_expiries=2).savefig("smiles.png")
        """
        from .picture import chain_picture  # loads Matplotlib

        if max_expiries is not None:
            max_expiries = as_count(max_expiries, "max_expiries", least=1)
        if self._usable.empty:
            raise ValueError(f"there is nothing to draw: {count_usable(self.quotes)}")
        return chain_picture(self._usable, self._title, max_expiries)

    def __repr__(self) -> str:
        if self.quotes.empty:
            return "Chain(no quotes)"
        usable = (self.quotes["reason"] == "").sum()
        return (
            f"Chain({self.underlying}, {self.date or 'undated'}, "
            f"{self.quotes['maturity'].nunique()} expiries, {usable} of {len(self.quotes)} usable)"
        )

    def _repr_html_(self) -> str:
        if self.quotes.empty:
            return card("A chain with no quotes")
        counts = f"{count_usable(self.quotes)}."
        if self._usable.empty:
            return card(self._title, counts)
        units = (
            "The at-the-money vol is the mid at the forward. It and the median bid-ask spread are "
            "in vol points."
        )
        return card(self._title, counts, describe_smiles(self._usable), units)

    @property
    def _usable(self) -> pd.DataFrame:
        return self.quotes[self.quotes["reason"] == ""]

    @property
    def _title(self) -> str:
        return f"{self.underlying} options, {self.date or 'undated'}"


def describe_chains(chains: Sequence[Chain]) -> str:
    origins = [chain._origin for chain in chains if chain._origin]
    quotes = pd.concat(chain.quotes[["underlying", "date", "reason"]] for chain in chains)
    return describe_options(quotes, origins)
