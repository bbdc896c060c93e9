"""Read a file of SPX vols and fit a model: `python fit_with_vrpjax.py FILE heston|bates`."""

import sys

import vrpjax as vj

vj.enable_disk_cache()
path, name = sys.argv[1:]
fit = vj.calibrate(vj.Heston() if name == "heston" else vj.Bates(), vj.read_chain(path))
print(f"{fit.quotes['used'].sum()} quotes: error {100 * fit.rms_error:.3f} points")
