"""`vrpjax price`."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import jax
import numpy as np
import pandas as pd
import typer
from jax import Array

from ..models.base import Model
from ..models.inventory import Inventory
from ..models.state import State
from ..pricing.greeks import greeks
from ..pricing.index import index_forward, index_implied_vol, index_option, simulated_index_option
from ..pricing.variance import variance_risk_premium, variance_swap
from ..pricing.vix import vix_forward, vix_future, vix_implied_vol, vix_option
from .options import Assignments, FitFile, ModelName, model_and_state, numbers

Numbers = list[str] | None
Claim = Literal["call", "put", "future", "variance-swap"]
Price = Callable[[Model, State], Array]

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
        Literal["vix", "index"], typer.Option(help="What the claim is on.")
    ] = "vix",
    kind: Annotated[
        Claim, typer.Option(metavar="CLAIM", help="call, put, future or variance-swap.")
    ] = "call",
    strike: Annotated[
        Numbers, typer.Option(metavar="K,...", help="VIX points, or shares of the index's spot.")
    ] = None,
    maturity: Annotated[Numbers, typer.Option(metavar="T,...", help="In years.")] = None,
    days: Annotated[
        Numbers, typer.Option(metavar="N,...", help="Maturities, at 365 a year.", show_default="30")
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
    table: dict[str, Any] = {"maturity": maturities}

    if kind in ("call", "put"):
        strikes = np.array(numbers(strike, "--strike") or _USUAL_STRIKES[underlying])
        option = vix_option if underlying == "vix" else index_option
        price: Price = partial(option, strike=strikes, maturity=maturities, kind=kind)
        table |= {"strike": strikes, "kind": kind, "price": price(chosen, state)}
        table |= _forward_and_vol(underlying, chosen, state, strikes, maturities)
        if isinstance(chosen, Inventory) and underlying == "index":
            found = simulated_index_option(chosen, state, strikes, maturities, kind)
            table |= {"standard_error": found.standard_error, "ruined": found.ruined}
        if with_greeks:
            table |= greeks(
                chosen, state, strikes, maturities, kind, underlying=underlying
            )._asdict()
    elif strike or with_greeks:
        raise ValueError(f"--strike and --greeks are for options, not a {kind}")
    elif kind == "future":
        if underlying != "vix":
            raise ValueError("futures are priced on the VIX only")
        price = partial(vix_future, maturity=maturities)
        table |= {"kind": kind, "price": price(chosen, state)}
    else:
        price = partial(variance_swap, maturity=maturities)
        premium = variance_risk_premium(chosen, state, maturities)
        table |= {"kind": kind, "price": price(chosen, state), "premium": premium}

    if sensitivities:
        by_parameter, by_state = jax.jit(jax.jacfwd(price, argnums=(0, 1)))(chosen, state)
        slopes = by_parameter.parameters | by_state.as_dict()
        table |= {f"d_{name}": slope for name, slope in slopes.items()}
    columns = np.broadcast_arrays(*table.values())
    frame = pd.DataFrame({name: c.ravel() for name, c in zip(table, columns, strict=True)})
    frame.to_csv(sys.stdout, index=False, float_format="%.10g", lineterminator="\n")


def _forward_and_vol(
    underlying: str, model: Model, state: State, strikes: np.ndarray, maturities: np.ndarray
) -> dict[str, Array]:
    forward, vol = (
        (vix_forward, vix_implied_vol)
        if underlying == "vix"
        else (index_forward, index_implied_vol)
    )
    return {
        "forward": forward(model, state, maturities),
        "implied_vol": vol(model, state, strikes, maturities),
    }
