"""Eraker and Yang's economies against their data: the default fit, its rivals, and its profile.

`python -m benchmarks.economies [long-run-risk | three-factor | launch]`
"""

import dataclasses
import sys
import tempfile
from pathlib import Path

import pandas as pd

import vrpjax as vj
from vrpjax.papers.eraker_yang import targets
from vrpjax.papers.targets import default_bounds

from .timing import print_table
from .whole_jobs import ROOT, run

NOT_SEARCHED_BY_THE_PAPER = ["theta_v", "kappa_v", "mu_xi", "theta_lambda", "phi"]
SHOWN = ["gamma", "mu", "beta"]
VARIANTS = {
    "long-run-risk": vj.ErakerYangLongRunRisk(),
    "three-factor": vj.ErakerYangThreeFactor(gamma=13.0, beta=0.025),
}
GAMMAS = [6, 8, 10, 12, 14, 17, 20, 25]


def six_moment_miss(fit: vj.Fit) -> float:
    return targets.six_moment_miss(fit.moments.set_index("name")["fitted"].to_dict(), fit)


def column(fit: vj.Fit) -> dict[str, str]:
    found = {name: f"{value:.2f}" for name, value in targets.table_2_5(fit)["this fit"].items()}
    found["Table 2.1, vol points"] = f"{100 * fit.rms_error:.2f}"
    found["six moments"] = f"{six_moment_miss(fit):.1%}"
    return found | {name: f"{float(fit.model.parameters[name]):.3g}" for name in SHOWN}


def show(table: pd.DataFrame) -> None:
    print_table([*map(str, table.columns)], table.fillna("").astype(str).to_numpy().tolist())


def compare(fits: dict[str, vj.Fit]) -> None:
    known = targets.table_2_5(next(iter(fits.values())))[["data", "paper"]].map("{:.2f}".format)
    columns = pd.DataFrame({title: column(fit) for title, fit in fits.items()})
    show(known.reindex(columns.index).join(columns).reset_index(names="moment"))
    for title, fit in fits.items():
        numbers, errors = fit.model.parameters, fit.standard_errors
        listed = ", ".join(f"{n} {float(numbers[n]):.3g} ± {e:.2g}" for n, e in errors.items())
        if fit.inference is None:
            continue
        loss = fit._setup.search.error**2
        print(f"{title}: {fit.failure or 'converged'}; loss {loss:.5f}; {fit.inference}; {listed}")


def profile(fit: vj.Fit) -> None:
    table = fit.profile("gamma", GAMMAS)
    rows = {
        "loss x 10,000": 1e4 * table["loss"],
        "Table 2.1, vol points": 100 * table["rms_error"],
        "six moments, %": 100 * table.apply(targets.six_moment_miss, axis=1, fit=fit),
        "consumption volatility, %": 100 * table["sd(consumption_growth)"],
    }
    show(pd.DataFrame(rows).T.round(1).reset_index(names="gamma"))


def main() -> None:
    economy, start = vj.read_targets(targets.ECONOMY), vj.ErakerYang()
    plain = [dataclasses.replace(target, sample_months=None) for target in economy]
    bounds = default_bounds(start, hold=())
    if sys.argv[1:] and (variant := VARIANTS.get(sys.argv[1])):
        fit = vj.calibrate(variant, plain, bounds=default_bounds(variant, hold=()), starts=1)
        return compare({sys.argv[1]: fit})
    if sys.argv[1:] == ["launch"]:
        with tempfile.TemporaryDirectory() as folder:
            command = ("-m", "vrpjax", "calibrate", "--out", "out")
            for cache in ("empty", "full"):
                print(f"{cache} cache: {run(command, ROOT / 'vrpjax', Path(folder))}")
        return
    six = vj.read_targets(targets.SIX_MOMENTS)
    fits = {
        "default": vj.calibrate(start, economy, bounds=bounds),
        "like for like": vj.calibrate(start, six, hold=NOT_SEARCHED_BY_THE_PAPER),
        "options first": vj.calibrate(start, vj.read_targets(targets.OPTIONS_FIRST)).score(plain),
    }
    compare(fits)
    profile(fits["default"])


if __name__ == "__main__":
    main()
