"""The Eraker-Yang model in plain SciPy, sharing no code or method with the package.

It follows the paper's scalar equations with DOP853, and integrates (B.125) by Gauss panels up an
almost vertical ray. It takes about a second a smile and is good to about 1e-8 index points.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erfcx

PUBLISHED = {
    "beta": 0.01, "gamma": 14.0, "mu": 0.03, "kappa_v": 2.5, "theta_v": 0.0004, "sigma_v": 0.16,
    "mu_xi": 0.005, "kappa_lambda": 12.0, "theta_lambda": 0.5, "sigma_lambda": 2.6, "phi": 2.7,
    "mu_d": -0.02, "sigma_d": 0.1,
}  # fmt: skip


def integrate(velocity, start, time, rtol=1e-12, atol=1e-15):
    solved = solve_ivp(velocity, (0, time), start, "DOP853", t_eval=[time], rtol=rtol, atol=atol)
    assert solved.success
    return solved.y[:, -1]


def panels(edges, order=16):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


class Oracle:
    """Raises ValueError where the model has no solution."""

    def __init__(self, **changes):
        vars(self).update(PUBLISHED | changes)
        self.b2 = self._root(
            self.sigma_v, self.kappa_v + self.beta, self.gamma * (self.gamma - 1) / 2
        )
        if self.b2 * self.mu_xi >= 1:
            raise ValueError("no equilibrium")
        self.b3 = self._root(
            self.sigma_lambda, self.kappa_lambda + self.beta, self.mgf(self.b2) - 1
        )
        self.kq_v = self.kappa_v - self.b2 * self.sigma_v**2
        self.kq_lambda = self.kappa_lambda - self.b3 * self.sigma_lambda**2
        self.steady = (
            self.theta_v + self.mu_xi * self.theta_lambda / self.kappa_v,
            self.theta_lambda,
        )
        ratio, g1, g2 = self.price_dividend(*self.steady)
        self.g1, self.g2 = g1 / ratio, g2 / ratio
        self.a, self.c, self.d = self._vix_squared()

    @staticmethod
    def _root(sigma, speed, forcing):
        if speed**2 < 2 * sigma**2 * forcing:
            raise ValueError("no equilibrium")
        return 2 * forcing / (speed + np.sqrt(speed**2 - 2 * sigma**2 * forcing))

    def mgf(self, u):
        return 1 / (1 - self.mu_xi * u)

    def velocity(self, beta1, beta2, beta3, discounted=True):
        """(B.78) to (B.80)."""
        jump = self.mu_xi * beta2 * self.mgf(beta2 + self.b2) * self.mgf(self.b2)
        return (
            self.mu * beta1
            + self.kappa_v * self.theta_v * beta2
            + self.kappa_lambda * self.theta_lambda * beta3
            - discounted * (self.beta + self.mu),
            (self.sigma_v**2 / 2 * beta2 - self.kq_v) * beta2
            + (beta1**2 / 2 - (0.5 + self.gamma) * beta1 + discounted * self.gamma),
            (self.sigma_lambda**2 / 2 * beta3 - self.kq_lambda) * beta3 + jump,
        )

    def price_dividend(self, variance, intensity, weight=lambda beta2: 1.0):
        """G of (2.28) and its two partial derivatives, with each strip times `weight`."""
        growth = self.mu_d + self.sigma_d**2 / 2
        rest2 = self._root(self.sigma_v, self.kq_v, self.velocity(self.phi, 0.0, 0.0)[1])
        rest3 = self._root(
            self.sigma_lambda, self.kq_lambda, self.velocity(self.phi, rest2, 0.0)[2]
        )
        far_yield = -growth - self.velocity(self.phi, rest2, rest3)[0]
        if far_yield <= 0:
            raise ValueError("the price-dividend ratio diverges")
        slowest = min(
            self.kq_v - self.sigma_v**2 * rest2, self.kq_lambda - self.sigma_lambda**2 * rest3
        )

        def strip(time, y):
            price = np.exp(growth * time + y[0] + y[1] * variance + y[2] * intensity) * weight(y[1])
            return price * np.array([1, y[1], y[2]])

        end = integrate(
            lambda t, y: [*self.velocity(self.phi, y[1], y[2]), *strip(t, y)],
            np.zeros(6),
            30 / slowest,
        )
        return end[3:] + strip(30 / slowest, end) / far_yield

    def equity_premium(self, variance, intensity):
        """(2.31)."""
        ratio, g1, g2 = self.price_dividend(variance, intensity)
        jump = self.price_dividend(
            variance,
            intensity,
            lambda beta2: self.mgf(self.b2) - 1 - self.mgf(self.b2 + beta2) + self.mgf(beta2),
        )[0]
        diffusion = self.b2 * g1 * self.sigma_v**2 * variance
        diffusion += self.b3 * g2 * self.sigma_lambda**2 * intensity
        return self.gamma * self.phi * variance + (intensity * jump - diffusion) / ratio

    def _vix_squared(self):
        """The second derivative of the cumulant function (B.95), by Cauchy's formula."""
        radius = 0.05 * min(1, 1 / abs(self.g1 * self.mu_xi * self.mgf(self.b2)))
        u = radius * np.exp(2j * np.pi * np.arange(12) / 12)
        ends = self.exponent(u * self.phi, u * self.g1, u * self.g2, 1 / 12, False, rtol=3e-14)
        a, c, d = 24 * np.mean(ends / u**2, axis=1).real
        return a + self.sigma_d**2, c, d

    def exponent(self, u1, u2, u3, maturity, discounted=True, **tolerances):
        def velocity(_, y):
            return np.concatenate(self.velocity(u1, *y.reshape(3, -1)[1:], discounted))

        start = np.concatenate([0 * u2, u2, u3])
        return integrate(velocity, start, maturity, **tolerances).reshape(3, -1)

    def log_transform(self, z, variance, intensity, maturity, discounted=True, **tolerances):
        ends = self.exponent(0.0, self.c * z, self.d * z, maturity, discounted, **tolerances)
        return ends[0] + ends[1] * variance + ends[2] * intensity + self.a * z

    def mean_vix(self, variance, intensity, maturity, discounted):
        """The bond and the forward, or one and the future (B.110)."""
        log_s, weights = panels(np.arange(-12.0, 17.0))
        s = np.exp(log_s)
        logs = self.log_transform(np.append(0, -s), variance, intensity, maturity, discounted)
        loss = -np.expm1(logs[1:] - logs[0])
        slope, level = np.polyfit(s[:16], (loss / s)[:16], 1)
        ends = 2 * level * np.exp(-6) + 2 / 3 * slope * np.exp(-18) + 2 * np.exp(-8)
        return np.exp(logs[0]), 100 * (weights @ (loss / np.sqrt(s)) + ends) / (2 * np.sqrt(np.pi))

    def is_finite_at(self, z, maturity):
        def near_pole(_, y):
            return min(0.9 - self.mu_xi * self.mgf(self.b2) * y[0], 1e7 - y[0], 1e5 - y[1])

        near_pole.terminal = True
        start = [self.c * z, self.d * z]
        path = solve_ivp(
            lambda _, y: self.velocity(0.0, *y)[1:],
            (0, maturity),
            start,
            events=near_pole,
            rtol=1e-8,
        )
        return near_pole(0, start) > 0 and path.status == 0

    def calls(self, variance, intensity, strikes, maturity):
        bond, forward = self.mean_vix(variance, intensity, maturity, discounted=True)
        crossing = next(z for z in 2.0 ** -np.arange(20) if self.is_finite_at(2 * z, maturity))
        root_strike = np.asarray(strikes)[:, None] / 100
        above = root_strike[:, 0] ** 2 > self.a
        for tilt in (0.2, 0.05, 0.0125):
            reach = min(30 / (tilt * np.min(root_strike[above] ** 2 - self.a)), 1e11)
            edges = np.sinh(np.arange(0, np.arcsinh(reach / crossing) + 0.2, 0.6 * tilt))
            length, weights = panels(crossing * edges, 12)
            direction = np.exp(1j * (np.pi / 2 - tilt))
            z = crossing + direction * length
            logs = self.log_transform(z, variance, intensity, maturity)
            if np.max(logs.real - np.min(root_strike[above] ** 2) * z.real) < 5:
                break
        else:
            raise ArithmeticError("the law is too concentrated for the oracle")
        k = root_strike[above]
        integrand = np.exp(logs - k**2 * z) * erfcx(k * np.sqrt(z)) / z**1.5
        prices = bond * (forward - np.asarray(strikes, dtype=float))
        prices[above] = 100 * (integrand @ weights * direction).imag / (2 * np.sqrt(np.pi))
        return prices


def random_case(seed, spread=3.0):
    """A solvable model with parameters up to `spread` times from the published, and a smile."""
    rng = np.random.default_rng(seed)
    while True:
        parameters = {n: v * spread ** rng.uniform(-1, 1) for n, v in PUBLISHED.items()}
        try:
            oracle = Oracle(**parameters)
        except ValueError:
            continue
        maturity = rng.choice(
            [2, 730, np.exp(rng.uniform(np.log(2), np.log(730)))], p=[0.2, 0.2, 0.6]
        )
        state = [level * rng.choice([0, 1, 10, rng.uniform(0, 10)]) for level in oracle.steady]
        floor = 100 * np.sqrt(oracle.a)
        spot = 100 * np.sqrt(oracle.a + oracle.c * state[0] + oracle.d * state[1])
        near_floor = floor + np.array([-1, 10 ** rng.uniform(-4, 0.5)])
        strikes = [*near_floor, *(spot * np.array([0.9, 0.97, 1.01, 1.1])), *np.arange(10, 101, 6)]
        if oracle.is_finite_at(1e-3, maturity / 365):
            return parameters, oracle, state, np.array(strikes), maturity / 365
