"""`vrpjax estimate cev`."""

from pathlib import Path
from typing import Annotated

import typer

from ..estimation.dealers.cev import estimate_cev
from ..market.series_files import series_of
from ..report.text import records
from .estimating import AsJson, End, Out, Seed, Start, between, finish, histories
from .options import require_writable
from .reading import Column, Decimal, Map, Order, sample_index, spelling_of


def cev_command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="An index's daily prices.")
    ] = None,
    start: Start = None,
    end: End = None,
    eta: Annotated[float | None, typer.Option(help="Hold the elasticity; 0.5 is Heston's.")] = None,
    particles: Annotated[int, typer.Option(help="How many particles the filter uses.")] = 1024,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
    column: Column = None,
    maps: Map = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Fit CEV variance to daily returns, by a particle filter.

    With no file it uses the S&P 500 that arch ships.

    Example: `vrpjax estimate cev --from 2014-01 --out variance`
    """
    if out is not None:
        require_writable(out)
    if file is None:
        prices = sample_index()
    else:
        prices = series_of(histories([file], spelling_of(date_order, decimal, maps)), column)
    chosen = between(prices, start, end)
    # The close before the first month gives its first return.
    prices = prices[: chosen.index[-1]].iloc[-len(chosen) - 1 :]
    fit = estimate_cev(prices, eta=eta, particles=particles, seed=seed)
    record = {"log_likelihood": fit.log_likelihood, "mean_return": fit.mean_return}
    record |= {"parameters": records(fit.parameters.reset_index())}
    tables = {"variance": fit.variance.to_frame(), "parameters": fit.parameters}
    finish(fit, record, None if as_json else fit.summary(), out, tables)
