"""Which listed options hedge a four-month variance swap? Its vega, by expiry and strike."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from made_up import spx_quotes

import vrpjax as vj


def swap_vol(model: vj.Model, state: vj.State) -> jax.Array:
    return jnp.sqrt(vj.variance_swap(model, state, 1 / 3))


# The quotes come from Bates's model, so Heston's does not fit them exactly.
chain = vj.read_chain(spx_quotes(model=vj.Bates()))
fit = vj.calibrate(vj.Heston(), chain, progress=False)
quotes = fit.quotes.assign(vega=fit.quote_sensitivities(swap_vol))

bucket = pd.cut(quotes["strike"] / quotes["forward"], [0, 0.9, 0.97, 1.03, np.inf])
table = quotes.pivot_table("vega", "expiry", bucket.rename("strike / forward"), aggfunc="sum")
print("Vol points of the swap for each vol point of the quotes")
print(table.to_string(float_format="{:.3f}".format))


def refitted(shift: float) -> float:
    used = quotes.loc[
        quotes["used"], ["underlying", "date", "maturity", "strike", "kind", "forward"]
    ]
    moved = used.join(quotes[["bid_vol", "ask_vol"]] + shift)
    again = vj.calibrate(vj.Heston(), vj.read_chain(moved), deviations=(-99, 99), progress=False)
    return float(swap_vol(again.model, again.state))


print(f"in all        {quotes['vega'].sum():.4f}")
print(f"by refitting  {(refitted(0.001) - refitted(-0.001)) / 0.002:.4f}")
