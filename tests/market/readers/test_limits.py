import gzip
import io
import os
import threading
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vrpjax as vj
from tests.market.readers.packing import ods, understated, xlsx, zipped
from vrpjax.market.readers import limits, recognise, survey, workbooks
from vrpjax.market.readers.row_count import RowCount

HISTORY = pd.DataFrame(
    {"date": pd.bdate_range("2020-01-01", periods=100).strftime("%Y-%m-%d"), "close": 20.5}
)
TEXT = HISTORY.to_csv(index=False, lineterminator="\n")
FUTURES = HISTORY.rename(columns={"close": "settle"}).assign(expiry="2020-06-17")


def workbook(table):
    table.to_excel(packed := io.BytesIO(), index=False)
    return packed.getvalue()


def parquet(columns, **options):
    pq.write_table(pa.table(columns), packed := io.BytesIO(), store_schema=False, **options)
    return packed.getvalue()


FORMS = {
    "LF": TEXT.encode(),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "titled, with no last line end": f"A title\n\n{TEXT.strip()}".encode(),
    "line ends within quotes": HISTORY.assign(note='a\n"b"\nc').to_csv(index=False).encode(),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(TEXT[:500].encode()) + gzip.compress(TEXT[500:].encode()),
    "zip": zipped({"a.csv": TEXT}),
    "bzip2": zipped({"a.csv": TEXT}, zipfile.ZIP_BZIP2),
    "LZMA": zipped({"a.csv": TEXT}, zipfile.ZIP_LZMA),
    "Parquet": HISTORY.to_parquet(),
    "xlsx": workbook(HISTORY),
}


@pytest.fixture(params=["file", "pipe"])
def hand_over(request, tmp_path):
    if request.param == "pipe" and not hasattr(os, "mkfifo"):
        pytest.skip("this system has no named pipes")

    def hand_over(contents):
        path = tmp_path / f"input{len([*tmp_path.iterdir()])}"
        if request.param == "file":
            path.write_bytes(contents)
        else:
            os.mkfifo(path)
            threading.Thread(target=path.write_bytes, args=[contents], daemon=True).start()
        return path

    return hand_over


@pytest.fixture
def refused(monkeypatch, tmp_path):
    """The message for contents that must be refused before any of them is loaded."""
    monkeypatch.setattr(recognise, "_first_held", lambda *_: pytest.fail("it was loaded"))

    def refused(*contents, reader=vj.read_series):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, data in zip(paths, contents, strict=True):
            if isinstance(data, bytes):
                path.write_bytes(data)
        sources = [p if p.exists() else data for p, data in zip(paths, contents, strict=True)]
        with pytest.raises(ValueError) as error:
            reader(*sources)
        return str(error.value)

    return refused


@pytest.mark.parametrize("form", FORMS)
def test_the_row_limit_is_exact_and_acts_before_loading(monkeypatch, hand_over, form):
    monkeypatch.setattr(limits, "MOST_ROWS", 100)
    monkeypatch.setattr(survey, "_MOST_KEPT", 0)  # as for a large file, which is read twice
    assert vj.read_series(hand_over(FORMS[form])).tolist() == [20.5] * 100
    monkeypatch.setattr(limits, "MOST_ROWS", 99)
    monkeypatch.setattr(recognise, "_first_held", lambda *_: pytest.fail("it was loaded"))
    with pytest.raises(ValueError, match="100 rows, over the limit of 99"):
        vj.read_series(hand_over(FORMS[form]))


