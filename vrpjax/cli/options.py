"""Options that the commands share, and their parsing."""

import dataclasses
import os
from pathlib import Path
from typing import Annotated

import typer

from ..core.model import Model
from ..core.state import State
from ..models.catalogue import DEFAULT_MODEL, MODELS
from ..numerics.checks import require_known

_MOST_POINTS = 1000

ModelName = Annotated[
    str | None,
    typer.Option(
        "--model",
        help=f"One of {', '.join(MODELS)}.",
        show_default=DEFAULT_MODEL,
        rich_help_panel="Which model",  # beside the other options, the longest name is cut short
    ),
]
FitFile = Annotated[
    Path | None,
    typer.Option("--fit", help="Take the model and its state from a fit.json or its folder."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter or a state variable."),
]


def items(values: list[str] | None) -> list[str]:
    """An option may be repeated, or list its values with commas."""
    return [item.strip() for value in values or [] for item in value.split(",")]


def number(text: str, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number, not {text!r}") from None


def numbers(values: list[str] | None, name: str) -> list[float]:
    return [number(item, name) for item in items(values)]


def ranges(values: list[str] | None, name: str) -> dict[str, tuple[float | None, float | None]]:
    """From items like NAME=LOW:HIGH, where an end that is left out is open."""
    found = {}
    for item in items(values):
        key, _, ends = (part.strip() for part in item.partition("="))
        if ends.count(":") != 1:
            raise ValueError(f"{name} needs NAME=LOW:HIGH, such as gamma=1:14, not {item!r}")
        if key in found:
            raise ValueError(f"{name} is given twice for {key}; give both ends at once")
        low, high = (
            number(end, f"each end of {key}") if end.strip() else None for end in ends.split(":")
        )
        found[key] = low, high
    return found


def grid(text: str, flag: str) -> tuple[str, list[float]]:
    """From NAME=A,B,C, or from NAME=LOW:HIGH:COUNT for evenly spaced values."""
    key, equals, values = (part.strip() for part in text.partition("="))
    if not (key and equals) or values.count(":") not in (0, 2):
        raise ValueError(
            f"{flag} needs a name and its values, as in gamma=6,10,14, or gamma=6:14:5 for five "
            f"from 6 to 14, not {text!r}"
        )
    if ":" not in values:
        return key, numbers([values], f"each value of {key}")
    low, high, count = (number(part, f"each part of {flag}") for part in values.split(":"))
    if not 2 <= count <= _MOST_POINTS or count % 1:
        raise ValueError(f"{flag} needs a count of 2 to {_MOST_POINTS:,} values, not {count:g}")
    return key, [low + (high - low) * place / (count - 1) for place in range(int(count))]


def model_and_state(
    name: str | None, fit_file: Path | None, assignments: list[str] | None, date: str | None = None
) -> tuple[Model, State]:
    """A saved fit's model is seen from `date`, if one is given."""
    if date is not None and not fit_file:
        raise ValueError("--date moves a saved fit on to a later day, so it needs --fit")
    if name and fit_file:
        raise ValueError("give --model or --fit, not both: a saved fit names its own model")
    fit = None
    if fit_file:
        # This loads pandas, which pricing does not need.
        from ..calibration.results.loading import read_fit
        from ..calibration.results.storage import FIT_FILE

        fit = read_fit(fit_file / FIT_FILE if fit_file.is_dir() else fit_file, None)
        model, state = fit.model, fit.state.as_dict()
        if not fit.converged:
            typer.echo(f"warning: the fit in {fit_file} did not converge: {fit.failure}", err=True)
    else:
        require_known([name or DEFAULT_MODEL], MODELS, "there is no model")
        model, state = MODELS[name or DEFAULT_MODEL](), {}

    changes = {}
    choices = [*model.parameters, *model._settings, *model._state_domains]
    for assignment in items(assignments):
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise ValueError(f"--set needs NAME=VALUE, such as gamma=12, not {assignment!r}")
        require_known([key], choices, f"{type(model).__name__} has no parameter or state")
        changes[key] = text if key in model._settings else number(text, key)
    state = state | {key: changes.pop(key) for key in model._state_domains if key in changes}
    model = model.replace(**changes)
    if fit and date is not None:
        model = dataclasses.replace(fit, model=model).model_on(date)
    return model, model.state(**state)


def require_writable(folder: Path) -> None:
    """Find out before the work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise ValueError(f"--out must be a folder, but {existing} is a file")
    if not os.access(existing, os.W_OK):
        raise ValueError(f"cannot write to {existing}")
