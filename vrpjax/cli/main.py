"""The entry point: commands, the compilation cache, and one message for bad input."""

import atexit
import gc
import importlib
import sys
import warnings
from typing import Annotated

import typer

_COMMANDS = {
    "calibrate": "Fit a model to options, futures or moments, on one date or many.",
    "price": "Print prices, implied vols and exact sensitivities.",
    "quotes": "Print market files as clean CSV.",
    "vix": "Compute the VIX or the VVIX, SKEW and SVIX from a chain.",
    "moments": "Compute moment targets, with their errors, from time series.",
    "premium": "Measure the variance risk premium through time.",
    "estimate": "Estimate a time-series model.",
    "replicate": "Recompute a paper's tables and figures.",
    "workers": "Lend this machine to a Dask cluster.",
}


def main() -> None:
    gc.set_threshold(100_000)  # tracing makes millions of objects, and few are garbage
    atexit.register(gc.freeze)  # every file is closed by then, and freeing the rest takes a second
    app = _app(chosen=next(iter(sys.argv[1:]), ""))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            app(prog_name="vrpjax")
        except (ValueError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)


def _app(chosen: str) -> typer.Typer:
    """Only the chosen command is loaded. The others are there to be listed."""
    app = typer.Typer(
        help="Measure variance risk, price it with exact sensitivities, and fit models of it.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    app.callback()(_options)
    for name, line in _COMMANDS.items():
        if name != chosen:
            app.command(name, help=line)(lambda: None)
            continue
        _use_compilation_cache(name)
        command = getattr(importlib.import_module(f".{name}", __package__), f"{name}_command")
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version  # slow to import

        typer.echo(f"vrpjax {version('vrpjax')} (JAX {version('jax')})")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _use_compilation_cache(command: str) -> None:
    from ..numerics.compilation_cache import enable_compilation_cache, maintain_compilation_cache

    enable_compilation_cache()
    if command != "workers":  # which only starts other processes, and never loads JAX
        maintain_compilation_cache()
