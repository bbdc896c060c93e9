"""The real curve from 1996: each model's mean premium, and its forecasts out of sample.

`python -m benchmarks.premium_forecasts GSPC.csv vix_squared_term_structure.csv`. Every third
year the parameters are estimated anew, from the defaults, on the years before it.
"""

import sys
import warnings

import pandas as pd

import vrpjax as vj
from vrpjax.estimation.dynamics.forecasts import forecast_errors
from vrpjax.estimation.dynamics.summary import mean_premia

from .timing import print_table

MODELS = (vj.Heston, vj.Bates, vj.SVJJ, vj.ErakerYang)
YEARS = range(2005, 2020, 3)
HORIZONS = (30, 182)


def main() -> None:
    warnings.simplefilter("ignore")
    index = vj.read_series(sys.argv[1])
    vix = {n: 100 * vj.read_series(sys.argv[2], f"VIX_{n}^2") ** 0.5 for n in (1, 2, 3, 6, 9, 12)}
    means, scores = [], {}
    for kind in MODELS:
        whole = vj.estimate_dynamics(kind(), index=index, vix=vix)
        own, free, error = (1e4 * x for x in mean_premia(whole))
        prices, band = (
            whole.by_series()["rms_error"],
            1e4 * whole.premium(30)["premium_error"].mean(),
        )
        numbers = f"{own:.0f} ± {band:.0f}", f"{free:.0f} ± {error:.0f}", f"{prices.mean():.2f}"
        means.append([kind.__name__, *numbers, str(whole.converged)])
        fits = {
            y: vj.estimate_dynamics(kind(), index=index, vix=vix, holdout=f"{y}-01") for y in YEARS
        }
        for days in HORIZONS:
            table = pd.concat(
                x.forecasts(days)[str(y) : str(y + YEARS.step - 1)] for y, x in fits.items()
            )
            brief = table.assign(model=vj.har_forecast(vj.realized_variance(index), days))
            for label, forecasts in (("har, a year's window", brief), (kind.__name__, table)):
                errors = forecast_errors(forecasts, None).droplevel(0).rename({"model": label})
                for name, row in errors.iterrows():
                    cells = [f"{1e4 * row[x]:.0f}" for x in ("bias", "rms_error")]
                    scores.setdefault(name, {})[days] = f"{', '.join(cells)}, {row['qlike']:.3f}"
        print(kind.__name__, "converged:", [x.converged for x in fits.values()], file=sys.stderr)
    print_table(["Model", "Mean premium", "Model-free", "Vol points RMS", "Converged"], means)
    header = ["Bias, RMS error, QLIKE", *(f"{days} days" for days in HORIZONS)]
    print_table(header, [[name, *row.values()] for name, row in scores.items()])


if __name__ == "__main__":
    main()
