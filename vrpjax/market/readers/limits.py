"""How much one call may read, from all its sources together."""

from dataclasses import dataclass

MOST_BYTES = 4 * 10**9
MOST_ROWS = 25 * 10**6


class OverLimitError(ValueError):
    """The input is too large. Unlike a damaged file, it is never passed over."""


@dataclass
class Usage:
    rows: int = 0
    size: int = 0
    """In bytes, unpacked."""


class Meter:
    """What one source is known to hold so far, as a part of the total of all the sources."""

    def __init__(self, name: str, total: Usage) -> None:
        self.name, self.own, self._total = name, Usage(), total

    def reach(self, *, rows: int = 0, size: int = 0) -> None:
        """Note that the source holds at least this much, and raise if that passes a limit."""
        before, total = self.own, self._total
        self.own = Usage(max(rows, before.rows), max(size, before.size))
        total.rows += self.own.rows - before.rows
        total.size += self.own.size - before.size
        for usage, name in ((self.own, self.name), (total, f"the input, up to {self.name},")):
            require_rows(usage.rows, name)
            if usage.size > MOST_BYTES:
                raise OverLimitError(
                    f"{name} is over the size limit of {MOST_BYTES / 1e9:g} GB unpacked; split it"
                )


def require_rows(count: int, name: str) -> None:
    if count > MOST_ROWS:
        raise OverLimitError(
            f"{name} has at least {count:,} rows, over the limit of {MOST_ROWS:,}; split it"
        )
