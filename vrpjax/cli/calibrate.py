"""`vrpjax calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..estimation.calibrate import calibrate
from ..estimation.targets import read_targets
from ..market.chain import read_chain
from ..papers.eraker_yang.targets import compare_with_paper, published_targets
from .options import (
    Assignments,
    FitFile,
    ModelName,
    items,
    model_and_state,
    numbers,
    require_writable,
)
from .reading import Date, Decimal, Minutes, Order, Rate, Underlying

if TYPE_CHECKING:
    import optax

Names = list[str] | None
OptimiserName = Literal["levenberg-marquardt", "lbfgs", "adam"]


def calibrate_command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="One day's option quotes, targets in a .toml file, or both."
        ),
    ] = None,
    model: ModelName = None,
    fit: FitFile = None,
    assignments: Assignments = None,
    hold: Annotated[Names, typer.Option(metavar="NAME", help="Keep this as it starts.")] = None,
    free: Annotated[Names, typer.Option(metavar="NAME", help="Fit this too.")] = None,
    date: Date = None,
    underlying: Underlying = None,
    minutes: Minutes = None,
    rate: Rate = None,
    date_order: Order = None,
    decimal: Decimal = None,
    min_days: Annotated[
        float | None, typer.Option(help="Shortest maturity to fit.", show_default="7")
    ] = None,
    max_days: Annotated[float | None, typer.Option(help="Longest maturity to fit.")] = None,
    moneyness: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Strike over forward.", show_default="VIX: 0.75 2.5"),
    ] = None,
    deviations: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Log moneyness in at-the-money standard deviations.",
            show_default="index: -5 2.5",
        ),
    ] = None,
    futures_weight: Annotated[
        float | None,
        typer.Option(help="Vol points that a 1% miss in the forwards counts as.", show_default="1"),
    ] = None,
    optimiser: Annotated[
        OptimiserName, typer.Option(metavar="NAME", help="levenberg-marquardt, lbfgs or adam.")
    ] = "levenberg-marquardt",
    starts: Annotated[
        int | None, typer.Option(help="Starting points to try.", show_default="by model")
    ] = None,
    max_steps: Annotated[
        int | None, typer.Option(help="Steps in each run.", show_default="300")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Chooses the starting points.", show_default="0")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Fit a model to options or moments; write fit.json, quotes.csv, moments.csv and fit.png.

    With no FILE it fits the average VIX surface and the moments published by Eraker and Yang.
    Exits with 1 if the fit did not converge.

    Example: `vrpjax calibrate --out out --set gamma=10 --hold gamma`
    """
    require_writable(out)
    start, state = model_and_state(model, fit, assignments)
    quote_files = [path for path in files or [] if path.suffix.lower() != ".toml"]
    targets: list[Any] = [read_targets(path) for path in files or [] if path not in quote_files]
    if quote_files:
        targets.append(
            read_chain(
                *quote_files,
                date=date,
                underlying=underlying,
                minutes=numbers(minutes, "--minutes"),
                rate=rate,
                date_order=date_order,
                decimal=decimal,
            )
        )
    elif date or underlying or min_days or futures_weight is not None:
        raise ValueError(
            "--date, --underlying, --min-days and --futures-weight apply to a FILE of quotes, "
            "and none was given"
        )
    elif any(item.partition("=")[0].strip() in state.as_dict() for item in items(assignments)):
        raise ValueError("moments are averages over states, so --set cannot set a state variable")
    given = {
        "min_days": min_days,
        "max_days": max_days,
        "moneyness": moneyness,
        "deviations": deviations,
        "futures_weight": futures_weight,
        "starts": starts,
        "max_steps": max_steps,
        "seed": seed,
    }
    result = calibrate(
        start,
        *targets or [published_targets(start)],
        state=state if quote_files else None,
        hold=items(hold),
        free=items(free),
        optimiser=_optax_optimiser(optimiser),
        progress=not quiet,
        **{name: value for name, value in given.items() if value is not None},
    )
    typer.echo(result.summary())
    if not files:
        typer.echo(f"\n{compare_with_paper(result)}")

    from ..report.folder import write_folder  # loads matplotlib

    written = write_folder(result, out)
    if not quiet:
        typer.echo(f"wrote {', '.join(map(str, written))}", err=True)
    raise typer.Exit(0 if result.converged else 1)


def _optax_optimiser(name: OptimiserName) -> "optax.GradientTransformation | None":
    if name == "levenberg-marquardt":
        return None
    import optax

    return optax.lbfgs() if name == "lbfgs" else optax.adam(0.05)
