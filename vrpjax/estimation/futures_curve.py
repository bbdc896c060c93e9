"""One day's VIX futures as arrays, and a model's errors against them."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..market.exchange import MINUTES_A_YEAR, OPEN, closing_times
from ..pricing.vix import mean_vix_at
from .surface import averaged, grid_shape


class FuturesCurve(eqx.Module):
    maturity: Array
    price: Array
    present: Array
    weight: Array

    @jax.jit
    def model_prices(self, solution: Solution, state: Loadings) -> Array:
        return mean_vix_at(solution, state, self.maturity, discounted=False)

    def errors(
        self, solution: Solution, state: Loadings, rough: Array, futures_weight: Array
    ) -> list[Array]:
        misses = jnp.log(self.model_prices(solution, state) / self.price)
        return [self.weight * futures_weight * averaged(misses, self.present)]

    def places(self) -> list[np.ndarray]:
        return [np.asarray(self.present)]

    def smile_sizes(self) -> list[np.ndarray]:
        return [np.ones(np.asarray(self.present).sum(), int)]


def futures_on(futures: pd.DataFrame, date: Any) -> pd.DataFrame:
    """That day's rows of `read_futures`, with maturities, and a reason for any that settled."""
    rows = futures[futures["date"] == date]
    minutes = (rows["expiry"] + OPEN - closing_times(rows["date"])) / pd.Timedelta(minutes=1)
    reason = rows["reason"].mask((rows["reason"] == "") & (minutes <= 0), "expired")
    return rows.assign(maturity=minutes / MINUTES_A_YEAR, reason=reason)


def lay_out_futures(usable: pd.DataFrame, weight: float) -> FuturesCurve:
    spare = grid_shape([usable["maturity"].to_numpy()])[0] - len(usable)
    maturity, price = (
        np.pad(usable[n].to_numpy(), (0, spare), "edge") for n in ("maturity", "price")
    )
    present = np.arange(len(price)) < len(usable)
    return FuturesCurve(*jax.device_put((maturity, price, present, np.float64(weight))))
