"""Options that say what a market file does not."""

import re
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..market.examples import example_quotes_file
from ..market.readers.table import DateOrder, DecimalMark, Spelling, column_map

_PANEL = "What a file does not say"

Date = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="The day of the quotes.", rich_help_panel=_PANEL),
]
Time = Annotated[
    str | None,
    typer.Option(
        metavar="HH:MM",
        help="The quotes' time in New York, or which snapshot to take.",
        show_default="last",
        rich_help_panel=_PANEL,
    ),
]
Underlying = Annotated[
    str | None, typer.Option(help="What the options are on.", rich_help_panel=_PANEL)
]
Minutes = Annotated[
    list[str] | None,
    typer.Option(
        metavar="N,...",
        help="Minutes to expiry, for each file with no expiries.",
        rich_help_panel=_PANEL,
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(
        help="The interest rate, as a continuously compounded decimal.",
        show_default="from parity",
        rich_help_panel=_PANEL,
    ),
]
Column = Annotated[
    str | None,
    typer.Option(help="Which column of a series.", show_default="close", rich_help_panel=_PANEL),
]
Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="OURS=YOURS",
        help="Your name for one of our columns, as in strike=Basis.",
        rich_help_panel=_PANEL,
    ),
]
Nights = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Daily closes, to add overnight variance to realized variances.",
        rich_help_panel=_PANEL,
    ),
]
Order = Annotated[
    DateOrder | None, typer.Option(help="How to read 03/04/2024.", rich_help_panel=_PANEL)
]
Decimal = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark.", rich_help_panel=_PANEL)
]
Sample = Annotated[
    bool,
    typer.Option("--sample", help="Use made-up SPX quotes, or VIX quotes with --underlying VIX."),
]


def spelling_of(
    order: DateOrder | None, decimal: DecimalMark | None, maps: list[str] | None
) -> Spelling:
    """A column's name may hold a comma, so only one that starts another pair divides them."""
    columns = []
    for pair in (pair for text in maps or [] for pair in re.split(r",(?=\s*\w+=)", text)):
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise ValueError(f"--map needs OURS=YOURS, such as strike=Basis, not {pair!r}")
        columns += column_map({ours: theirs})
    return Spelling(order, decimal, columns)


def files_or_sample(files: list[Path] | None, sample: bool, underlying: str | None) -> list[Path]:
    if bool(files) == sample:
        raise ValueError("give either a FILE or --sample")
    if sample:
        typer.echo("using made-up quotes, which are not market data", err=True)
    return files or [example_quotes_file(underlying or "SPX")]


def sample_index(announced: str = "S&P 500 history") -> pd.Series:
    from arch.data import sp500  # slow to import

    typer.echo(f"using the {announced} in the arch package", err=True)
    return sp500.load()["Close"]
