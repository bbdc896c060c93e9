"""Options on the stock index. Strikes and prices are per unit of spot."""

from functools import partial
from operator import itemgetter

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..affine.transform import Transform
from ..core.arguments import Kind, any_solved, is_call
from ..core.black import vol_of_time_value
from ..core.model import Model
from ..core.smile import Smile, from_calls
from ..core.state import State
from ..core.units import INDEX_STRIKE, MATURITY
from ..models.inventory.solution import InventorySolution, SimulatedPrice
from ..numerics.autodiff import at_nodes, pointwise_derivatives
from ..numerics.checks import Numbers, Years, nan_unless
from ..numerics.fourier import AT_ONE, AT_ZERO, PROBES, call_on_exp, fit_line
from ..numerics.special import times
from ..numerics.surface import in_pieces, map_keys, map_rows
from ..numerics.tiles import Elementwise
from .checked import Checked

_PRICE_ERROR = 1e-8
_TRACE = 1e-4  # jumps a year
LEAST_TIME_VALUE = 1e-11  # below this, a vol would be read from the pricing error


def index_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years, kind: Kind = "put"
) -> Array:
    """A European option on the index (B.118), which in equilibrium models is log-linearised.

    `strike`, `maturity`, `kind` and the state broadcast. `strike[None, :]` with
    `maturity[:, None]` is a surface, and solves one transform for each maturity.
    """
    strike, maturity = _in_units(strike, maturity)
    return _index_option(model, state, strike=strike, maturity=maturity, kind=is_call(kind))


def simulated_index_option(
    model: Model, state: State, strike: Numbers, maturity: Years, kind: Kind = "put"
) -> SimulatedPrice:
    """For `Inventory`: `index_option` as `value`, its `standard_error`, and the share `ruined`."""
    if not isinstance(any_solved(model), InventorySolution):
        raise ValueError(f"{type(model).__name__} is not priced by simulation; use index_option")
    strike, maturity = _in_units(strike, maturity)
    return _simulated_option(model, state, strike=strike, maturity=maturity, kind=is_call(kind))


def index_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The strike at which call and put cost the same."""
    return _index_forward(model, state, maturity=MATURITY.years(maturity, "maturity"))


def index_implied_vol(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years
) -> Array:
    """The model's Black vol at its own forward; NaN where the time value is under 1e-11."""
    strike, maturity = _in_units(strike, maturity)
    if isinstance(solution := any_solved(model), InventorySolution):
        forward = index_forward(model, state, maturity)
        put = index_option(model, state, strike, maturity) / solution._bond({}, maturity)
        time_value = put - jnp.maximum(strike - forward, 0)
        return _readable_vols(time_value, forward, strike, maturity)
    _, prices = index_options(model, state, strike=strike, maturity=maturity, kind=True)
    return index_vols(prices, strike, maturity)


@Elementwise
def index_vols(prices: Smile, strike: Array, maturity: Array) -> Array:
    time_value = jnp.where(strike < prices.forward, prices.put, prices.call)
    return _readable_vols(time_value, prices.forward, strike, maturity)


def _readable_vols(time_value: Array, forward: Array, strike: Array, maturity: Array) -> Array:
    vol = vol_of_time_value(time_value, forward, strike, maturity)
    return nan_unless(time_value > LEAST_TIME_VALUE, vol)


def _in_units(strike: Numbers, maturity: Years) -> tuple[Array, Array]:
    return INDEX_STRIKE.floats(strike, "strike"), MATURITY.years(maturity, "maturity")


