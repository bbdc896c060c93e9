"""`jax.jit` for a user who is waiting: compiled sooner, side by side, and kept on disk.

A program that is called with plain arrays on a CPU is compiled here. Under a JAX transformation,
or on another device, it is an ordinary jitted function.
"""

import sys
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial, update_wrapper
from importlib import import_module
from typing import Any, Generic, NamedTuple, TypeVar

import jax
from jax import Array
from jax.core import ShapedArray, Tracer, eval_context
from jax.extend.backend import register_backend_cache
from jax.extend.core import get_opaque_trace_state
from jax.stages import Compiled, Lowered

from . import code_mappings, stored_programs
from .arrays import AnyArray, PyTree, TreeStructure
from .compiler_options import Effort, compile_with
from .garbage import no_garbage_collection

Result = TypeVar("Result")
_MOST_IN_MEMORY = 200

with eval_context():  # the import itself may be under a transformation
    _NO_TRACE = get_opaque_trace_state()
code_mappings.watch()


class Bound(NamedTuple):
    """`functools.partial` of one argument, but equal to its like, as a setting must be."""

    function: Callable[..., PyTree]
    first: Hashable

    def __call__(self, *arguments: PyTree, **keywords: PyTree) -> PyTree:
        return self.function(self.first, *arguments, **keywords)


class Prepared(NamedTuple, Generic[Result]):
    """A program that waits for its later arguments, and for the compiler."""

    run: Callable[..., Result]
    shapes: Result
    """Of its results, for which the next program can be prepared."""

    def __call__(self, *others: PyTree) -> Result:
        return self.run(*others)


class _Call(NamedTuple):
    """All that decides a program's code, but for JAX's `_modes`."""

    function: Callable[..., PyTree]
    effort: Effort
    settings: tuple[tuple[str, Hashable], ...]
    structure: TreeStructure
    types: tuple[ShapedArray, ...]
    """Of the arguments' leaves."""


class _Code(NamedTuple):
    results: PyTree
    """Their shapes, which are known before the code is ready."""
    structure: TreeStructure
    executable: Future[Compiled]


class _Codes:
    """The programs in memory, the least recently used first. `jax.clear_caches` empties it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, Future[_Code]] = OrderedDict()

    def get(self, key: Hashable, build: Callable[[], _Code]) -> _Code:
        with self._lock:
            if is_new := (entry := self._entries.pop(key, None)) is None:
                entry = Future()
            self._entries[key] = entry
            if len(self._entries) > _MOST_IN_MEMORY:
                self._entries.popitem(last=False)
        if is_new:
            self.fulfil(entry, key, build)
        return entry.result()

    def fulfil(self, future: Future[Result], key: Hashable, work: Callable[[], Result]) -> None:
        """A failure reaches all who wait, and is then forgotten: it may have been an interrupt."""
        try:
            future.set_result(work())
        except BaseException as error:
            with self._lock:
                self._entries.pop(key, None)
            future.set_exception(error)

    def cache_clear(self) -> None:
        with self._lock:
            self._entries.clear()


_codes = _Codes()
_chores: deque[Callable[[], object]] = deque()
register_backend_cache(_codes, "vrpjax's programs")


class Program(Generic[Result]):
    """Positional arguments are pytrees of arrays. Keywords are static, and must be hashable."""

    def __init__(self, function: Callable[..., Result], effort: Effort) -> None:
        update_wrapper(self, function)
        self.function = function
        self._effort: Effort = effort

        def with_settings(settings: tuple[tuple[str, Hashable], ...], *arguments: PyTree) -> Result:
            return function(*arguments, **dict(settings))

        with_settings.__name__ = function.__name__
        self._jitted = jax.jit(with_settings, static_argnums=0)

    def __call__(self, *arguments: PyTree, **settings: Hashable) -> Result:
        leaves, structure = jax.tree.flatten(arguments)
        if not runs_here(leaves):
            return self._jitted(tuple(settings.items()), *arguments)
        code = self._code(leaves, structure, settings, in_background=False)
        return code.structure.unflatten(code.executable.result()(*leaves))

    def prepare(self, first: PyTree, *others: PyTree, **settings: Hashable) -> "Prepared[Result]":
        """Start to compile, for this `first` argument and others of these shapes. No tracers."""
        leaves, structure = jax.tree.flatten((first, *others))
        if not runs_here(leaves):
            return Prepared(
                partial(self, first, **settings), self.shapes(first, *others, **settings)
            )
        code = self._code(leaves, structure, settings, in_background=True)
        fixed = leaves[: structure.children()[0].num_leaves]

        def run(*others: PyTree) -> Result:
            _do_chores_until(code.executable)
            executable = code.executable.result()
            with jax.enable_x64(True):  # this may be another thread, with settings of its own
                return code.structure.unflatten(executable(*fixed, *jax.tree.leaves(others)))

        return Prepared(run, code.results)

    def shapes(self, *arguments: PyTree, **settings: Hashable) -> Result:
        """Of the results, by tracing alone."""
        return self._jitted.eval_shape(tuple(settings.items()), *arguments)

    def bytes_needed(self, *arguments: PyTree, **settings: Hashable) -> int:
        """What a call would take in memory, by the compiler's account; 0 if it gives none."""
        leaves, structure = jax.tree.flatten(arguments)
        if not runs_here(leaves):
            return 0
        code = self._code(leaves, structure, settings, in_background=False)
        needs = code.executable.result().memory_analysis()
        return needs.temp_size_in_bytes + needs.output_size_in_bytes if needs else 0

    def _code(
        self,
        leaves: list[AnyArray],
        structure: TreeStructure,
        settings: Mapping[str, Hashable],
        in_background: bool,
    ) -> _Code:
        types = tuple(getattr(leaf, "aval", None) or jax.typeof(leaf) for leaf in leaves)
        call = _Call(self.function, self._effort, tuple(settings.items()), structure, types)
        return _codes.get((call, _modes()), partial(self._build, call, in_background))

    def _build(self, call: _Call, in_background: bool) -> _Code:
        name = stored_programs.name_of((call, _modes()))
        if (stored := stored_programs.find(name)) is None:
            lowered, structure = _lower(call, name)
            shapes, finish = lowered.out_info, partial(_compile, call, name, lowered, structure)
        else:
            shapes, structure = stored.shapes, stored.structure

            def finish() -> Compiled:
                return stored.load() or _compile(call, name, *_lower(call, name))

        executable: Future[Compiled] = Future()
        work = partial(_codes.fulfil, executable, (call, _modes()), finish)
        if in_background:
            threading.Thread(target=work, daemon=False).start()
        else:
            work()
        return _Code(structure.unflatten(shapes), structure, executable)


