"""What the `vrpjax estimate` commands share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol, TypeVar

import pandas as pd
import typer

from ..core.files import write_together
from ..market.exchange import parse_month
from ..market.readers.recognise import read_sources
from ..market.readers.table import Spelling, Table
from ..report.text import to_csv, to_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Start = Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="First month.")]
End = Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="Last month.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the estimate as JSON.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables and a plot here.")]
Seed = Annotated[int, typer.Option(min=0, help="The seed of all random draws.")]


Dated = TypeVar("Dated", pd.Series, pd.DataFrame)


class _Estimate(Protocol):
    @property
    def converged(self) -> bool: ...

    def plot(self) -> "Figure": ...


def histories(files: Sequence[Path], spelling: Spelling) -> list[Table]:
    return read_sources(files, ["a time series"], spelling)


def between(table: Dated, start: str | None, end: str | None) -> Dated:
    first, last = (month and str(parse_month(month)) for month in (start, end))
    if (chosen := table.loc[first:last]).empty:
        raise ValueError(f"there are no data from {first or 'the start'} to {last or 'the end'}")
    return chosen


def finish(
    fit: _Estimate,
    record: Mapping[str, object],
    text: str | None,
    out: Path | None,
    tables: Mapping[str, pd.DataFrame],
) -> None:
    """Print the text, or else the record as JSON; save it all; exit with 1 unless it converged."""
    as_json = to_json({"converged": fit.converged, **record})
    typer.echo(text or as_json)
    if out is not None:
        from ..display.style import png  # loads matplotlib

        files = {out / f"{name}.csv": to_csv(table.reset_index()) for name, table in tables.items()}
        files[out / f"{next(iter(tables))}.png"] = png(fit.plot())
        write_together(files := files | {out / "estimate.json": as_json.encode()})
        typer.echo(f"wrote {', '.join(map(str, files))}", err=True)
    raise typer.Exit(0 if fit.converged else 1)
