"""Prices with their derivatives in a model's numbers, from as few programs as will do."""

from collections.abc import Callable, Sequence
from typing import Any

from ..core.arguments import Kind, is_call
from ..core.model import Model
from ..core.smile import Smile
from ..core.state import State
from ..core.units import INDEX_STRIKE, MATURITY, VIX_MATURITY, VIX_STRIKE
from ..models.inventory.model import Inventory
from .checked import Checked
from .index import (
    index_forward,
    index_implied_vol,
    index_options,
    index_vols,
    simulated_index_option,
)
from .vix import vix_options, vix_vols


def with_sensitivities(
    price: Checked, model: Model, state: State, names: Sequence[str], **terms: Any
) -> Callable[[], tuple[Any, Any]]:
    """`Checked.with_slopes`, where there may be no `names`."""
    if names:
        return price.with_slopes(model, state, names, **terms)
    return lambda: (price(model, state, **terms), [])


def option_columns(
    underlying: str,
    model: Model,
    state: State,
    strike: Any,
    maturity: Any,
    kind: Kind,
    names: Sequence[str],
) -> tuple[dict[str, Any], Any]:
    """Each option's price, forward and vol, and the price's derivative in each of the `names`."""
    on_vix = underlying == "vix"
    strike = (VIX_STRIKE if on_vix else INDEX_STRIKE).floats(strike, "strike")
    maturity = (VIX_MATURITY if on_vix else MATURITY).years(maturity, "maturity")
    terms = {"strike": strike, "maturity": maturity, "kind": is_call(kind)}
    options = vix_options if on_vix else index_options
    wait = with_sensitivities(options, model, state, names, **terms)
    zero: Any = 0.0
    if on_vix:  # the vols compile meanwhile
        vix_vols.prepare(Smile(zero, zero, zero, zero), zero, zero, zero, zero)
    else:
        index_vols.prepare(Smile(zero, zero, zero, zero), zero, zero)
    found, slopes = wait()
    if isinstance(model, Inventory):
        simulated = simulated_index_option(model, state, strike, maturity, kind)
        return {
            "price": found,
            "forward": index_forward(model, state, maturity),
            "implied_vol": index_implied_vol(model, state, strike, maturity),
            "standard_error": simulated.standard_error,
            "ruined": simulated.ruined,
        }, slopes
    price, smiles, *floor = found
    if on_vix:
        vol = vix_vols(smiles, *floor, smiles.forward, strike, maturity)
    else:
        vol = index_vols(smiles, strike, maturity)
    return {"price": price, "forward": smiles.forward, "implied_vol": vol}, slopes
