"""Parameters that the standard models and `Joint` have in common. Each is 0 by default."""

from functools import partial

from ...core.parameters import parameter

short_rate = partial(
    parameter, 0.0, doc="the short rate", held="quotes", measured_by=["bond_yield"]
)
dividend_yield = partial(parameter, 0.0, doc="the dividend yield", held=True)
premium = partial(parameter, 0.0, held="quotes", scale=1.0)
return_premium = partial(
    premium,
    doc="physical excess return per unit of variance",
    measured_by=["excess_return", "index_return"],
)
variance_premium = partial(premium, doc="physical mean reversion beyond the risk-neutral")
intensity_premium = partial(premium, doc="log of risk-neutral over physical intensity")
