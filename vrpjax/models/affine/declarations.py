"""Parameters that the standard models and `Joint` have in common. Each is 0 by default."""

from functools import partial

from ...core.parameters import parameter

short_rate = partial(
    parameter,
    0.0,
    doc="the short rate, continuously compounded, as an annual decimal",
    held="quotes",
    measured_by=["bond_yield"],
)
dividend_yield = partial(
    parameter,
    0.0,
    doc="the dividend yield, continuously compounded, as an annual decimal",
    held=True,
)
premium = partial(parameter, 0.0, held="quotes", scale=1.0)
return_premium = partial(
    premium,
    doc="the index's physical excess return a year, per unit of annualised variance",
    measured_by=["excess_return", "index_return"],
)
variance_premium = partial(
    premium, doc="the physical less the risk-neutral speed of mean reversion of variance, a year"
)
intensity_premium = partial(
    premium, doc="the log of the risk-neutral jump intensity over the physical one"
)
