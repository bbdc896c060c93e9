"""Every kind of target, found in the folder `targets`, and sorting what users give into them."""

import importlib
import pkgutil
from collections.abc import Sequence

from ..core.model import Model
from . import targets
from .targets.base import AnyTarget, Context, Kept, Target, only_date
from .targets.moment_weights import MomentWeights
from .targets.options import QuoteOptions

for _module in pkgutil.iter_modules(targets.__path__):
    if not _module.name.endswith("picture"):  # those hold no target, and would load Matplotlib
        importlib.import_module(f"{targets.__name__}.{_module.name}")

KINDS: list[type[AnyTarget]] = sorted(
    Target.__subclasses__(), key=lambda kind: (kind.rank, kind.__name__)
)
TABLES = {table.title: table for kind in KINDS for table in kind.tables}


def kind_of(item: object) -> type[AnyTarget]:
    for kind in KINDS:
        if kind.accepts(item):
            return kind
    raise TypeError(
        f"calibrate needs {', '.join(kind.given_as for kind in KINDS)}, or one Panel by itself, "
        f"not a {type(item).__name__}"
    )


def flattened(given: Sequence[object]) -> list[object]:
    """Targets may be given singly or in lists."""
    return [x for item in given for x in (item if isinstance(item, list | tuple) else [item])]


def gather(
    given: Sequence[object],
    model: Model,
    options: QuoteOptions,
    moment_weights: MomentWeights | None = None,
) -> tuple[AnyTarget, ...]:
    """One day's targets, in the order of their residuals."""
    dates = {date for item in given for date in kind_of(item).dates_of(item)}
    only_date(dates)
    context, found = Context(model, options, given, dates, moment_weights), []
    for kind in KINDS:
        if items := [item for item in given if kind.accepts(item)]:
            found += kind.gather(items, context)
    return tuple(found)


def restore(kept: Kept) -> tuple[AnyTarget, ...]:
    """The targets of a fit, in the same order."""
    fitted = (kind for kind in KINDS if any(len(kept.tables[x.title]) for x in kind.tables))
    return tuple(target for kind in fitted for target in kind.restore(kept))
