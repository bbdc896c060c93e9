"""Estimating CEV variance, beside Malik and Pitt's filter in NumPy under Nelder-Mead."""

import time

import numpy as np
from arch.data import sp500
from scipy.optimize import minimize

import vrpjax as vj
from vrpjax.estimation.dealers.cev import _model, _scores
from vrpjax.estimation.dealers.particles import Sample, run_filter

from .timing import print_table, working_megabytes

DAYS, PARTICLES = 3776, 1024
NEAR_ENOUGH, PATIENCE = 0.5, 40  # in log-likelihood; and times our own time


def numpy_likelihood(x: np.ndarray, sample: Sample, draws: np.ndarray) -> float:
    kappa, theta, sigma, rho, eta = map(float, _model(x, np.nan))
    step, total, ranks = sample.step, 0.0, (np.arange(PARTICLES) + 0.5) / PARTICLES
    variance = theta * np.exp(0.5 * draws[-1] - 0.125)
    for observed, fresh in zip(sample.returns, draws, strict=False):
        variance.sort()
        weights = np.exp(
            -((observed - (sample.drift - variance / 2) * step) ** 2) / (2 * variance * step)
        )
        running = np.cumsum(weights := weights / np.sqrt(2 * np.pi * step * variance))
        total += np.log(running[-1] / PARTICLES)
        kept = np.interp(ranks * running[-1], running - weights / 2, variance)
        surprise = (observed - (sample.drift - kept / 2) * step) / np.sqrt(kept * step)
        shock = sigma * np.sqrt(step) * kept**eta * (rho * surprise + np.sqrt(1 - rho**2) * fresh)
        variance = np.maximum(kept + kappa * (theta - kept) * step + shock, 1e-4)
    return total


def main() -> None:
    prices, times = sp500.load()["Close"][: DAYS + 1], [time.perf_counter()]
    for _ in range(2):
        fit = vj.estimate_cev(prices, particles=PARTICLES)
        times.append(time.perf_counter())
    first, ours = np.diff(times)
    sample = Sample(np.diff(np.log(prices)), fit.mean_return, 1 / 252, 0)
    draws, reached, spent = np.random.default_rng(0).standard_normal((DAYS + 1, PARTICLES)), [], []

    def loss(x: np.ndarray) -> float:
        start = time.perf_counter()
        value = -numpy_likelihood(x, sample, draws)
        spent.append(time.perf_counter() - start)
        return value

    def judge(x: np.ndarray) -> None:
        """By the accurate filter, whose time is not counted."""
        reached.append(float(run_filter(_model(x, np.nan), sample, PARTICLES)[0].sum()))
        if reached[-1] > fit.log_likelihood - NEAR_ENOUGH or sum(spent) > PATIENCE * ours:
            raise StopIteration

    start = np.array([np.log(4), np.log(252 * sample.returns.var()), np.log(2.2), -0.7, 0.0])
    simplex = np.vstack([start, start + 0.3 * np.eye(5)])
    minimize(
        loss, start, method="Nelder-Mead", callback=judge, options={"initial_simplex": simplex}
    )
    rows = [
        ["vrpjax", f"{fit.log_likelihood:.2f}", f"{ours:.1f} s", "1", f"{first:.0f} s"],
        [
            f"NumPy, {len(spent)} passes",
            f"{max(reached):.2f}",
            f"{sum(spent):.0f} s",
            f"{sum(spent) / ours:.0f}",
            "",
        ],
    ]
    print_table(["Method", "Log-likelihood", "Time", "Ratio", "First call"], rows)
    size = working_megabytes(lambda x, data: _scores(x, np.nan, data, 10_000), start, sample)
    print(f"the gradient over {DAYS:,} days and 10,000 particles takes {size:.1f} MB")


if __name__ == "__main__":
    main()
