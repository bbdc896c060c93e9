"""A Heston surface and its calibration, beside QuantLib.

python3 run.py python -m benchmarks.heston
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import QuantLib as ql

import vrpjax as vj

from . import quantlib
from .quantlib import SPOT
from .timing import compiled, median_seconds, print_table, working_megabytes

TRUTH = {"variance": 0.02, "kappa": 2.0, "theta": 0.05, "sigma": 1.0, "rho": -0.75}
START = {"variance": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 0.5, "rho": -0.5}
DAYS = np.array([7, 14, 30, 60, 91, 182, 365, 730])
ACCURACY = 1e-8


def heston(values: dict[str, float]) -> tuple[vj.Heston, object]:
    model = vj.Heston(**{name: value for name, value in values.items() if name != "variance"})
    return model, model.state(variance=values["variance"])


def grid(days: np.ndarray, strikes: int) -> tuple[np.ndarray, np.ndarray]:
    deviations = np.linspace(-5, 2.5, strikes)
    return SPOT * np.exp(deviations * 0.2 * np.sqrt(days[:, None] / 365)), days[:, None]


def exact_calls(strikes: np.ndarray, days: np.ndarray) -> np.ndarray:
    engine = ql.AnalyticHestonEngine(quantlib.build(TRUTH), 1e-13, 1_000_000)
    return quantlib.call_pricer(engine, strikes, days)()


def calls(model: vj.Heston, state: object, strikes: jax.Array, years: jax.Array) -> jax.Array:
    return SPOT * vj.index_option(model, state, strikes / SPOT, years, "call")


def fastest_engine() -> str:
    """Prints QuantLib's engines on the smallest surface, and names the best that is accurate."""
    strikes, days = grid(DAYS, 50)
    truth = exact_calls(strikes, days)
    jobs = {name: quantlib.call_pricer(make(), strikes, days) for name, make in ENGINES.items()}
    seconds, errors = (
        median_seconds(jobs, 3),
        {n: abs(job() - truth).max() for n, job in jobs.items()},
    )
    rows = [[name, f"{1e3 * seconds[name]:.3g} ms", f"{errors[name]:.0e}"] for name in jobs]
    print_table(["QuantLib engine", "Time", "Largest error"], rows)
    return min((name for name in jobs if errors[name] <= ACCURACY), key=seconds.__getitem__)


ENGINES = {
    "exponential fitting": lambda: ql.ExponentialFittingHestonEngine(quantlib.build(TRUTH)),
    "Gauss-Laguerre, 64": lambda: ql.AnalyticHestonEngine(quantlib.build(TRUTH), 64),
    "Gauss-Laguerre, 144": lambda: ql.AnalyticHestonEngine(quantlib.build(TRUTH), 144),
    "COS, 1,000": lambda: ql.COSHestonEngine(quantlib.build(TRUTH), 25, 1000),
}


def surfaces(engine: str) -> None:
    rows = []
    for maturities, width in ((1, 50), (10, 50), (10, 500)):
        strikes, days = grid(np.concatenate([DAYS + shift for shift in range(maturities)]), width)
        arguments = (*heston(TRUTH), jnp.array(strikes), jnp.array(days / 365))
        jax.clear_caches()
        ours, compile_seconds = compiled(calls, *arguments)
        theirs = quantlib.call_pricer(ENGINES[engine](), strikes, days)
        seconds = median_seconds({"ours": ours, "theirs": theirs}, 8)
        sample = np.s_[:, :: width // 50]
        rows.append(
            [
                f"{len(days)} x {width}",
                *(f"{1e3 * seconds[name]:,.2f} ms" for name in ("ours", "theirs")),
                f"{seconds['theirs'] / seconds['ours']:.3g}",
                f"{abs(ours()[sample] - exact_calls(strikes[sample], days)).max():.0e}",
                f"{compile_seconds:.1f} s",
                f"{working_megabytes(calls, *arguments):.2g} MB",
            ]
        )
    print_table(["Surface", "vrpjax", "QuantLib", "Ratio", "Error", "Compile", "Memory"], rows)


def calibration() -> None:
    strikes, days = np.broadcast_arrays(*grid(DAYS, 50))
    vols = np.asarray(vj.implied_vol(exact_calls(strikes, days), SPOT, strikes, days / 365)).ravel()
    strikes, days = strikes.ravel(), days.ravel()
    expiries = pd.Timestamp("2024-01-02") + pd.to_timedelta(days, "D")
    table = {"Expiry": expiries, "Texp": days / 365, "Strike": strikes, "Bid": vols, "Ask": vols}
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(table).assign(Fwd=SPOT).to_csv(Path(folder, "spx.csv"))
        chain = vj.read_chain(Path(folder, "spx.csv"))

    model, state = heston(START)
    ours = partial(vj.calibrate, model, chain, state=state, moneyness=(0, np.inf), progress=False)
    theirs = partial(quantlib.calibrate, START, strikes, days, vols)
    began = time.perf_counter()
    fit = ours()
    first_call = time.perf_counter() - began
    seconds = median_seconds({"ours": ours, "theirs": theirs}, 8)
    print(
        f"Calibration to {fit.quotes['used'].sum()} quotes: vrpjax {1e3 * seconds['ours']:.0f} ms "
        f"(RMS vol error {fit.rms_error:.0e}; first call {first_call:.0f} s), QuantLib "
        f"{1e3 * seconds['theirs']:.0f} ms ({theirs()[1]:.0e}); "
        f"ratio {seconds['theirs'] / seconds['ours']:.1f}"
    )


if __name__ == "__main__":
    surfaces(fastest_engine())
    calibration()
