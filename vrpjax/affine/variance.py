"""The index's expected variance, as affine forms in today's state. All are annualised."""

from ..numerics.arrays import Real
from .dynamics import Dynamics
from .forms import ONE, Affine
from .moments import average_over, local_moments, variance_rate
from .solution import SolvedDynamics


def mean_variation(dynamics: Dynamics, log_index: Affine, horizon: Real) -> Affine:
    return average_over(dynamics, local_moments(dynamics, log_index.loadings)[1], horizon)


def premium_form(solution: SolvedDynamics, horizon: Real, definition: str) -> Affine:
    def variance(dynamics: Dynamics) -> Affine:
        if definition == "quadratic-variation":
            return mean_variation(dynamics, solution.log_index, horizon)
        return variance_rate(dynamics, solution.log_index.loadings, horizon)

    premium = variance(solution.risk_neutral) - variance(solution.physical)
    return premium.only({ONE, *dict(solution._state_domains)})
