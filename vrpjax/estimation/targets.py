"""A chain as arrays, and a model's errors against it."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..pricing.black import black_price, black_vol
from ..pricing.vix import smiles
from ..pricing.vix_law import Smile

# Grids are padded to these multiples, so that one day's compiled code serves the next.
_ROW_MULTIPLE = 4
_COLUMN_MULTIPLE = 16
_PADDING_STRIKE = 50.0


class Surface(NamedTuple):
    """Quotes on a grid with a row for each expiry. `present` is false in the padding."""

    maturity: Array
    forward: Array
    strike: Array
    mid_vol: Array
    present: Array

    @property
    def calls(self) -> Array:
        return self.strike >= self.forward

    def prices(self, solution: Solution, state: Loadings) -> Smile:
        return smiles(solution, state, self.strike, self.maturity)

    def model_vols(self, prices: Smile, cushion: Array | float = 0.0) -> Array:
        """The model's out-of-the-money prices, inverted at the market's forward."""
        return self._vols(jnp.where(self.calls, prices.call, prices.put), cushion)

    def errors(
        self, solution: Solution, state: Loadings, cushion: Array, futures_weight: Array
    ) -> Array:
        """Vol errors, then relative errors in the forwards; the squares of each sum to its mean.

        `cushion` is added to both prices before they are inverted. A put that the model holds
        worthless then has a finite slope, and a large cushion makes the errors nearly linear.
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
            price + cushion, self.forward, self.strike, self.maturity, discount, self.calls
        )


def _averaged(errors: Array, present: Array) -> Array:
    return jnp.where(present, errors, 0.0) / jnp.sqrt(present.sum())


def lay_out(quotes: pd.DataFrame) -> tuple[Surface, tuple[np.ndarray, np.ndarray]]:
    """The grid for these quotes, and the row and column of each in it."""
    expiries = quotes.groupby("maturity")
    row, column = expiries.ngroup().to_numpy(), expiries.cumcount().to_numpy()
    rows = -(-(row.max() + 1) // _ROW_MULTIPLE) * _ROW_MULTIPLE
    columns = -(-(column.max() + 1) // _COLUMN_MULTIPLE) * _COLUMN_MULTIPLE

    def grid(values: object, padding: float | bool, width: int = columns) -> Array:
        table = np.full((rows, width), padding)
        table[row, column % width] = values
        return jnp.asarray(table)

    surface = Surface(
        maturity=grid(quotes["maturity"], quotes["maturity"].median(), width=1),
        forward=grid(quotes["forward"], _PADDING_STRIKE, width=1),
        strike=grid(quotes["strike"], _PADDING_STRIKE),
        mid_vol=grid((quotes["bid_vol"] + quotes["ask_vol"]) / 2, 1.0),
        present=grid(True, False),
    )
    return surface, (row, column)
