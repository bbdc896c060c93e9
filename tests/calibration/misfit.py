"""Noisy quotes from Bates's model, which Heston's cannot fit."""

import jax
import numpy as np

import vrpjax as vj
from tests.chains import DATE, quoted_by

MARKET = vj.Bates(kappa=3, theta=0.05, sigma=0.7)


def table(variance=0.03, date=DATE, underlying="SPX", strikes=12):
    noise = np.random.default_rng(0).normal(0, 0.002, (4, strikes))
    return quoted_by(MARKET, MARKET.state(variance=variance), date, underlying, strikes, noise)


def chain(*arguments, **keywords):
    return vj.read_chain(table(*arguments, **keywords))


def fit(*targets, start=None, **options):
    return vj.calibrate(start or vj.Heston(), *targets, progress=False, **options)


def numbers(result):
    """A fit's, or a row for each date of a panel's."""
    if isinstance(result, vj.PanelFit):
        return np.array([*map(numbers, result.fits.values())])
    return np.array(jax.tree.leaves((result.model, result.state)))
