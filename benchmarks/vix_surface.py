"""A 4 x 15 VIX surface and its Jacobian, beside SciPy at the same accuracy.

python3 run.py python -m benchmarks.vix_surface
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

import vrpjax as vj
from tests.oracle import Oracle

from .scipy_vix import paper_calls, tuned_calls
from .timing import compiled, median_seconds, print_table

STRIKES, MATURITIES = np.arange(12.0, 41.0, 2.0), np.array([1, 2, 3, 6]) / 12
ACCURACY = 1e-6


def main() -> None:
    oracle, model = Oracle(), vj.ErakerYang()
    truth = np.array([oracle.calls(*oracle.steady, STRIKES, maturity) for maturity in MATURITIES])
    jobs: dict[str, Callable[[], np.ndarray]] = {}
    for name, method in (("the paper's rule", paper_calls), ("tuned", tuned_calls)):
        price = partial(method, oracle, STRIKES, MATURITIES)
        nodes = next(n for n in range(500, 50_000, 250) if abs(price(n) - truth).max() <= ACCURACY)
        jobs[f"SciPy, {name} ({nodes:,} nodes)"] = partial(price, nodes)
    paper, tuned = jobs

    terms = (model.steady_state(), jnp.array(STRIKES)[None, :], jnp.array(MATURITIES)[:, None])
    solved, whole, slopes = "vrpjax, solved", "vrpjax, with the equilibrium", "Jacobian"
    compile_seconds = {}
    for name, function, first in (
        (solved, vj.vix_option, model.solve()),
        ("vrpjax, solved, general solver (diffrax)", vj.vix_option, model.solve(solver="general")),
        (whole, vj.vix_option, model),
        (slopes, jax.jacfwd(vj.vix_option), model),
    ):
        jax.clear_caches()
        jobs[name], compile_seconds[name] = compiled(function, first, *terms)
    jobs["vrpjax, solved, called without jit"] = partial(vj.vix_option, model.solve(), *terms)

    seconds = median_seconds(jobs)
    print_table(
        ["Pricer", "Time", "Largest error", "Times the paper's rule", "Times tuned", "Compile"],
        [
            [
                name,
                f"{1e3 * seconds[name]:.3g} ms",
                f"{abs(job() - truth).max():.0e}",
                *(f"{seconds[baseline] / seconds[name]:,.3g}" for baseline in (paper, tuned)),
                f"{compile_seconds[name]:.1f} s" if name in compile_seconds else "",
            ]
            for name, job in jobs.items()
            if name != slopes
        ],
    )
    print(
        f"Jacobian in 13 parameters: {1e3 * seconds[slopes]:.2f} ms, or "
        f"{seconds[slopes] / seconds[whole]:.1f} pricings with the equilibrium; "
        f"compile {compile_seconds[slopes]:.1f} s"
    )


if __name__ == "__main__":
    main()
