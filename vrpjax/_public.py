"""Every public name."""

from .affine.dynamics import Dynamics
from .affine.forms import Affine, variable
from .affine.jumps import ExponentialJump, Jump, LinkedJump, NormalJump
from .calibration.calibrate import calibrate
from .calibration.fit import Fit
from .calibration.objective import Objective, objective
from .calibration.panels.checkpoints import load_fit
from .calibration.panels.days import Panel
from .calibration.panels.panel_fit import PanelFit
from .calibration.results.inference import MomentInference
from .calibration.target_files import read_targets
from .calibration.targets.moment_series import sample_moments
from .calibration.targets.moment_sets import MomentSet
from .calibration.targets.moment_values import AverageVols, Moment
from .calibration.targets.variance_swaps import VarianceSwaps
from .core.black import implied_vol, implied_vol_reason
from .core.model import Model
from .core.parameters import SearchPlan, parameter
from .core.simulation import Estimate, Simulation
from .core.smile import SimulatedPrice
from .core.solution import Solution
from .core.state import State
from .estimation.dealers.accounts import dealer_accounts, inventory_regression
from .estimation.dealers.cev import CevEstimate, estimate_cev
from .estimation.dealers.two_steps import InventoryEstimate, estimate_inventory
from .estimation.dynamics.estimate import estimate_dynamics
from .estimation.dynamics.result import DynamicsEstimate, load_estimate
from .estimation.regimes.estimate import SwitchingVar, estimate_switching_var
from .estimation.swaps.estimate import TermStructureEstimate, estimate_term_structure
from .market.chain import Chain
from .market.chain_files import read_chain, read_chains
from .market.examples import example_chain, example_history
from .market.exchange import vix_expiry
from .market.futures import read_futures
from .market.series_files import read_series
from .measures.distribution import ImpliedDistribution
from .measures.forecasts import garch_forecast, har_forecast
from .measures.implied import implied_distribution
from .measures.model_free import ModelFreeVix, model_free_vix
from .measures.order_flow import variance_split
from .measures.premium import PremiumHistory, premium_history
from .measures.realized import realized_variance
from .measures.regression import predictive_regression
from .measures.returns import (
    future_returns,
    option_returns,
    return_summary,
    variance_claim_returns,
)
from .models.affine.bates import Bates
from .models.affine.heston import Heston
from .models.affine.model import AffineModel
from .models.affine.svjj import SVJJ
from .models.equilibrium.eraker_yang import ErakerYang
from .models.equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from .models.equilibrium.eraker_yang_three_factor import ErakerYangThreeFactor
from .models.equilibrium.model import EquilibriumModel
from .models.fire_sale.crisis import FireSaleCrisis
from .models.fire_sale.model import FireSale
from .models.inventory.model import Inventory
from .models.joint.model import Joint
from .models.monthly.drechsler_yaron import DrechslerYaron
from .models.monthly.gabaix import Gabaix
from .models.monthly.learning import Learning
from .models.monthly.term_structure import TermStructure
from .models.monthly.wachter import Wachter
from .models.quintic.model import QuinticOU
from .models.transform.model import TransformModel
from .numerics.compilation_cache import enable_disk_cache
from .pricing.bonds import bond
from .pricing.equity import equity_premium, price_dividend_ratio
from .pricing.greeks import Greeks, greeks
from .pricing.index import index_forward, index_implied_vol, index_option, simulated_index_option
from .pricing.moments import average_vix_vol, moments, simulated_moments
from .pricing.monte_carlo import monte_carlo, simulate
from .pricing.stickiness import skew_stickiness_ratio
from .pricing.variance import (
    forward_variance,
    variance_risk_premium,
    variance_sharpe_ratio,
    variance_swap,
)
from .pricing.vix import vix, vix_forward, vix_future, vix_implied_vol, vix_option, vvix
from .report.folder import write_report

__all__ = [
    "SVJJ",
    "Affine",
    "AffineModel",
    "AverageVols",
    "Bates",
    "CevEstimate",
    "Chain",
    "DrechslerYaron",
    "Dynamics",
    "DynamicsEstimate",
    "EquilibriumModel",
    "ErakerYang",
    "ErakerYangLongRunRisk",
    "ErakerYangThreeFactor",
    "Estimate",
    "ExponentialJump",
    "FireSale",
    "FireSaleCrisis",
    "Fit",
    "Gabaix",
    "Greeks",
    "Heston",
    "ImpliedDistribution",
    "Inventory",
    "InventoryEstimate",
    "Joint",
    "Jump",
    "Learning",
    "LinkedJump",
    "Model",
    "ModelFreeVix",
    "Moment",
    "MomentInference",
    "MomentSet",
    "NormalJump",
    "Objective",
    "Panel",
    "PanelFit",
    "PremiumHistory",
    "QuinticOU",
    "SearchPlan",
    "SimulatedPrice",
    "Simulation",
    "Solution",
    "State",
    "SwitchingVar",
    "TermStructure",
    "TermStructureEstimate",
    "TransformModel",
    "VarianceSwaps",
    "Wachter",
    "average_vix_vol",
    "bond",
    "calibrate",
    "dealer_accounts",
    "enable_disk_cache",
    "equity_premium",
    "estimate_cev",
    "estimate_dynamics",
    "estimate_inventory",
    "estimate_switching_var",
    "estimate_term_structure",
    "example_chain",
    "example_history",
    "forward_variance",
    "future_returns",
    "garch_forecast",
    "greeks",
    "har_forecast",
    "implied_distribution",
    "implied_vol",
    "implied_vol_reason",
    "index_forward",
    "index_implied_vol",
    "index_option",
    "inventory_regression",
    "load_estimate",
    "load_fit",
    "model_free_vix",
    "moments",
    "monte_carlo",
    "objective",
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
    "sample_moments",
    "simulate",
    "simulated_index_option",
    "simulated_moments",
    "skew_stickiness_ratio",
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
