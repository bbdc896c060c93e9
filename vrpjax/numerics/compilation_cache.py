"""Compiled code, kept between runs in a folder that is bounded and mends itself.

JAX writes an entry in place and never replaces it, so one that was cut off stays so. Its own size
limit fails on entries that were written without one. It has no public way to supply another store,
so two of its private names are wrapped; the files keep its format.
"""

from __future__ import annotations

import functools
import os
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from .garbage import no_garbage_collection

SIZE_LIMIT = 10**9
"""In bytes, for vrpjax's own folder. One that the user names may hold other programs' code."""

_UNLIMITED = -1
_ENTRY = re.compile(r"(?P<key>.+-[0-9a-f]{64})-cache")
_LEFTOVER = re.compile(r".+-[0-9a-f]{64}-atime|\.vrpjax-[0-9a-f]{32}\.partial")
_LEFTOVER_SECONDS = 3600
_HEADROOM = 0.1  # of the limit, freed at once so that the folder is not listed at every write


def enable_disk_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled code on disk, so that later processes start in a fraction of the time.

    Call it on the line after `import vrpjax as vj`; the commands do so themselves. It turns on
    JAX's persistent cache, so it also keeps the code of your own jitted functions. The files are
    programs: use a folder that only you can write to. The folder is safe to delete.

    Args:
        folder: where to keep the code. By default it is the folder that JAX has been given, or else
            vrpjax's own, in your user's cache, which is held to 1 GB.

    Returns:
        The folder, or None if there is nowhere to keep the code.

    Example:
        >>> folder = vj.enable_disk_cache()
    """
    with no_garbage_collection():
        import jax
        from jax.experimental.compilation_cache.compilation_cache import reset_cache

    config: Any = jax.config
    if folder is not None:
        (folder := Path(folder).expanduser().absolute()).mkdir(parents=True, exist_ok=True)
        config.update("jax_compilation_cache_dir", str(folder))
    enable_compilation_cache()
    maintain_compilation_cache()
    reset_cache()  # JAX looks for a folder only at its first compilation
    return Path(path) if (path := config.jax_compilation_cache_dir) else None


def enable_compilation_cache() -> None:
    """Fill in the settings of JAX's cache that the user has left alone. Does not import JAX."""
    _set_default("jax_persistent_cache_min_compile_time_secs", 0.05, untouched=1.0)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError):  # with nowhere to keep it, every run compiles
            folder = platformdirs.user_cache_path("vrpjax", ensure_exists=True)
            _set_default("jax_compilation_cache_dir", str(folder), untouched=None)


def _set_default(setting: str, value: object, untouched: object) -> None:
    """It goes in the environment too, so that a cluster's workers share it."""
    jax = sys.modules.get("jax")
    if setting.upper() in os.environ or (jax and getattr(jax.config, setting) != untouched):
        return
    os.environ[setting.upper()] = str(value)
    if jax:
        jax.config.update(setting, value)


@functools.cache
def maintain_compilation_cache() -> None:
    """Have JAX replace damaged entries and keep to the size limit, in whichever folder it uses."""
    from jax._src import compilation_cache as internals

    wrappers = {"LRUCache": _with_local_folders, "get_executable_and_time": _with_repair}
    for name, wrap in wrappers.items():
        if hasattr(internals, name):  # a JAX that has moved it still caches in its own way
            setattr(internals, name, wrap(getattr(internals, name)))


def _with_local_folders(open_store: Callable[..., Any]) -> Callable[..., Any]:
    def open_folder(path: str, *, max_size: int = _UNLIMITED, **options: Any) -> Any:
        if "://" in str(path):
            return open_store(path, max_size=max_size, **options)
        return open_cache_folder(path, max_size)

    return open_folder


def open_cache_folder(path: str, max_size: int) -> CacheFolder:
    """`max_size` is JAX's setting."""
    is_chosen = max_size != _UNLIMITED or "JAX_COMPILATION_CACHE_MAX_SIZE" in os.environ
    is_ours = Path(path) == platformdirs.user_cache_path("vrpjax")
    return CacheFolder(Path(path), SIZE_LIMIT if is_ours and not is_chosen else max_size)


