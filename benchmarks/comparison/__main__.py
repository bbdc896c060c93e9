"""Models side by side on real days: `python -m benchmarks.comparison DATA [MODEL...]`.

A model's first fit of each kind includes compiling. Rows also go to standard error as they come.
"""

import argparse
import sys
import warnings
from pathlib import Path

import vrpjax as vj

from ..timing import print_table
from . import next_day, paired_days
from .contenders import CONTENDERS

_PAIRS = (
    ("spx_implied_vol_20191220.csv", "vix_implied_vol_20191220.csv"),
    ("spx_implied_vol_20230215.csv", "vix_implied_vol_20230215.csv"),
    ("spx_quotedata.csv", "vixvol_20230818.csv"),
)
_VIX_DAYS = "vixvol_*.csv"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.comparison", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds the market files")
    parser.add_argument("models", nargs="*", help=f"of {', '.join(CONTENDERS)}; all by default")
    given = parser.parse_args()
    if unknown := [name for name in given.models if name not in CONTENDERS]:
        parser.error(f"there is no model {unknown[0]}; choose from {', '.join(CONTENDERS)}")

    def read(pattern: str) -> list[vj.Chain]:
        if not (paths := sorted(given.data.rglob(pattern))):
            parser.error(f"{given.data} has no {pattern}")
        return [*map(vj.read_chain, paths)]

    warnings.simplefilter("ignore")  # the tables say which fits did not converge
    days, vix_days = [[read(name)[0] for name in pair] for pair in _PAIRS], read(_VIX_DAYS)
    by_default, on_core, on_next_day = [], [], []
    for contender in (CONTENDERS[name] for name in given.models or CONTENDERS):
        for chains in days:
            by_default.append(_shown(paired_days.default_row(contender, chains)))
            for weights in ("equal", "spread") if contender.is_for_core_quotes else ():
                on_core.append(_shown(paired_days.core_row(contender, chains, weights)))
        on_next_day.append(_shown(next_day.next_day_row(contender, vix_days)))

    for title, header, rows in (
        ("Default options, in vol points, as SPX / VIX", paired_days.DEFAULT_HEADER, by_default),
        ("Fits to the core quotes", paired_days.CORE_HEADER, on_core),
        ("VIX options: vol points RMS (inside the spread)", next_day.HEADER, on_next_day),
    ):
        if rows:
            print(f"{title}\n")
            print_table(header, sorted(rows, key=lambda row: row[0]) if "Date" in header else rows)


def _shown(row: list[str]) -> list[str]:
    print(f"| {' | '.join(row)} |", file=sys.stderr, flush=True)
    return row


if __name__ == "__main__":
    main()
