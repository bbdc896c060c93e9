"""One day's option quotes on one underlying."""

import datetime
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .cleaning import COLUMNS
from .layouts import LAYOUTS, Layout
from .table import read_table

_VIX_FORWARDS = (5.0, 90.0)


@dataclass(frozen=True, eq=False)
class Chain:
    """`quotes` has a row for every quote read. Its `reason` is empty where the quote is usable.

    Maturities are in years and vols are decimals.
    """

    quotes: pd.DataFrame

    @property
    def underlying(self) -> str:
        return self.quotes["underlying"].iloc[0]

    @property
    def date(self) -> datetime.date | None:
        date = self.quotes["date"].iloc[0]
        return None if pd.isna(date) else date.date()

    def __repr__(self) -> str:
        usable = (self.quotes["reason"] == "").sum()
        return (
            f"Chain({self.underlying}, {self.date or 'undated'}, "
            f"{self.quotes['maturity'].nunique()} expiries, {usable} of {len(self.quotes)} usable)"
        )


def read_chain(
    *paths: str | os.PathLike[str],
    date: str | datetime.date | None = None,
    underlying: str | None = None,
) -> Chain:
    """Read one day's quotes from files in the vol layout or from Cboe DataShop.

    `date` and `underlying` supply what the files do not say, or choose among what they hold.
    """
    if not paths:
        raise ValueError("read_chain needs a file")
    layouts, parts = zip(*(_read_file(Path(path)) for path in paths), strict=True)
    source = ", ".join(map(str, paths))
    if len(set(layouts)) > 1:
        raise ValueError(f"{source} are in different layouts; a chain is read from one")
    quotes = pd.concat(parts, ignore_index=True)
    quotes = _choose(quotes, "underlying", underlying and underlying.upper().lstrip("^"), source)
    quotes = _choose(quotes, "date", None if date is None else _parse_date(date), source)
    quotes = layouts[0].clean(quotes.assign(date=pd.to_datetime(quotes["date"])))
    if quotes["underlying"].isna().any():
        quotes["underlying"] = _guess_underlying(quotes, source)
    ordered = quotes.sort_values(["maturity", "strike", "kind"], kind="stable", ignore_index=True)
    return Chain(ordered[COLUMNS])


def _read_file(path: Path) -> tuple[Layout, pd.DataFrame]:
    table = read_table(path, {name: layout.columns for name, layout in LAYOUTS.items()})
    return LAYOUTS[table.layout], LAYOUTS[table.layout].read(table)


def _parse_date(date: str | datetime.date) -> pd.Timestamp:
    try:
        day = datetime.date.fromisoformat(date) if isinstance(date, str) else date
        return pd.Timestamp(day).normalize()
    except (TypeError, ValueError):
        raise ValueError(f"the date must be written YYYY-MM-DD, not {date!r}") from None


def _choose(quotes: pd.DataFrame, column: str, wanted: object, source: str) -> pd.DataFrame:
    """The quotes with one value of `column`, which fills its blanks."""
    found = quotes[column].dropna().drop_duplicates().sort_values()
    listing = ", ".join(str(value).removesuffix(" 00:00:00") for value in found.iloc[:8])
    listing += ", ..." if len(found) > 8 else ""
    if wanted is None:
        if len(found) > 1:
            raise ValueError(
                f"{source}: more than one {column} ({listing}); choose one with --{column}, "
                f"or {column}= in Python"
            )
        wanted = next(iter(found), None)
    chosen = quotes[quotes[column].isna() | (quotes[column] == wanted)]
    if chosen.empty:
        asked = str(wanted).removesuffix(" 00:00:00")
        raise ValueError(f"{source}: no quotes for the {column} {asked}, only for {listing}")
    return chosen.assign(**{column: wanted})  # pyright: ignore[reportArgumentType]


def _guess_underlying(quotes: pd.DataFrame, source: str) -> str:
    is_vix = quotes["forward"].dropna().between(*_VIX_FORWARDS).all()
    warnings.warn(
        f"{source} does not name its underlying; its forwards suggest "
        f"{'the VIX' if is_vix else 'a stock index'}. Name it with --underlying, or underlying= in "
        "Python",
        stacklevel=3,
    )
    return "VIX" if is_vix else "INDEX"
