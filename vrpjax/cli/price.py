"""`vrpjax price`."""

import sys
from typing import Annotated, Literal

import jax
import numpy as np
import pandas as pd
import typer
from jax import Array

from ..models.base import Model
from ..models.state import State
from ..pricing.vix import vix_forward, vix_future, vix_implied_vol, vix_option
from .options import Assignments, FitFile, ModelName, items, model_and_state, number

Numbers = list[str] | None


def price_command(
    model: ModelName = None,
    fit: FitFile = None,
    assignments: Assignments = None,
    strike: Annotated[
        Numbers, typer.Option(metavar="K,...", help="In index points.", show_default="15,20,25,30")
    ] = None,
    maturity: Annotated[Numbers, typer.Option(metavar="T,...", help="In years.")] = None,
    days: Annotated[
        Numbers, typer.Option(metavar="N,...", help="Maturities, at 365 a year.", show_default="30")
    ] = None,
    kind: Annotated[Literal["call", "put", "future"], typer.Option(help="The claim.")] = "call",
    sensitivities: Annotated[
        bool, typer.Option(help="Add d_NAME, the price's derivative in each parameter and state.")
    ] = True,
) -> None:
    """Print VIX option or futures prices as CSV, with implied vols and exact sensitivities.

    Example: `vrpjax price --set gamma=12 --strike 20,25 --days 30,60`
    """
    chosen, state = model_and_state(model, fit, assignments)
    years = [number(item, "--maturity") for item in items(maturity)]
    years += [number(item, "--days") / 365 for item in items(days)]
    maturities = np.array(years or [30 / 365])[:, None]
    strikes = np.array([number(item, "--strike") for item in items(strike)] or [15.0, 20, 25, 30])
    if kind == "future" and strike:
        raise ValueError("a future has no strike; leave out --strike")

    def price(model: Model, state: State) -> Array:
        if kind == "future":
            return vix_future(model, state, maturities)
        return vix_option(model, state, strikes, maturities, kind)

    table = {"maturity": maturities, "strike": strikes, "kind": kind, "price": price(chosen, state)}
    if kind == "future":
        del table["strike"]
    else:
        table["forward"] = vix_forward(chosen, state, maturities)
        table["implied_vol"] = vix_implied_vol(chosen, state, strikes, maturities)
    if sensitivities:
        by_parameter, by_state = jax.jit(jax.jacfwd(price, argnums=(0, 1)))(chosen, state)
        slopes = by_parameter.parameters | by_state.as_dict()
        table |= {f"d_{name}": slope for name, slope in slopes.items()}
    columns = np.broadcast_arrays(*table.values())
    frame = pd.DataFrame({name: c.ravel() for name, c in zip(table, columns, strict=True)})
    frame.to_csv(sys.stdout, index=False, float_format="%.10g", lineterminator="\n")
