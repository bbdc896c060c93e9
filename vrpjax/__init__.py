"""A differentiable pricing engine for variance risk. Importing it turns on float64 in JAX."""

import jax as _jax

_jax.config.update("jax_enable_x64", True)

from .affine.dynamics import Dynamics
from .affine.forms import variable
from .affine.jumps import ExponentialJump, Jump, LinkedJump, NormalJump
from .estimation.calibrate import calibrate
from .estimation.fit import Fit
from .estimation.storage import load_fit
from .estimation.targets import AverageVols, Moment, read_targets
from .market.chain import Chain, read_chain
from .models.affine_model import AffineModel
from .models.base import parameter
from .models.bates import Bates
from .models.equilibrium_model import EquilibriumModel
from .models.eraker_yang import ErakerYang
from .models.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .models.eraker_yang_three_factor import ErakerYangThreeFactor
from .models.heston import Heston
from .models.svjj import SVJJ
from .pricing.black import implied_vol, implied_vol_reason
from .pricing.bonds import bond
from .pricing.equity import equity_premium, price_dividend_ratio
from .pricing.greeks import greeks
from .pricing.index import index_forward, index_implied_vol, index_option
from .pricing.monte_carlo import Simulation, monte_carlo, simulate
from .pricing.variance import forward_variance, variance_risk_premium, variance_swap
from .pricing.vix import vix, vix_forward, vix_future, vix_implied_vol, vix_option, vvix
from .statistics.moments import average_vix_vol, moments
from .statistics.simulated import simulated_moments

__all__ = [
    "SVJJ",
    "AffineModel",
    "AverageVols",
    "Bates",
    "Chain",
    "Dynamics",
    "EquilibriumModel",
    "ErakerYang",
    "ErakerYangLongRunRisk",
    "ErakerYangThreeFactor",
    "ExponentialJump",
    "Fit",
    "Heston",
    "Jump",
    "LinkedJump",
    "Moment",
    "NormalJump",
    "Simulation",
    "average_vix_vol",
    "bond",
    "calibrate",
    "equity_premium",
    "forward_variance",
    "greeks",
    "implied_vol",
    "implied_vol_reason",
    "index_forward",
    "index_implied_vol",
    "index_option",
    "load_fit",
    "moments",
    "monte_carlo",
    "parameter",
    "price_dividend_ratio",
    "read_chain",
    "read_targets",
    "simulate",
    "simulated_moments",
    "variable",
    "variance_risk_premium",
    "variance_swap",
    "vix",
    "vix_forward",
    "vix_future",
    "vix_implied_vol",
    "vix_option",
    "vvix",
]
