"""The baseline: the paper's integral (B.126) along a vertical line, in vectorised SciPy."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erfcx


def vix_calls(
    solved: dict[str, float],
    strikes: np.ndarray,
    maturities: np.ndarray,
    nodes: int,
    reach: float,
    rtol: float,
) -> np.ndarray:
    """One DOP853 solve serves every node and maturity, and one kernel every maturity."""
    p = solved
    # A trapezoid rule whose nodes thin out far from the origin, where the integrand is small.
    step = p["step"]
    stretch = _stretch(step * nodes, reach)
    t = step * np.arange(nodes)
    z = p["x"] + 1j * stretch * np.sinh(t / stretch)
    weights = step * np.cosh(t / stretch)
    weights[0] /= 2

    def velocity(_: float, y: np.ndarray) -> np.ndarray:
        b_v, b_lambda = y[nodes : 2 * nodes], y[2 * nodes :]
        scaled = p["jump_mean"] * b_v
        return np.concatenate(
            [
                p["drift_v"] * b_v + p["drift_lambda"] * b_lambda - p["rate"],
                (p["half_var_v"] * b_v - p["kappa_v"]) * b_v - p["rate_v"],
                (p["half_var_lambda"] * b_lambda - p["kappa_lambda"]) * b_lambda
                + p["jump_rate"] * scaled / (1 - scaled),
            ]
        )

    start = np.concatenate([0 * z, p["c"] * z, p["d"] * z])
    path = solve_ivp(
        velocity, (0, maturities[-1]), start, "DOP853", t_eval=maturities, rtol=rtol, atol=rtol
    )
    alpha, b_v, b_lambda = path.y.T.reshape(len(maturities), 3, nodes).transpose(1, 0, 2)
    transform = np.exp(alpha + b_v * p["variance"] + b_lambda * p["intensity"])
    k, root = strikes[:, None] / 100, np.sqrt(z)
    kernel = np.exp((p["a"] - k**2) * z) * erfcx(k * root) * (weights / (z * root))
    return 100 / (2 * np.sqrt(np.pi)) * (transform @ kernel.T).real


def _stretch(length: float, reach: float) -> float:
    from scipy.optimize import brentq

    if reach <= length * 1.001:
        return 1e9
    return brentq(lambda s: s * np.sinh(length / s) - reach, length / 50, length * 1e3)
