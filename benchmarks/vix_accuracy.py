"""VIX prices at random parameters, states and maturities, against the tests' SciPy oracle.

python3 run.py python -m benchmarks.vix_accuracy
"""

import numpy as np

import vrpjax as vj
from tests.oracle import random_case

from .timing import print_table

CASES = 40


def errors(seed: int, spread: float) -> tuple[float, float]:
    parameters, oracle, values, strikes, maturity = random_case(seed, spread)
    model = vj.ErakerYang(**parameters)
    state = model.state(variance=values[0], intensity=values[1])
    calls = vj.vix_option(model, state, strikes, maturity)
    try:
        call_error = float(abs(calls - oracle.calls(*values, strikes, maturity)).max())
    except ArithmeticError:
        call_error = np.nan
    future = oracle.mean_vix(*values, maturity, discounted=False)[1]
    return call_error, float(abs(vj.vix_future(model, state, maturity) - future))


def main() -> None:
    rows = []
    for spread in (2.0, 3.0):
        calls, futures = np.transpose([errors(seed, spread) for seed in range(CASES)])
        figures = (np.nanmedian(calls), np.nanmax(calls), futures.max())
        rows.append([f"{spread:g}", str(np.isnan(calls).sum()), *(f"{x:.0e}" for x in figures)])
    header = ["Spread", "Beyond the oracle", "Calls, median", "Calls, largest", "Futures, largest"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
