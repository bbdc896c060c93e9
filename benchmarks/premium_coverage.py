"""How well 25 simulated years give back parameters and the premium, and how often its band holds.

`python -m benchmarks.premium_coverage [SAMPLES] [MODEL...]`. Each search starts from the model's
defaults, which have no premium or another one.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import vrpjax as vj
from tests.estimation.dynamics.truths import TRUTHS, true_premium
from vrpjax.estimation.dynamics.sample import sample_histories

from .timing import print_table

DAYS = 25 * 252
MATURITIES = (30, 91, 182, 365)


def outcome(truth: vj.Model, seed: int) -> dict[str, float]:
    """Every other sample has realized variance too."""
    histories, states = sample_histories(truth, DAYS, seed)
    given = histories if seed % 2 else histories._replace(realized=None)
    found = vj.estimate_dynamics(type(truth)(), **given._asdict())
    row = {"converged": found.converged, "mixture": found.likelihood == "mixture"}
    for days in MATURITIES:
        table, true = found.premium(days), true_premium(truth, states, days)
        misses = table["premium"].to_numpy() - true
        row[f"covered {days}"] = np.mean(abs(misses) < 1.96 * table["premium_error"])
        row[f"miss {days}"] = np.sqrt(np.mean(misses**2)) / true.mean()
        row[f"bias {days}"] = misses.mean() / true.mean()
    for name, (value, error, status) in found.parameters.iterrows():
        if name in truth.parameters and not status.startswith("held"):
            row[f"value {name}"] = value
            if status == "estimated":
                row[f"holds {name}"] = float(abs(value - truth.parameters[name]) < 1.96 * error)
    return row


def report(name: str, table: pd.DataFrame) -> None:
    def by_maturity(what: str, statistic: str, shape: str) -> str:
        return ", ".join(f"{table[f'{what} {n}'].agg(statistic):{shape}}" for n in MATURITIES)

    cells = {
        name: f"{table['converged'].sum()} of {len(table)} converged",
        "Mixture": str(table["mixture"].sum()),
        f"Premium covered at {MATURITIES} days": by_maturity("covered", "mean", ".0%"),
        "Median RMS miss": by_maturity("miss", "median", ".0%"),
        "Bias": by_maturity("bias", "mean", "+.0%"),
        "Parameters covered": f"{np.nanmean(table.filter(like='holds ')):.0%}",
    }
    print_table([*cells], [[*cells.values()]])
    rows = []
    for column, values in table.filter(like="value ").items():
        parameter = column.removeprefix("value ")
        numbers = TRUTHS[name].parameters[parameter], values.median(), values.std()
        covered = table.get(f"holds {parameter}", pd.Series()).mean()
        rows.append([parameter, *(f"{x:.3g}" for x in numbers), f"{covered:.0%}"])
    print_table(["Parameter", "True", "Median", "Sd", "Covered"], rows)


def main() -> None:
    samples = int(sys.argv[1]) if sys.argv[1:] else 40
    warnings.simplefilter("ignore")
    for name in sys.argv[2:] or TRUTHS:
        report(name, pd.DataFrame([outcome(TRUTHS[name], seed) for seed in range(samples)]))


if __name__ == "__main__":
    main()
