"""Every public name."""

from .affine.dynamics import Dynamics
from .affine.forms import variable
from .affine.jumps import ExponentialJump, Jump, LinkedJump, NormalJump
from .dealers.accounts import dealer_accounts, inventory_regression
from .dealers.cev import estimate_cev
from .dealers.two_steps import estimate_inventory
from .estimation.calibrate import calibrate
from .estimation.checkpoints import load_fit
from .estimation.fit import Fit
from .estimation.forecasts import garch_forecast, har_forecast
from .estimation.panel import Panel
from .estimation.panel_fit import PanelFit
from .estimation.premium import premium_history
from .estimation.regression import predictive_regression
from .estimation.returns import (
    future_returns,
    option_returns,
    return_summary,
    variance_claim_returns,
)
from .estimation.targets import AverageVols, Moment, read_targets
from .market.chain import Chain, read_chain, read_chains
from .market.exchange import vix_expiry
from .market.futures import read_futures
from .market.model_free import model_free_vix
from .market.order_flow import variance_split
from .market.realized import realized_variance
from .market.series import read_series
from .models.affine_model import AffineModel
from .models.base import parameter
from .models.bates import Bates
from .models.drechsler_yaron import DrechslerYaron
from .models.equilibrium_model import EquilibriumModel
from .models.eraker_yang import ErakerYang
from .models.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .models.eraker_yang_three_factor import ErakerYangThreeFactor
from .models.fire_sale import FireSale
from .models.fire_sale_crisis import FireSaleCrisis
from .models.gabaix import Gabaix
from .models.heston import Heston
from .models.inventory import Inventory
from .models.joint import Joint
from .models.learning import Learning
from .models.svjj import SVJJ
from .models.term_structure import TermStructure
from .models.wachter import Wachter
from .numerics.compilation_cache import enable_disk_cache
from .pricing.black import implied_vol, implied_vol_reason
from .pricing.bonds import bond
from .pricing.equity import equity_premium, price_dividend_ratio
from .pricing.greeks import greeks
from .pricing.index import index_forward, index_implied_vol, index_option, simulated_index_option
from .pricing.monte_carlo import Simulation, monte_carlo, simulate
from .pricing.sharpe import variance_sharpe_ratio
from .pricing.variance import forward_variance, variance_risk_premium, variance_swap
from .pricing.vix import vix, vix_forward, vix_future, vix_implied_vol, vix_option, vvix
from .regimes.estimate import estimate_switching_var
from .report.folder import write_report
from .statistics.moments import average_vix_vol, moments
from .statistics.simulated import simulated_moments
from .swaps.estimate import estimate_term_structure

__all__ = [
    "SVJJ",
    "AffineModel",
    "AverageVols",
    "Bates",
    "Chain",
    "DrechslerYaron",
    "Dynamics",
    "EquilibriumModel",
    "ErakerYang",
    "ErakerYangLongRunRisk",
    "ErakerYangThreeFactor",
    "ExponentialJump",
    "FireSale",
    "FireSaleCrisis",
    "Fit",
    "Gabaix",
    "Heston",
    "Inventory",
    "Joint",
    "Jump",
    "Learning",
    "LinkedJump",
    "Moment",
    "NormalJump",
    "Panel",
    "PanelFit",
    "Simulation",
    "TermStructure",
    "Wachter",
    "average_vix_vol",
    "bond",
    "calibrate",
    "dealer_accounts",
    "enable_disk_cache",
    "equity_premium",
    "estimate_cev",
    "estimate_inventory",
    "estimate_switching_var",
    "estimate_term_structure",
    "forward_variance",
    "future_returns",
    "garch_forecast",
    "greeks",
    "har_forecast",
    "implied_vol",
    "implied_vol_reason",
    "index_forward",
    "index_implied_vol",
    "index_option",
    "inventory_regression",
    "load_fit",
    "model_free_vix",
    "moments",
    "monte_carlo",
    "option_returns",
    "parameter",
    "predictive_regression",
    "premium_history",
    "price_dividend_ratio",
    "read_chain",
    "read_chains",
    "read_futures",
    "read_series",
    "read_targets",
    "realized_variance",
    "return_summary",
    "simulate",
    "simulated_index_option",
    "simulated_moments",
    "variable",
    "variance_claim_returns",
    "variance_risk_premium",
    "variance_sharpe_ratio",
    "variance_split",
    "variance_swap",
    "vix",
    "vix_expiry",
    "vix_forward",
    "vix_future",
    "vix_implied_vol",
    "vix_option",
    "vvix",
    "write_report",
]
