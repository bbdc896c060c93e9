"""A chain as arrays, and a model's errors against it."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..models.base import Model
from ..models.state import State
from ..pricing.black import black_price, black_vol
from ..pricing.index import LEAST_TIME_VALUE, index_smiles
from ..pricing.smile import Smile
from ..pricing.vix import vix_smiles

# Grids are padded to these multiples, so that one day's compiled code serves the next.
_ROW_MULTIPLE = 4
_COLUMN_MULTIPLE = 16


class Surface(eqx.Module):
    """Quotes on a grid with a row for each expiry. `present` is false in the padding."""

    maturity: Array
    forward: Array
    strike: Array
    mid_vol: Array
    present: Array
    on_vix: bool = eqx.field(static=True)

    @property
    def calls(self) -> Array:
        return self.strike >= self.forward

    def prices(self, solution: Solution, state: Loadings) -> Smile:
        if self.on_vix:
            return vix_smiles(solution, state, self.strike, self.maturity)
        # The index's forward is a matter of rates and dividends, so the market's is taken as given.
        ratio = self.strike / self.forward
        bond, *prices = index_smiles(solution, state, ratio, self.maturity, per_forward=True)
        return Smile(bond, *(self.forward * price for price in prices))

    def quoted(self, prices: Smile) -> Array:
        return jnp.where(self.calls, prices.call, prices.put)

    def model_vols(self, prices: Smile, cushion: Array | float = 0.0) -> Array:
        """The model's out-of-the-money prices, inverted at the market's forward."""
        return self._vols(self.quoted(prices), cushion)

    def errors(
        self, solution: Solution, state: Loadings, cushion: Array, futures_weight: Array
    ) -> Array:
        """Vol errors, then relative errors in the forwards; the squares of each sum to its mean.

        `cushion` times the forward is added to both prices before they are inverted. An option that
        the model holds worthless then has a finite slope, and a large cushion tames the wings.
        """
        prices = self.prices(solution, state)
        mid = black_price(self.mid_vol, self.forward, self.strike, self.maturity, self.calls)
        vol_errors = self.model_vols(prices, cushion) - self._vols(mid, cushion)
        forward_errors = futures_weight * jnp.log(prices.forward[:, 0] / self.forward[:, 0])
        return jnp.append(
            _averaged(vol_errors, self.present), _averaged(forward_errors, self.present[:, 0])
        )

    def _vols(self, price: Array, cushion: Array | float) -> Array:
        discount = jnp.ones(())
        return black_vol(
            price + cushion * self.forward,
            self.forward,
            self.strike,
            self.maturity,
            discount,
            self.calls,
        )


def _averaged(errors: Array, present: Array) -> Array:
    return jnp.where(present, errors, 0.0) / jnp.sqrt(present.sum())


def lay_out(quotes: pd.DataFrame, chosen: np.ndarray) -> tuple[Surface, tuple[np.ndarray, ...]]:
    """The grid for the `chosen` quotes, and the row and column of each in it."""
    maturity, forward, strike, bid, ask = (
        quotes[name].to_numpy()[chosen]
        for name in ("maturity", "forward", "strike", "bid_vol", "ask_vol")
    )
    _, first, row, sizes = np.unique(
        maturity, return_index=True, return_inverse=True, return_counts=True
    )
    column = np.empty_like(row)
    column[np.argsort(row, kind="stable")] = np.concatenate([*map(np.arange, sizes)])
    shape = (_round_up(len(sizes), _ROW_MULTIPLE), _round_up(sizes.max(), _COLUMN_MULTIPLE))
    # Padding repeats the first expiry and the forward, which price whenever the quotes do.
    expiries = np.pad(first, (0, shape[0] - len(first)), constant_values=first[0])[:, None]

    def grid(values: Any, padding: Any) -> Any:
        table = np.full(shape, padding)
        table[row, column] = values
        return table

    surface = Surface(
        maturity=maturity[expiries],
        forward=forward[expiries],
        strike=grid(strike, forward[expiries]),
        mid_vol=grid((bid + ask) / 2, 1.0),
        present=grid(True, False),
        on_vix=quotes["underlying"].iloc[0] == "VIX",
    )
    return jax.device_put(surface), (row, column)


def _round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def with_model_prices(quotes: pd.DataFrame, model: Model, state: State) -> dict[str, Any]:
    columns = {str(name): quotes[name].to_numpy() for name in quotes.columns}
    live = (columns["maturity"] > 0) & (columns["forward"] > 0)
    surface, places = lay_out(quotes, live)
    priced = np.full((3, len(quotes)), np.nan)
    priced[:, live] = [
        np.asarray(x)[places] for x in _model_quotes(surface, model, state.as_dict())
    ]
    (vol, forward, resolved), used = priced, columns["reason"] == ""
    # A fitted quote keeps its vol whatever its price, since that vol is in the reported error.
    vol[~used & (resolved == 0)] = np.nan
    return columns | {"used": used, "model_vol": vol, "model_forward": forward}


@jax.jit
def _model_quotes(surface: Surface, model: Model, state: Loadings) -> tuple[Array, ...]:
    prices = surface.prices(model.solve(), state)
    resolved = surface.on_vix | (surface.quoted(prices) > LEAST_TIME_VALUE * surface.forward)
    return surface.model_vols(prices), prices.forward, resolved