_LONG = ["x" * 1000] * 2000
_SHARED = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>1</v></c></row>' for n in range(1, 2001))
_BOMBS = {
    "gzip": gzip.compress(TEXT.encode() * 2000),
    "gzip of no known layout": gzip.compress(b"0" * 2 * 10**6),
    "zip": zipped({f"{n}.csv": TEXT for n in range(700)}),
    "dictionary": parquet({"a": _LONG}),
    "delta": parquet({"a": _LONG}, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
    "lists": parquet({"a": [[{"b": 1, "c": text}] for text in _LONG]}),
    "columns": parquet({str(n): np.zeros(2000) for n in range(100)}),
    "corner": xlsx(['<row r="9000"><c s="1" r="XFD9000"><v>1</v></c></row>']),
    "shared strings": xlsx([_SHARED], ["a", _LONG[0]]),
    "ods": ods(rows=1000, columns=1000),
    "objects": pd.DataFrame({"a": _LONG}, dtype=object),
    "categories": pd.DataFrame({"a": _LONG}, dtype="category"),
    "Arrow dictionary": pa.table({"a": pa.array(_LONG).dictionary_encode()}).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
}


@pytest.mark.parametrize("form", _BOMBS)
def test_the_size_limit_is_on_what_a_small_file_unpacks_to(monkeypatch, refused, form):
    monkeypatch.setattr(limits, "MOST_BYTES", 10**6)
    assert "over the size limit of 0.001 GB" in refused(_BOMBS[form])


def test_a_far_cell_with_only_a_style_and_an_unused_long_string_take_no_room(monkeypatch, tmp_path):
    rows = (
        '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
        '<row r="2"><c r="A2"><v>20240102</v></c><c r="B2"><v>13.5</v></c></row>'
        '<row r="1048576"><c r="XFC1048576" s="0"></c><c r="XFD1048576" s="0"/></row>'
    )
    (tmp_path / "a.xlsx").write_bytes(xlsx([rows], ["date", "close", "x" * 600_000]))
    monkeypatch.setattr(limits, "MOST_BYTES", 10**6)
    assert vj.read_series(tmp_path / "a.xlsx").tolist() == [13.5]


@pytest.mark.skipif(not os.path.exists("/proc/self/limits"), reason="needs Linux's memory limit")
def test_a_workbook_whose_cells_escape_the_scan_is_still_refused(refused):
    row = '<row r="1"><c><v>1</v></c></row><row r="1048576">' + "<c/>" * 60
    assert "size limit" in refused(xlsx([row + "<c><v>1</v></c></row>"]))


def test_workbooks_are_read_where_python_is_embedded(monkeypatch, tmp_path):
    monkeypatch.setattr(workbooks.sys, "executable", "")
    (tmp_path / "a.ods").write_bytes(ods(rows=1, columns=2))
    with pytest.warns(UserWarning, match="Excel's dates"):
        assert vj.read_series(tmp_path / "a.ods").tolist() == [45000]


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_is_held_to_the_sizes_it_states(refused, method):
    assert "larger than the archive says" in refused(understated(zipped({"a": TEXT}, method)))


def test_so_is_a_workbook(refused):
    assert "larger than the archive says" in refused(understated(FORMS["xlsx"]))


@pytest.mark.parametrize("row", [b"1" * 100, b'"' + b"1\n" * 50], ids=["unended", "unclosed"])
def test_an_endless_row_is_refused(refused, row):
    contents = gzip.compress(b"date,close\n" + row + row[1:] * 200_000, 1)
    assert "has a row over the size limit of 16 MB" in refused(contents)


def test_sources_of_every_kind_share_the_limits(monkeypatch, refused):
    text = FUTURES.to_csv(index=False).encode()
    sources = [text, gzip.compress(text), FUTURES, FUTURES.to_parquet(), workbook(FUTURES)]
    monkeypatch.setattr(limits, "MOST_ROWS", 499)
    assert "500 rows, over the limit of 499" in refused(*sources, reader=vj.read_futures)
    monkeypatch.setattr(limits, "MOST_BYTES", 2 * len(text) - 1)
    assert "the input, up to" in refused(*sources[:2], reader=vj.read_futures)


@pytest.mark.parametrize("command", ["quotes", "vix", "calibrate"])
def test_commands_count_their_files_together(monkeypatch, tmp_path, run, command):
    (path := tmp_path / "a.csv").write_text("days,strike,kind,price\n" + "30,20,call,1\n" * 60)
    monkeypatch.setattr(limits, "MOST_ROWS", 100)
    options = ["--out", tmp_path / "fit"] if command == "calibrate" else []
    code, _, message = run(command, path, path, *options)
    assert code == 2
    assert "120 rows, over the limit of 100" in message


@given(st.lists(st.text('a,"\r\n', min_size=1, max_size=12), min_size=1, max_size=8))
def test_rows_are_counted_as_the_parser_splits_them_however_the_blocks_fall(blocks):
    count, ragged = RowCount("a", ","), []
    for block in blocks:
        count.add(block.encode())
    count.finish()
    table = pyarrow.csv.read_csv(
        io.BytesIO("".join(["a\n", *blocks]).encode()),
        pyarrow.csv.ReadOptions(use_threads=False),
        pyarrow.csv.ParseOptions(
            newlines_in_values=True, invalid_row_handler=lambda row: ragged.append(row) or "skip"
        ),
    )
    assert count.filled == len(table) + len(ragged)
