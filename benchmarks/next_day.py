"""The joint model on VIX options, cold and from the day before: `... next_day FILE...`."""

import sys
import time

import numpy as np

import vrpjax as vj

from .timing import print_table


def timed(model: vj.Joint, chain: vj.Chain, **options: object) -> tuple[vj.Fit, list[float]]:
    start = time.perf_counter()
    fit = vj.calibrate(model, chain, progress=False, **options)
    return fit, [
        time.perf_counter() - start,
        100 * fit.rms_error,
        100 * fit.markets["inside_spread"].item(),
    ]


def main() -> None:
    first, *later = vj.read_chains(*sys.argv[1:])
    fit, numbers = timed(vj.Joint(), first)
    results = {"first call, compiling": [numbers], "cold": [], "from the day before": []}
    for chain in later:
        if (chain.date - first.date).days < 5:
            results["from the day before"].append(
                timed(fit.model, chain, state=fit.state, starts=1)[1]
            )
        first, (fit, numbers) = chain, timed(vj.Joint(), chain)
        results["cold"].append(numbers)
    rows = []
    for name, found in results.items():
        seconds, errors, inside = np.transpose(found)
        spans = (
            f"{errors.min():.2f} to {errors.max():.2f}",
            f"{inside.min():.0f}% to {inside.max():.0f}%",
        )
        rows.append([name, str(len(found)), f"{np.median(seconds):.1f} s", *spans])
    print_table(["Start", "Days", "Median time", "Vol points RMS", "Inside the spread"], rows)


if __name__ == "__main__":
    main()
