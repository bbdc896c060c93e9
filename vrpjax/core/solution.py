"""A solved model, and how to ask what it can price."""

from __future__ import annotations

from typing import ClassVar, Literal, TypeVar

import equinox as eqx

from ..numerics.arrays import Real
from ..numerics.domain import Domain
from .showing import outline, public_fields

Solver = Literal["tuned", "general"]
StateDomains = tuple[tuple[str, Domain], ...]


class Solution(eqx.Module):
    """A solved model, from `model.solve()`. Every pricing function takes one in place of the model.

    Its attributes depend on the model, and printing it shows their values. Most are `Affine` forms
    in the state: read their `constant` and `loadings`, or call one on `state.as_dict()`. Rates and
    variances are annualised decimals.

    - Every continuous-time affine model, such as `Heston`, `Joint` or `ErakerYang`, has its
      `physical` and `risk_neutral` `Dynamics`, and the forms `short_rate`, `log_index` (up to a
      constant) and `vix_squared`.
    - An `EquilibriumModel` also has `value_function`, the form a + b . X in the exponent of the
      investor's value function, and `prices_of_risk`, a dict by variable.
    - `Learning`, `DrechslerYaron`, `Wachter` and `Gabaix` have the forms `log_price_dividend`
      (log-linearised, over a year's dividends), `short_rate`, `equity_premium` (of the log return)
      and `implied_variance` (the one-month swap rate).
    - `DrechslerYaron` and `Wachter` also have `utility`, the part of the log of utility over
      consumption that moves with the state.
    - `Learning` also has the forms `realized_variance`, `variance_premium` and
      `subjective_equity_premium`, the number `subjective_variance_premium`, and the constants
      `kappa_0` and `kappa_1` of its log-linearised return.
    - `FireSale` and `FireSaleCrisis` have their results as numbers, such as `premium`. The `help`
      of each lists them.
    - `QuinticOU`, `Inventory`, `TermStructure` and a `TransformModel` have no public attribute.

    Example:
        >>> model = vj.Heston()
        >>> solution = model.solve()
        >>> solution.vix_squared
        Affine(0.00311469 + 0.922133 * variance)
        >>> print(f"{vj.vix(solution, model.steady_state()):.2f}")
        20.00
    """

    _state_domains: StateDomains = eqx.field(static=True, kw_only=True, default=())
    _validity: Real = eqx.field(default=1.0, kw_only=True)
    """1, or NaN if the model has no solution."""

    _prices_by_maturity: ClassVar[bool] = True
    """False if its maturities share their work, so that a surface is best priced whole."""
    _limitation: ClassVar[str] = ""
    """Why it lacks what one might expect of it, and the remedy."""

    def __repr__(self) -> str:
        if fields := public_fields(self):
            return outline("Solution", fields)
        return "<a Solution with no public attribute, to pass in place of its model>"

    def _pitfall(self, capability: type[Capability]) -> str:
        """What, in this kind of model, is the likely cause of a result that is not finite."""
        return ""


class Capability(Solution):
    """Something that a solution can price. A solution claims it by inheriting from it.

    Its methods are unchecked and traceable. Their arrays broadcast, with the state's too.
    """

    _functions: ClassVar[tuple[str, ...]]
    """The public functions that it serves."""


Wanted = TypeVar("Wanted", bound=Capability)


class NotPricedError(ValueError, TypeError):
    """The model lacks a capability. Programs catch this as either kind."""


def functions_of(solution: Solution) -> list[str]:
    """The public functions that work for it."""
    claimed = (vars(base).get("_functions", ()) for base in type(solution).__mro__)
    return sorted(name for names in claimed for name in names)


def require(solution: Solution, capability: type[Wanted], name: str = "this model") -> Wanted:
    """The solution as that capability, or an error that lists what the model does price."""
    if isinstance(solution, capability):
        return solution
    wanted, offered = ", ".join(capability._functions), ", ".join(functions_of(solution))
    raise NotPricedError(
        f"{name} does not price this claim ({wanted}). It answers {offered or 'nothing'}. "
        f"{solution._limitation}".strip()
    )
