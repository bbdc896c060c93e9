"""`vrpjax estimate term-structure`."""

from pathlib import Path
from typing import Annotated

import typer

from ..estimation.swaps.estimate import (
    Specification,
    estimate_term_structure,
)
from ..estimation.swaps.files import swaps_and_realized
from ..estimation.swaps.sample import published_sample
from ..report.text import records
from .estimating import AsJson, End, Out, Start, between, finish, histories
from .options import require_writable
from .reading import Decimal, Map, Nights, Order, spelling_of


def term_structure_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="The index's prices, and swap rates or Cboe's histories."
        ),
    ] = None,
    specification: Annotated[
        Specification, typer.Option(case_sensitive=False, help="The dynamics of variance.")
    ] = "CIR",
    start: Start = None,
    end: End = None,
    kalman: Annotated[
        bool, typer.Option("--kalman", help="Propagate the state's uncertainty.")
    ] = False,
    lags: Annotated[
        int | None, typer.Option(min=0, help="Lags of the Newey-West standard errors.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    maps: Map = None,
    nights: Nights = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Fit the no-arbitrage model of variance swaps, and price its three shocks.

    Swap rates are in vol points, with the columns date, months and rate, or date, 1m, 3m and so on.
    Cboe's VIX, VIX3M and VIX6M histories are known by their names.
    With no files it makes up a panel.

    Example: `vrpjax estimate term-structure --out swaps`
    """
    if out is not None:
        require_writable(out)
    if files:
        closes = histories([nights] if nights else [], spelling_of(date_order, decimal, None))
        read = histories(files, spelling_of(date_order, decimal, maps))
        rates, realized = swaps_and_realized(read, closes)
    else:
        typer.echo("using a panel simulated from the published CIR estimate", err=True)
        rates, realized = published_sample()
    realized = between(realized, start, end)
    fit = estimate_term_structure(rates, realized, specification, revealed=not kalman, lags=lags)
    small = {
        "parameters": fit.parameters,
        "risk_prices": fit.risk_prices,
        "by_maturity": fit.by_maturity(),
    }
    record = {"specification": specification, "log_likelihood": fit.log_likelihood}
    record |= {name: records(table.reset_index()) for name, table in small.items()}
    tables = {"states": fit.states, "swaps": fit.swaps.set_index("month"), **small}
    finish(fit, record, None if as_json else fit.summary(), out, tables)
