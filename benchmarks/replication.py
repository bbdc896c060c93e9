"""`vrpjax replicate` with its figures, from launch to exit, with an empty cache and a full one.

python -m benchmarks.replication [--paper eraker-yang] [--against COMMIT] [--first-only]
"""

import argparse
import compileall
import resource
import shutil
import tempfile
from pathlib import Path

import pandas as pd

from .release import ROOT, unpack_release
from .timing import print_table
from .whole_jobs import run


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(paper: str, package: Path, folder: Path) -> list[str]:
    """Processor time says what the job costs when other work shares the cores."""
    before = processor_seconds()
    done = run(("-m", "vrpjax", "replicate", paper, "--out", "out"), package, folder)
    used, table = processor_seconds() - before, pd.read_csv(folder / "out" / "tables.csv")
    return [
        f"{done.seconds:.0f} s",
        f"{used:.0f} s",
        f"{done.megabytes:,.0f}",
        f"{(table['status'] == 'reproduced').sum()} of {len(table)}",
        str(table["unexplained"].sum()) if "unexplained" in table else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", default="eraker-yang")
    parser.add_argument("--against", help="a commit to time as well")
    parser.add_argument("--first-only", action="store_true", help="skip the run with a full cache")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        packages = {"vrpjax": shutil.copytree(ROOT / "vrpjax", Path(folder, "ours", "vrpjax"))}
        if options.against:
            packages[options.against] = unpack_release(Path(folder, "rival"), options.against)
        compileall.compile_dir(folder, quiet=1)  # as pip does when it installs
        for name, package in packages.items():
            work = Path(tempfile.mkdtemp(dir=folder))
            for cache in ("empty",) if options.first_only else ("empty", "full"):
                rows.append([name, cache, *measure(options.paper, package, work)])
    header = ["Code", "Cache", "Wall", "Processor", "Peak MB", "Reproduced", "Unexplained"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
