"""`vrpjax quotes`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..market.chain import chains_of
from ..market.cleaning import count_reasons
from ..market.exchange import MINUTES_A_YEAR
from ..market.futures import futures_of
from ..market.readers.recognise import read_sources
from ..market.readers.table import Spelling
from ..market.series import series_of
from ..report.text import to_csv
from .options import numbers
from .reading import (
    Column,
    Date,
    Decimal,
    Minutes,
    Order,
    Rate,
    Sample,
    Underlying,
    files_or_sample,
)


def quotes_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Options, VIX futures, or a series."),
    ] = None,
    sample: Sample = False,
    date: Date = None,
    underlying: Underlying = None,
    minutes: Minutes = None,
    rate: Rate = None,
    column: Column = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Print files as clean CSV. Every quote is kept, with a reason if it is not usable.

    Example: `vrpjax quotes --sample`
    """
    files = files_or_sample(files, sample)
    tables = read_sources(files, [None], Spelling(date_order, decimal))
    contents = tables[0].layout.holds
    if other := next((table for table in tables if table.layout.holds != contents), None):
        raise ValueError(
            f"{tables[0].name} holds {contents} but {other.name} {other.layout.holds}; "
            "read them one kind at a time"
        )
    if contents != "option quotes" and (date or underlying or minutes or rate is not None):
        raise ValueError(f"--date, --underlying, --minutes and --rate are not for {contents}")
    if contents != "a time series" and column:
        raise ValueError(f"--column is not for {contents}")

    if contents == "a time series":
        return typer.echo(to_csv(series_of(tables, column).reset_index(), "%.12g"), nl=False)
    if contents == "futures prices":
        rows = futures_of(tables)
    else:
        chains = chains_of(tables, date, underlying, numbers(minutes, "--minutes"), rate)
        rows = pd.concat([chain.quotes for chain in chains], ignore_index=True)
        rows.insert(4, "minutes", (rows["maturity"] * MINUTES_A_YEAR).round().astype(int))
    is_usable = rows["reason"] == ""
    rows.insert(len(rows.columns) - 1, "used", is_usable)
    typer.echo(to_csv(rows, "%.12g"), nl=False)
    others = "" if is_usable.all() else f". The others: {count_reasons(rows)}"
    typer.echo(f"{is_usable.sum()} of {len(rows)} quotes are usable{others}", err=True)
