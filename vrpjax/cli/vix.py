"""`vrpjax vix`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..market.chain_files import OPTIONS_OR_FUTURES, chains_with_futures, only_chain, require_usable
from ..market.readers.recognise import read_sources
from ..market.readers.stated import Stated
from ..measures.model_free import Expiries, distribution_of, model_free_vix
from ..measures.strip import Method
from ..report.text import records, to_json
from .options import numbers
from .reading import (
    Date,
    Decimal,
    Map,
    Minutes,
    Order,
    Sample,
    Time,
    Underlying,
    files_or_sample,
    spelling_of,
)

_MEASURES = ("skew", "svix", "skewness", "kurtosis", "down_variance", "up_variance")


def vix_command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="One day's options.")
    ] = None,
    sample: Sample = False,
    days: Annotated[float, typer.Option(help="The horizon, in calendar days.")] = 30,
    method: Annotated[Method, typer.Option(help="How the option strip is integrated.")] = "cboe",
    expiries: Annotated[
        Expiries,
        typer.Option(help="Which expiries to interpolate between: Cboe's standard ones, or all."),
    ] = "standard",
    rate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="R,...",
            help="The interest rate as a decimal: one, or one per expiry.",
            show_default="from parity",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it all as JSON.")] = False,
    date: Date = None,
    time: Time = None,
    underlying: Underlying = None,
    minutes: Minutes = None,
    maps: Map = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Compute the VIX from index options, or the VVIX from VIX options, with SKEW and SVIX.

    Example: `vrpjax vix --sample --days 60`
    """
    rates = numbers(rate, "--rate")
    stated = Stated.of(
        date, time, underlying, numbers(minutes, "--minutes"), next(iter(rates), None)
    )
    spelling = spelling_of(date_order, decimal, maps)
    read = read_sources(files_or_sample(files, sample, underlying), OPTIONS_OR_FUTURES, spelling)
    chain = only_chain(chains_with_futures(read, stated))
    require_usable([chain], read)
    typer.echo(chain.summary(), err=True)
    index = model_free_vix(chain, days, method=method, expiries=expiries, rate=rates or None)
    law = distribution_of(index)
    measures = {key: float(getattr(law, key)) for key in _MEASURES}
    name = "VVIX" if chain.underlying == "VIX" else "VIX"
    tables = {
        "terms": index.terms,
        "term_structure": index.term_structure,
        "monthly": index.monthly,
    }
    if as_json:
        about = {"name": name, "days": days, "method": method, "underlying": chain.underlying}
        about["date"] = chain.date and chain.date.isoformat()
        rows = {title: records(table) for title, table in tables.items()}
        return typer.echo(to_json({"vix": index.vix} | measures | about | rows))
    when = f", on {chain.date}" if chain.date else ""
    typer.echo(f"{name} {index.vix:.4f} at {days:g} days{when}")
    typer.echo(f"SKEW {law.skew:.2f}, SVIX {law.svix:.4f}, kurtosis {law.kurtosis:.2f}")
    terms = index.terms.drop(columns=["lowest_strike", "highest_strike", "edge", "stale"])
    structure = index.term_structure[["expiry", "minutes", "vix", "variance", "forward_variance"]]
    typer.echo(f"\n{_shown(terms)}\n\n{_shown(structure)}")


def _shown(table: pd.DataFrame) -> str:
    return table.dropna(axis=1, how="all").to_string(index=False, float_format="{:.7g}".format)
