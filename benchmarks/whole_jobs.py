"""Whole processes, from launch to exit, beside the release and beside fourier-option-pricer.

python -m benchmarks.whole_jobs DATA [--rounds 3] [--only price,vix] [--against COMMIT]

Each job runs with an empty cache, and then again with what that left, on another day or strikes.
"""

import argparse
import compileall
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from .release import RELEASE, ROOT, unpack_release
from .timing import print_table

Command = Sequence[str | Path]
OPTIONS_FIRST = ROOT / "vrpjax" / "papers" / "eraker_yang" / "targets.toml"
SCRIPTS = Path(__file__).with_name("scripts")


class Job(NamedTuple):
    ours: tuple[Command, Command]
    """Python's arguments for the first run, and for the repeat."""
    peer: Command | None = None
    """With none, the rival is the release."""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    error: str
    """The last stage's least, in vol points."""


def jobs(data: Path) -> dict[str, Job]:
    def found(name: str) -> Path:
        return next(data.absolute().rglob(name), None) or sys.exit(f"{name} is not in {data}")

    vix, spx = ([found(f"{market}_implied_vol_{day}.csv") for day in ("20230215", "20191220")]
                for market in ("vix", "spx"))  # fmt: skip
    price, calibrate = ("-m", "vrpjax", "price"), ("-m", "vrpjax", "calibrate", "--out", "out")
    joint = (*calibrate, "--model", "joint")
    found_jobs = {
        "price": Job((
            (*price, "--strike", "20,25", "--days", "30,60"),
            (*price, "--strike", "18,30", "--days", "45,90"),
        )),
        "vix": Job(((*calibrate, vix[0]), (*calibrate, found("vixvol_20230818.csv")))),
        "joint": Job(((*joint, spx[0], vix[0]), (*joint, spx[1], vix[1]))),
        "moments": Job(((*calibrate, OPTIONS_FIRST),) * 2),
    }  # fmt: skip
    for model in ("heston", "bates"):
        ours, peer = ((SCRIPTS / f"fit_with_{n}.py", spx[0], model) for n in ("vrpjax", "foureng"))
        found_jobs[model] = Job((ours, ours), peer)
    return found_jobs


def run(command: Command, package: Path, folder: Path) -> Run:
    """With the cache in `folder`, and no settings of JAX's or XLA's from outside."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "XLA_"))}
    environment |= {
        "PYTHONPATH": str(package.parent),
        "JAX_COMPILATION_CACHE_DIR": str(folder / "cache"),
    }
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *command], env=environment, cwd=folder, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        text = log.read()
    if os.waitstatus_to_exitcode(status) not in (0, 1) or "Traceback" in text:
        sys.exit(f"{command} failed:\n{text}")
    errors = re.findall(r"(?:polish \d+ of \d+|quotes): error (\S+) points", text)
    error = min(errors, key=float, default="") + " (not converged)" * bool(status)
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), error)


def measure(job: Job, ours: Path, release: Path, rounds: int) -> list[list[list[Run]]]:
    """As [first or repeat, ours or the rival's, round]. The two take turns."""
    sides = ((job.ours, ours), ((job.peer,) * 2 if job.peer else job.ours, release))
    runs: list[list[list[Run]]] = [[[], []], [[], []]]
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            for repeat in (0, 1):
                for side, ((commands, package), folder) in enumerate(
                    zip(sides, (first, second), strict=True)
                ):
                    runs[repeat][side].append(run(commands[repeat], package, Path(folder)))
    return runs


def row(ours: list[Run], rival: list[Run]) -> list[str]:
    ratios = [b.seconds / a.seconds for a, b in zip(ours, rival, strict=True)]
    spread = f" ({min(ratios):.1f} to {max(ratios):.1f})" if len(ratios) > 1 else ""
    return [
        *(f"{median(run.seconds for run in runs):.1f} s" for runs in (ours, rival)),
        f"{median(ratios):.1f}{spread}",
        " / ".join(f"{max(run.megabytes for run in runs):,.0f}" for runs in (ours, rival)),
        " / ".join(runs[0].error for runs in (ours, rival) if runs[0].error),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="")
    parser.add_argument("--against", help="a commit to be the rival in every job")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        release = unpack_release(Path(folder, "release"), options.against or RELEASE)
        ours = shutil.copytree(ROOT / "vrpjax", Path(folder, "ours", "vrpjax"))
        compileall.compile_dir(folder, quiet=1)  # as pip does when it installs
        for name, job in jobs(options.data).items():
            if not options.only or name in options.only.split(","):
                job = job._replace(peer=None) if options.against else job
                runs = measure(job, ours, release, options.rounds)
                rival = "fourier-option-pricer" if job.peer else options.against or "release"
                rows += [
                    [name, cache, rival, *row(*r)]
                    for cache, r in zip(("empty", "full"), runs, strict=True)
                ]
    header = ["Job", "Cache", "Rival", "vrpjax", "Rival's", "Ratio", "Peak MB", "Error"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
