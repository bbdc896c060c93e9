"""A solved model, and how to ask what it can price."""

from typing import ClassVar, Literal, TypeVar

import equinox as eqx

from ..numerics.arrays import Real
from ..numerics.domain import Domain

Solver = Literal["tuned", "general"]
StateDomains = tuple[tuple[str, Domain], ...]


class Solution(eqx.Module):
    """What `Model.solve` returns. Every pricing function takes one in place of the model.

    Example: `solution: vj.Solution = vj.Heston().solve()`
    """

    _state_domains: StateDomains = eqx.field(static=True, kw_only=True, default=())
    _validity: Real = eqx.field(default=1.0, kw_only=True)
    """1, or NaN if the model has no solution."""

    _prices_by_maturity: ClassVar[bool] = True
    """False if its maturities share their work, so that a surface is best priced whole."""
    _limitation: ClassVar[str] = ""
    """Why it lacks what one might expect of it, and the remedy."""

    def _pitfall(self, capability: type["Capability"]) -> str:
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
