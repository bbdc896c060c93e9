"""Which of the starts, once each is fitted roughly, are worth polishing."""

from typing import Any

from ...numerics.arrays import SameArray

ROUGH_TOLERANCE = 1e-2
FINALISTS = 2


def are_contenders(errors: SameArray) -> SameArray:
    """Of errors that rise along the last axis: near the best, and not in the last one's valley."""
    xp: Any = errors.__array_namespace__()
    before = xp.concatenate([xp.zeros_like(errors[..., :1]), errors[..., :-1]], axis=-1)
    return (errors <= 1.2 * errors[..., :1]) & (errors >= 1.003 * before)
