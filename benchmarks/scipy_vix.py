"""Baselines: the paper's integral (B.126) along a vertical line, in vectorised SciPy."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erfcx

from tests.oracle import Oracle

# Near the widest step that reaches 1e-6, with the line midway between its two singularities.
_CROSSING, _STEP = 5.0, 1.55
_TOLERANCE = 1e-7


def paper_calls(
    solved: Oracle, strikes: np.ndarray, maturities: np.ndarray, nodes: int
) -> np.ndarray:
    """As the paper has it: the Riemann rule, and the Riccati equations for each maturity."""
    z = _CROSSING + 1j * _STEP * np.arange(nodes)
    transforms = np.vstack([_transforms(solved, z, maturity[None]) for maturity in maturities])
    return _integrate(solved, strikes, z, np.full(nodes, _STEP), transforms)


def tuned_calls(
    solved: Oracle, strikes: np.ndarray, maturities: np.ndarray, nodes: int
) -> np.ndarray:
    """The same line, with nodes that thin out and one solve that passes through every maturity."""
    u = 3 * np.arange(nodes) / nodes
    z = _CROSSING + 1j * _STEP * nodes / 3 * np.sinh(u)
    return _integrate(solved, strikes, z, _STEP * np.cosh(u), _transforms(solved, z, maturities))


def _transforms(solved: Oracle, z: np.ndarray, maturities: np.ndarray) -> np.ndarray:
    o, jump_mean = solved, solved.mu_xi * solved.mgf(solved.b2)

    def velocity(_: float, y: np.ndarray) -> np.ndarray:
        _, beta2, beta3 = y.reshape(3, -1)
        scaled = jump_mean * beta2
        return np.concatenate(
            [
                o.kappa_v * o.theta_v * beta2
                + o.kappa_lambda * o.theta_lambda * beta3
                - (o.beta + o.mu),
                (o.sigma_v**2 / 2 * beta2 - o.kq_v) * beta2 + o.gamma,
                (o.sigma_lambda**2 / 2 * beta3 - o.kq_lambda) * beta3
                + o.mgf(o.b2) * scaled / (1 - scaled),
            ]
        )

    start, span = np.concatenate([0 * z, o.c * z, o.d * z]), (0, maturities[-1])
    path = solve_ivp(velocity, span, start, "DOP853", maturities, rtol=_TOLERANCE, atol=_TOLERANCE)
    alpha, beta2, beta3 = path.y.reshape(3, len(z), -1)
    return np.exp(alpha + beta2 * o.steady[0] + beta3 * o.steady[1]).T


def _integrate(
    solved: Oracle, strikes: np.ndarray, z: np.ndarray, steps: np.ndarray, transforms: np.ndarray
) -> np.ndarray:
    k, root = strikes[:, None] / 100, np.sqrt(z)
    steps[0] /= 2
    kernel = np.exp((solved.a - k**2) * z) * erfcx(k * root) * (steps / (z * root))
    return 100 / (2 * np.sqrt(np.pi)) * (transforms @ kernel.T).real
