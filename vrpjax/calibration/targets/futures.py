"""One day's VIX futures as arrays, and a model's errors against them."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...affine.forms import Loadings
from ...market.exchange import MINUTES_A_YEAR, OPEN, closing_times
from ...numerics.duals import Dual
from ...pricing.vix import mean_vix_at
from ..search.objective import Market
from .batches import Residuals, details_of, of_mean_square

_BATCH = 16


class Futures(eqx.Module):
    maturity: Array
    price: Array

    def errors(self, solution: Any, state: Loadings) -> tuple[Array, Array]:
        """As logarithms, with the model's prices."""
        prices = mean_vix_at(solution, state, self.maturity, discounted=False)
        return jnp.log(prices / self.price), prices


def futures_on(futures: pd.DataFrame, date: Any) -> pd.DataFrame:
    """That day's rows of `read_futures`, with maturities, and a reason for any that settled."""
    rows = futures[futures["date"] == date]
    minutes = (rows["expiry"] + OPEN - closing_times(rows["date"])) / pd.Timedelta(minutes=1)
    reason = rows["reason"].mask((rows["reason"] == "") & (minutes <= 0), "expired")
    return rows.assign(maturity=minutes / MINUTES_A_YEAR, reason=reason)


def lay_out_futures(usable: pd.DataFrame, weight: float) -> Market:
    count = len(usable)
    weights, sizes = of_mean_square(count, weight), [np.ones(count, int)]
    residuals = Residuals(_batches(usable), np.arange(count), weights, sizes)
    return Market(residuals, residuals, is_index=False)


def model_futures(usable: pd.DataFrame, solved: Dual) -> np.ndarray:
    return np.concatenate(details_of(_batches(usable), solved))[: len(usable)]


def _batches(usable: pd.DataFrame) -> list[Futures]:
    columns = (
        np.pad(usable[name].to_numpy(float), (0, -len(usable) % _BATCH), "edge").reshape(-1, _BATCH)
        for name in ("maturity", "price")
    )
    return [Futures(*jax.device_put(batch)) for batch in zip(*columns, strict=True)]
