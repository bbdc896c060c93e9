"""The choices that `calibrate` takes, checked once."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..numerics.domain import NON_NEGATIVE, POSITIVE

Range = tuple[float, float]


@dataclass(frozen=True)
class Options:
    hold: Collection[str]
    free: Collection[str]
    min_days: float
    max_days: float | None
    moneyness: Range | None
    deviations: Range | None
    futures_weight: float
    vix_weight: float | None
    optimiser: Any
    starts: int | None
    max_steps: int
    seed: int

    def __post_init__(self) -> None:
        if self.optimiser is not None and not hasattr(self.optimiser, "update"):
            raise TypeError(
                f"optimiser must be from optax, like optax.adam(0.05), not {self.optimiser!r}"
            )
        for name in ("min_days", "max_days", "futures_weight", "vix_weight"):
            if (value := getattr(self, name)) is not None:
                (POSITIVE if name == "vix_weight" else NON_NEGATIVE).require(value, name)
        for name, ends in (("moneyness", self.moneyness), ("deviations", self.deviations)):
            if ends is not None and not (len(ends) == 2 and ends[0] < ends[1]):
                raise ValueError(f"{name} must be a rising pair of numbers, not {ends}")
        for name, count in (("starts", self.starts), ("max_steps", self.max_steps)):
            if count is not None and count < 1:
                raise ValueError(f"{name} must be at least 1, but is {count}")
        for name in ("hold", "free"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(names))
