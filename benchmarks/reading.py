"""Reading and cleaning up to two million option quotes, beside `pandas.read_csv` alone."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import vrpjax as vj
from tests.chains import long_table

from .timing import print_table

_FIRST = "2023-10-02"


def write(path: Path, days: int) -> None:
    """20,000 quotes a day: 43 weekly expiries, and strikes 10 apart."""
    fridays = pd.date_range("2024-07-05", periods=43, freq="7D").strftime("%Y-%m-%d")
    header, rows = long_table(_FIRST, fridays, step=10).round(2).to_csv(index=False).split("\n", 1)
    with path.open("w") as file:
        file.write(header + "\n")
        for day in pd.bdate_range(_FIRST, periods=days):
            file.write(rows.replace(_FIRST, f"{day:%Y-%m-%d}"))


def measure(path: str) -> None:
    vj.read_chain(long_table())  # compiles, and loads the calendar
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    count = sum(len(chain.quotes) for chain in vj.read_chains(path))
    middle, peak = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    pd.read_csv(path)
    print(json.dumps([count, middle - start, time.perf_counter() - middle, (peak - before) / 1e3]))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for days in (12, 25, 50, 100):
            write(path := Path(folder, "quotes.csv"), days)
            # A process for each size, since peak memory never falls.
            command = [sys.executable, "-W", "ignore", "-m", __spec__.name, path]
            count, ours, theirs, megabytes = json.loads(subprocess.check_output(command))
            times = [f"{ours:.1f} s", f"{1e6 * ours / count:.1f} µs", f"{ours / theirs:.1f}"]
            sizes = [f"{megabytes:.0f} MB", f"{1e6 * megabytes / count:.0f} B"]
            rows.append([f"{count:,}", *times, *sizes])
    print_table(["Quotes", "Time", "A quote", "Times read_csv", "Memory", "A quote"], rows)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
