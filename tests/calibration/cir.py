"""Moments of a square-root variance in closed form, and targets that miss them a little."""

import numpy as np

import vrpjax as vj

FREE = ["kappa", "theta", "sigma"]
HELD = ["rho", "variance_premium"]
NAMES = [f"{x}(variance)" for x in ("mean", "sd", "autocorrelation", "skewness", "kurtosis")]
TRUTH = np.array([3.0, 0.05, 0.4])
ERRORS = np.array([0.004, 0.005, 0.03, 0.3, 1.5])
COVARIANCE = np.outer(ERRORS, ERRORS) * 0.5 ** abs(np.arange(5)[:, None] - np.arange(5))


def closed_form(parameters):
    """The stationary law is a gamma."""
    kappa, theta, sigma = parameters
    shape = 2 * kappa * theta / sigma**2
    return np.array([theta, theta / shape**0.5, np.exp(-kappa / 12), 2 / shape**0.5, 3 + 6 / shape])


def slopes(parameters):
    steps = 1e-20j * np.eye(3)
    return np.transpose([closed_form(parameters + step).imag * 1e20 for step in steps])


VALUES = closed_form(TRUTH) + ERRORS * [0.5, -0.8, 0.4, 1.0, -0.6]


def targets(values=VALUES, **options):
    return vj.MomentSet(dict(zip(NAMES, values, strict=True)), COVARIANCE, **options)


def fitted(*given, model=None, hold=HELD, **options):
    model = vj.Heston() if model is None else model
    return vj.calibrate(model, *given or [targets()], hold=hold, progress=False, **options)


def estimates(fit):
    return np.array([fit.model.parameters[name] for name in FREE])
