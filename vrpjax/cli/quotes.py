"""`vrpjax quotes`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..market.chain import Chain, describe_chains
from ..market.chain_files import chains_with_futures, require_usable
from ..market.exchange import MINUTES_A_YEAR
from ..market.futures import futures_of, require_settlements
from ..market.readers.layout import Contents
from ..market.readers.recognise import read_sources, read_tables
from ..market.readers.stated import Stated
from ..market.readers.table import Table
from ..market.series_files import series_of
from ..report.text import to_csv
from .options import numbers
from .reading import (
    Column,
    Date,
    Decimal,
    Map,
    Minutes,
    Nights,
    Order,
    Rate,
    Sample,
    Time,
    Underlying,
    files_or_sample,
    spelling_of,
)


def quotes_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Options, VIX futures, or a series."),
    ] = None,
    sample: Sample = False,
    date: Date = None,
    time: Time = None,
    underlying: Underlying = None,
    minutes: Minutes = None,
    rate: Rate = None,
    column: Column = None,
    maps: Map = None,
    nights: Nights = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Print files as clean CSV. Every quote is kept, with a reason if it is not usable.

    What the files were taken for goes to standard error. `--time all` prints every snapshot.

    Example: `vrpjax quotes --sample`
    """
    stated = Stated.of(date, time, underlying, numbers(minutes, "--minutes"), rate)
    spelling = spelling_of(date_order, decimal, maps)
    wanted: list[Contents | None] = ["a time series", None] if column else [None]
    tables = read_sources(files_or_sample(files, sample, underlying), wanted, spelling)
    contents = _contents(tables)
    if contents != "option quotes" and (date or time or underlying or minutes or rate is not None):
        raise ValueError(
            f"--date, --time, --underlying, --minutes and --rate are not for {contents}"
        )
    if contents != "a time series" and (column or nights):
        raise ValueError(f"{'--column' if column else '--nights'} is not for {contents}")

    if contents == "a time series":
        closes = read_tables(nights, contents, spelling._replace(columns=())) if nights else ()
        series = series_of(tables, column, closes)
        typer.echo(to_csv(series.reset_index(), "%.12g"), nl=False)
        typer.echo(series.attrs["summary"], err=True)
    elif contents == "futures prices":
        _show(rows := futures_of(tables), rows.attrs["summary"])
        require_settlements(rows, tables)
    else:
        chains = chains_with_futures(tables, stated)
        _show(_as_one_table(chains, with_times=time == "all"), describe_chains(chains))
        require_usable(chains, tables)


def _contents(tables: Sequence[Table]) -> Contents:
    """Futures may come with options, whose forwards they give."""
    held: dict[Contents, str] = {table.layout.holds: table.name for table in tables[::-1]}
    if "a time series" in held and len(held) > 1:
        kinds = " but ".join(f"{name} holds {contents}" for contents, name in [*held.items()][::-1])
        raise ValueError(f"{kinds}; read them one kind at a time")
    return "option quotes" if "option quotes" in held else tables[0].layout.holds


def _as_one_table(chains: Sequence[Chain], with_times: bool) -> pd.DataFrame:
    rows = pd.concat([chain.quotes for chain in chains], ignore_index=True)
    rows.insert(4, "minutes", (rows["maturity"] * MINUTES_A_YEAR).round().astype(int))
    if with_times:
        times = pd.Series([str(chain.time or "") for chain in chains])
        rows.insert(2, "time", times.repeat([len(chain.quotes) for chain in chains]).to_numpy())
    return rows


def _show(rows: pd.DataFrame, summary: str) -> None:
    """Even where no row is usable, since each one's reason shows why."""
    rows.insert(len(rows.columns) - 1, "used", rows["reason"] == "")
    typer.echo(to_csv(rows, "%.12g"), nl=False)
    typer.echo(summary, err=True)
