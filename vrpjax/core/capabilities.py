"""What a solved model can price. `NamedMoments`, in `statistics`, is one more."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

from jax import Array

from ..numerics.arrays import Real
from ..numerics.compiler_options import Effort
from .simulation import Sampling, Simulation
from .smile import SimulatedSmile, Smile
from .solution import Capability
from .state import StateValues


class Bonds(Capability):
    _functions: ClassVar = ("bond",)

    @abstractmethod
    def _bond(self, state: StateValues, maturity: Array) -> Array: ...


class IndexSmiles(Capability):
    _functions: ClassVar = ("index_option", "index_forward", "index_implied_vol")
    _fitting_effort: ClassVar[Effort] = "usual"
    """With which a fit compiles these prices and their derivatives."""

    @abstractmethod
    def _index_smiles(
        self, state: StateValues, strike: Array, maturity: Array, *, per_forward: bool = False
    ) -> Smile:
        """Strikes and prices are per unit of the spot, or else of each maturity's forward."""

    @abstractmethod
    def _index_forward(self, state: StateValues, maturity: Array) -> Array: ...


class StateJumps(NamedTuple):
    """Quadrature over one kind of jump."""

    weights: Array
    """Of each node: its arrivals a year, times the jump of the log index."""
    sizes: dict[str, Array]
    """Of the state's jumps."""
    variance: Real
    """What these jumps add to the rate of the log index's quadratic variation."""


class Comovement(NamedTuple):
    """How the state moves with the log index now, in risk-neutral rates a year."""

    covariances: dict[str, Real]
    variance: Real
    """These two are of the Brownian parts."""
    jumps: Sequence[StateJumps] = ()
    shortest_maturity: float = 0.0
    """Under which a simulation has too few steps to show the skew."""


class SmileDynamics(IndexSmiles):
    _functions: ClassVar = ("skew_stickiness_ratio",)

    @abstractmethod
    def _comovement(self, state: StateValues) -> Comovement:
        """At one state. A name that the state lacks is of a variable that begins at zero."""


class SimulatedSmiles(IndexSmiles):
    _functions: ClassVar = ("simulated_index_option",)

    @abstractmethod
    def _simulated_smiles(
        self, state: StateValues, strike: Array, maturity: Array
    ) -> SimulatedSmile: ...


class VarianceCurve(Capability):
    """Variances are annualised decimals."""

    _functions: ClassVar = ("vix", "variance_swap")

    @abstractmethod
    def _spot_vix_squared(self, state: StateValues) -> Array: ...

    @abstractmethod
    def _variance_swap(self, state: StateValues, maturity: Array) -> Array: ...


class ForwardVariance(VarianceCurve):
    _functions: ClassVar = ("forward_variance",)

    @abstractmethod
    def _forward_variance(self, state: StateValues, start: Array, length: Array) -> Array:
        """Over no length at all, it is the rate at `start`."""


class Premium(VarianceCurve):
    _functions: ClassVar = ("variance_risk_premium",)

    @abstractmethod
    def _premium(self, state: StateValues, maturity: Array) -> Array:
        """The swap rate less the physical mean of quadratic variation."""


class ReturnVariancePremium(Premium):
    _functions: ClassVar = ('variance_risk_premium(definition="return-variance")',)

    @abstractmethod
    def _return_variance_premium(self, state: StateValues, maturity: Array) -> Array: ...


class SharpeRatios(Capability):
    _functions: ClassVar = ("variance_sharpe_ratio",)

    @abstractmethod
    def _variance_sharpe_ratio(self, state: StateValues, maturity: Array) -> Array: ...


class VixSmiles(Capability):
    """Strikes and prices are in index points."""

    _functions: ClassVar = ("vix_option", "vix_future", "vix_forward", "vix_implied_vol", "vvix")

    @abstractmethod
    def _vix_smiles(self, state: StateValues, strike: Array, maturity: Array) -> Smile: ...

    @abstractmethod
    def _mean_vix(self, state: StateValues, maturity: Array, *, discounted: bool) -> Array:
        """The forward if the mean is weighted by the discount, and otherwise the future."""

    @abstractmethod
    def _vix_log_contract(self, state: StateValues, maturity: Array) -> Array:
        """2 (ln E[VIX] - E[ln VIX]), which a strip of VIX options replicates."""

    @abstractmethod
    def _least_vix_squared(self, maturity: Array) -> Array: ...

    def _faintest_response(self) -> float:
        """The least change in a future, per unit of a factor, whose square can be relied on."""
        return 1e-130


class SmoothPrices(IndexSmiles, VarianceCurve):
    """Prices that can be differentiated twice."""

    _functions: ClassVar = ("greeks",)

    @abstractmethod
    def _vix_factors(self) -> list[str]:
        """The names of what moves the VIX."""

    def _moved(self, state: StateValues, factor: str, move: Real) -> tuple[Self, StateValues]:
        return self, {**state, factor: state[factor] + move}

    def _after(self, time: Real) -> Self:
        """For prices at a later `time`, with the state unchanged."""
        return self


class Equity(Capability):
    _functions: ClassVar = ("price_dividend_ratio", "equity_premium")

    @abstractmethod
    def _price_dividend_ratio(self, state: StateValues) -> Array: ...

    @abstractmethod
    def _equity_premium(self, state: StateValues) -> Array: ...


class Paths(Capability):
    _functions: ClassVar = ("simulate",)

    @abstractmethod
    def _paths(self, start: StateValues, sampling: Sampling) -> Simulation:
        """As [path, time]."""


class RiskNeutralPaths(Paths):
    """Its paths need not be physical."""

    _functions: ClassVar = ("monte_carlo",)
