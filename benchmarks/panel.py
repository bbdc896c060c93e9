"""Panels in batches on the device, beside one date at a time: `... panel [VIX_FILE...]`.

Each figure is from a new process with an empty cache, on whatever device JAX finds. The dates are
250 made-up ones for Heston and, if there are files, their days for Eraker-Yang; then ten times as
many. `--dates N` gives one table, of so many made-up dates.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import vrpjax as vj

from .timing import print_table

_COLUMNS = ["underlying", "date", "maturity", "strike", "kind", "forward", "bid_vol", "ask_vol"]
_LONGEST_TO_REPEAT = 250  # dates


def made_up(count: int) -> pd.DataFrame:
    from tests.chains import quoted_by

    truth, rng = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6), np.random.default_rng(0)
    tables = []
    for date in pd.bdate_range("2010-01-04", periods=count):
        state, noise = truth.state(variance=rng.uniform(0.02, 0.06)), rng.normal(0, 0.002, (4, 50))
        table = quoted_by(truth, state, date, strikes=50, noise=noise)
        tables.append(table.sample(rng.integers(120, 200), random_state=rng))
    return pd.concat(tables)


def repeated(files: list[Path], times: int) -> pd.DataFrame:
    """The files' usable quotes, over and over on later weeks."""
    quotes = pd.concat(chain.quotes for chain in vj.read_chains(*files))
    quotes = quotes.loc[quotes["reason"] == "", _COLUMNS]
    weeks = pd.Timedelta(weeks=np.ptp(quotes["date"]).days // 7 + 1)
    return pd.concat(quotes.assign(date=quotes["date"] + n * weeks) for n in range(times))


def fit_in_this_process(path: str, model: str, shared: bool, on_device: bool) -> None:
    panel = vj.Panel(vj.read_chains(path), shared=shared)

    def fit() -> vj.PanelFit:
        return vj.calibrate(getattr(vj, model)(), panel, on_device=on_device, progress=False)

    errors = [x.rms_error for x in fit().fits.values()]
    answered, peak = time.time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    again = None
    if len(errors) <= _LONGEST_TO_REPEAT:
        fit()
        again = time.time() - answered
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([answered, again, megabytes, float(np.mean(errors)), len(errors)]))


def measured(path: Path, model: str, shared: bool, on_device: bool) -> list[str]:
    script = "from benchmarks.panel import fit_in_this_process as fit; fit(*{!r})"
    environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
    command = [sys.executable, "-c", script.format((str(path), model, shared, on_device))]
    launched = time.time()
    output = subprocess.check_output(command, env=environment)
    answered, again, megabytes, error, dates = json.loads(output)
    return [
        f"{model}, {dates:,} dates" + (", shared" if shared else ""),
        "batched" if on_device else "one by one",
        f"{answered - launched:.1f} s",
        f"{again:.1f} s" if again else "",
        f"{megabytes:,.0f}",
        f"{100 * error:.4f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--dates", type=int)
    options, rows = parser.parse_args(), []
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"  # two processes share a GPU's memory
    counts = [options.dates] if options.dates else [250, 2500]
    jobs = [("Heston", made_up(count), (False, True)) for count in counts]
    if options.files:
        jobs += [("ErakerYang", repeated(options.files, times), (False,)) for times in (1, 10)]
    with tempfile.TemporaryDirectory() as folder:
        for model, table, sharings in jobs:
            table.to_parquet(path := Path(folder, "quotes.parquet"), index=False)
            for shared in sharings:
                rows += [measured(path, model, shared, on_device) for on_device in (False, True)]
                print(*rows[-2:], sep="\n", file=sys.stderr)
    header = ["Panel", "Search", "From launch", "Once compiled", "Peak MB", "Vol points RMS"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
