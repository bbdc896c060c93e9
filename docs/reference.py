"""The look-up pages' tables: every public name, every command's options, and the examples."""

import ast
import inspect
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import typer

import vrpjax as vj
from vrpjax.cli.main import _COMMANDS, _app

# A name falls under the first topic that lists its module, or a folder above that.
_TOPICS = {
    "Writing a model": (
        "models.affine.model", "models.equilibrium.model", "models.transform", "affine",
        "core.parameters",
    ),
    "Models": ("models", "core.model", "core.state", "core.solution"),
    "Prices and sensitivities": ("pricing", "core", "numerics"),
    "Market data": ("market",),
    "Measures that need no model": ("measures",),
    "Calibration": ("calibration", "report"),
    "Estimation from time series": ("estimation",),
}  # fmt: skip


def topics() -> dict[str, list[str]]:
    def topic_of(name: str) -> str:
        home = f"{getattr(vj, name).__module__}."
        has = (x for x, held in _TOPICS.items() if any(f"vrpjax.{y}." in home for y in held))
        return next(has)

    first, *rest = _TOPICS
    names = sorted(vj.__all__, key=lambda name: (name[0].isupper(), name))
    return {topic: [x for x in names if topic_of(x) == topic] for topic in (*rest, first)}


def public_names() -> str:
    def row(name: str) -> list[str]:
        return [f"`{name}`", _first_paragraph(inspect.getdoc(getattr(vj, name)))]

    return "\n\n".join(
        f"## {topic}\n\n{table(['Name', 'What it is'], map(row, names))}"
        for topic, names in topics().items()
    )


def commands() -> str:
    def sections(name: str, command: Any) -> Iterator[str]:
        if subcommands := getattr(command, "commands", None):
            for word, subcommand in subcommands.items():
                yield from sections(f"{name} {word}", subcommand)
        else:
            declared = inspect.signature(command.callback).parameters
            rows = (_option(x, declared[x.name].annotation) for x in command.params if not x.hidden)
            options = table(["Option", "Meaning", "Default"], rows)
            yield f"## vrpjax {name}\n\n{inspect.cleandoc(command.help)}\n\n{options}"

    found = {name: typer.main.get_command(_app(name)).commands[name] for name in _COMMANDS}
    return "\n\n".join(x for name, command in found.items() for x in sections(name, command))


def examples() -> str:
    def row(script: Path) -> list[str]:
        about = ast.get_docstring(ast.parse(script.read_text("utf-8")))
        return [f"[{script.name}](../examples/{script.name})", _first_paragraph(about)]

    scripts = sorted(Path(__file__).parent.parent.glob("examples/*.py"))
    return table(["Script", "What it shows"], map(row, scripts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([cell.replace("|", r"\|") for cell in row] for row in (header, *rows))
    lines = [f"| {' | '.join(row)} |" for row in cells]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _option(option: Any, annotation: object) -> list[str]:
    flags = " / ".join([*option.opts, *option.secondary_opts])
    usage = f"{flags} {option.metavar or ''}" if flags.startswith("-") else option.metavar or flags
    meaning, choices = option.help or "", _choices(annotation)
    if not all(choice in meaning for choice in choices):
        meaning += f" One of {', '.join(f'`{x}`' for x in choices)}."
    if isinstance(option.show_default, str):
        default = option.show_default
    elif option.required:
        default = "required"
    else:
        default = "" if option.default is None or option.default is False else str(option.default)
    return [f"`{usage.strip()}`", meaning.strip(), default]


def _choices(annotation: object) -> list[str]:
    """The words of any `Literal` in it."""
    if isinstance(annotation, str):
        return [annotation]
    return [word for part in get_args(annotation) for word in _choices(part)]


def _first_paragraph(text: str | None) -> str:
    return " ".join((text or "").partition("\n\n")[0].split())
