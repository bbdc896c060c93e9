"""A chain as tiles of quotes, and a model's errors against them."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...core.black import black_price, black_vol, vol_of_time_value
from ...core.capabilities import IndexSmiles, VixSmiles
from ...core.smile import LEAST_INDEX_TIME_VALUE
from ...core.solution import Solution, require
from ...core.state import StateValues
from ...numerics.compiler_options import Effort
from ...numerics.cores import usable_cores
from ...numerics.duals import Dual
from ...numerics.surface import map_rows
from .base import Stages
from .batches import Residuals, details_of, of_mean_square
from .weights import black_terms, mid_vols, quote_weights

# An expiry with more strikes than a row holds takes several.
_ROWS, _NARROW, _WIDE = 16, 64, 128
_SKETCH_EXPIRIES = 12
"""The few of an index's that a rough fit looks at."""
# Rough and fine, as shares of the forward. Index options are quoted far smaller beside theirs.
_VIX_CUSHIONS, _INDEX_CUSHIONS = (5e-3, 5e-6), (1e-4, 1e-9)


class _Priced(NamedTuple):
    """The model's, for the option that is out of the market's money."""

    vol: Array
    forward: Array
    price: Array
    """Undiscounted."""


class Tile(eqx.Module):
    """Quotes on a grid. Each row is of one expiry."""

    maturity: Array
    forward: Array
    strike: Array
    mid: Array
    """The undiscounted price of the option that is out of the money, at the mid vol."""
    is_real: Array
    """Of each row. The others repeat the first, for a device that prices them all."""
    cushion: Array
    """Added to both prices before they are inverted. An option that the model holds worthless then
    has a finite slope, and a rough fit's larger cushion tames the wings."""
    on_vix: bool = eqx.field(static=True)

    def errors(self, solution: Solution, state: StateValues) -> tuple[Array, _Priced]:
        """Row by row: of each vol, and then of the forward, as a logarithm."""
        whole = None
        if not solution._prices_by_maturity:
            whole = self._prices(solution, state, self.strike, self.maturity, self.forward)

        def priced(row: Array, strike: Array) -> tuple[Array, Array, Array, Array]:
            maturity, forward = self.maturity[row, 0], self.forward[row, 0]
            if whole is None:
                price, level = self._prices(solution, state, strike, maturity, forward)
            else:
                price, level = (table[row] for table in whole)
            both = jnp.stack([price, self.mid[row]]) + self.cushion[row] * forward
            vol, mid_vol = vol_of_time_value(both, forward, strike, maturity)
            return vol - mid_vol, vol, level, price

        def unless_padding(row: Array, strike: Array) -> tuple[Array, ...]:
            is_real = self.is_real[row]
            return jax.lax.cond(is_real, priced, lambda *_: (0 * strike + 1,) * 4, row, strike)

        rows = jnp.arange(len(self.strike))[:, None]
        misses, *details = map_rows(unless_padding, rows, self.strike)
        model = _Priced(*details)
        return jnp.hstack([misses, jnp.log(model.forward[:, :1] / self.forward)]).ravel(), model

    def effort(self, solution: Solution) -> Effort:
        return "usual" if self.on_vix else require(solution, IndexSmiles)._fitting_effort

    def _prices(
        self, solution: Solution, state: StateValues, strike: Array, maturity: Array, forward: Array
    ) -> tuple[Array, Array]:
        if self.on_vix:
            smile, unit = require(solution, VixSmiles)._vix_smiles(state, strike, maturity), 1.0
        else:  # the index's forward is a matter of rates and dividends, so the market's is taken
            index = require(solution, IndexSmiles)
            smile = index._index_smiles(state, strike / forward, maturity, per_forward=True)
            unit = forward
        return unit * jnp.where(strike >= forward, smile.call, smile.put), unit * smile.forward


