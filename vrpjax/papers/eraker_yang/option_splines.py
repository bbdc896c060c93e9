"""Half-month options as cubic splines through log prices, since millions of states are priced."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from ...models.equilibrium.eraker_yang import ErakerYang
from ...numerics.arrays import AnyArray
from ...pricing.index import index_option
from ...pricing.vix import vix_future, vix_option

MATURITY = 1 / 24
PUT_STRIKES, CALL_STRIKES = (1.0, 0.7), (1.0, 1.5)  # over the index, and over the future

Factors = tuple[AnyArray | float, AnyArray | float]
"""Variance and intensity."""

_SCALES = (1e-4, 0.3)  # nodes are even below these, and geometric above
_HIGHEST, _NODES = (0.2, 10), (24, 10)
_LEAST_PRICE = 1e-7


class OptionSplines:
    def __init__(self) -> None:
        axes = [*map(np.linspace, (0, 0), _coordinates(_HIGHEST), _NODES)]
        variance, intensity = (scale * np.expm1(x) for scale, x in zip(_SCALES, axes, strict=True))
        model = ErakerYang()
        state = model.state(variance=variance[:, None, None], intensity=intensity[:, None])
        at = model.solve(), state
        # The largest of 50,000 jumps can take two thirds off the index, and so triple a strike.
        puts, calls = np.linspace(-0.75, 1.8, 256), np.linspace(2.6, 5.4, 141)
        self._future = _fitted(axes, np.asarray(vix_future(*at, MATURITY))[..., 0])
        self._put = _fitted([*axes, puts], index_option(*at, np.exp(puts), MATURITY))
        self._call = _fitted([*axes, calls], vix_option(*at, np.exp(calls), MATURITY))

    def changes(self, before: Factors, after: Factors, growth: AnyArray) -> list[np.ndarray]:
        """Of the puts, the calls and the future, as the index grows by this factor.

        Strikes are set the day before.
        """
        old, new = _coordinates(before), _coordinates(after)
        future = _price(self._future, old)
        puts = (
            _price(self._put, new, k / growth) * growth - _price(self._put, old, k)
            for k in PUT_STRIKES
        )
        calls = (
            _price(self._call, new, k * future) - _price(self._call, old, k * future)
            for k in CALL_STRIKES
        )
        return [*puts, *calls, _price(self._future, new) - future]


option_splines = cache(OptionSplines)


def _coordinates(factors: Factors) -> list[np.ndarray]:
    return [np.log1p(np.asarray(x) / scale) for x, scale in zip(factors, _SCALES, strict=True)]


def _fitted(axes: Sequence[np.ndarray], prices: AnyArray) -> NdBSpline:
    """One axis after another, which is exact, and far faster than one sparse system."""
    knots, coefficients = [], np.log(np.maximum(np.asarray(prices), 0) + _LEAST_PRICE)
    for nodes in axes:
        spline = make_interp_spline(nodes, coefficients)
        knots.append(spline.t)
        coefficients = np.moveaxis(spline.c, 0, -1)
    return NdBSpline(tuple(knots), coefficients, 3, extrapolate=False)


def _price(
    spline: NdBSpline, point: Sequence[np.ndarray], strike: AnyArray | float | None = None
) -> np.ndarray:
    if strike is not None and np.ndim(strike):
        point = [*point, np.log(strike)]
    elif strike is not None:  # one strike for every state leaves a quarter of the work
        by_strike = BSpline(spline.t[-1], spline.c, 3, extrapolate=False, axis=2)
        spline = NdBSpline(spline.t[:-1], by_strike(np.log(strike)), 3, extrapolate=False)
    logs = spline(np.stack(np.broadcast_arrays(*point), axis=-1))
    if np.isnan(logs).any():
        raise ValueError("a simulated state lies beyond the grid of prices; try another seed")
    return np.exp(logs)
