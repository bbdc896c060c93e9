"""Writes the manual's tables from the code: `python3 run.py python -m docs.tables`.

Each table replaces what stands between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import vrpjax as vj
from examples.variance_gamma import VarianceGamma
from vrpjax.core.solution import Capability
from vrpjax.models.catalogue import MODELS

from .reference import commands, examples, public_names, table

EXAMPLES: dict[str, Callable[[], vj.Model]] = {
    **{kind.__name__: kind for kind in MODELS.values()},
    "Joint with a calendar": partial(vj.Joint, times=[0, 0.1], shift=[0.01, 0], pace=[2, 0.5]),
    "a TransformModel": VarianceGamma,
}
_HELD = {False: "", True: "always", "quotes": "without moments", "vix": "without index options"}


def who_prices_what() -> str:
    """Models that price the same things share a column."""
    groups: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for name, make in EXAMPLES.items():
        bases = type(make()._solution_shapes()).__mro__
        claims = (vars(x).get("_functions") for x in bases if issubclass(x, Capability))
        groups.setdefault(tuple(sorted(filter(None, claims))), []).append(name)
    rows = sorted({row for claims in groups for row in claims})
    letters = "ABCDEFGHIJKL"[: len(groups)]
    grid = table(
        ["Functions", *letters],
        (
            [", ".join(f"`{name}`" for name in row), *("✓" if row in x else "" for x in groups)]
            for row in rows
        ),
    )
    key = (f"- {x}: {', '.join(names)}" for x, names in zip(letters, groups.values(), strict=True))
    return "\n".join([grid, "", *key])


def parameters(*kinds: type[vj.Model]) -> str:
    """Each under the first of these models that has it."""
    rows = {}
    for kind in kinds:
        for name, x in kind._scalars().items():
            cells = [f"`{name}`", f"{x.default:g}", x.domain.wording, x.doc, _HELD[x.held]]
            rows.setdefault(name, [kind.__name__, *cells])
    header = ["From", "Parameter", "Default", "Domain", "Meaning", "Held in a fit"]
    first = 0 if len(kinds) > 1 else 1
    return table(header[first:], (row[first:] for row in rows.values()))


TABLES = {
    "who prices what": who_prices_what,
    "public names": public_names,
    "commands": commands,
    "examples": examples,
    "Eraker-Yang parameters": partial(parameters, vj.ErakerYang),
    "quintic parameters": partial(parameters, vj.QuinticOU),
    "standard parameters": partial(parameters, vj.Heston, vj.Bates, vj.SVJJ),
}


def refreshed(page: str) -> str:
    def written(found: re.Match[str]) -> str:
        _, is_of_models, names = found[1].partition("parameters: ")
        kinds = (getattr(vj, name.strip()) for name in names.split(","))
        text = parameters(*kinds) if is_of_models else TABLES[found[1]]()
        return f"<!-- {found[1]} -->\n\n{text}\n\n<!-- end -->"

    return re.sub(r"<!-- (.+?) -->\n.*?<!-- end -->", written, page, flags=re.DOTALL)


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
