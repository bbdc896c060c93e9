"""The quintic model's prices in vectorised NumPy, as published and as we have tuned them."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtri
from scipy.stats.qmc import Sobol

from tests.quintic_oracle import QuinticOracle, black_puts, legendre_rule, panels

_REACH = 6.5
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(x), (0, 11))[:11] for x in np.eye(11)]).T


def grid_calls(
    oracle: QuinticOracle, strikes: np.ndarray, maturity: float, size: int
) -> np.ndarray:
    """The authors' way: one product rule for every strike, here with its axes turned to help it."""
    u, v = np.linspace(-_REACH, _REACH, 8 * size), np.linspace(-_REACH, _REACH, size)
    on_u, on_v = (chebyshev.chebvander(x / 2, 10) for x in (u, v))
    vix = np.sqrt(on_u @ oracle.vix_squared(maturity, 2.0) @ on_v.T).ravel()
    weights = np.outer(np.exp(-(u**2) / 2), np.exp(-(v**2) / 2)).ravel()
    return np.array([np.maximum(vix - strike, 0) @ weights for strike in strikes]) / weights.sum()


def split_calls(
    oracle: QuinticOracle, strikes: np.ndarray, maturity: float, size: int
) -> np.ndarray:
    """Split at the kinks. Whole cells serve every strike, and those that are cut are redone."""
    edges, v = np.linspace(-_REACH, _REACH, 27), np.linspace(-_REACH, _REACH, size)
    series = _TO_POWERS @ oracle.vix_squared(maturity, 2.0) @ chebyshev.chebvander(v / 2, 10).T
    across = np.exp(-(v**2) / 2) / np.exp(-(v**2) / 2).sum() / np.sqrt(2 * np.pi)

    def squared(coefficients: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(u / 2, coefficients, tensor=False)

    u, weights = (x.reshape(-1, 4, 1) for x in panels(edges, 4))
    mass = weights * np.exp(-(u**2) / 2) * across
    cells = np.stack([np.sum(mass * np.sqrt(squared(series, u)), axis=1), mass.sum(axis=1)])
    pays = squared(series, edges[:, None]) > strikes[:, None, None] ** 2
    whole = (pays[:, 1:] & pays[:, :-1]).reshape(len(strikes), -1) @ cells.reshape(2, -1).T

    strike, cell, line = np.nonzero(pays[:, 1:] != pays[:, :-1])
    own, level, rises = series[:, line], strikes[strike], ~pays[strike, cell, line]
    slope, kink = own[1:] * np.arange(1, 11)[:, None] / 2, (edges[cell] + edges[cell + 1]) / 2
    for _ in range(4):
        kink -= (squared(own, kink) - level**2) / squared(slope, kink)
        kink = kink.clip(edges[cell], edges[cell + 1])
    end = edges[cell + rises]
    nodes, weights = legendre_rule(4)
    u = kink + (end - kink) * (nodes[:, None] + 1) / 2
    cut = weights @ ((np.sqrt(squared(own, u)) - level) * np.exp(-(u**2) / 2))
    cut *= abs(end - kink) / 2 * across[line]
    return whole[:, 0] - strikes * whole[:, 1] + np.bincount(strike, cut, len(strikes))


def second_order_puts(
    oracle: QuinticOracle, strikes: np.ndarray, maturity: float, steps: int, paths: int, seed: int
) -> np.ndarray:
    """Our own scheme and controls, for a flat curve. `steps` is a power of two."""
    normals = ndtri(Sobol(steps, rng=seed).random(paths).T.clip(1e-12, 1 - 1e-12))
    weights = 1.6 * np.exp(-(1.6**2 - 1) * normals[0] ** 2 / 2)
    shocks = 1.6 * normals[:1]
    while (count := len(shocks)) < steps:
        detail = normals[count : 2 * count]
        shocks = np.stack([shocks + detail, shocks - detail], axis=1).reshape(-1, paths) / 2**0.5

    h, p, speeds = maturity / steps, oracle.quintic, oracle.speeds

    def smoothed(q: np.polynomial.Polynomial, time: float) -> np.ndarray:
        variance = oracle.covariance(time) @ oracle.shares @ oracle.shares
        return (q + q.deriv(2) * variance / 2 + q.deriv(4) * variance**2 / 8).coef

    def at(coefficients: np.ndarray, z: np.ndarray) -> np.ndarray:
        total = coefficients[-1] * z
        for coefficient in coefficients[-2:0:-1]:
            total += coefficient
            total *= z
        return total + coefficients[0]

    loadings = oracle.shares * np.exp(-np.outer([h / 2, 2 * h / 3, h / 3], speeds))
    first, second = smoothed(p, h / 2), smoothed(p.deriv(), 2 * h / 3) * loadings[2].sum() * h**0.5
    third, squares = p.deriv(2).coef * h / 6, 1 / oracle.scale_squared(h * np.arange(steps + 1))
    decay, sizes = np.exp(-speeds * h)[:, None], np.sqrt(np.diag(oracle.covariance(h)))[:, None]
    factors, noise, accrued, square = np.zeros((2, paths)), 0.0, 0.0, p(0.0) ** 2
    for e, scale in zip(shocks, np.sqrt(2 * h / (squares[1:] + squares[:-1])), strict=True):
        (middle, late), bend = loadings[:2] @ factors, e * e - 1
        noise += scale * (
            e * (at(first, middle) + at(third, late) * (bend - 2)) + at(second, late) * bend / 2
        )
        factors = decay * factors + sizes * e
        before, square = square, at(p.coef, oracle.shares @ factors) ** 2
        accrued += scale**2 / 2 * (before + square)
    forward = np.exp(oracle.rho * noise - oracle.rho**2 * accrued / 2)
    excess = accrued - oracle.curve[0] * maturity
    controls = np.array([weights - 1, *(weights * x for x in (noise, excess, forward - 1))])
    means = controls.mean(axis=1)
    weights *= 1 - np.linalg.solve(np.cov(controls), means) @ (controls - means[:, None])
    variance = (1 - oracle.rho**2) * accrued
    return black_puts(forward, strikes[:, None], variance) @ weights / paths
