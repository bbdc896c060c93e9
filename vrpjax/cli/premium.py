"""`vrpjax premium`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..core.files import write_together
from ..market.exchange import parse_month
from ..market.readers.recognise import read_each
from ..market.readers.table import Table
from ..market.series_files import series_of
from ..measures.premium import Forecast, premium_history
from ..report.text import to_csv
from .options import items, require_writable
from .reading import Decimal, Map, Nights, Order, sample_index, spelling_of

Month = str | None


def premium_command(
    index: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Daily or intraday prices, or daily realized variances."),
    ] = None,
    vix: Annotated[Path | None, typer.Option(metavar="FILE", help="Daily VIX closes.")] = None,
    start: Annotated[Month, typer.Option("--from", metavar="YYYY-MM", help="First month.")] = None,
    end: Annotated[Month, typer.Option("--to", metavar="YYYY-MM", help="Last month.")] = None,
    forecast: Annotated[
        Forecast | None, typer.Option(help="Subtract this forecast, not the month's own variance.")
    ] = None,
    logs: Annotated[bool, typer.Option("--logs", help="The premium as a log ratio.")] = False,
    two_scale: Annotated[
        bool, typer.Option("--two-scale", help="Remove the noise in intraday prices.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print statistics and crisis averages instead.")
    ] = False,
    crises: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM,...", help="Crisis months.", show_default="the top spikes"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write every table and a plot here.")
    ] = None,
    index_column: Annotated[str | None, typer.Option(help="If not the close.")] = None,
    vix_column: Annotated[str | None, typer.Option(help="If not the close.")] = None,
    maps: Map = None,
    nights: Nights = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Print each month's implied and realized variance and the premium, in percent squared a year.

    With no files it uses the S&P 500 and the VIX of 2014 to 2018, which the arch package ships.

    Example: `vrpjax premium --forecast har --out premium`
    """
    if out is not None:
        require_writable(out)
    if index and vix:
        paths = [index, vix, nights] if nights else [index, vix]
        read = read_each(paths, ["a time series"], spelling_of(date_order, decimal, maps))
        prices = _series("index", read[0], index_column, *read[2:])
        closes = _series("vix", read[1], vix_column)
    elif index or vix or nights or maps:
        raise ValueError("give both --index and --vix, or no file at all")
    else:
        from arch.data import vix as shipped

        prices, closes = sample_index("S&P 500 and VIX histories"), shipped.load()["vix"]
    history = premium_history(
        prices, closes, start=start, end=end, forecast=forecast, logs=logs, two_scale=two_scale
    )
    months = [*map(parse_month, items(crises))] or history.crises()
    tables = {
        "premium": history.monthly,
        "summary": history.summary(),
        "crises": history.around(months),
    }
    as_csv = {name: to_csv(table.reset_index(), "%.10g") for name, table in tables.items()}
    if summary:
        typer.echo(f"{history.monthly.index[0]} to {history.monthly.index[-1]}")
        typer.echo(_shown(tables["summary"]))
        if months:
            typer.echo(f"\nAround {', '.join(map(str, months))}\n{_shown(tables['crises'])}")
    else:
        typer.echo(as_csv["premium"], nl=False)
    if out is not None:
        from ..display.style import png  # loads matplotlib

        files = {out / f"{name}.csv": text for name, text in as_csv.items()}
        write_together(files := files | {out / "premium.png": png(history.plot(months))})
        typer.echo(f"wrote {', '.join(map(str, files))}", err=True)


def _series(
    name: str, tables: Sequence[Table], column: str | None, nights: Sequence[Table] = ()
) -> pd.Series:
    try:
        series = series_of(tables, column, nights)
    except ValueError as error:
        raise ValueError(str(error).replace("with --column", f"with --{name}-column")) from None
    typer.echo(series.attrs["summary"], err=True)
    return series


def _shown(table: pd.DataFrame) -> str:
    return table.reset_index().to_string(index=False, float_format="{:.2f}".format)
