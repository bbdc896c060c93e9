"""`vrpjax price`."""

import csv
import math
import sys
from typing import Annotated, Literal

import numpy as np
import typer

from ..core.units import VIX_MATURITY
from ..numerics.checks import Numbers
from ..pricing.greeks import greeks
from ..pricing.sensitivities import option_columns
from ..pricing.variance import swap_rates, variance_risk_premium
from ..pricing.vix import vix_futures
from .options import Assignments, FitFile, ModelName, model_and_state, numbers

Listed = list[str] | None
Claim = Literal["call", "put", "future", "variance-swap"]

_USUAL_STRIKES = {"vix": [15.0, 20.0, 25.0, 30.0], "index": [0.8, 0.9, 1.0, 1.1]}


def price_command(
    model: ModelName = None,
    fit: FitFile = None,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD",
            help="Price the fit on this later day, from which maturities count. "
            "Give that day's state with --set.",
        ),
    ] = None,
    assignments: Assignments = None,
    underlying: Annotated[
        Literal["vix", "index"], typer.Option(case_sensitive=False, help="What the claim is on.")
    ] = "vix",
    kind: Annotated[
        Claim, typer.Option(metavar="CLAIM", help="call, put, future or variance-swap.")
    ] = "call",
    strike: Annotated[
        Listed,
        typer.Option(
            metavar="K,...", help="Strikes: VIX points, or fractions of the index's spot."
        ),
    ] = None,
    maturity: Annotated[Listed, typer.Option(metavar="T,...", help="Maturities, in years.")] = None,
    days: Annotated[
        Listed,
        typer.Option(metavar="N,...", help="Maturities, in calendar days.", show_default="30"),
    ] = None,
    sensitivities: Annotated[
        bool, typer.Option(help="Add d_NAME, the price's derivative in each parameter and state.")
    ] = True,
    with_greeks: Annotated[bool, typer.Option("--greeks", help="Add an option's Greeks.")] = False,
) -> None:
    """Print prices as CSV, with implied vols and exact sensitivities.

    Example: `vrpjax price --set gamma=12 --strike 20,25 --days 30,60`
    """
    chosen, state = model_and_state(model, fit, assignments, date)
    years = numbers(maturity, "--maturity")
    years += [count / 365 for count in numbers(days, "--days")]
    maturities = np.array(years or [30 / 365])[:, None]
    table: dict[str, Numbers | str] = {"maturity": maturities}
    names = [*chosen.parameters, *state.as_dict()] if sensitivities else []

    if kind in ("call", "put"):
        strikes = np.array(numbers(strike, "--strike") or _USUAL_STRIKES[underlying])
        table |= {"strike": strikes, "kind": kind}
        quotes, slopes = option_columns(underlying, chosen, state, strikes, maturities, kind, names)
        table |= quotes
        if with_greeks:
            table |= greeks(
                chosen, state, strikes, maturities, kind, underlying=underlying
            )._asdict()
    elif strike or with_greeks:
        raise ValueError(f"--strike and --greeks are for options, not a {kind}")
    elif kind == "future":
        if underlying != "vix":
            raise ValueError("futures are priced on the VIX only")
        years = VIX_MATURITY.years(maturities, "maturity")
        price, slopes = vix_futures.with_slopes(chosen, state, names, maturity=years)()
        table |= {"kind": kind, "price": price}
    else:
        premium = variance_risk_premium(chosen, state, maturities)
        price, slopes = swap_rates.with_slopes(chosen, state, names, maturity=maturities)()
        table |= {"kind": kind, "price": price, "premium": premium}

    table |= {f"d_{name}": slope for name, slope in zip(names, slopes, strict=True)}
    columns = [column.ravel().tolist() for column in np.broadcast_arrays(*table.values())]
    rows = ([*map(_cell, row)] for row in zip(*columns, strict=True))
    csv.writer(sys.stdout, lineterminator="\n").writerows([table, *rows])


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else f"{value:.10g}"