def _with_repair(load: Callable[..., Any]) -> Callable[..., Any]:
    import jax

    config: Any = jax.config

    def load_or_discard(cache_key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return load(cache_key, *arguments, **options)
        except Exception:  # each compression, and XLA, has an error of its own
            folder = Path(config.jax_compilation_cache_dir)
            if config.jax_raise_persistent_cache_errors or not folder.is_dir():
                raise
            if not _discard(folder, cache_key):
                raise
            return None, None  # a miss, so JAX compiles and writes it again

    return load_or_discard


class CacheFolder:
    """A store for JAX that drops the least recently used entries beyond `limit` bytes.

    Processes share it with no lock: an entry appears whole, and one that has gone is a miss.
    """

    def __init__(self, path: Path, limit: int) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path = self._path = path  # JAX reads both names
        self._limit = limit
        self._bytes_until_trim = 0.0
        if limit > 0:
            self._trim()

    def get(self, key: str) -> bytes | None:
        try:
            entry = (self.path / f"{key}-cache").read_bytes()
        except FileNotFoundError:
            return None
        self._record_use(key)
        return entry

    def put(self, key: str, value: bytes) -> None:
        if self._limit != _UNLIMITED and len(value) > self._limit:
            return
        self.path.mkdir(parents=True, exist_ok=True)  # the folder may be deleted at any time
        self._record_use(key)
        partial = self.path / f".vrpjax-{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(value)
            partial.replace(self.path / f"{key}-cache")
        finally:
            partial.unlink(missing_ok=True)
        self._bytes_until_trim -= len(value)
        if self._limit > 0 and self._bytes_until_trim < 0:
            self._trim()

    def _record_use(self, key: str) -> None:
        if self._limit > 0:
            with suppress(OSError):  # a read-only cache still serves
                (self.path / f"{key}-atime").write_bytes(time.time_ns().to_bytes(8, "little"))

    def _last_use(self, key: str, written: int) -> int:
        """In nanoseconds. An entry with no record counts as used when it was written."""
        try:
            return int.from_bytes((self.path / f"{key}-atime").read_bytes(), "little") or written
        except OSError:
            return written

    def _trim(self) -> None:
        entries = self._sweep()
        size = sum(entry.st_size for entry in entries.values())
        if size > self._limit:
            for key in sorted(entries, key=lambda k: self._last_use(k, entries[k].st_mtime_ns)):
                _discard(self.path, key)
                size -= entries[key].st_size
                if size <= (1 - _HEADROOM) * self._limit:
                    break
        # Other processes write too, so look again well before this one alone would fill it.
        self._bytes_until_trim = min(self._limit - size, _HEADROOM * self._limit)

    def _sweep(self) -> dict[str, os.stat_result]:
        """The entries by key, after deleting what killed processes left half done."""
        with os.scandir(self.path) as listing:
            files = {file.name: file for file in listing if file.is_file(follow_symlinks=False)}
        entries = {}
        for name, file in files.items():
            with suppress(OSError):  # another process got there first
                if match := _ENTRY.fullmatch(name):
                    entries[match["key"]] = file.stat()
                elif name.removesuffix("-atime") + "-cache" in files:
                    continue
                elif _LEFTOVER.fullmatch(name) and _is_stale(file):
                    os.unlink(file)
        return entries


def _is_stale(file: os.DirEntry[str]) -> bool:
    return time.time() - file.stat().st_mtime > _LEFTOVER_SECONDS


def _discard(folder: Path, key: str) -> bool:
    """Delete an entry, and say whether it is gone."""
    try:
        (folder / f"{key}-cache").unlink(missing_ok=True)
        (folder / f"{key}-atime").unlink(missing_ok=True)
    except OSError:
        return False
    return True