class _ReturnLaw(eqx.Module):
    """The log return to `maturity`, weighted by the discount."""

    transform: Transform
    loadings: dict[str, Array]
    state: dict[str, Array]
    maturity: Array
    """On the clock of the dynamics."""
    known: tuple[Array, Array, Array] | None = None
    """A calendar's part: the variance, the interest and the carry."""
    accruals: tuple[Array, Array] | None = None
    """All the interest and the carry to maturity, if rates are constant."""

    @classmethod
    def of(cls, solution: Solution, key: tuple[Loadings, Array]) -> "_ReturnLaw":
        loadings = solution.log_index.loadings
        transform = solution._transform(discounted=True).marginal(loadings)
        (state, maturity), known = key, None
        if (calendar := solution._calendar) is not None:
            variance = maturity * calendar.mean_shift(0.0, maturity)
            known = (variance, *solution._idle_accruals(maturity))
        accruals = solution._accruals(maturity) if solution._has_constant_rates else None
        return cls(transform, loadings, dict(state), solution._clock(maturity), known, accruals)

    @jax.jit
    def log_transform(self, z: Array | np.ndarray, importance: Array | np.ndarray) -> Array:
        if self.transform.is_closed_form(self.loadings):
            return at_nodes(_ReturnLaw._at, self, z)
        return self._at(z, importance)

    def _at(self, z: Array | np.ndarray, importance: Array | np.ndarray | float = 1.0) -> Array:
        start = {name: times(loading, z) for name, loading in self.loadings.items()}
        exponent = self.transform.exponent(start, self.maturity, importance)
        gains = (times(x, exponent[n] - start.get(n, 0.0)) for n, x in self.state.items())
        if self.known is None:
            return exponent.constant + sum(gains)
        variance, interest, carry = self.known
        return exponent.constant + sum(gains) + z * (variance * (z - 1) / 2 + carry) - interest

    def rare_jumps(self, z: np.ndarray) -> Array:
        """What a trace of each jump adds to the log transform, at least.

        At an intensity of zero, a jump is absent from the prices but not from their derivatives.
        """
        u = {name: z * loading for name, loading in self.loadings.items()}
        excesses = (jump.size.excess_mgf(u) for jump in self.transform.dynamics.jumps)
        return _TRACE * self.maturity * sum((jnp.clip(x, 0.0) for x in excesses), jnp.zeros(()))

    def frequent_jump_size(self) -> Array:
        """The least RMS size among the index's jumps that are expected by maturity, if any."""
        smallest = jnp.array(jnp.inf)
        for jump in self.transform.dynamics.jumps:
            size = jump.size.root_mean_square(self.loadings)
            frequent = (jump.intensity(self.state) * self.maturity > 1) & (size > 0)
            smallest = jnp.minimum(smallest, jnp.where(frequent, size, jnp.inf))
        return smallest


def index_smiles(
    solution: Solution,
    state: Loadings,
    strike: Array,
    maturity: Array,
    *,
    per_forward: bool = False,
) -> Smile:
    """Everything that one pass over a surface gives, unchecked; per unit of spot or of forward."""
    smile = _smile_per_forward if per_forward else _smile_per_spot
    return map_rows(
        lambda key, row: in_pieces(partial(smile, _ReturnLaw.of(solution, key)), row),
        (state, maturity),
        strike,
    )


def _smile(law: _ReturnLaw, strike: Array, per_forward: bool) -> Smile:
    plain, importance = jax.lax.stop_gradient(law), (PROBES >= 0) * (PROBES <= 1) * 1.0
    if law.accruals is None:
        logs = law.log_transform(PROBES, importance)
        log_bond, log_forward = logs[AT_ZERO], logs[AT_ONE] - logs[AT_ZERO]
    else:  # the probes then only choose the line, and are not differentiated
        logs = plain.log_transform(PROBES, importance)
        log_bond, log_forward = -law.accruals[0], law.accruals[1]
    # Any level near the forward centres the return. A constant one spares the kernel its tangents.
    centre = log_forward if per_forward else jax.lax.stop_gradient(log_forward)
    level = 1.0 if per_forward else jnp.exp(centre)
    mean, log_strike = jnp.exp(log_forward - centre), jnp.log(jnp.maximum(strike / level, 1e-100))
    line = fit_line(logs - log_bond - centre * PROBES + plain.rare_jumps(PROBES), log_strike)
    line = line._replace(live=line.live & (law.maturity > 0))
    call = call_on_exp(
        lambda z, importance: law.log_transform(z, importance) - log_bond - times(centre, z),
        line,
        mean,
        log_strike,
        plain.frequent_jump_size(),
    )
    return from_calls(
        jnp.exp(log_bond), level * mean, strike, level * call, line.live, _PRICE_ERROR
    )


_simulated_option = Checked(InventorySolution._simulated_option)
_smile_per_spot = pointwise_derivatives(partial(_smile, per_forward=False))
_smile_per_forward = pointwise_derivatives(partial(_smile, per_forward=True))


@pointwise_derivatives
def _forward(law: _ReturnLaw) -> Array:
    log_bond, log_claim = law.log_transform(np.array([0.0, 1.0]), np.ones(2))
    return jnp.exp(log_claim - log_bond)


def _options(
    solution: Solution, state: Loadings, strike: Array, maturity: Array, kind: Array
) -> tuple[Array, Smile]:
    smiles = index_smiles(solution, state, strike, maturity)
    return smiles.price(kind), smiles


index_options = Checked(_options, "_index_option")
_index_option = index_options._replace(keep=itemgetter(0))


@Checked
def _index_forward(solution: Solution, state: Loadings, maturity: Array) -> Array:
    return map_keys(lambda key: _forward(_ReturnLaw.of(solution, key)), (state, maturity))
