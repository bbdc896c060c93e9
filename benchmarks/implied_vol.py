"""Implied vols for whole arrays, beside PyFENG.

python3 run.py python -m benchmarks.implied_vol
"""

from functools import partial

import jax
import numpy as np
import pyfeng
from scipy.special import ndtr

import vrpjax as vj

from .timing import compiled, median_seconds, print_table, working_megabytes


def compare(size: int) -> list[str]:
    rng = np.random.default_rng(0)
    vol, maturity = rng.uniform(0.05, 1.0, size), rng.uniform(7 / 365, 2.0, size)
    total = vol * np.sqrt(maturity)
    strike = 100 * np.exp(rng.uniform(-5, 2.5, size) * total)
    sign, d1 = np.where(strike >= 100, 1, -1), np.log(100 / strike) / total + total / 2
    price = sign * (100 * ndtr(sign * d1) - strike * ndtr(sign * (d1 - total)))

    invert = partial(vj.implied_vol, kind=np.where(sign > 0, "call", "put"))
    arguments = jax.device_put((price, 100.0, strike, maturity))
    ours, compile_seconds = compiled(invert, *arguments)
    theirs = partial(pyfeng.Bsm(0.2).impvol, price, strike, 100.0, maturity, cp=sign)
    seconds = median_seconds({"ours": ours, "theirs": theirs}, 8)
    return [
        f"{size:,}",
        *(f"{size / seconds[name] / 1e6:.3g}" for name in ("ours", "theirs")),
        f"{seconds['theirs'] / seconds['ours']:.2g}",
        *(f"{abs(job() - vol).max():.0e}" for job in (ours, theirs)),
        f"{compile_seconds:.1f} s",
        f"{working_megabytes(invert, *arguments):.1f} MB",
    ]


if __name__ == "__main__":
    speeds = ["vrpjax, million a second", "PyFENG", "Ratio"]
    header = ["Quotes", *speeds, "Error", "PyFENG's error", "Compile", "Memory"]
    print_table(header, [compare(size) for size in (10_000, 100_000, 1_000_000)])
