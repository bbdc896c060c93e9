"""The quintic model's surfaces beside NumPy at equal error, and its simulation's errors.

python3 run.py python -m benchmarks.quintic
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import vrpjax as vj
from tests.quintic_oracle import QuinticOracle

from .numpy_quintic import grid_calls, second_order_puts, split_calls
from .timing import compiled, median_seconds, print_table

MODEL = vj.QuinticOU()
STATE, ORACLE = MODEL.steady_state(), QuinticOracle.of(MODEL)
VIX_STRIKES, VIX_MATURITIES = np.arange(8.0, 37.0, 2.0), np.array([1, 2, 3, 6]) / 12
VIX_ACCURACY = 1e-5
YEARS = np.array([7, 14, 30, 60, 91, 182, 273, 365]) / 365
STRIKES = np.exp(0.13 * np.sqrt(YEARS)[:, None] * np.linspace(-3, 1.5, 16))
SEEDS = range(8)
NAMES = ("speed_1", "speed_2", "mix", "rho", "a0", "a1", "a2", "a3", "a4")
PARAMETERS = {
    "the defaults": [MODEL.parameters[name] for name in NAMES],
    "the authors' 2017-10-23": [31.8, 0.659, 0.964, -0.765, 4e-4, 0.0046, 0, 0.0096, 0],
    "our 2023-02-15": [67, 2.8, 0.84, -0.76, 2e-4, 0.0025, -0.0026, -0.079, 0.016],
}
EULER_LADDER = ((3, 8000), (4, 16_000), (5, 24_000), (6, 32_000), (8, 48_000))
SOBOL_LADDER = ((256, 1024), (256, 2048), (256, 4096), (256, 8192))


def vix_surface() -> list[list[str]]:
    truth = np.array([ORACLE.vix_calls(VIX_STRIKES, years, 1601) for years in VIX_MATURITIES])
    jobs: dict[str, Callable[[], np.ndarray]] = {}
    quick = replace(ORACLE, time_rule=(1, 12))
    for name, method in (("the authors' grid", grid_calls), ("split at the kinks", split_calls)):

        def price(size: int, method: Callable[..., np.ndarray] = method) -> np.ndarray:
            return np.array([method(quick, VIX_STRIKES, x, size) for x in VIX_MATURITIES])

        size = next(n for n in range(16, 1000, 4) if abs(price(n) - truth).max() <= VIX_ACCURACY)
        jobs[f"NumPy, {name}, {size} lines"] = partial(price, size)
    terms = STATE, jnp.array(VIX_STRIKES), jnp.array(VIX_MATURITIES)[:, None]
    jobs["vrpjax"], compiling = compiled(vj.vix_option, MODEL, *terms)
    jobs["vrpjax without jit"] = partial(vj.vix_option, MODEL, *terms)
    errors = {name: f"{abs(job() - truth).max():.0e}" for name, job in jobs.items()}
    return rows_of("VIX", median_seconds(jobs), errors, compiling)


def vols(puts: np.ndarray) -> np.ndarray:
    return 100 * np.asarray(vj.implied_vol(puts, 1.0, STRIKES, YEARS[:, None], kind="put"))


def our_puts(model: vj.QuinticOU) -> np.ndarray:
    return np.asarray(vj.index_option(model, STATE, STRIKES, YEARS[:, None]))


def rms(errors: object) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def index_surface() -> list[list[str]]:
    """Each peer gets the cheapest of its settings whose RMS error is no more than ours."""
    truth = vols(our_puts(MODEL.replace(paths=2**17, steps=1024, seed=99)))
    ours = rms([vols(our_puts(MODEL.replace(seed=seed))) - truth for seed in SEEDS])

    def published(steps_a_day: int, pairs: int, seed: int) -> np.ndarray:
        return ORACLE.index_puts(STRIKES, YEARS, steps_a_day, pairs, seed)[0]

    def ported(steps: int, paths: int, seed: int) -> np.ndarray:
        counts = 2 ** np.round(np.log2(steps * np.sqrt(YEARS))).astype(int)
        smiles = zip(STRIKES, YEARS, counts, strict=True)
        return np.array([second_order_puts(ORACLE, k, t, n, paths, seed) for k, t, n in smiles])

    jobs, errors = {}, {}
    for name, method, ladder in (
        ("the authors' method, {} steps a day, {:,} pairs", published, EULER_LADDER),
        ("our method, {} steps, {:,} paths", ported, SOBOL_LADDER),
    ):
        for setting in ladder:
            if (error := rms([vols(method(*setting, s)) - truth for s in SEEDS])) <= ours:
                break
        jobs[title := f"NumPy, {name.format(*setting)}"] = partial(method, *setting, 0)
        errors[title] = f"{error:.3f}"
    terms = STATE, jnp.array(STRIKES), jnp.array(YEARS)[:, None]
    jobs["vrpjax"], compiling = compiled(vj.index_option, MODEL, *terms)
    jobs["vrpjax without jit"] = partial(vj.index_option, MODEL, *terms)
    errors |= dict.fromkeys([*jobs][2:], f"{ours:.3f}")
    return rows_of("index", seconds_of(jobs), errors, compiling)


def seconds_of(jobs: dict[str, Callable[[], np.ndarray]]) -> dict[str, float]:
    """The first is too slow to repeat."""
    (name, slow), *others = jobs.items()
    start = time.perf_counter()
    slow()
    return {name: time.perf_counter() - start} | median_seconds(dict(others), rounds=5)


def rows_of(
    surface: str, seconds: dict[str, float], errors: dict[str, str], compiling: float
) -> list[list[str]]:
    return [
        [
            surface,
            name,
            f"{1e3 * spent:,.4g} ms",
            errors[name],
            f"{spent / seconds['vrpjax']:.3g}",
            f"{compiling:.1f} s" if name == "vrpjax" else "",
        ]
        for name, spent in seconds.items()
    ]


def simulation_errors() -> list[list[str]]:
    """In vol points. The bias is against four times the steps, on 32 times the paths."""
    rows = []
    for name, parameters in PARAMETERS.items():
        model = MODEL.replace(**dict(zip(NAMES, parameters, strict=True)))
        value, error, _ = vj.simulated_index_option(model, STATE, STRIKES, YEARS[:, None])
        coarse, fine = (
            vols(our_puts(model.replace(paths=2**17, seed=99, steps=n))) for n in (256, 1024)
        )
        for title, table in (
            ("standard error", vols(value + error) - vols(value)),
            ("step bias", abs(coarse - fine)),
        ):
            cells = (f"{rms(table[row]):.3f} ({table[row].max():.2f})" for row in (0, 2, 4, 7))
            rows.append([name, title, *cells])
    return rows


def main() -> None:
    header = ["Surface", "Pricer", "Time", "Error", "Times vrpjax's", "Compile"]
    print_table(header, vix_surface())
    print_table(header, index_surface())
    header = ["Parameters", "RMS (largest)", "7 days", "30", "91", "365"]
    print_table(header, simulation_errors())


if __name__ == "__main__":
    jax.config.update("jax_enable_compilation_cache", False)
    main()
