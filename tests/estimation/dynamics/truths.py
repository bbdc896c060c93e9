"""Models with premia of a realistic size, to simulate from."""

import numpy as np

import vrpjax as vj

TRUTHS = {
    "heston": vj.Heston(kappa=1.5, theta=0.09, sigma=0.4, variance_premium=2.5, return_premium=2.0),
    "svjj": vj.SVJJ(
        kappa=2.5, theta=0.025, sigma=0.3, jump_intensity=2.5, jump_mean=-0.04, jump_sd=0.04,
        variance_jump_mean=0.03, rho_jump=-0.4, variance_premium=2.0, intensity_premium=0.5,
        return_premium=2.0,
    ),
    "eraker-yang": vj.ErakerYang(gamma=12.5, kappa_v=2.3, mu_xi=0.0045),
}  # fmt: skip


def true_premium(model, states, days):
    state = model.state(**{name: states[name].to_numpy() for name in model.state_variables})
    return np.asarray(vj.variance_risk_premium(model, state, days / 365))
