"""Each standard model fitted to a real index surface, beside QuantLib on the same quotes.

python3 run.py python -m benchmarks.spx_fit FILE
"""

import sys
import time

import numpy as np
import pandas as pd

import vrpjax as vj

from . import quantlib
from .timing import print_table


def quantlib_fit(model: vj.Heston, quotes: pd.DataFrame) -> float:
    """From the same start. Its whole days are the chain's maturities on a rescaled clock."""
    start = {name: float(value) for name, value in model.parameters.items()}
    days = np.round(365.25 * quotes["maturity"])
    clock = np.sqrt(days / 365 / quotes["maturity"])
    strikes = quantlib.SPOT * quotes["strike"] / quotes["forward"]
    vols = (quotes["bid_vol"] + quotes["ask_vol"]) / 2 / clock
    _, error = quantlib.calibrate(start | {"variance": start["theta"]}, strikes, days, vols)
    return error * clock.mean()


def main() -> None:
    chain, rows = vj.read_chain(sys.argv[1]), []
    for model in (vj.Heston(), vj.Bates(), vj.SVJJ()):
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            fit = vj.calibrate(model, chain, progress=False)
            seconds.append(time.perf_counter() - began)
        used = fit.quotes[fit.quotes["used"]]
        row = [type(model).__name__, f"{100 * fit.rms_error:.5f}", *(f"{s:.1f} s" for s in seconds)]
        if isinstance(model, vj.SVJJ):
            rows.append([*row, "", ""])
        else:
            began = time.perf_counter()
            error = quantlib_fit(model, used)
            rows.append([*row, f"{100 * error:.5f}", f"{time.perf_counter() - began:.0f} s"])
    print(f"{len(used):,} quotes; errors in vol points RMS\n")
    print_table(["Model", "Error", "First call", "Second", "QuantLib's error", "Its time"], rows)


if __name__ == "__main__":
    main()
