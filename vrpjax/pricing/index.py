"""Options on the stock index. Strikes and prices are per unit of spot."""

from __future__ import annotations

from jax import Array

from ..core.arguments import Kind
from ..core.capabilities import IndexSmiles, SimulatedSmiles
from ..core.model import Model
from ..core.smile import LEAST_INDEX_TIME_VALUE, SimulatedPrice
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..core.units import INDEX_STRIKE, MATURITY
from ..numerics.checks import Numbers, Years
from .claim import claim, of_kind, on_device
from .options import Options, readable_vols


def index_option(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years, kind: Kind = "put"
) -> Array:
    """The price of a European option on the stock index, per unit of spot.

    The strike, maturity, kind and state broadcast. For a surface pass `strike[None, :]` and
    `maturity[:, None]`, so that all strikes of a maturity share their work. In equilibrium models
    the index is log-linearised, as in equation (B.118) of Yang (2022).

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike over today's index, so that 0.9 is 10% below the spot.
        maturity: the time to expiry, in years or as a duration.
        kind: "call" or "put", or an array of those.

    Returns:
        Today's price over today's index, in the broadcast shape of the arguments and the state.
        Multiply by the index for points.

    Raises:
        ValueError: if an input is outside its domain, or there is no reliable price. Under `jit` or
            `vmap` the price is NaN instead.

    Example:
        >>> model = vj.Heston()
        >>> puts = vj.index_option(model, model.steady_state(), [0.9, 1.0], 0.25, "put")
        >>> print((5000 * puts).round(1))  # in points, with the index at 5,000
        [ 51.5 188.7]
    """
    options = index_options.evaluate(model, state, index_terms(strike, maturity), kind)
    return on_device(of_kind(kind, options.call, options.put))


def simulated_index_option(
    model: Model, state: State, strike: Numbers, maturity: Years, kind: Kind = "put"
) -> SimulatedPrice:
    """The price of a European index option with its standard error, in a model that simulates it.

    `QuinticOU` and `Inventory` are such models, and their own `paths` and `seed` set the
    simulation. The price is the one that `index_option` gives. The standard error leaves out the
    bias of the time step.

    Args:
        model: a model that prices index options by simulation.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike over today's index, so that 0.9 is 10% below the spot.
        maturity: the time to expiry, in years or as a duration.
        kind: "call" or "put", or an array of those.

    Returns:
        A `SimulatedPrice` of `value` and `standard_error`, both per unit of spot, and the share of
        paths `ruined`.

    Example:
        >>> model = vj.Inventory(paths=1024)
        >>> value, error, ruined = vj.simulated_index_option(model, model.steady_state(), 1.0, 0.25)
        >>> print(f"{value:.4f} +/- {error:.5f}")
        0.0435 +/- 0.00045
    """
    call, put = _simulated_options.evaluate(model, state, index_terms(strike, maturity), kind)
    return on_device(of_kind(kind, call, put))


def index_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The index's forward price: the strike at which a call and a put cost the same.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        maturity: the time to delivery, in years or as a duration.

    Returns:
        The forward over today's index, in the broadcast shape of the arguments and the state.

    Example:
        >>> model = vj.Heston(rate=0.04, dividend=0.01)
        >>> print(f"{vj.index_forward(model, model.steady_state(), 1.0):.4f}")
        1.0305
    """
    return _forwards(model, state, maturity=MATURITY.years(maturity, "maturity"))


def index_implied_vol(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years
) -> Array:
    """The Black implied volatility of the model's index options, at the model's own forward.

    Calls and puts have the same vol. For a surface pass `strike[None, :]` and `maturity[:, None]`.

    Args:
        model: a model, or the result of its `solve()`.
        state: today's state, from `model.state(...)` or `model.steady_state()`.
        strike: the strike over today's index, so that 0.9 is 10% below the spot.
        maturity: the time to expiry, in years or as a duration.

    Returns:
        An annualised decimal, in the broadcast shape of the arguments and the state. It is NaN
        where the option's time value is under 1e-11 of the spot, since a vol read from that would
        be pricing error.

    Example:
        >>> model = vj.Heston()
        >>> print(vj.index_implied_vol(model, model.steady_state(), [0.9, 1.0, 1.1], 0.25).round(3))
        [0.227 0.189 0.156]
    """
    options = index_options.evaluate(model, state, terms := index_terms(strike, maturity))
    return readable_vols(options, options.forward, *terms.values())


def index_terms(strike: Numbers, maturity: Years) -> dict[str, Array]:
    strike = INDEX_STRIKE.floats(strike, "strike")
    return {"strike": strike, "maturity": MATURITY.years(maturity, "maturity")}


@claim(IndexSmiles)
def index_options(
    solution: IndexSmiles, state: StateValues, strike: Array, maturity: Array
) -> Options:
    return Options.of(solution._index_smiles(state, strike, maturity), LEAST_INDEX_TIME_VALUE)


@claim(SimulatedSmiles)
def _simulated_options(
    solution: SimulatedSmiles, state: StateValues, strike: Array, maturity: Array
) -> tuple[SimulatedPrice, SimulatedPrice]:
    smile, error, ruined = solution._simulated_smiles(state, strike, maturity)
    call, put = (SimulatedPrice(smile.bond * x, error, ruined) for x in (smile.call, smile.put))
    return call, put


@claim(IndexSmiles)
def _forwards(solution: IndexSmiles, state: StateValues, maturity: Array) -> Array:
    return solution._index_forward(state, maturity)
