"""`vrpjax moments`."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

from ..calibration.targets.moment_series import Estimator, sample_moments
from ..calibration.targets.moment_sets import MomentSet
from ..calibration.targets.moment_values import Moment
from ..market.series_files import read_series
from .estimating import End, Start, between
from .reading import Decimal, Order

_ASSIGNMENT = re.compile(r"\s*(\w+(?:\([^()]*\))?)\s*=(.+)")


def moments_command(
    names: Annotated[
        list[str], typer.Argument(metavar="MOMENT...", help="Such as 'mean(vix)' or 'sd(vix)'.")
    ],
    series: Annotated[
        list[str], typer.Option(metavar="NAME=FILE", help="A series that the moments name.")
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=COLUMN", help="A series' column, unless it is the close."),
    ] = None,
    covariance: Annotated[
        Estimator, typer.Option(metavar="NAME", help="newey-west, bootstrap or model.")
    ] = "newey-west",
    lags: Annotated[
        int | None,
        typer.Option(
            help="Monthly lags for Newey-West; bootstrap blocks are a month longer.",
            show_default="to suit the sample",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the bootstrap's blocks.")] = 0,
    start: Start = None,
    end: End = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Print moments of your own series, with their sampling errors, as targets for `calibrate`.

    Example: `vrpjax moments "mean(vix)" "sd(vix)" --series vix=VIX.csv > targets.toml`
    """
    files, columns = _by_name(series, "--series"), _by_name(column or [], "--column")
    if unknown := columns.keys() - files.keys():
        raise ValueError(f"--column names {min(unknown)}, which is not a --series")
    histories = {}
    for name, path in files.items():
        values = read_series(path, columns.get(name), date_order=date_order, decimal=decimal)
        typer.echo(f"{name}: {values.attrs['summary']}", err=True)
        histories[name] = between(values, start, end)
    found = sample_moments(histories, names, covariance=covariance, lags=lags, seed=seed)
    typer.echo("\n".join(_toml(found)))


def _by_name(assignments: Sequence[str], flag: str) -> dict[str, str]:
    found = {}
    for text in assignments:
        if not (parts := _ASSIGNMENT.fullmatch(text)):
            raise ValueError(f"{flag} needs a series' name, then = and its source, not {text!r}")
        if parts[1] in found:
            raise ValueError(f"{flag} is given twice for {parts[1]}")
        found[parts[1]] = parts[2].strip()
    return found


def _toml(found: MomentSet | list[Moment]) -> Iterator[str]:
    if not isinstance(found, MomentSet):
        yield "[moments]"
        for x in found:
            scale = f", scale = {x.scale!r}" if x.scale else ""
            fields = f"value = {x.value!r}, sample_months = {x.sample_months}{scale}"
            yield f"{json.dumps(x.name)} = {{ {fields} }}"
        return
    yield f"[[moment_set]]\ndegrees_of_freedom = {found.degrees_of_freedom!r}\ncovariance = ["
    yield from (f"    {row}," for row in found.covariance.to_numpy().tolist())
    yield "]\n\n[moment_set.moments]"
    for x in found:
        yield f"{json.dumps(x.name)} = {x.value!r}  # standard error {x.standard_error:.3g}"
