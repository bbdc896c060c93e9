import os
import subprocess
import sys
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import platformdirs
import pytest
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from vrpjax.numerics import compilation_cache
from vrpjax.numerics.compilation_cache import CacheFolder, enable_compilation_cache


def key(number):
    return f"jit_f-{number:064x}"


def kept(folder):
    return sorted(int(file.name.split("-")[1], 16) for file in folder.glob("jit_f-*-cache"))


def write_with_no_record(folder, numbers, size=100):
    """As JAX does when it has no size limit. A lower number is older."""
    for number in numbers:
        (file := folder / f"{key(number)}-cache").write_bytes(bytes(size))
        os.utime(file, (number + 1, number + 1))


@pytest.fixture
def configure(monkeypatch, tmp_path):
    """Starts from JAX's own defaults, with the user's cache folder in `tmp_path`."""
    defaults = {
        "jax_compilation_cache_dir": None,
        "jax_compilation_cache_max_size": -1,
        "jax_persistent_cache_min_compile_time_secs": 0.0,
    }
    before = {name: getattr(jax.config, name) for name in defaults}

    def configure(**settings):
        for name, value in settings.items():
            jax.config.update(name, value)
        reset_cache()

    environment = {name: x for name, x in os.environ.items() if name.lower() not in defaults}
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path)
    configure(**defaults)
    yield configure
    configure(**before)


def compile_and_run():
    def doubled(x):
        return 2 * x

    with warnings.catch_warnings(action="error"):
        assert jax.jit(doubled)(np.float64(2)) == 4


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: entry[: len(entry) // 2],
        lambda entry: entry[:-1],
        lambda entry: b"",
        lambda entry: bytes(len(entry)),
        lambda entry: zlib.compress(b"whole, but not a program"),
    ],
)
def test_a_damaged_entry_is_replaced_in_silence(configure, tmp_path, damage):
    configure(jax_compilation_cache_dir=str(tmp_path / "chosen"))
    compile_and_run()
    [file] = (tmp_path / "chosen").glob("jit_doubled-*")
    file.write_bytes(damaged := damage(file.read_bytes()))
    compile_and_run()
    assert file.read_bytes() != damaged
    written = file.stat().st_mtime_ns
    compile_and_run()
    assert file.stat().st_mtime_ns == written


def test_the_command_replaces_a_damaged_entry(tmp_path):
    script = (
        "import vrpjax.cli.main as main; main._app('vix'); import jax; "
        "print(jax.jit(lambda x: 2 * x)(2))"
    )
    environment = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    subprocess.check_output(command, env=environment)
    for file in (files := [*tmp_path.iterdir()]):
        os.truncate(file, 10)
    assert subprocess.check_output(command, env=environment, text=True) == "4\n"
    assert min(file.stat().st_size for file in files) > 10


@pytest.mark.parametrize(
    ("folder", "limit", "left"),
    [(None, -1, [8, 9]), (None, 55_000, [6, 7, 8, 9]), ("chosen", -1, [*range(10)]),
     ("chosen", 55_000, [6, 7, 8, 9])],
)  # fmt: skip
def test_the_limit_is_the_users_or_else_for_our_own_folder(
    configure, monkeypatch, tmp_path, folder, limit, left
):
    monkeypatch.setattr(compilation_cache, "SIZE_LIMIT", 30_000)
    (path := tmp_path / (folder or "")).mkdir(exist_ok=True)
    write_with_no_record(path, range(10), size=10_000)
    configure(jax_compilation_cache_dir=folder and str(path), jax_compilation_cache_max_size=limit)
    enable_compilation_cache()
    compile_and_run()
    assert kept(path) == left
    assert any(path.glob("jit_doubled-*-cache"))


def test_the_least_recently_used_entries_go_first(tmp_path):
    write_with_no_record(tmp_path, range(9))
    cache = CacheFolder(tmp_path, limit=1000)
    assert cache.get(key(0)) == bytes(100)
    for number in (9, 10):
        cache.put(key(number), bytes(100))
    assert kept(tmp_path) == [0, *range(3, 11)]
    assert cache.get(key(1)) is None


def test_a_limit_of_nothing_stores_nothing_and_deletes_nothing(tmp_path):
    write_with_no_record(tmp_path, [0])
    CacheFolder(tmp_path, limit=0).put(key(1), b"code")
    assert kept(tmp_path) == [0]


def test_only_the_caches_own_files_are_deleted(tmp_path):
    others = ["notes.txt", "pip-cache", "last-atime", "draft.partial", f"{key(1)}-cache.bak"]
    for name in [*others, f"{key(2)}-atime", f".vrpjax-{0:032x}.partial"]:
        (tmp_path / name).write_bytes(bytes(1000))
        os.utime(tmp_path / name, (0, 0))
    (folder := tmp_path / f"{key(3)}-cache").mkdir()
    (being_written := tmp_path / f".vrpjax-{1:032x}.partial").touch()
    write_with_no_record(tmp_path, [4])
    CacheFolder(tmp_path, limit=10)
    assert {file.name for file in tmp_path.iterdir()} == {*others, folder.name, being_written.name}


def test_stores_that_share_a_folder_see_whole_entries_or_none(tmp_path):
    def use(seed):
        cache, hits = CacheFolder(tmp_path, limit=10**6), 0
        for number in np.random.default_rng(seed).integers(30, size=200).tolist():
            entry = bytes([number]) * 50_000
            if (found := cache.get(key(number))) is None:
                cache.put(key(number), entry)
            assert found in (None, entry)
            hits += found is not None
        return hits

    with ThreadPoolExecutor(4) as pool:
        assert min(pool.map(use, range(4))) > 0
    assert len(kept(tmp_path)) * 50_000 <= 1.5 * 10**6
