"""Spectral calculus on Gauss-Legendre nodes in (0, 1)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre


class GaussRule(NamedTuple):
    nodes: np.ndarray
    weights: np.ndarray
    running_integral: np.ndarray
    """Maps values at the nodes to their integrals from 0 to each node."""
    to_series: np.ndarray
    """Maps values at the nodes to Legendre coefficients, whose tail measures the error."""


@cache
def gauss_rule(size: int) -> GaussRule:
    nodes, weights = legendre.leggauss(size)
    to_series = np.linalg.inv(legendre.legvander(nodes, size - 1))
    running_integral = legendre.legvander(nodes, size) @ legendre.legint(to_series, lbnd=-1)
    return GaussRule((nodes + 1) / 2, weights / 2, running_integral / 2, to_series)
