"""`vrpjax estimate switching-var`."""

from pathlib import Path
from typing import Annotated

import typer

from ..estimation.regimes.estimate import First, estimate_switching_var
from ..estimation.regimes.inputs import as_given, is_index_and_vix, market_months, market_months_of
from ..report.text import records
from .estimating import AsJson, End, Out, Seed, Start, between, finish, histories
from .options import require_writable
from .reading import Decimal, Map, Order, sample_index, spelling_of


def switching_var_command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="A daily index and the VIX; or any dated series."),
    ] = None,
    regimes: Annotated[int, typer.Option(min=1, help="How many regimes.")] = 2,
    start: Start = None,
    end: End = None,
    raw: Annotated[bool, typer.Option("--as-given", help="Fit the files' own columns.")] = False,
    starts: Annotated[int, typer.Option(min=1, help="Starting points for EM.")] = 32,
    first: Annotated[First, typer.Option(help="The law of the first regime.")] = "stationary",
    test: Annotated[
        int, typer.Option(min=0, metavar="N", help="Test against one regime, in N simulations.")
    ] = 0,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
    maps: Map = None,
    date_order: Order = None,
    decimal: Decimal = None,
) -> None:
    """Fit a Markov-switching VAR.

    A daily index, or French's factors, and a file named for the VIX become each month's realized
    variance, implied variance and return. With no files it uses the S&P 500 that arch ships.

    Example: `vrpjax estimate switching-var --out regimes`
    """
    if out is not None:
        require_writable(out)
    if not (tables := histories(files or [], spelling_of(date_order, decimal, maps))):
        series = market_months(sample_index())
    else:
        series = (
            market_months_of(tables) if is_index_and_vix(tables) and not raw else as_given(tables)
        )
    series = between(series, start, end)
    fit = estimate_switching_var(series, regimes, first=first, starts=starts, seed=seed)
    moments = fit.moments()
    record: dict[str, object] = {"series": [*series], "log_likelihood": fit.log_likelihood}
    for name in ("transition", "intercepts", "slopes", "covariances"):
        record[name] = getattr(fit, name).tolist()
    record["moments"], text = records(moments.reset_index()), fit.summary()
    if test:
        statistic, p_value, _ = fit.likelihood_ratio_test(test)
        record["likelihood_ratio"] = {"statistic": statistic, "p_value": p_value}
        text += f"\n\nlikelihood ratio against one regime {statistic:.1f}, p-value {p_value:.3g}"
    results = {"regimes": fit.smoothed.add_prefix("regime_"), "moments": moments}
    finish(fit, record, None if as_json else text, out, results)
