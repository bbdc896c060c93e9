"""The quintic Ornstein-Uhlenbeck model from its equations, in NumPy, sharing no code with ours."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial, chebyshev, hermite_e, legendre, polynomial
from scipy.special import ndtr

WINDOW = 30 / 365


legendre_rule = cache(legendre.leggauss)


@cache
def normal_rule(count):
    nodes, weights = hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def panels(edges, count):
    """Gauss-Legendre between neighbouring edges, which are on the last axis."""
    nodes, weights = legendre_rule(count)
    low, half = edges[..., :-1, None], np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (low + half * (nodes + 1)).reshape(shape), (half * weights).reshape(shape)


def black_puts(forward, strike, variance):
    total = np.sqrt(variance)
    d1 = np.log(forward / strike) / total + total / 2
    return strike * ndtr(total - d1) - forward * ndtr(-d1)


@dataclass
class QuinticOracle:
    speeds: np.ndarray
    shares: np.ndarray
    quintic: Polynomial
    rho: float
    times: np.ndarray
    curve: np.ndarray
    start: np.ndarray
    time_rule: tuple[int, int] = (9, 10)
    """Panels that shrink towards the start of a window, and the nodes in each."""

    @classmethod
    def of(cls, model, start=(0.0, 0.0)):
        x = {name: float(value) for name, value in model.parameters.items()}
        times = np.asarray(model.times) if len(model.times) else np.zeros(1)
        return cls(
            np.array([x["speed_1"], x["speed_2"]]),
            np.array([x["mix"], 1 - x["mix"]]),
            Polynomial([*(x[f"a{n}"] for n in range(5)), 1.0]),
            x["rho"],
            times,
            np.asarray(model.forward_variance) + 0 * times,
            np.array(start, float),
        )

    def covariance(self, time):
        rates = np.add.outer(self.speeds, self.speeds)
        return -np.expm1(-rates * np.asarray(time)[..., None, None]) / rates

    def mean_square(self, mean, time):
        """Of p(Z) after that time. Six nodes are exact for a polynomial of degree ten."""
        sd = np.sqrt(self.covariance(time) @ self.shares @ self.shares)
        nodes, weights = normal_rule(6)
        z = np.asarray(mean)[..., None] + sd[..., None] * nodes
        return polynomial.polyval(z, self.quintic.coef) ** 2 @ weights

    def scale_squared(self, time):
        level = self.curve[np.searchsorted(self.times, time, side="right") - 1]
        return level / self.mean_square(0.0, time)

    def mean_variance(self, factors, time, length):
        """Over that length from `time`, when the factors, on the last axis, are as given."""
        knots = np.clip(self.times - time, 0, length)
        count, nodes = self.time_rule
        offsets, weights = panels(np.unique([0, *knots, *length / 3.0 ** np.arange(count)]), nodes)
        means = factors @ (self.shares * np.exp(-np.outer(offsets, self.speeds))).T
        squares = self.mean_square(means, offsets)
        return squares @ (weights * self.scale_squared(time + offsets)) / length

    def vix_squared(self, maturity, reach=8.0):
        """In points, as Chebyshev coefficients in u / reach and v / reach, for normal u and v."""
        nodes = chebyshev.chebpts1(11)
        sizes, axes = np.linalg.eigh(self.covariance(maturity))
        root = axes * np.sqrt(sizes.clip(0))
        x, y = self.shares * np.exp(-self.speeds * WINDOW / 2) @ root
        root = root @ [[x, -y], [y, x]] / np.hypot(x, y)
        normals = reach * np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1)
        factors = self.start * np.exp(-self.speeds * maturity) + normals @ root.T
        inverse = np.linalg.inv(chebyshev.chebvander(nodes, 10))
        return inverse @ (1e4 * self.mean_variance(factors, maturity, WINDOW)) @ inverse.T

    def vix_calls(self, strikes, maturity, lines=401):
        """On many lines, each cut at every real root, which are eigenvalues."""
        v, reach = np.linspace(-7, 7, lines), 2.0
        series = chebyshev.chebvander(v / reach, 10) @ self.vix_squared(maturity, reach).T
        calls = []
        for strike in strikes:
            companions = [chebyshev.chebcompanion(x - strike**2 * np.eye(11)[0]) for x in series]
            roots = reach * np.linalg.eigvals(companions)
            kinks = np.where(abs(roots.imag) < 1e-9, roots.real, 8).clip(-8, 8)
            edges = np.sort(np.hstack([kinks, np.tile(np.arange(-8.0, 9), (lines, 1))]))
            u, weights = panels(edges, 12)
            vix = np.sqrt(chebyshev.chebval(u.T / reach, series.T, tensor=False).T)
            density = np.exp(-(u**2 + v[:, None] ** 2) / 2) / (2 * np.pi)
            calls.append(np.sum(np.maximum(vix - strike, 0) * density * weights) * (v[1] - v[0]))
        return np.array(calls)

    def index_puts(self, strikes, maturities, steps_a_day, pairs, seed=0):
        """Per unit of the forward, with standard errors, as [maturity, strike].

        The authors' method: exact factors, Euler's integrals, antithetic paths and Black's formula
        given W. The forward is the control variate.
        """
        rng, found = np.random.default_rng(seed), []
        factors = np.repeat(self.start[:, None], 2 * pairs, axis=1)
        noise, accrued = np.zeros((2, 2 * pairs))
        for (begin, end), row in zip(pairwise([0, *maturities]), strikes, strict=True):
            count = round(365 * steps_a_day * (end - begin))
            step = (end - begin) / count
            decay, sizes = np.exp(-self.speeds * step), np.sqrt(np.diag(self.covariance(step)))
            for scale in np.sqrt(step * self.scale_squared(begin + step * np.arange(count))):
                half = rng.standard_normal(pairs)
                shock, z, vol = np.append(half, -half), self.shares @ factors, 1.0
                for coefficient in self.quintic.coef[-2::-1]:
                    vol = vol * z + coefficient
                vol *= scale
                noise += vol * shock
                accrued += vol * vol
                factors *= decay[:, None]
                factors += sizes[:, None] * shock
            forward = np.exp(self.rho * noise - self.rho**2 * accrued / 2)
            puts = black_puts(forward, np.asarray(row)[:, None], (1 - self.rho**2) * accrued)
            puts, control = (x.reshape(-1, 2, pairs).mean(axis=1) for x in (puts, forward - 1))
            centred = control[0] - control.mean()
            puts -= (puts @ centred / (centred @ centred))[:, None] * control
            found.append((puts.mean(axis=1), puts.std(axis=1) / np.sqrt(pairs)))
        return np.swapaxes(found, 0, 1)
