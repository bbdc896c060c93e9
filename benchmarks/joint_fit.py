"""Four models on both markets at once: `python -m benchmarks.joint_fit SPX_FILE VIX_FILE ...`."""

import sys
import time
import warnings

import pandas as pd

import vrpjax as vj
from vrpjax.calibration.targets.quote_table import vol_errors
from vrpjax.calibration.targets.tables import rms

from .timing import print_table

CORE = {"deviations": (-3, 1.5), "max_days": 365, "starts": 1, "progress": False}
LEFT_OUT = "left out to test the fit"


def every_second_strike(chain: vj.Chain, fit: vj.Fit) -> vj.Chain:
    keys = ["underlying", "maturity", "strike", "kind"]
    used = fit.quotes[fit.quotes["used"]]
    spared = used[used.groupby(keys[:2]).cumcount() % 2 == 1]
    is_spared = pd.MultiIndex.from_frame(chain.quotes[keys]).isin(
        pd.MultiIndex.from_frame(spared[keys])
    )
    return vj.Chain(chain.quotes.assign(reason=chain.quotes["reason"].mask(is_spared, LEFT_OUT)))


def row(name: str, quotes: pd.DataFrame, fit: vj.Fit, seconds: float) -> list[str]:
    errors = [f"{100 * rms(vol_errors(rows)):.2f}" for _, rows in quotes.groupby("underlying")]
    print(name, *errors, file=sys.stderr)
    return [
        f"{quotes['date'].max():%Y-%m-%d}",
        name,
        *errors,
        f"{seconds:.0f} s",
        "no" if fit.failure else "yes",
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for kind in (vj.Joint, vj.Heston, vj.SVJJ, vj.ErakerYang):
        for files in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
            chains, start = vj.read_chains(*files), time.perf_counter()
            fit = vj.calibrate(kind(), chains, **CORE)
            rows.append(
                row(kind.__name__, fit.quotes[fit.quotes["used"]], fit, time.perf_counter() - start)
            )
            if kind is vj.Joint:
                halves, start = [every_second_strike(c, fit) for c in chains], time.perf_counter()
                fit = vj.calibrate(kind(), halves, **CORE)
                unseen = fit.quotes[fit.quotes["reason"] == LEFT_OUT]
                rows.append(
                    row("Joint, on strikes left out", unseen, fit, time.perf_counter() - start)
                )
    print_table(
        ["Date", "Model", "SPX", "VIX", "Time", "Converged"], sorted(rows, key=lambda r: r[0])
    )


if __name__ == "__main__":
    main()
