"""A chain as arrays, and a model's errors against it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..models.inventory_paths import InventorySolution
from ..numerics.surface import map_rows
from ..pricing.black import black_price, black_vol
from ..pricing.index import LEAST_TIME_VALUE, index_smiles
from ..pricing.vix import vix_smiles

Shape = tuple[int, int]

# Grids are padded to these multiples, so that one day's compiled code serves the next.
_MULTIPLES = (16, 64)
_SKETCH_ROWS = 12
# Rough and fine, as shares of the forward. Index options are quoted far smaller beside theirs.
_VIX_CUSHIONS, _INDEX_CUSHIONS = (5e-3, 5e-6), (1e-4, 1e-9)


class _Row(NamedTuple):
    """One expiry: its strikes and the market's forward."""

    strike: Array
    maturity: Array
    forward: Array
    mid_vol: Array

    def model_prices(
        self, solution: Solution, state: Loadings, on_vix: bool
    ) -> tuple[Array, Array]:
        """The options that are out of the market's money, undiscounted, and the model's forward."""
        if on_vix:
            smile, unit = vix_smiles(solution, state, self.strike, self.maturity), 1.0
        else:  # the index's forward is a matter of rates and dividends, so the market's is taken
            ratio, unit = self.strike / self.forward, self.forward
            smile = index_smiles(solution, state, ratio, self.maturity, per_forward=True)
        return unit * jnp.where(self.calls, smile.call, smile.put), unit * smile.forward

    @property
    def calls(self) -> Array:
        return self.strike >= self.forward

    def vols(self, price: Array) -> Array:
        return black_vol(price, self.forward, self.strike, self.maturity, jnp.ones(()), self.calls)


class Surface(eqx.Module):
    """Quotes on a grid with a row for each expiry. `present` is false in the padding."""

    maturity: Array
    forward: Array
    strike: Array
    mid_vol: Array
    present: Array
    in_sketch: Array
    """The few expiries that a rough fit looks at."""
    weight: Array
    on_vix: bool = eqx.field(static=True)

    def errors(
        self, solution: Solution, state: Loadings, rough: Array, futures_weight: Array
    ) -> list[Array]:
        """Vol errors, then relative errors in VIX forwards; the squares of each sum to its mean.

        A cushion is added to both prices before they are inverted. An option that the model holds
        worthless then has a finite slope, and a `rough` fit's larger cushion tames the wings.
        """
        cushion = jnp.where(rough, *_VIX_CUSHIONS if self.on_vix else _INDEX_CUSHIONS)
        present = self.present & (self.in_sketch | ~rough)

        def of_row(row: _Row, price: Array, forward: Array) -> list[Array]:
            mid = black_price(row.mid_vol, row.forward, row.strike, row.maturity, row.calls)
            model, market = (row.vols(x + cushion * row.forward) for x in (price, mid))
            return [model - market, jnp.log(forward / row.forward)]

        vols, forwards = self.by_row(of_row, solution, state, present[:, :1], outputs=2)
        errors = [averaged(vols, present).ravel()]
        if self.on_vix:
            errors.append(futures_weight * averaged(forwards[:, 0], present[:, 0]))
        return [self.weight * error for error in errors]

    def places(self) -> list[np.ndarray]:
        """Which of the `errors` are not padding."""
        present = np.asarray(self.present)
        return [present.ravel(), *[present[:, 0]] * self.on_vix]

    def smile_sizes(self) -> list[np.ndarray]:
        """For each of the `errors`, how many belong to each expiry in turn."""
        sizes = np.asarray(self.present).sum(axis=1)
        sizes = sizes[sizes > 0]
        return [sizes, np.ones_like(sizes)] if self.on_vix else [sizes]

    def by_row(
        self,
        function: Callable[[_Row, Array, Array], list[Array]],
        solution: Any,
        state: Loadings,
        live: Array,
        outputs: int,
    ) -> list[Array]:
        """`function(row, prices, forward)`. Rows that are not `live` are free, and give zeros."""
        puts = None
        if isinstance(solution, InventorySolution):  # one set of paths prices every row
            ratio, years = self.strike / self.forward, jnp.where(live, self.maturity, 0.0)
            puts = solution._index_smiles(state, ratio, years).value

        def priced(number: Array, strike: Array) -> list[Array]:
            row = _Row(
                strike, self.maturity[number, 0], self.forward[number, 0], self.mid_vol[number]
            )
            if puts is None:
                return function(
                    row, *row.model_prices(cast(Solution, solution), state, self.on_vix)
                )
            price = row.forward * puts[number] - jnp.maximum(strike - row.forward, 0)
            return function(row, price.clip(0), row.forward + 0 * strike)

        def guarded(number: Array, strike: Array) -> list[Array]:
            return jax.lax.cond(
                live[number, 0], priced, lambda *_: [0 * strike] * outputs, number, strike
            )

        return map_rows(guarded, jnp.arange(len(self.strike))[:, None], self.strike)


