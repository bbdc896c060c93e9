"""`vrpjax estimate`."""

import typer

from .estimate_cev import cev_command
from .estimate_dynamics import dynamics_command
from .estimate_switching_var import switching_var_command
from .estimate_term_structure import term_structure_command

estimate_command = typer.Typer(
    help="Estimate a time-series model.\n\nExample: `vrpjax estimate switching-var --out regimes`",
    no_args_is_help=True,
)
estimate_command.command("dynamics")(dynamics_command)
estimate_command.command("switching-var")(switching_var_command)
estimate_command.command("term-structure")(term_structure_command)
estimate_command.command("cev")(cev_command)
