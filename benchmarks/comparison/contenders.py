"""The models that are compared, and how each is fitted."""

import time
from typing import Any, NamedTuple

import vrpjax as vj
from vrpjax.models.catalogue import MODELS


class Contender(NamedTuple):
    title: str
    kind: str
    """Its name on the command line."""
    hold: tuple[str, ...] = ()
    is_for_core_quotes: bool = False

    def fit(self, chains: list[vj.Chain], **options: Any) -> tuple[vj.Fit, float]:
        """With the seconds that it took, including any compiling."""
        start = time.perf_counter()
        fit = vj.calibrate(MODELS[self.kind](), *chains, hold=self.hold, progress=False, **options)
        return fit, time.perf_counter() - start


CONTENDERS = {
    "heston": Contender("Heston", "heston"),
    "svjj": Contender("SVJJ", "svjj"),
    "eraker-yang": Contender("Eraker-Yang", "eraker-yang"),
    "joint": Contender("Joint", "joint", is_for_core_quotes=True),
    "joint-undated": Contender("Joint, no calendar", "joint", hold=("shift", "pace")),
    "quintic-ou": Contender("QuinticOU", "quintic-ou", is_for_core_quotes=True),
}


def free_numbers(fit: vj.Fit) -> int:
    """Parameters, state variables and the steps of curves."""
    return len(fit._setup.search.x)
