"""How large a price of variance risk makes the VIX average 19.3 when the index's vol is 16.5%?"""

import vrpjax as vj

targets = [
    vj.Moment("mean(vix)", 19.3),
    vj.Moment("sd(vix)", 7.4),
    vj.Moment("sd(index_return)", 0.165),
]
fit = vj.calibrate(vj.Heston(kappa=3.0, variance_premium=1.0), targets, hold=["kappa", "rho"])
print(fit.summary())
