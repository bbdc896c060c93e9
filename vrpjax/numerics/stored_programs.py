"""Executables on disk, found by what was asked for, so that a repeat need not trace.

JAX's own cache is keyed by the traced program. The key here is this package's source, the
libraries, the machine, and a description of the call. That says nothing of a user's code, so a
call that holds any of it, such as a model's class, has no name here and is traced each time.
"""

import copyreg
import dataclasses
import hashlib
import io
import math
import os
import pickle
import platform
import sys
import types
import uuid
import warnings
import zlib
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.core import ShapedArray
from jax.experimental import serialize_executable
from jax.experimental.layout import Layout
from jax.stages import Compiled
from jax.tree_util import PyTreeDef

from .arrays import TreeStructure
from .compilation_cache import CacheFolder, open_cache_folder

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = ("jax", "jaxlib", "equinox", "numpy")
_TRUSTED = {_PACKAGE, "abc", "builtins", "collections", "dataclasses", "typing", *_LIBRARIES}


class _Blank(eqx.Module):
    pass


# equinox marks each module's structure with an object that a pickled copy would not equal.
_MARKS: Any = jax.tree.structure(_Blank()).node_data()[1]  # pyright: ignore[reportOptionalSubscript]

# JAX marks each array's type likewise, and reverse mode refuses an array whose mark is a copy.
copyreg.pickle(type(Layout.AUTO), lambda _: (getattr, (Layout, "AUTO")))


class Stored(NamedTuple):
    structure: TreeStructure
    shapes: list[jax.ShapeDtypeStruct]
    """Of the results."""
    serialised: tuple[bytes, TreeStructure, TreeStructure]

    def load(self) -> Compiled | None:
        """None if XLA will not have it."""
        if b"lapack_" in self.serialised[0]:
            _link_lapack()
        with suppress(Exception):  # it has no one error for that
            return serialize_executable.deserialize_and_load(*self.serialised)


def name_of(call: object) -> str | None:
    """None if the call cannot be stored."""
    if _folder() is None or (source := _source_digest()) is None:
        return None
    try:
        described = (source, _machine(), _described(call))
    except _ForeignError:
        return None
    return f"{_PACKAGE}-{hashlib.sha256(repr(described).encode()).hexdigest()}"


def find(name: str | None) -> Stored | None:
    """None if it is missing or damaged."""
    if name is None or (folder := _folder()) is None:
        return None
    with suppress(Exception):
        if (entry := folder.get(name)) is not None:
            return _Unpickler(io.BytesIO(zlib.decompress(entry))).load()


def save(name: str | None, executable: Compiled, structure: TreeStructure) -> None:
    if name is None or (folder := _folder()) is None or _source_digest() is None:
        return
    try:
        _described(structure)
        serialised = serialize_executable.serialize(executable)
    except (_ForeignError, ValueError, NotImplementedError, jax.errors.JaxRuntimeError):
        return
    shapes = [
        jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in executable.out_info
    ]
    _Pickler(entry := io.BytesIO()).dump(Stored(structure, shapes, serialised))
    try:
        folder.put(name, zlib.compress(entry.getvalue(), level=1))
    except OSError as error:
        warnings.warn(
            f"compiled code could not be kept in {folder.path}: {error.strerror}", stacklevel=1
        )


def fresh_suffix() -> str:
    """For the name of a function that is to be stored, so that JAX's own cache never has it.

    XLA will serialise an executable that was itself loaded, but leaves out its machine code.
    """
    return f"_{uuid.uuid4().hex}"


def not_in_jaxs_cache() -> AbstractContextManager[object]:
    """Spares that cache a copy which it could never use, if JAX still has this private name."""
    from jax._src import config

    threshold = getattr(config, "persistent_cache_min_compile_time_secs", None)
    return nullcontext() if threshold is None else threshold(math.inf)


def _folder() -> CacheFolder | None:
    config: Any = jax.config
    path = config.jax_compilation_cache_dir
    if not (path and config.jax_enable_compilation_cache) or "://" in str(path):
        return None
    with suppress(OSError):
        return _opened(path, config.jax_compilation_cache_max_size)


