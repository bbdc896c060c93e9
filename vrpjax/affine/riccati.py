"""The Riccati equations of an affine transform, and the general solver for them."""

from graphlib import CycleError, TopologicalSorter

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from ..numerics.roots import attracting_root
from .dynamics import Dynamics
from .forms import ONE, ZERO, Affine, Loadings

_TOLERANCE = 1e-12
_MAX_STEPS = 20_000


class Riccati(eqx.Module):
    """(B.75) and (B.76): E[exp(-int rate dt + start . X_T)] = exp(alpha + beta . X_0).

    A loading is *fixed* when nothing in the dynamics depends on its variable, as with a log
    price. The others *move*. In a *triangular* system they can be ordered so that each solves

        beta' = curvature beta^2 + slope beta + forcing,

    with constant curvature and slope, and a forcing that depends on earlier loadings only.
    """

    dynamics: Dynamics
    rate: Affine
    start: dict[str, Real]

    def __init__(self, dynamics: Dynamics, start: Loadings, rate: Affine = ZERO) -> None:
        self.dynamics = dynamics.marginal({*start, *rate.loadings})
        self.rate = rate
        self.start = dict(start)

    @property
    def moving(self) -> tuple[str, ...]:
        forms = [self.rate, *(form for _, form in self.dynamics.couplings(self.dynamics.names))]
        return tuple(sorted({name for form in forms for name in form.loadings}))

    @property
    def fixed(self) -> dict[str, Real]:
        return {name: value for name, value in self.start.items() if name not in self.moving}

    def parents(self, name: str) -> set[str]:
        """The moving loadings on which the forcing of `name` depends."""
        couplings = self.dynamics.couplings(self.dynamics.names)
        sources = {source for moved, form in couplings if name in form for source in moved}
        return sources.intersection(self.moving) - {name}

    @property
    def triangular_order(self) -> tuple[str, ...] | None:
        """The moving loadings, parents first, or None if the system is not triangular."""
        for jump in self.dynamics.jumps:
            if any(name in jump.intensity for name in jump.size.moves):
                return None
        for pair, form in self.dynamics.covariance.items():
            if len(set(pair).intersection(self.moving)) == 2 and any(n in form for n in pair):
                return None
        graph = {name: sorted(self.parents(name)) for name in self.moving}
        try:
            return tuple(TopologicalSorter(graph).static_order())
        except CycleError:
            return None

    @property
    def order(self) -> tuple[str, ...]:
        """Of a system that is known to be triangular."""
        order = self.triangular_order
        assert order is not None
        return order

    @property
    def has_side_terms(self) -> bool:
        """Whether a constant variance or jump intensity acts on a moving loading."""
        couplings = self.dynamics.couplings(self.dynamics.names)
        return any(ONE in form and set(moved) & set(self.moving) for moved, form in couplings)

    def side_terms(self, beta: Loadings) -> Real:
        """What the moving loadings add to alpha'."""
        return self.velocity(beta).constant - self.velocity({}).constant

    def velocity(self, beta: Loadings) -> Affine:
        """alpha' and beta', given the moving loadings."""
        return self.dynamics.generator({**self.fixed, **beta}) - self.rate

    def curvature(self, name: str) -> Real:
        return self.dynamics.covariance.get((name, name), ZERO)[name] / 2

    def slope(self, name: str) -> Real:
        total = self.dynamics.drift[name][name]
        for other, loading in self.fixed.items():
            for pair in ((name, other), (other, name)):
                if name in (form := self.dynamics.covariance.get(pair, ZERO)):
                    total = total + form[name] * loading
        return total

    def forcing(self, name: str, beta: Loadings) -> Real:
        return self.velocity({parent: beta[parent] for parent in sorted(self.parents(name))})[name]

    def settling_speed(self, name: str, rest: Loadings) -> Array:
        return -(self.slope(name) + 2 * self.curvature(name) * rest[name])

    def vector(self, beta: Loadings) -> Array:
        return jnp.array([beta.get(name, 0.0) for name in self.moving], dtype=float)

    def vector_field(self, beta: Array) -> Array:
        """beta', for real loadings in the order of `moving`."""
        return self.vector(self.velocity(dict(zip(self.moving, beta, strict=True))).terms)

    def jacobian(self, beta: Loadings) -> Array:
        return jax.jacfwd(self.vector_field)(self.vector(beta))

    def rest_points(self, decay: Real = 0.0) -> dict[str, Array]:
        """Where beta' = velocity - decay * beta comes to rest from `start`; NaN if it runs away.

        That root is the one that stays finite as the curvature vanishes (B.65).
        """
        if (order := self.triangular_order) is None:
            start = self.vector(self.start)
            root = attracting_root(lambda y: self.vector_field(y) - decay * y, start)
            return dict(zip(self.moving, root, strict=True))
        beta: dict[str, Array] = {}
        for name in order:
            slope, forcing = self.slope(name) - decay, self.forcing(name, beta)
            speed = jnp.sqrt(slope**2 - 4 * self.curvature(name) * forcing)
            # From beyond the other root, a loading runs away although this one exists.
            reached = speed - slope > 2 * self.curvature(name) * self.start.get(name, 0.0)
            beta[name] = nan_unless(reached, 2 * forcing / (speed - slope))
        return beta

    def fast_rest_points(self, maturity: Array) -> dict[str, Array]:
        """The rest point of each complex loading that all but reaches it in time, and else zero."""
        beta: dict[str, Array] = {}
        for name in self.triangular_order or ():
            slope, forcing = self.slope(name), self.forcing(name, beta)
            square = slope**2 - 4 * self.curvature(name) * forcing + 0j
            fast = abs(square) * maturity**2 > 9
            gap = jnp.sqrt(jnp.where(fast, square, 1.0)) - slope
            fast &= abs(gap) * maturity > 1
            beta[name] = jnp.where(fast, 2 * forcing / jnp.where(fast, gap, 1.0), 0.0)
        return beta

    def measured_from(self, centre: Loadings) -> "Riccati":
        """The equations of beta - centre: a change of measure that absorbs the fixed loadings."""
        start = {name: self.start.get(name, 0.0) - centre[name] for name in self.moving}
        return Riccati(
            self.dynamics.tilted({**self.fixed, **centre}), start, -self.velocity(centre)
        )


