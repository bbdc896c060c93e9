"""`vrpjax calibrate`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import typer

from ..calibration.calibrate import calibrate, has_quotes
from ..calibration.fit import Fit
from ..calibration.panels.checkpoints import CHECKPOINTS
from ..calibration.panels.days import Panel
from ..calibration.panels.next_day import describe_next_day
from ..calibration.panels.panel_fit import PanelFit
from ..calibration.profile import checked_grid, describe_profile
from ..calibration.results.record import PREMIUM_MATURITIES
from ..calibration.results.summary import describe_premium, summarise
from ..calibration.target_files import read_targets
from ..calibration.targets.moment_weights import MomentWeights
from ..calibration.targets.weights import Scheme
from ..market.readers.stated import Stated
from ..market.series_files import read_series
from ..measures.forecasts import forecasts_on
from ..numerics.programs import import_while_waiting
from ..papers.targets import comparison, default_bounds, default_targets
from ..report.folder import write_report
from .markets import read_markets
from .options import (
    Assignments,
    FitFile,
    ModelName,
    grid,
    items,
    model_and_state,
    numbers,
    ranges,
    require_writable,
)
from .reading import (
    Date,
    Decimal,
    Map,
    Minutes,
    Nights,
    Order,
    Rate,
    Time,
    Underlying,
    files_or_sample,
    spelling_of,
)

if TYPE_CHECKING:
    import optax

Names = list[str] | None
OptimiserName = Literal["levenberg-marquardt", "lbfgs", "adam"]


def calibrate_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Options and VIX futures of one or many days; targets in a .toml file.",
        ),
    ] = None,
    sample: Annotated[
        bool,
        typer.Option("--sample", help="Fit made-up VIX quotes, or SPX ones with --underlying SPX."),
    ] = False,
    model: ModelName = None,
    fit: FitFile = None,
    assignments: Assignments = None,
    hold: Annotated[
        Names, typer.Option(metavar="NAME", help="Hold this parameter at its start.")
    ] = None,
    free: Annotated[
        Names, typer.Option(metavar="NAME", help="Fit a parameter that is held by default.")
    ] = None,
    bound: Annotated[
        Names, typer.Option(metavar="NAME=LOW:HIGH", help="Keep a parameter within a range.")
    ] = None,
    date: Date = None,
    time: Time = None,
    underlying: Underlying = None,
    minutes: Minutes = None,
    rate: Rate = None,
    maps: Map = None,
    nights: Nights = None,
    date_order: Order = None,
    decimal: Decimal = None,
    min_days: Annotated[
        float | None,
        typer.Option(help="Shortest maturity to fit, in calendar days.", show_default="7"),
    ] = None,
    max_days: Annotated[
        float | None, typer.Option(help="Longest maturity to fit, in calendar days.")
    ] = None,
    moneyness: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Strikes to fit, over the forward.",
            show_default="VIX: 0.75 2.5",
        ),
    ] = None,
    deviations: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Strikes to fit, as log moneyness in at-the-money standard deviations.",
            show_default="index: -5 2.5",
        ),
    ] = None,
    futures_weight: Annotated[
        float | None,
        typer.Option(
            help="A 1% error in the forwards counts as this many vol points.", show_default="1"
        ),
    ] = None,
    vix_weight: Annotated[
        float | None,
        typer.Option(
            help="In a joint fit, one VIX vol point counts as this many of the index.",
            show_default="0.25, with index options",
        ),
    ] = None,
    weights: Annotated[
        Scheme, typer.Option(metavar="NAME", help="Weight quotes: equal, spread or vega.")
    ] = "equal",
    moment_weights: Annotated[
        MomentWeights | None,
        typer.Option(
            metavar="NAME",
            help="Weight moments: relative, identity, diagonal or optimal.",
            show_default="diagonal, given errors and no weights",
        ),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="Refit with a parameter held at each of A,B,C or LOW:HIGH:COUNT.",
        ),
    ] = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="Give every date the same parameters.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a panel on this Dask cluster.")
    ] = None,
    index: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Index prices, to measure the premium against a HAR forecast."
        ),
    ] = None,
    next_day: Annotated[
        bool, typer.Option("--next-day", help="Score each of a panel's fits on the next date.")
    ] = False,
    optimiser: Annotated[
        OptimiserName, typer.Option(metavar="NAME", help="levenberg-marquardt, lbfgs or adam.")
    ] = "levenberg-marquardt",
    on_device: Annotated[
        bool | None,
        typer.Option(
            "--on-device/--on-host",
            help="Run the search as one compiled loop, or from Python.",
            show_default="where it is faster",
        ),
    ] = None,
    starts: Annotated[
        int | None,
        typer.Option(help="Starting points to try, up to 10,000.", show_default="by model"),
    ] = None,
    max_steps: Annotated[
        int | None,
        typer.Option(help="The most steps from each starting point.", show_default="300"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Chooses the starting points.", show_default="0")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Fit a model to options or moments; write report.html, fit.json and quotes.csv.

    With no FILE or --sample it fits the model's published moments, by default Eraker and Yang's.
    Quotes of many dates are a panel: each finished date is saved, and the same command resumes.
    Exits with 1 if the fit did not converge, or a date failed.

    Example: `vrpjax calibrate --sample --out out`
    """
    if sample:
        files = files_or_sample(files, sample, underlying or "VIX")
    require_writable(out)
    bounds = ranges(bound, "--bound")
    start, state = model_and_state(model, fit, assignments)
    along = grid(profile, "--profile") if profile is not None else None
    if along:
        checked_grid(start, *along)
    quote_files = [path for path in files or [] if path.suffix.lower() != ".toml"]
    targets: list[object] = [read_targets(path) for path in files or [] if path not in quote_files]
    stated = Stated.of(date, time, underlying, numbers(minutes, "--minutes"), rate)
    markets = read_markets(quote_files, spelling_of(date_order, decimal, maps), stated)
    if quote_files and not quiet:
        typer.echo(markets.summary(), err=True)
    if nights and not index:
        raise ValueError("--nights adds to the realized variances of --index, and none was given")
    quotes = [*markets.chains, *([] if markets.futures is None else [markets.futures])]
    for cause in markets.unreadable:
        typer.echo(f"warning: passed over: {cause}", err=True)
    if markets.is_panel and along:
        raise ValueError("--profile is for quotes of one date, or for moments")
    if markets.is_panel:
        targets.append(
            Panel(quotes, shared=shared, checkpoints=out / CHECKPOINTS, scheduler=scheduler)
        )
    elif shared or scheduler or next_day:
        raise ValueError(
            "--shared, --scheduler and --next-day are for quotes of more than one date"
        )
    elif quotes:
        targets += quotes
    elif date or time or maps or underlying or min_days or futures_weight is not None:
        raise ValueError(
            "--date, --time, --map, --underlying, --min-days and --futures-weight apply to a FILE "
            "of quotes, and none was given"
        )
    elif not has_quotes(*targets) and any(
        item.partition("=")[0].strip() in state.as_dict() for item in items(assignments)
    ):
        raise ValueError("moments are averages over states, so --set cannot set a state variable")
    if along and along[0] in state.as_dict() and not has_quotes(*targets):
        raise ValueError(f"moments are averages over states, so they have no profile in {along[0]}")
    if not files:
        bounds = default_bounds(start, items(hold)) | bounds
    given: dict[str, Any] = {
        "min_days": min_days,
        "max_days": max_days,
        "moneyness": moneyness,
        "deviations": deviations,
        "futures_weight": futures_weight,
        "vix_weight": vix_weight,
        "starts": starts,
        "max_steps": max_steps,
        "seed": seed,
    }
    prices = index and read_series(index, nights=nights, date_order=date_order, decimal=decimal)
    if index and not markets.is_panel:  # find out before the fit, not after it
        forecasts_on(markets.date, prices, np.array(PREMIUM_MATURITIES[:1]))  # pyright: ignore
    import_while_waiting("vrpjax.report.fit_picture", "vrpjax.report.pages")
    result = calibrate(
        start,
        *targets or [default_targets(start)],
        state=state if has_quotes(*targets) else None,
        hold=items(hold),
        free=items(free),
        bounds=bounds,
        weights=weights,
        moment_weights=moment_weights,
        optimiser=_optax_optimiser(optimiser),
        on_device=on_device,
        progress=not quiet,
        **{name: value for name, value in given.items() if value is not None},
    )
    summary = result._summary if isinstance(result, PanelFit) else partial(summarise, result)
    typer.echo(summary(against_forecast=index is not None))
    if index and isinstance(result, Fit):
        typer.echo(f"\n{describe_premium(result.premium(index=prices))}")
    for cause in markets.unreadable:
        typer.echo(f"PASSED OVER: {cause}")
    next_day = next_day and isinstance(result, PanelFit) and len(result.fits) > 1
    if next_day and isinstance(result, PanelFit):
        means = describe_next_day(result.next_day_errors())
        typer.echo(f"\n{means.to_string(index=False, float_format='{:.2f}'.format)}")
    if isinstance(result, Fit) and not files and (beside_the_paper := comparison(result)):
        typer.echo(f"\n{beside_the_paper}")
    table = None
    if along and isinstance(result, Fit):
        table = result.profile(*along, max_steps=max_steps or 300, progress=not quiet)
        typer.echo(f"\n{describe_profile(result, table)}")
    written = write_report(result, out, index=prices, next_day=next_day, profile=table)
    if not quiet:
        typer.echo(f"wrote {', '.join(map(str, written))}", err=True)
    converged = result.converged and (table is None or table["converged"].all())
    raise typer.Exit(0 if converged and not markets.unreadable else 1)


def _optax_optimiser(name: OptimiserName) -> "optax.GradientTransformation | None":
    if name == "levenberg-marquardt":
        return None
    import optax

    return optax.lbfgs() if name == "lbfgs" else optax.adam(0.05)
