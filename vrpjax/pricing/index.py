"""Options on the stock index. Strikes and prices are per unit of spot."""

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
    """The price of a European option on the index. It and the strike are per unit of spot.

    `strike`, `maturity`, `kind` and the state broadcast. `strike[None, :]` with
    `maturity[:, None]` is a surface, and solves one transform for each maturity. In equilibrium
    models the index is log-linearised, as in equation (B.118) of Yang (2022).
    """
    options = index_options.evaluate(model, state, index_terms(strike, maturity), kind)
    return on_device(of_kind(kind, options.call, options.put))


def simulated_index_option(
    model: Model, state: State, strike: Numbers, maturity: Years, kind: Kind = "put"
) -> SimulatedPrice:
    """`index_option` as `value`, with its `standard_error`, for a model priced by simulation."""
    call, put = _simulated_options.evaluate(model, state, index_terms(strike, maturity), kind)
    return on_device(of_kind(kind, call, put))


def index_forward(model: Model | Solution, state: State, maturity: Years) -> Array:
    """The index's forward per unit of spot: the strike at which call and put cost the same."""
    return _forwards(model, state, maturity=MATURITY.years(maturity, "maturity"))


def index_implied_vol(
    model: Model | Solution, state: State, strike: Numbers, maturity: Years
) -> Array:
    """The model's Black vol at its own forward; NaN where the time value is under 1e-11."""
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
