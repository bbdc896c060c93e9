"""Every benchmark in turn: `python -m benchmarks [DATA]`. Those on market files need the folder."""

import subprocess
import sys
from pathlib import Path

_ALONE = (
    "vix_surface", "vix_accuracy", "moment_fit", "moment_accuracy", "heston", "implied_vol",
    "reading", "panel", "switching_var", "swap_coverage", "inventory", "cev", "error_bars",
    "refusing", "compiled", "library_solvers", "reverse_mode", "dynamics", "premium_coverage",
    "moment_coverage", "economies", "replication", "quintic",
)  # fmt: skip
_SPX = "spx_implied_vol_20230215.csv"
_ON_FILES = {
    "spx_fit": [_SPX],
    "premium_forecasts": ["GSPC.csv", "vix_squared_term_structure.csv"],
    "spread_weights": ["vix_implied_vol_*.csv", "vixvol_*.csv", "UnderlyingOptionsEOD*.csv"],
}


def main() -> None:
    jobs: dict[str, list[Path]] = {name: [] for name in _ALONE}
    for name, patterns in _ON_FILES.items():
        found = [
            sorted(Path(sys.argv[1]).rglob(pattern)) if sys.argv[1:] else [] for pattern in patterns
        ]
        if all(found):
            jobs[name] = [path for paths in found for path in paths]
        else:
            print(
                f"skipping {name}, which needs a folder with {', '.join(patterns)}", file=sys.stderr
            )
    if sys.argv[1:]:
        jobs["whole_jobs"] = [Path(sys.argv[1])]
        jobs["panel"] = sorted(Path(sys.argv[1]).rglob("vixvol_*.csv"))
    for name, files in jobs.items():
        print(f"## {name}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *files], check=True)


if __name__ == "__main__":
    main()