class _Quotes(NamedTuple):
    """In order of maturity."""

    maturity: np.ndarray
    forward: np.ndarray
    strike: np.ndarray
    mid: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, quotes: pd.DataFrame, rows: np.ndarray) -> "_Quotes":
        maturity, forward, strike = (quotes[name].to_numpy()[rows] for name in cls._fields[:3])
        mid = black_price(mid_vols(quotes)[rows], forward, strike, maturity, strike >= forward)
        return cls(maturity, forward, strike, np.asarray(mid), quote_weights(quotes)[rows])

    def tiles(
        self, cushion: float, on_vix: bool, width: int
    ) -> tuple[list[Tile], tuple[np.ndarray, ...]]:
        """With the tile, the row and the column of each quote."""
        _, first, expiry = np.unique(self.maturity, return_index=True, return_inverse=True)
        column = (np.arange(len(expiry)) - first[expiry]) % width
        number = np.cumsum(column == 0) - 1
        rows = number[-1] + 1
        # Neighbouring rows cost about the same, so they are dealt to different tiles.
        count = max(-(-rows // _ROWS), min(usable_cores(), rows // 2))
        row, tile = np.divmod(number, count)
        is_real = np.arange(_ROWS) < np.bincount(tile[column == 0])[:, None]

        def grid(values: np.ndarray, padding: float | np.ndarray, columns: int) -> np.ndarray:
            table = np.full((count, _ROWS, columns), padding, float)
            table[tile, row, column % columns] = values
            return np.where(is_real[..., None], table, table[:, :1])

        # A row is padded with its forward, which prices whenever its quotes do.
        forward = grid(self.forward[first[expiry]], 1.0, 1)
        tables = (
            grid(self.maturity, 0.0, 1),
            forward,
            grid(self.strike, forward, width),
            grid(self.mid, forward / 10, width),
            is_real,
            np.full(is_real.shape, cushion),
        )
        tiles = [Tile(*parts, on_vix=on_vix) for parts in zip(*tables, strict=True)]
        return tiles, (tile, row, column)

    def residuals(
        self, cushion: float, width: int, weight: float, futures_weight: float | None = None
    ) -> Residuals:
        """Vol errors and, on the VIX, errors in the forwards. Each kind's squares sum to a mean."""
        tiles, (tile, row, column) = self.tiles(cushion, futures_weight is not None, width)
        _, first, sizes = np.unique(self.maturity, return_index=True, return_counts=True)
        start = (tile * _ROWS + row) * (width + 1)
        kinds = [(start + column, of_mean_square(len(row), weight) * self.weight, sizes)]
        if futures_weight is not None:
            weights = of_mean_square(len(first), weight * futures_weight)
            kinds.append((start[first] + width, weights, np.ones_like(sizes)))
        places, weights, smile_sizes = zip(*kinds, strict=True)
        places, weights = np.concatenate(places), np.concatenate(weights)
        return Residuals(tiles, places, weights, smile_sizes, row_length=width + 1)


def lay_out(
    quotes: pd.DataFrame, chosen: np.ndarray, weight: float, futures_weight: float
) -> Stages:
    every, width = _Quotes.of(quotes, by_maturity(quotes, chosen)), _width(quotes)
    if _is_on_vix(quotes):
        rough, fine = (
            every.residuals(size, width, weight, futures_weight) for size in _VIX_CUSHIONS
        )
        return Stages(fine, rough)
    expiries = np.unique(every.maturity)
    few = expiries[np.linspace(0, len(expiries) - 1, _SKETCH_EXPIRIES).round().astype(int)]
    sketch = _Quotes(*(values[np.isin(every.maturity, few)] for values in every))
    rough, fine = _INDEX_CUSHIONS
    return Stages(
        every.residuals(fine, width, weight),
        sketch.residuals(rough, width, weight),
        leaves_little_free=True,
    )


def mid_vol_slopes(quotes: pd.DataFrame) -> np.ndarray:
    """How fast the vol that is fitted moves with each mid vol. The cushion slows it a little."""
    maturity, forward, strike, mid, _ = _Quotes.of(quotes, np.arange(len(quotes)))
    _, cushion = _VIX_CUSHIONS if _is_on_vix(quotes) else _INDEX_CUSHIONS
    price, calls = mid + cushion * forward, strike >= forward
    cushioned = np.asarray(black_vol(price, forward, strike, maturity, np.ones(()), calls))
    bare, raised = (black_terms(quotes, vol)[0] for vol in (mid_vols(quotes), cushioned))
    return np.exp((raised**2 - bare**2) / 2)  # the ratio of their vegas


def with_model_prices(quotes: pd.DataFrame, solved: Dual) -> dict[str, np.ndarray]:
    columns = {str(name): quotes[name].to_numpy() for name in quotes.columns}
    rows = by_maturity(quotes, (columns["maturity"] > 0) & (columns["forward"] > 0))
    maturity, forward, strike = (columns[name][rows] for name in ("maturity", "forward", "strike"))
    every = _Quotes(maturity, forward, strike, mid=0 * strike, weight=0 * strike)
    tiles, places = every.tiles(0.0, _is_on_vix(quotes), _width(quotes))
    priced = np.full((3, len(quotes)), np.nan)
    priced[:, rows] = np.stack(details_of(tiles, solved), axis=1)[:, *places]
    (vol, forward, price), used = priced, columns["reason"] == ""
    # A fitted quote keeps its vol whatever its price, since that vol is in the reported error.
    if not _is_on_vix(quotes):
        vol[~used & ~(price > LEAST_INDEX_TIME_VALUE * columns["forward"])] = np.nan
    return columns | {"used": used, "model_vol": vol, "model_forward": forward}


def by_maturity(quotes: pd.DataFrame, chosen: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(chosen)
    return rows[np.argsort(quotes["maturity"].to_numpy()[rows], kind="stable")]


def _width(quotes: pd.DataFrame) -> int:
    """A real index has wide smiles, and a real VIX narrow ones, on every day."""
    widest = np.unique(quotes["maturity"].to_numpy(), return_counts=True)[1].max()
    return _WIDE if widest > _WIDE and not _is_on_vix(quotes) else _NARROW


def _is_on_vix(quotes: pd.DataFrame) -> bool:
    return quotes["underlying"].iloc[0] == "VIX"
