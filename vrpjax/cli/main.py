"""The entry point: commands, the compilation cache, and one message for bad input."""

import gc
import os
import sys
import warnings

import jax
import platformdirs
import typer

from .calibrate import calibrate_command
from .premium import premium_command
from .price import price_command
from .quotes import quotes_command
from .replicate import replicate_command
from .vix import vix_command
from .workers import workers_command

app = typer.Typer(
    help="Measure variance risk, price it with exact sensitivities, and fit models of it.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command("calibrate")(calibrate_command)
app.command("price")(price_command)
app.command("quotes")(quotes_command)
app.command("vix")(vix_command)
app.command("premium")(premium_command)
app.command("replicate")(replicate_command)
app.command("workers")(workers_command)


def main() -> None:
    gc.set_threshold(100_000)  # tracing makes millions of objects, and few are garbage
    _use_compilation_cache()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            app(prog_name="vrpjax")
        except (ValueError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)


def _use_compilation_cache() -> None:
    """Keep compiled code between runs, unless the user has configured JAX's cache already."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = platformdirs.user_cache_path("vrpjax", ensure_exists=True)
        except OSError:
            return  # with nowhere to keep it, every run compiles
        jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
