"""Which theories pay for a month's variance and hardly at all for news about later months?"""

import numpy as np
import pandas as pd

import vrpjax as vj

MODELS = {
    "swaps, as estimated": vj.TermStructure(),
    "Eraker-Yang": vj.ErakerYang(),
    "long-run risk": vj.DrechslerYaron(),
    "time-varying disasters": vj.Wachter(),
    "time-varying recovery": vj.Gabaix(),
}
months = np.array([1, 3, 12])

rows = {}
for name, model in MODELS.items():
    state = model.steady_state()
    premia = 1e4 * vj.variance_risk_premium(model, state, months / 12)
    rows[name] = np.concatenate([premia, vj.variance_sharpe_ratio(model, state, months / 12)])

columns = pd.MultiIndex.from_product([["premium, percent squared", "Sharpe ratio"], months])
print(pd.DataFrame(rows, columns).T.round(2).to_string())
