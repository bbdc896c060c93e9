"""What this package asks of XLA, for its own programs on a CPU. A user's `jit` is left alone."""

from typing import Any, Literal

import jax
from jax.stages import Compiled, Lowered

from .cores import usable_cores

Effort = Literal["least", "usual", "most"]
"""The least suits work on a few numbers, or work that is done once: it compiles in a third of the
usual time, and its loops run three times slower. The most suits derivatives of a simulation: it
compiles in twice the time, but vectorises loops that update in place, which the usual does not."""

_OPTIONS: dict[str, Any] = {
    # The newer emitters compile each fused loop by itself, in twice the time.
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # These loops are too short to share. Whole tiles and whole searches are shared instead.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
}
_MOST_COMPILERS = 8
_refused: set[str] = set()


def compile_with(effort: Effort, lowered: Lowered) -> Compiled:
    is_least = effort == "least"
    compilers = 1 if is_least else min(2 * usable_cores(), _MOST_COMPILERS)
    options: dict[str, Any] = _OPTIONS | {
        "xla_backend_optimization_level": 0 if is_least else 1,
        "xla_cpu_parallel_codegen_split_count": compilers,
    }
    if is_least:
        options["xla_cpu_opt_preset"] = "CPU_OPT_PRESET_FAST_COMPILE"
    if effort == "most":
        options["xla_cpu_use_fusion_emitters"] = True
    return _compiled(lowered, {name: x for name, x in options.items() if name not in _refused})


def _compiled(lowered: Lowered, options: dict[str, Any]) -> Compiled:
    """XLA's options come and go between its releases. Losing one should not lose the others."""
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        named = {name for name in options if f"'{name}'" in str(error)}
    if not named:
        return lowered.compile()
    _refused.update(named)
    return _compiled(lowered, {name: x for name, x in options.items() if name not in named})
