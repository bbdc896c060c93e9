"""How many quotes each kind of weight puts inside the spread: `... spread_weights VIX_FILE...`."""

import sys
import warnings

import numpy as np
import pandas as pd

import vrpjax as vj

from .timing import print_table


def per_spread(quotes: pd.DataFrame) -> pd.Series:
    """Errors in half-spreads, with the same floor, but squared however large they are."""
    spread = quotes["ask_vol"] - quotes["bid_vol"]
    return 1 / spread.clip(spread[quotes["reason"] == ""].median() / 4)


_WAYS = {
    "equal": {},
    "spread": {"weights": "spread"},
    "spread, not softened": {"weights": per_spread, "futures_weight": 0.2},
    "spread, with the forwards' whole weight": {"weights": "spread", "futures_weight": 5.0},
}


def main() -> None:
    warnings.simplefilter("ignore")
    chains, rows = [*map(vj.read_chain, sys.argv[1:])], []
    for model in (vj.ErakerYang(), vj.SVJJ(), vj.Joint(), vj.Heston()):
        tables = {}
        for way in [*_WAYS][: None if isinstance(model, vj.ErakerYang) else 2]:
            fits = [vj.calibrate(model, chain, progress=False, **_WAYS[way]) for chain in chains]
            table = tables[way] = pd.concat(fit.markets for fit in fits)
            gains = 100 * (table["inside_spread"] - tables["equal"]["inside_spread"])
            rows.append(
                [
                    type(model).__name__,
                    way,
                    f"{table['inside_spread'].mean():.1%}",
                    f"{np.sum(gains > 0)} of {len(chains)}" if gains.any() else "",
                    f"{gains.min():+.1f}" if gains.any() else "",
                    f"{100 * table['rms_error'].mean():.2f}",
                    f"{table['forward_error'].mean():.2f}",
                    str(sum(not fit.converged for fit in fits)),
                ]
            )
    header = ["Model", "Weights", "Inside", "Days better", "Worst day", "Vol points RMS"]
    print_table([*header, "Forwards, points RMS", "Not converged"], rows)


if __name__ == "__main__":
    main()