def averaged(errors: Array, present: Array) -> Array:
    return jnp.where(present, errors, 0.0) / jnp.sqrt(present.sum())


def grid_shape(maturities: Sequence[np.ndarray]) -> Shape:
    """A grid that holds any one of these sets of quotes."""
    counts = [np.unique(maturity, return_counts=True)[1] for maturity in maturities]
    largest = max(map(len, counts), default=1), max((c.max(initial=1) for c in counts), default=1)
    rows, columns = (int(-(-n // m) * m) for n, m in zip(largest, _MULTIPLES, strict=True))
    return rows, columns


def is_priceable(quotes: pd.DataFrame) -> np.ndarray:
    return (quotes["maturity"].to_numpy() > 0) & (quotes["forward"].to_numpy() > 0)


def lay_out(
    quotes: pd.DataFrame, chosen: np.ndarray, shape: Shape | None = None, weight: float = 1.0
) -> tuple[Surface, tuple[np.ndarray, ...]]:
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
    shape = shape or grid_shape([maturity])
    # Padding repeats the first expiry and the forward, which price whenever the quotes do.
    expiries = np.pad(first, (0, shape[0] - len(first)), constant_values=first[0])[:, None]
    on_vix = quotes["underlying"].iloc[0] == "VIX"
    sketch = np.linspace(0, len(first) - 1, len(first) if on_vix else _SKETCH_ROWS).round()

    def grid(values: Any, padding: Any) -> Any:
        table = np.full(shape, padding)
        table[row, column] = values
        return table

    columns = {
        "maturity": maturity[expiries],
        "forward": forward[expiries],
        "strike": grid(strike, forward[expiries]),
        "mid_vol": grid((bid + ask) / 2, 1.0),
        "present": grid(True, False),
        "in_sketch": np.isin(np.arange(shape[0]), sketch)[:, None],
        "weight": np.float64(weight),
    }
    return Surface(**jax.device_put(columns), on_vix=on_vix), (row, column)


def with_model_prices(
    quotes: pd.DataFrame, solution: Solution, state: Loadings, shape: Shape | None
) -> dict[str, np.ndarray]:
    columns = {str(name): quotes[name].to_numpy() for name in quotes.columns}
    surface, places = lay_out(quotes, live := is_priceable(quotes), shape)
    priced = np.full((3, len(quotes)), np.nan)
    priced[:, live] = [np.asarray(x)[places] for x in _model_quotes(surface, solution, state)]
    (vol, forward, price), used = priced, columns["reason"] == ""
    # A fitted quote keeps its vol whatever its price, since that vol is in the reported error.
    if not surface.on_vix:
        vol[~used & ~(price > LEAST_TIME_VALUE * columns["forward"])] = np.nan
    return columns | {"used": used, "model_vol": vol, "model_forward": forward}


@jax.jit
def _model_quotes(surface: Surface, solution: Solution, state: Loadings) -> list[Array]:
    def of_row(row: _Row, price: Array, forward: Array) -> list[Array]:
        return [row.vols(price), forward, price]

    return surface.by_row(of_row, solution, state, surface.present[:, :1], outputs=3)