def program(effort: Effort = "usual") -> Callable[[Callable[..., Result]], Program[Result]]:
    return partial(Program, effort=effort)


def _do_chores_until(compiled: Future[Compiled]) -> None:
    # Two threads that enter Matplotlib's circular imports at once can see half-made modules.
    if threading.current_thread() is threading.main_thread():
        while _chores and not compiled.done():
            _chores.popleft()()


def import_while_waiting(*modules: str) -> None:
    """Load these slow modules the next time that Python is idle, waiting for the compiler."""
    _chores.extend(partial(import_module, name) for name in modules if name not in sys.modules)


def runs_here(leaves: list[AnyArray]) -> bool:
    """Whether a call with these arrays would be compiled by `Program`, and not by JAX."""
    config: Any = jax.config
    return (
        get_opaque_trace_state() == _NO_TRACE
        and config.jax_enable_x64
        and not (config.jax_disable_jit or config.jax_debug_nans or config.jax_debug_infs)
        and jax.default_backend() == "cpu"
        and jax.device_count() == 1
        and not any(isinstance(leaf, Tracer) for leaf in leaves)
    )


def is_traced(tree: PyTree) -> bool:
    """Whether work on these arrays would give tracers, as any work does under `jit`."""
    if get_opaque_trace_state() == _NO_TRACE:
        return False
    return any(isinstance(leaf, Tracer) for leaf in [jax.lax.neg(0.0), *jax.tree.leaves(tree)])


def _modes() -> tuple[Hashable, ...]:
    """JAX's settings that change what a function traces to."""
    config: Any = jax.config
    return (
        str(config.jax_default_matmul_precision),
        str(config.jax_default_prng_impl),
        config.jax_threefry_partitionable,
        config.jax_random_seed_offset,
    )


def _lower(call: _Call, name: str | None) -> tuple[Lowered, TreeStructure]:
    """As a function of flat lists, with the structure of its results."""
    structures = []

    def flat(*leaves: Array) -> list[AnyArray]:
        results = call.function(*call.structure.unflatten(leaves), **dict(call.settings))
        structures.append(jax.tree.structure(results))
        return jax.tree.leaves(results)

    flat.__name__ = call.function.__name__ + (stored_programs.fresh_suffix() if name else "")
    shapes = (jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in call.types)
    with no_garbage_collection():
        return jax.jit(flat).lower(*shapes), structures[0]


def _compile(call: _Call, name: str | None, lowered: Lowered, structure: TreeStructure) -> Compiled:
    with stored_programs.not_in_jaxs_cache() if name else nullcontext():
        executable = compile_with(call.effort, lowered)
    stored_programs.save(name, executable, structure)
    return executable
