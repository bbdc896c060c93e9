"""What is a VIX surface worth, and how does each price move with each parameter?"""

import jax
import numpy as np
import pandas as pd

import vrpjax as vj

model = vj.ErakerYang()
state = model.steady_state()
strikes, months = np.array([15, 20, 25, 30, 40]), np.array([1, 3, 6])
years = months[:, None] / 12

prices = vj.vix_option(model, state, strikes, years)
slopes = jax.jit(jax.jacfwd(vj.vix_option))(model, state, strikes, years)

tables = {"calls": prices, "per unit of gamma": slopes.gamma, "per unit of mu_xi": slopes.mu_xi}
for title, values in tables.items():
    table = pd.DataFrame(values, months, strikes).rename_axis(index="months", columns="strike")
    print(f"{title}\n{table.round(3)}\n")
