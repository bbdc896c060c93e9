"""`vrpjax estimate dynamics`."""

from pathlib import Path
from typing import Annotated

import typer

from ..estimation.dynamics import summary
from ..estimation.dynamics.estimate import estimate_dynamics
from ..estimation.dynamics.files import between, histories_in
from ..estimation.dynamics.likelihoods import Likelihood
from ..estimation.dynamics.sample import SAMPLE_YEARS, sample_to_try
from ..estimation.dynamics.storage import outline
from ..market.exchange import parse_month
from ..market.readers.recognise import read_sources
from ..numerics.programs import import_while_waiting
from ..report.folder import write_report
from ..report.text import records, to_json
from .estimating import AsJson, End, Start, histories
from .options import Assignments, items, model_and_state, ranges, require_writable
from .reading import Decimal, Map, Nights, Order, spelling_of

Names = list[str] | None

_DEFAULT_MODEL = "svjj"


def dynamics_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Index prices, realized variance, swap rates, VIX histories, futures, the VVIX.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help="heston, bates, svjj, joint or an eraker-yang model.", show_default=_DEFAULT_MODEL
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and a report here.")
    ] = None,
    fit: Annotated[Path | None, typer.Option(help="Start from a saved fit.json.")] = None,
    assignments: Assignments = None,
    hold: Annotated[
        Names, typer.Option(metavar="NAME", help="Hold this parameter at its start.")
    ] = None,
    free: Annotated[
        Names, typer.Option(metavar="NAME", help="Estimate a parameter held by default.")
    ] = None,
    bound: Annotated[
        Names, typer.Option(metavar="NAME=LOW:HIGH", help="Keep a parameter within a range.")
    ] = None,
    start: Start = None,
    end: End = None,
    holdout: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="From this month, forecast but do not fit."),
    ] = None,
    likelihood: Annotated[
        Likelihood | None,
        typer.Option(
            help="gaussian is robust; mixture models jumps, and is more precise.",
            show_default="mixture, if the model fits",
        ),
    ] = None,
    lags: Annotated[
        int | None, typer.Option(min=0, help="Lags of the Newey-West standard errors.")
    ] = None,
    starts: Annotated[
        int | None, typer.Option(help="Starting points to try.", show_default="by model")
    ] = None,
    max_steps: Annotated[int, typer.Option(help="The most steps from each starting point.")] = 200,
    as_json: AsJson = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
    maps: Map = None,
    nights: Nights = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Fit physical and risk-neutral dynamics to time series, and give the premium by date.

    Swap rates are in vol points, with the columns date, 1m, 3m and so on.
    Cboe's histories are known by their names. With no files it makes up data from the model.
    Exits with 1 if the search did not converge.

    Example: `vrpjax estimate dynamics --model heston --out dynamics`
    """
    if out is not None:
        require_writable(out)
    bounds, months = ranges(bound, "--bound"), [parse_month(x) if x else None for x in (start, end)]
    first, _ = model_and_state(model or (None if fit else _DEFAULT_MODEL), fit, assignments)
    if any(item.partition("=")[0].strip() in first._states for item in items(assignments)):
        raise ValueError("the state is filtered from the data, so --set cannot set it")
    if files:
        closes = histories([nights] if nights else [], spelling_of(date_order, decimal, None))
        wanted = ["futures prices", "a time series"]
        tables = read_sources(files, wanted, spelling_of(date_order, decimal, maps))  # pyright: ignore
        given, lines = histories_in(tables, closes)
    elif nights or maps:
        raise ValueError("--nights and --map apply to a FILE, and none was given")
    else:
        truth, given = sample_to_try(first)
        lines = [f"using {SAMPLE_YEARS} made-up years, simulated from {truth!r}"]
    if not (quiet and files):
        typer.echo("\n".join(lines), err=True)
    if out is not None:
        import_while_waiting("vrpjax.report.dynamics")
    found = estimate_dynamics(
        first,
        **between(given, *months)._asdict(),
        hold=items(hold),
        free=items(free),
        bounds=bounds,
        holdout=holdout,
        likelihood=likelihood,
        lags=lags,
        starts=starts,
        max_steps=max_steps,
        progress=not quiet,
    )
    if as_json:
        means = summary.mean_premia(found)
        record = outline(found) | {"caveats": summary.caveats(found)}
        small = {"by_series": found.by_series(), "forecast_errors": found.forecast_errors()}
        record |= {name: records(table.reset_index()) for name, table in small.items()}
        typer.echo(to_json(record | {"mean_premium": means and means._asdict()}))
    else:
        typer.echo(found.summary())
    if out is not None:
        written = write_report(found, out)
        if not quiet:
            typer.echo(f"wrote {', '.join(map(str, written))}", err=True)
    raise typer.Exit(0 if found.converged else 1)