_opened = cache(open_cache_folder)


@cache
def _link_lapack() -> None:
    """JAX finds LAPACK's routines when it first lowers one. Stored code would crash without."""
    jax.jit(jnp.linalg.cholesky).lower(np.eye(2))


class _ForeignError(Exception):
    """Something that this package's source does not determine."""


def _described(thing: Any) -> object:
    """Plain data whose `repr` is the same in every process, and differs if the thing does."""
    if thing is None or type(thing) in (bool, int, float, str):
        return thing
    if any(thing is mark for mark in _MARKS):
        return "mark", _MARKS.index(thing)
    if isinstance(thing, ShapedArray):
        return "array", thing.shape, thing.dtype.name, thing.weak_type
    if isinstance(thing, PyTreeDef):
        return "tree", _described(thing.node_data()), _described(thing.children())
    if isinstance(thing, type | types.FunctionType):
        return "code", _name_in_source(thing)
    if isinstance(thing, partial):
        return "partial", _described((thing.func, thing.args, [*thing.keywords.items()]))
    if isinstance(thing, tuple | list):
        return _name_in_source(type(thing)), *map(_described, thing)
    if dataclasses.is_dataclass(thing):
        values = [getattr(thing, field.name) for field in dataclasses.fields(thing)]
        return _name_in_source(type(thing)), *map(_described, values)
    raise _ForeignError


def _name_in_source(code: type | types.FunctionType) -> str:
    """Of a class or a function that is as this package, or a library of its, wrote it."""
    parts = [code]
    if isinstance(code, type):
        if not _is_in_its_module(code):
            raise _ForeignError
        # A user may have replaced a method.
        members = (member for base in code.__mro__ for member in vars(base).values())
        parts += filter(callable, map(_unwrapped, members))
    elif code.__closure__:
        raise _ForeignError
    if "<" in code.__qualname__ or not all(map(_is_trusted, parts)):
        raise _ForeignError
    return f"{code.__module__}.{code.__qualname__}"


def _is_in_its_module(kind: type) -> bool:
    """A class that `exec` or `type` made claims a module, such as `builtins`, that lacks it."""
    found = sys.modules.get(kind.__module__)
    for name in kind.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is kind or kind is types.NoneType


def _unwrapped(member: object) -> object:
    """The function in a property, a class method, or equinox's wrapper of a method."""
    inner = (getattr(member, name, None) for name in ("fget", "__func__", "method"))
    return next(filter(callable, inner), member)


def _is_trusted(code: object) -> bool:
    # `functools.wraps` copies a function's module, but not its globals.
    if isinstance(code, types.FunctionType):
        module = code.__globals__.get("__name__", "")  # under `exec` there may be none
    else:
        module = getattr(code, "__module__", None) or "builtins"
    package = module.partition(".")[0]
    return package in _TRUSTED or package.startswith("namedtuple_") or package == "reprlib"


def _source_digest() -> str | None:
    """None if the source has changed since it was imported, as in an upgrade under a notebook."""
    paths = sorted(Path(__file__).parent.parent.rglob("*.py"))
    with suppress(OSError):
        changes = [max(found.st_mtime, found.st_ctime) for found in map(Path.stat, paths)]
        if changes and max(changes) < sys.modules[_PACKAGE]._imported_at:
            return _digest(*paths)


@cache
def _digest(*paths: Path) -> str:
    digest = hashlib.sha256()
    for path in paths:
        digest.update(f"{path.name} {len(text := path.read_bytes())}".encode() + text)
    return digest.hexdigest()


@cache
def _machine() -> tuple[str, ...]:
    """Code is compiled for this processor's instructions, and a home folder may be shared."""
    processor = platform.node()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as lines:
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    versions = (sys.modules[name].__version__ for name in _LIBRARIES)
    return sys.version, platform.machine(), processor, os.environ.get("XLA_FLAGS", ""), *versions


class _Pickler(pickle.Pickler):
    def persistent_id(self, obj: object) -> int | None:
        return next((place for place, mark in enumerate(_MARKS) if obj is mark), None)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pid: int) -> object:
        return _MARKS[pid]
