"""The cells that are known to differ from a paper's, each with our value and its cause."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Pin(NamedTuple):
    value: float
    within: float
    """What our own numerical or simulation error may move the value by."""
    cause: str
    marginal: bool = False
    """It differs at some seeds only, since its value or its tolerance is simulated."""

    def holds(self, value: float) -> bool:
        return abs(value - self.value) <= self.within


def read_pins(path: Path) -> dict[tuple[str, str], Pin]:
    """By table and quantity. In the file a cell names its cause, so that cells can share one."""
    content = tomllib.loads(path.read_text("utf-8"))
    causes = {name: " ".join(text.split()) for name, text in content["causes"].items()}
    return {
        (table, quantity): Pin(**fields | {"cause": causes[fields["cause"]]})
        for table, cells in content["cells"].items()
        for quantity, fields in cells.items()
    }
