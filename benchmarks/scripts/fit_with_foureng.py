"""The same job on fourier-option-pricer, from the same start and on the same quotes."""

import sys

import foureng
import numpy as np
import pandas as pd

path, name = sys.argv[1:]
quotes = pd.read_csv(path).dropna(subset=["Bid", "Ask"])
quotes = quotes[(365.25 * quotes["Texp"]).round() >= 7]
quotes["vol"], quotes["ratio"] = (
    (quotes["Bid"] + quotes["Ask"]) / 2,
    quotes["Strike"] / quotes["Fwd"],
)
at_the_money = quotes.groupby("Texp").apply(
    lambda smile: np.interp(1, smile["ratio"], smile["vol"])
)
deviation = quotes["Texp"].map(at_the_money) * np.sqrt(quotes["Texp"])
quotes = quotes[(np.log(quotes["ratio"]) / deviation).between(-5, 2.5)]

years, ratio, vol = quotes[["Texp", "ratio", "vol"]].to_numpy().T
heston = {"kappa": 2.0, "theta": 0.04, "nu": 0.5, "rho": -0.7, "v0": 0.04}
if name == "heston":
    start = foureng.HestonParams(**heston)
else:
    start = foureng.BatesParams(**heston, lam_j=0.2, mu_j=np.log(0.9) - 0.1**2 / 2, sigma_j=0.1)
fit = foureng.calibrate(name, foureng.MarketQuotes(1.0, 0.0, 0.0, years, ratio, ivs=vol), start)
print(f"{len(quotes)} quotes: error {100 * fit.rmse_iv:.3f} points")
