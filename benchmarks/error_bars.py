"""How often a fit's 95% intervals hold the truth, over refits to quotes with made-up noise.

`python -m benchmarks.error_bars [FITS]`
"""

import sys
import time

import numpy as np

from tests.calibration.noisy_quotes import NOISES, coverage_and_width, misses_and_errors, quoter

from .timing import print_table

FITS = 100
DESIGNS = {
    "SPX, 4 x 12": (["SPX"], [12, 33, 75, 166], 12),
    "SPX, 6 x 25": (["SPX"], [19, 33, 61, 91, 166, 365], 25),
    "SPX and VIX, 4 x 12": (["SPX", "VIX"], [12, 33, 75, 166], 12),
}


def main() -> None:
    fits, rows = int(sys.argv[1]) if sys.argv[1:] else FITS, []
    for design, (underlyings, days, strikes) in DESIGNS.items():
        quoters = [quoter(underlying, days, strikes) for underlying in underlyings]
        for name, noise in NOISES.items():
            rng, start = np.random.default_rng(0), time.perf_counter()
            found = [misses_and_errors([q(noise, rng) for q in quoters]) for _ in range(fits)]
            covered, widths = coverage_and_width(found)
            rows.append(
                [
                    design,
                    name,
                    f"{covered[0]:.1%}",
                    f"{widths[0]:.2f}",
                    f"{covered[1:].min():.0%} to {covered[1:].max():.0%}",
                    f"{widths[1:].min():.2f} to {widths[1:].max():.2f}",
                ]
            )
            print(*rows[-1], f"{time.perf_counter() - start:.0f} s", sep=" | ", file=sys.stderr)
    print(f"{fits} fits for each row. A width is the mean stated error over the RMS true one.\n")
    print_table(["Quotes", "Noise", "Swap covered", "Width", "Parameters covered", "Widths"], rows)


if __name__ == "__main__":
    main()
