"""How did variance move from day to day? Name a Dask scheduler to run on its workers.

With JAX's CUDA build installed, the same script runs on a GPU. Stop it, and it resumes.
"""

import sys

import jax
import pandas as pd
from made_up import spx_quotes

import vrpjax as vj

VARIANCES = {"2024-03-01": 0.025, "2024-03-04": 0.031, "2024-03-05": 0.058, "2024-03-06": 0.044}

chains = vj.read_chains(pd.concat(spx_quotes(*day) for day in VARIANCES.items()))
scheduler = sys.argv[1] if len(sys.argv) > 1 else None
print("running on", scheduler or jax.devices()[0])
fit = vj.calibrate(vj.Heston(), vj.Panel(chains, checkpoints="panel", scheduler=scheduler))
history = fit.history()[["rms_error_SPX", "variance", "variance_swap", "variance_swap_error"]]
print(history.to_string())