def solve_general(system: Riccati, maturity: Array) -> Affine:
    """alpha + beta . X for any affine system, by adaptive Runge-Kutta on each start value.

    Differentiable in forward mode. NaN where a real transform is infinite.
    """
    import diffrax  # slow to import, and the tuned solver serves most models

    names = (ONE, *system.moving)
    values = jnp.broadcast_arrays(*system.start.values(), 0.0)
    is_complex = jnp.iscomplexobj(values[0]) or any(map(jnp.iscomplexobj, values))

    # diffrax wants a real state, so real and imaginary parts are stacked.
    def pack(terms: Loadings) -> Array:
        column = jnp.stack([jnp.asarray(terms.get(name, 0.0)) for name in names])
        return jnp.stack([column.real, column.imag]) if is_complex else column

    def unpack(state: Array) -> dict[str, Array]:
        column = jax.lax.complex(state[0], state[1]) if is_complex else state
        return dict(zip(names, column, strict=True))

    def solve_one(start: dict[str, Array]) -> dict[str, Array]:
        one = Riccati(system.dynamics, start, system.rate)
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, y, __: maturity * pack(one.velocity(unpack(y)).terms)),
            diffrax.Dopri8(),
            t0=0.0,
            t1=1.0,
            dt0=None,
            y0=pack(start),
            stepsize_controller=diffrax.PIDController(rtol=_TOLERANCE, atol=1e-3 * _TOLERANCE),
            adjoint=diffrax.ForwardMode(),
            max_steps=_MAX_STEPS,
            throw=False,
        )
        assert solution.ys is not None
        solved = jnp.isfinite(solution.ys).all() & (solution.result == diffrax.RESULTS.successful)
        return nan_unless(solved, unpack(solution.ys[0]))

    starts = {name: value.ravel() for name, value in zip(system.start, values, strict=False)}
    ends = jax.vmap(solve_one, axis_size=values[0].size)(starts)
    return Affine({**system.fixed, **{n: end.reshape(values[0].shape) for n, end in ends.items()}})
