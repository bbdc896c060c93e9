"""The time and the whole process's peak memory in refusing input past the limits, by format."""

import gzip
import io
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import vrpjax as vj
from tests.market.readers.packing import ods, understated, xlsx

from .timing import print_table

_HEADER, _ROW = "days,strike,kind,price\n", "30,20,call,1\n"
_MILLION = 10**6


def text(path: Path, millions: int = 30, row: str = _ROW, encoding: str = "utf-8") -> None:
    with path.open("w", encoding=encoding, newline="") as file:
        file.writelines([_HEADER, *[row * _MILLION] * millions])


def gzipped(path: Path, block: str, count: int) -> None:
    path.write_bytes(gzip.compress(_HEADER.encode()) + gzip.compress(block.encode()) * count)


def zipped(path: Path, members: int, rows: int, method: int = zipfile.ZIP_DEFLATED) -> None:
    with zipfile.ZipFile(path, "w", method) as archive:
        for number in range(members):
            archive.writestr(f"{number}.csv", _HEADER + _ROW * rows)


def lying_zip(path: Path, method: int) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive, archive.open("a.csv", "w") as member:
        for _ in range(1500):
            member.write(b"0" * _MILLION)
    path.write_bytes(understated(packed.getvalue()))


def parquet(path: Path, column: pa.Array, columns: int, groups: int, **options: object) -> None:
    table = pa.table({f"c{number}": column for number in range(columns)})
    with pq.ParquetWriter(path, table.schema, store_schema=False, **options) as writer:
        for _ in range(groups):
            writer.write_table(table)


def _repeated(length: int, rows: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * length])


def _rows_of(cell: str, count: int) -> str:
    return "".join(f'<row r="{n}"><c r="A{n}"{cell}</c></row>' for n in range(1, count + 1))


_DELTA = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
_CORNER = _rows_of("><v>1</v>", 1) + '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
_FILES: dict[str, Callable[[Path], object]] = {
    "text, 30 million rows": text,
    "text, CR alone": lambda path: text(path, row=_ROW.replace("\n", "\r")),
    "text, quoted, CRLF": lambda path: text(path, row='"30","20","call","1"\r\n'),
    "text, UTF-16": lambda path: text(path, encoding="utf-16"),
    "a pipe": text,
    "three files of 10 million rows": lambda path: text(path, 10),
    "gzip, 30 million rows": lambda path: gzipped(path, _ROW * _MILLION, 30),
    "gzip, 5 GB in long rows": lambda path: gzipped(path, ("1" * 999 + _ROW) * 10**4, 500),
    "gzip, one line of 5 GB": lambda path: gzipped(path, "1" * 10**7, 500),
    "zip, 30,000 members": lambda path: zipped(path, 30_000, 1000),
    "zip, size understated": lambda path: lying_zip(path, zipfile.ZIP_DEFLATED),
    "zip of bzip2, size understated": lambda path: lying_zip(path, zipfile.ZIP_BZIP2),
    "Parquet, 30 million rows": lambda path: parquet(path, pa.array(np.zeros(_MILLION)), 1, 30),
    "Parquet, 600 columns": lambda path: parquet(path, pa.array(np.zeros(_MILLION)), 600, 1),
    "Parquet, dictionary text": lambda path: parquet(path, _repeated(1000, _MILLION), 1, 5),
    "Parquet, delta text": lambda path: parquet(
        path, pa.array(["x" * 10**5] * 1000), 1, 50, **_DELTA
    ),
    "xlsx, a far corner": lambda path: path.write_bytes(xlsx([_CORNER])),
    "xlsx, shared text": lambda path: path.write_bytes(
        xlsx([_rows_of(' t="s"><v>0</v>', 200_000)], ["x" * 30_000])
    ),
    "xlsx, 26 full sheets": lambda path: path.write_bytes(
        xlsx([_rows_of("><v>1</v>", _MILLION)] * 26)
    ),
    "ods, repeated rows": lambda path: path.write_bytes(ods(rows=30 * _MILLION, columns=4)),
    "ods, repeated columns": lambda path: path.write_bytes(ods(rows=_MILLION, columns=16_000)),
    "a DataFrame of repeated text": Path.touch,
}


def measure(case: str, path: str) -> None:
    sources: list = [path] * (3 if case.startswith("three") else 1)
    if case == "a pipe":
        feeder = subprocess.Popen(["cat", path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        sources = [f"/dev/fd/{feeder.stdout.fileno()}"]
    if case.startswith("a DataFrame"):
        sources = [pd.DataFrame({"strike": 20, "kind": ["x" * 5000] * _MILLION}, dtype=object)]
    read, start = vj.read_chains, time.perf_counter()
    try:
        read(*sources)
    except ValueError as error:
        seconds = time.perf_counter() - start
        who = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        peak = max(resource.getrusage(one).ru_maxrss for one in who)
        print(json.dumps([seconds, peak / 1e3, str(error).replace(path, "FILE")]))


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "quotes")
        for case in _FILES:
            # A process for each step, since peak memory never falls, and a child inherits it.
            command = [sys.executable, "-m", __spec__.name]
            subprocess.run([*command, "write", case, path], check=True)
            seconds, peak, why = json.loads(subprocess.check_output([*command, "read", case, path]))
            size = f"{path.stat().st_size / 1e6:.1f} MB"
            rows.append([case, size, f"{seconds:.1f} s", f"{peak:.0f} MB", why[:70]])
    print_table(["Input", "File", "Time", "Peak memory", "Message"], rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", name, file]:
            _FILES[name](Path(file))
        case ["read", name, file]:
            measure(name, file)
        case _:
            main()
