"""A differentiable pricing engine for variance risk. Importing it turns on float64 in JAX."""

import jax as _jax

_jax.config.update("jax_enable_x64", True)

from .estimation.calibrate import calibrate
from .estimation.fit import Fit, load_fit
from .market.chain import Chain, read_chain
from .models.eraker_yang import ErakerYang
from .pricing.black import implied_vol
from .pricing.bonds import bond
from .pricing.equity import equity_premium, price_dividend_ratio
from .pricing.vix import vix, vix_forward, vix_future, vix_implied_vol, vix_option

__all__ = [
    "Chain",
    "ErakerYang",
    "Fit",
    "bond",
    "calibrate",
    "equity_premium",
    "implied_vol",
    "load_fit",
    "price_dividend_ratio",
    "read_chain",
    "vix",
    "vix_forward",
    "vix_future",
    "vix_implied_vol",
    "vix_option",
]
