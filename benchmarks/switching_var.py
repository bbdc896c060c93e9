"""The dissertation's 500 samples of 360 months, beside a NumPy loop of the same EM."""

import time

import jax
import numpy as np

import vrpjax as vj
from vrpjax.estimation.regimes import em
from vrpjax.estimation.regimes.estimate import standardise
from vrpjax.papers.yang_learning.samples import sample_months, var_inputs

from .timing import compiled, print_table

STEPS = 500


def numpy_em(series: np.ndarray, weights: np.ndarray) -> float:
    """Vectorised over periods wherever the recursions allow, with the first regime estimated."""
    past, now = np.column_stack([np.ones(len(weights)), series[:-1]]), series[1:]
    moves, last = weights[:-1].T @ weights[1:], -np.inf
    for _ in range(STEPS + 1):
        transition, logs = moves / moves.sum(axis=1, keepdims=True), []
        for weight in weights.T:
            weighted = past.T * weight
            residuals = now - past @ np.linalg.solve(weighted @ past, weighted @ now)
            root = np.linalg.cholesky((residuals.T * weight) @ residuals / weight.sum())
            squares = np.sum((residuals @ np.linalg.inv(root).T) ** 2, axis=1)
            logs.append(-squares / 2 - np.log(np.sqrt(2 * np.pi) * root.diagonal()).sum())
        peak = np.max(logs, axis=0)
        densities, predicted = np.exp(logs - peak).T, weights[0]
        filtered, hindsight, totals = (
            np.empty_like(weights),
            np.ones_like(weights),
            np.empty(len(peak)),
        )
        for period, density in enumerate(densities):
            totals[period] = total = predicted @ density
            filtered[period] = row = predicted * density / total
            predicted = row @ transition
        ratios = densities / totals[:, None]
        for period in range(len(peak) - 1, 0, -1):
            hindsight[period - 1] = transition @ (ratios[period] * hindsight[period])
        weights, moves = (
            filtered * hindsight,
            transition * (filtered[:-1].T @ (ratios * hindsight)[1:]),
        )
        if abs((value := np.log(totals).sum() + peak.sum()) - last) < 1e-7:
            break
        last = value
    return value


def main() -> None:
    samples = standardise(var_inputs(sample_months(vj.Learning(form="published"), 0), 0))[0]
    starts = np.asarray(
        jax.vmap(lambda x: em.starting_weights(x, 2, 1, jax.random.key(0))[0])(samples)
    )
    ours, compiling = compiled(em.from_weights, samples, starts, em.Rules(STEPS, None, True))
    found, start = ours(), time.perf_counter()
    theirs = np.array([*map(numpy_em, samples, starts)])
    middle = time.perf_counter()
    ours()
    mine, other = time.perf_counter() - middle, middle - start
    gap = abs(theirs - found.log_likelihood).max()
    numbers = [
        f"{mine:.2f} s",
        f"{other:.1f} s",
        f"{other / mine:.0f}",
        f"{gap:.0e}",
        f"{compiling:.1f} s",
    ]
    print_table(["vrpjax", "NumPy", "Ratio", "Largest gap in log-likelihood", "Compile"], [numbers])


if __name__ == "__main__":
    main()
