"""A TOML file of targets."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from .kinds import KINDS
from .records import read_bytes
from .targets.toml_values import as_table

_LARGEST_FILE = 1  # megabytes
_MOST_VALUES = 10_000
# A key of many dotted parts, for which tomllib takes time and memory in their square.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}""")


def read_targets(path: str | os.PathLike[str]) -> list[Any]:
    """Read targets for `calibrate` from a TOML file: moments, average vols and variance swaps.

    The file may have any of these tables. Maturities are in months, and vols and variances are
    annualised decimals::

        [moments]
        "mean(vix)" = 19.3
        # A moment may also have a weight, a scale, and a standard_error or sample_months.
        "sd(vix)" = { value = 7.4, weight = 0.5 }

        [[moment_set]]  # one for each set; it may have degrees_of_freedom
        moments = { "skewness(vix)" = 1.7, "autocorrelation(vix)" = 0.84 }
        covariance = [[0.16, 0.004], [0.004, 0.0009]]

        [average_vols]  # may have against, weight, and a standard_error or sample_months
        months = [1, 3]
        strikes = [20, 25, 30]
        vols = [[1.04, 0.73], [1.17, 0.81], [1.26, 0.87]]  # a row for each strike

        [variance_swaps]  # may have a weight and a date
        months = [3, 12]
        variances = [0.031, 0.043]

    Args:
        path: the file, of at most 1 MB and 10,000 values.

    Returns:
        A list of `Moment`, `MomentSet`, `AverageVols` and `VarianceSwaps`, to pass to `calibrate`.

    Raises:
        ValueError: if the file is not TOML, has an unknown key or a bad value, or holds no targets.

    Example:
        >>> with open("targets.toml", "w") as file:
        ...     print("[moments]", file=file)
        ...     print('"mean(vix)" = 19.3', file=file)
        >>> [(target.name, target.value) for target in vj.read_targets("targets.toml")]
        [('mean(vix)', 19.3)]
    """
    tables = _read_toml(Path(path))
    if _count_values(tables) > _MOST_VALUES:
        raise ValueError(f"{path} is too large for a file of targets: over {_MOST_VALUES:,} values")
    try:
        as_table(tables, "the file", optional=tuple(k for kind in KINDS for k in kind.toml_keys))
        targets = [target for kind in KINDS for target in kind.from_toml(tables)]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not targets:
        raise ValueError(f"{path} holds no targets")
    return targets


def _read_toml(path: Path) -> dict[str, object]:
    data = read_bytes(path, _LARGEST_FILE, "a file of targets")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    # Only comments can hold anything but ASCII, so an unknown code page does no harm.
    text = data.decode(encoding, errors="replace")
    complaint = f"{path} is not a TOML file of targets"
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise ValueError(f"{complaint}: the key on line {line} is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"{complaint}: it is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'A moment is written as "mean(vix)" = 19.3, with the quotes'
        raise ValueError(f"{complaint}: {error}. {hint}") from None
    except ValueError:  # from Python's own limit on the digits of an integer
        raise ValueError(f"{complaint}: a number in it has thousands of digits") from None


def _count_values(tables: dict[str, object]) -> int:
    count = 0
    waiting: list[object] = [tables]
    while waiting:
        if isinstance(value := waiting.pop(), dict | list):
            waiting += value.values() if isinstance(value, dict) else value
        else:
            count += 1
    return count
