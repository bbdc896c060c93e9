"""`vrpjax replicate`."""

import importlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..core.files import write_together
from ..numerics.checks import require_known
from ..numerics.progress import reporting
from ..papers.data import DataFolder
from ..papers.replication import Chart, Entry
from ..report.text import records, to_csv, to_json
from .options import require_writable

_PAPERS = ("eraker-yang", "menkveld", "yang-learning", "dew-becker", "fournier-jacobs")


def replicate_command(
    paper: Annotated[str, typer.Argument(help=f"One of {', '.join(_PAPERS)}.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write tables.csv and the figures here.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder that holds the market series.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the entries as JSON.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the simulations.")] = 0,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Recompute a paper's tables beside the printed numbers, and draw its figures.

    Exits with 1 if an entry is unexplained: it differs, and is not on record with that value.

    Example: `vrpjax replicate menkveld --out replication`
    """
    require_known([paper], _PAPERS, "there is no paper")
    if data is not None and not data.is_dir():
        raise ValueError(f"--data must be a folder, and {data} is not one")
    if out is not None:
        require_writable(out)

    source = importlib.import_module(f"..papers.{paper.replace('-', '_')}.replicate", __package__)
    with reporting(not quiet) as progress:

        def begin(stage: str) -> None:
            progress.note(stage)
            progress.stage(f"replicating: {stage}")

        progress.stage("replicating")
        entries = source.entries(seed, folder := DataFolder(data, progress.note), begin)
    typer.echo(to_json(records(pd.DataFrame(entries))) if as_json else _as_text(entries))
    _save(entries, lambda: source.charts(seed, folder), out, quiet)
    if unexplained := [entry for entry in entries if entry.unexplained]:
        typer.echo(_failure(unexplained, seed, has_data=data is not None), err=True)
        raise typer.Exit(1)


def _save(
    entries: Sequence[Entry], compute: Callable[[], Iterable[Chart]], out: Path | None, quiet: bool
) -> None:
    with reporting(not quiet) as progress:
        if out is None:
            return progress.note("give --out DIR to save the tables and any figures")

        from ..report.charts import chart_png  # loads matplotlib

        progress.note("drawing the figures")
        progress.stage("replicating: computing the figures")
        charts, pictures = [*compute()], {}
        for chart in charts:
            progress.stage("replicating: drawing the figures", len(pictures), len(charts))
            pictures[out / f"figure-{chart.name}.png"] = chart_png(chart)
        write_together({out / "tables.csv": to_csv(pd.DataFrame(entries)), **pictures})
        progress.note(f"wrote tables.csv and {len(pictures)} figures to {out}")


def _as_text(entries: Sequence[Entry]) -> str:
    lines = []
    for table, group in groupby(entries, key=lambda entry: entry.table):
        rows = [*group]
        notes = [*dict.fromkeys(row.note for row in rows if row.note)]
        lines += [f"Table {table}", f"{'published':>10}{'computed':>11}{'tolerance':>11}"]
        for row in rows:
            mark = f" [{notes.index(row.note) + 1}]" if row.note else ""
            if row.status != "needs-data" and not row.informative:
                mark += " (uninformative)"
            if row.unexplained:
                mark += " UNEXPLAINED"
            numbers = f"{row.published:>10g}{row.computed:>11.4f}{row.tolerance:>11.4f}"
            numbers = numbers.replace("nan", "  -")
            lines.append(f"{numbers}  {row.status:<12}{row.quantity}{mark}")
        lines += [*(f"  [{number}] {note}" for number, note in enumerate(notes, start=1)), ""]
    return "\n".join([*lines, *_totals(entries)])


def _totals(entries: Sequence[Entry]) -> list[str]:
    counts = Counter(entry.status for entry in entries).most_common()
    totals = ", ".join(f"{count} {status} ({count / len(entries):.1%})" for status, count in counts)
    informative = Counter(entry.status for entry in entries if entry.informative)
    others = Counter(entry.status for entry in entries if not entry.informative)
    lines = [
        f"{len(entries)} entries: {totals}",
        f"{informative.total()} informative: {informative['reproduced']} reproduced, "
        f"{informative['differs']} differs",
    ]
    if loose := others["reproduced"] + others["differs"]:
        lines.append(
            f"{loose} uninformative, with a tolerance of half the printed number or more: "
            f"{others['reproduced']} reproduced, {others['differs']} differs"
        )
    return [*lines, f"{sum(entry.unexplained for entry in entries)} unexplained"]


def _failure(unexplained: Sequence[Entry], seed: int, has_data: bool) -> str:
    lines = [f"REPLICATION FAILED: {len(unexplained)} unexplained"]
    lines += [
        f"  Table {x.table}, {x.quantity}: {x.computed:.6g}, printed {x.published:g}"
        for x in unexplained
    ]
    if seed:
        lines.append("A simulated entry can miss by chance. A real fault also fails at --seed 0.")
    if has_data:
        lines.append("Another vendor's series, or another release of them, can also move an entry.")
    return "\n".join(lines)
