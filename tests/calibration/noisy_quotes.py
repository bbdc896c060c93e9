"""Heston's quotes with made-up noise, and how a fit's errors compare with its misses."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import vrpjax as vj

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)
STATE, MONTH = TRUTH.state(variance=0.03), 30 / 365
SIZES = {"SPX": 0.002, "VIX": 0.008}  # of the noise in vols

Noise = Callable[[np.random.Generator, int, int], np.ndarray]
"""Of about unit size, with a row for each expiry and a column for each strike."""


def independent(rng, expiries, strikes):
    return rng.normal(size=(expiries, strikes))


def autocorrelated(rng, expiries, strikes):
    """Neighbouring strikes have a correlation of 0.8."""
    lags = abs(np.subtract.outer(range(strikes), range(strikes)))
    return independent(rng, expiries, strikes) @ np.linalg.cholesky(0.8**lags).T


def wholly_shared(rng, expiries, strikes):
    return np.repeat(rng.normal(size=(expiries, 1)), strikes, axis=1)


def half_shared(rng, *shape):
    return (independent(rng, *shape) + wholly_shared(rng, *shape)) / np.sqrt(2)


def mostly_shared(rng, *shape):
    return 0.25 * independent(rng, *shape) + wholly_shared(rng, *shape)


def mixed(rng, expiries, strikes):
    """All three, and a tilt of each smile."""
    shape, tilt = (expiries, strikes), np.linspace(-1.7, 1.7, strikes)
    kinds = (independent, autocorrelated, wholly_shared)
    return (sum(kind(rng, *shape) for kind in kinds) + tilt * wholly_shared(rng, *shape)) / 2


def uneven(rng, expiries, strikes):
    """Independent, and three times as large in the wings, and in the first expiry as the last."""
    sizes = np.outer(np.geomspace(1.5, 0.5, expiries), 0.6 + 1.2 * np.linspace(-1, 1, strikes) ** 2)
    return sizes * independent(rng, expiries, strikes)


NOISES: dict[str, Noise] = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        independent, autocorrelated, half_shared, mostly_shared, wholly_shared, mixed, uneven,
    )
}  # fmt: skip


def quoter(underlying: str, days: list[int], strikes: int) -> Callable[..., vj.Chain]:
    """Makes chains of the true vols, each with new noise."""
    maturity, place = np.array(days)[:, None] / 365, np.linspace(0, 1, strikes)
    if underlying == "VIX":
        forward, ratio = np.asarray(vj.vix_forward(TRUTH, STATE, maturity)), 0.9 + 1.3 * place
        vol = vj.vix_implied_vol(TRUTH, STATE, ratio * forward, maturity)
    else:
        forward, ratio = 4000.0, np.exp((4 * place - 2.7) * 0.18 * np.sqrt(maturity))
        vol = vj.index_implied_vol(TRUTH, STATE, ratio, maturity)
    columns = {"maturity": maturity, "strike": ratio * forward, "forward": forward}
    columns["kind"] = np.where(ratio < 1, "put", "call")
    flat = map(np.ravel, np.broadcast_arrays(*columns.values()))
    table = pd.DataFrame(dict(zip(columns, flat, strict=True)))
    table = table.assign(date="2024-03-01", underlying=underlying)

    def quote(noise: Noise, rng: np.random.Generator) -> vj.Chain:
        mid = np.ravel(np.asarray(vol) + SIZES[underlying] * noise(rng, len(days), strikes))
        return vj.read_chain(table.assign(bid_vol=mid - 0.003, ask_vol=mid + 0.003))

    return quote


def misses_and_errors(chains: list[vj.Chain]) -> np.ndarray:
    """Of the 30-day swap rate, and then of each number fitted."""
    fit = vj.calibrate(TRUTH, chains, state=STATE, starts=1, progress=False)
    swap, errors = fit.premium(MONTH).iloc[0], fit.standard_errors
    true, found = TRUTH.parameters | STATE.as_dict(), fit.model.parameters | fit.state.as_dict()
    swap_miss = swap["variance_swap"] - vj.variance_swap(TRUTH, STATE, MONTH)
    misses = [swap_miss, *(found[name] - true[name] for name in errors)]
    return np.array([misses, [swap["variance_swap_error"], *errors.values()]], float)


def coverage_and_width(trials: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The share of 95% intervals that hold the truth, and the mean error over the RMS miss."""
    misses, errors = np.swapaxes(trials, 0, 1)
    covered = np.mean(abs(misses) < 1.96 * errors, axis=0)
    return covered, errors.mean(axis=0) / np.sqrt(np.mean(misses**2, axis=0))
