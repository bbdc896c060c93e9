"""The inventory model's surface, beside the paper's Monte Carlo in vectorised NumPy."""

import numpy as np

import vrpjax as vj

from .timing import compiled, median_seconds, print_table

DAYS, STRIKES = np.array([60, 90, 180]), np.linspace(0.9, 1.1, 12)
NUMPY_PATHS = 20_000


def numpy_puts(
    model: vj.Inventory, variance: float, inventory: float
) -> tuple[np.ndarray, np.ndarray]:
    """(7.30) to (7.36) with antithetic pairs and the same rule for ruin: prices and errors."""
    p = {name: float(value) for name, value in model.parameters.items()}
    rng, dt, own = np.random.default_rng(0), 1 / 365, np.sqrt(1 - p["rho"] ** 2)
    log_index, log_wealth, payoffs, other = 0.0, 0.0, [], np.sqrt(1 - p["inventory_rho"] ** 2)
    for day in range(1, DAYS[-1] + 1):
        half = np.sqrt(dt) * rng.standard_normal((2, NUMPY_PATHS // 2))
        first, second = np.hstack([half, -half])
        level, share = np.maximum(variance, 1e-8), np.exp(log_wealth)
        vol, size, cube = np.sqrt(level), p["sigma"] * level ** p["eta"], share * share * share
        scarcity = cube * (1 + p["ruin_share"] ** 4) / (cube * share + p["ruin_share"] ** 4)
        sharpe = (p["mu"] - p["rate"]) / vol
        phi_v = p["rho"] * sharpe + own**2 / (2 * p["wealth"]) * size / vol * inventory * scarcity
        phi_s = (sharpe - p["rho"] * phi_v) / own
        log_index = (
            log_index + (p["rate"] - level / 2) * dt + vol * (own * first + p["rho"] * second)
        )
        variance = (
            variance + (p["kappa"] * (p["theta"] - level) - size * phi_v) * dt + size * second
        )
        pull = (
            p["inventory_reversion"] * (p["inventory_level"] - inventory)
            + p["inventory_slope"] * level
        )
        flow = other * (first - phi_s * dt) + p["inventory_rho"] * (second - phi_v * dt)
        inventory = inventory + pull * dt + p["inventory_vol"] * inventory * flow
        log_wealth = (
            log_wealth
            + (p["rate"] - (phi_s**2 + phi_v**2) / 2) * dt
            + phi_s * first
            + phi_v * second
        )
        if day in DAYS:
            paid = np.exp(-p["rate"] * day * dt) * np.maximum(
                STRIKES[:, None] - np.exp(log_index), 0
            )
            payoffs.append(paid.reshape(len(STRIKES), 2, -1).mean(axis=1))
    return np.mean(payoffs, axis=-1), np.std(payoffs, axis=-1) / np.sqrt(NUMPY_PATHS / 2)


def main() -> None:
    rows = []
    for paths in (16_384, 65_536):
        model = vj.Inventory(paths=paths)
        state = model.steady_state()
        ours, compiling = compiled(
            vj.simulated_index_option, model, state, STRIKES, DAYS[:, None] / 365
        )
        jobs = {
            "ours": ours,
            "numpy": lambda m=model, s=state: numpy_puts(m, float(s.variance), float(s.inventory)),
        }
        seconds, (value, error, _), (other, other_error) = (
            median_seconds(jobs, 3),
            ours(),
            jobs["numpy"](),
        )
        more_paths = np.mean(other_error**2) / np.mean(error**2)
        equal = seconds["numpy"] * more_paths
        rows.append(
            [
                *(f"{paths:,}", f"{np.mean(error**2) ** 0.5:.1e}", f"{seconds['ours']:.2f} s"),
                *(
                    f"{NUMPY_PATHS * more_paths:,.0f}",
                    f"{equal:.1f} s",
                    f"{equal / seconds['ours']:.0f}",
                ),
                *(f"{np.max(abs(value - other) / other_error):.1f}", f"{compiling:.0f} s"),
            ]
        )
    print_table(
        [
            "Paths",
            "Standard error",
            "Time",
            "NumPy's paths",
            "Its time",
            "Ratio",
            "Largest gap, its errors",
            "Compile",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
