"""The lists of arguments and state variables that are written into each model's docstring."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Mapping
from contextlib import suppress

from .parameters import Parameter

_WIDTH = 92
_CLOSING_SECTION = re.compile(r"^(References|Examples?):", re.MULTILINE)


def with_listings(
    docstring: str, arguments: Mapping[str, Parameter], states: Mapping[str, Parameter]
) -> str:
    """The docstring with both lists as sections, ahead of its references and its example."""
    text = inspect.cleandoc(docstring)
    place = found.start() if (found := _CLOSING_SECTION.search(text)) else len(text)
    entries = {
        "Args": [x.describe(name) for name, x in arguments.items()],
        "State variables": [x.describe(name) for name, x in states.items()],
    }
    sections = [_section(title, lines) for title, lines in entries.items() if lines]
    return "\n\n".join(filter(None, [text[:place].rstrip(), *sections, text[place:]]))


def arguments_of(cls: type, declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Those of a model's constructor. The class is not yet a dataclass, though its bases are."""
    fields: dict[str, object] = {}
    for base in reversed(cls.__mro__[1:]):
        if "__dataclass_fields__" in vars(base):
            fields |= {field.name: field for field in dataclasses.fields(base)}
    with suppress(NameError):  # from Python 3.14, an annotation may name what is not yet defined
        kinds = inspect.get_annotations(cls)
        fields |= {n: vars(cls).get(n) for n, kind in kinds.items() if "ClassVar" not in str(kind)}
    arguments = {}
    for name, field in fields.items():
        is_field = isinstance(field, dataclasses.Field)
        if not name.startswith("_") and (not is_field or field.init):
            plain = (
                Parameter(allowed="") if is_field and field.metadata.get("static") else Parameter()
            )
            arguments[name] = declared.get(name) or plain.redeclared(field)
    return arguments


def _section(title: str, entries: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH,
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join([f"{title}:", *map(wrapper.fill, entries)])
