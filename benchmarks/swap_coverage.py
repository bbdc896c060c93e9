"""How often the term structure's 95% intervals hold the truth, on simulated ragged panels."""

import time

import numpy as np
import pandas as pd

import vrpjax as vj
from tests.estimation.swaps.test_term_structure import NUMBERS, TRUTH
from vrpjax.estimation.swaps.sample import sample_panel

from .timing import print_table

PANELS, MONTHS = 200, 216


def main() -> None:
    truth, rows = np.array([*NUMBERS, *TRUTH.risk_prices().values()]), []
    for error_sd, revealed in ((0.3, True), (1.5, True), (1.5, False)):
        truth[len(NUMBERS) - 1], start = error_sd, time.perf_counter()
        panels = (sample_panel(TRUTH, MONTHS, error_sd, seed) for seed in range(PANELS))
        fits = [vj.estimate_term_structure(*panel, revealed=revealed) for panel in panels]
        values, errors = np.transpose(
            [pd.concat([f.parameters, f.risk_prices]) for f in fits], (2, 0, 1)
        )
        covered, bias = (
            np.mean(abs(values - truth) < 1.96 * errors, axis=0),
            (values - truth).mean(axis=0),
        )
        rows.append(
            [
                f"{error_sd}, {'revealed' if revealed else 'Kalman'}",
                f"{sum(fit.converged for fit in fits)} of {PANELS}",
                f"{covered[:-3].mean():.1%} ({covered[:-3].min():.0%} to {covered[:-3].max():.0%})",
                f"{covered[-3:].mean():.1%}",
                f"{abs(bias / values.std(axis=0)).max():.2f}",
                f"{(time.perf_counter() - start) / PANELS:.2f} s",
            ]
        )
    print_table(
        [
            "Error sd, filter",
            "Converged",
            "Parameters covered",
            "Risk prices",
            "Largest bias, sds",
            "A fit",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
