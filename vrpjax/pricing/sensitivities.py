"""A table of options with their derivatives in a model's numbers, from few programs."""

from collections.abc import Sequence

from ..core.arguments import Kind
from ..core.capabilities import SimulatedSmiles
from ..core.model import Model
from ..core.slopes import prepare_solution
from ..core.state import State
from ..numerics.arrays import AnyArray
from ..numerics.checks import Numbers, Years
from .claim import of_kind
from .index import index_options, index_terms, simulated_index_option
from .options import Options, readable_vols
from .vix import vix_options, vix_terms


def option_columns(
    underlying: str,
    model: Model,
    state: State,
    strike: Numbers,
    maturity: Years,
    kind: Kind,
    names: Sequence[str],
) -> tuple[dict[str, AnyArray], AnyArray]:
    """Each option's price, forward and vol, and the price's derivative in each of the `names`."""
    if underlying == "vix":
        priced, terms = vix_options, vix_terms(strike, maturity)
    else:
        priced, terms = index_options, index_terms(strike, maturity)
    wait = priced.with_slopes(model, state, names, **terms)
    readable_vols.prepare(Options._make([0.0] * 5), 0.0, 0.0, 0.0)  # which compiles meanwhile
    options, slopes = wait()
    columns: dict[str, AnyArray] = {
        "price": of_kind(kind, options.call, options.put),
        "forward": options.forward,
        "implied_vol": readable_vols(options, options.forward, *terms.values()),
    }
    solution = prepare_solution(model, state, names).shapes.skeleton[0] if names else model.solve()
    if underlying != "vix" and isinstance(solution, SimulatedSmiles):
        _, error, ruined = simulated_index_option(model, state, strike, maturity, kind)
        columns |= {"standard_error": error, "ruined": ruined}
    return columns, of_kind(kind, slopes.call, slopes.put)
