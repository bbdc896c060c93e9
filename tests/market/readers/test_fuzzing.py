"""Whatever a reader is given, it returns finite numbers or raises one message of its own."""

import datetime
import decimal
import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrpjax as vj
from tests.chains import long_table
from tests.market.readers.packing import ods, zipped
from vrpjax.estimation.swaps.files import _panel
from vrpjax.market.readers.recognise import read_tables
from vrpjax.market.readers.table import Spelling

pytestmark = pytest.mark.filterwarnings("ignore")

HISTORY = pd.DataFrame({"date": ["2024-01-02", "2024-01-03", "2024-01-04"], "close": 13.5})
FUTURES = HISTORY.rename(columns={"close": "settle"})
QUOTES = long_table(step=800)
ABSURD = [
    "9" * 400, "-" + "9" * 5000, "1" + ",000" * 200, "1e999", "9e99", "1e-320", "inf", "0", "", '"',
    "\0", "\r", "[" * 3000, "x" * 200_000, "0000-00-00", "9999-12-31", "2200-12-31", "²",
    "H (Mar 0000)", "1 jan " + "9" * 5000, "2024-01-02 10:00+99:99", "999999999 days",
]  # fmt: skip
OBJECTS = [
    [1], {"a": 1}, b"\xff", "\ud800", 10**5000, np.inf, 1j, decimal.Decimal("sNaN"), range(10**30),
    datetime.date.max, datetime.timedelta.max, np.timedelta64(3), np.arange(3), None,
]  # fmt: skip


def chains(source):
    return pd.concat(chain.quotes for chain in vj.read_chains(source))


def swap_rates(source):
    return _panel(read_tables(source, "a time series", Spelling())[0])


VALID = [
    (chains, QUOTES),
    (chains, QUOTES.drop(columns="expiry").assign(days=30, spot=4000, rate=0.05)),
    (vj.read_series, HISTORY),
    (vj.read_series, pd.DataFrame({"year": 2020, "month": [1, 2], "vrp": 1, "iv": 2, "rv": 1})),
    (vj.read_futures, FUTURES.assign(expiry="2024-03-20")),
    (vj.read_futures, FUTURES.assign(futures="H (Mar 24)")),
    (swap_rates, HISTORY.assign(months=3, rate=20.0)),
]


def packed_forms():
    text = HISTORY.to_csv(index=False).encode()
    HISTORY.to_excel(book := io.BytesIO(), index=False)
    methods = (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    return [
        text, text.decode().encode("utf-16"), gzip.compress(text, mtime=0), book.getvalue(),
        HISTORY.to_parquet(compression=None), ods(rows=2, columns=2),
        *(zipped({"a.csv": text}, method) for method in methods),
    ]  # fmt: skip


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzzing") / "input"

    def check(reader, source):
        if isinstance(source, bytes):
            path.write_bytes(source)
        try:
            result = reader(path if isinstance(source, bytes) else source)
        except ValueError as error:
            assert re.search("input|DataFrame", str(error)) and len(str(error)) < 600
        else:
            assert not np.isinf(pd.DataFrame(result).select_dtypes("number")).any(axis=None)

    return check


@given(
    st.sampled_from([vj.read_chain, vj.read_futures, vj.read_series]),
    st.sampled_from([b"", b"\x1f\x8b", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]),
    st.binary(max_size=600),
)
def test_any_bytes(check, reader, start, rest):
    check(reader, start + rest)


@settings(max_examples=120)
@given(st.sampled_from(packed_forms()), st.randoms(), st.binary(max_size=4))
def test_a_damaged_file(check, contents, random, patch):
    place = random.randrange(len(contents))
    check(vj.read_series, contents[:place] + patch + contents[place + (len(patch) or 10**6) :])


@settings(max_examples=120)
@given(st.sampled_from(VALID), st.randoms(), st.sampled_from(ABSURD))
def test_an_absurd_field(check, valid, random, field):
    reader, table = valid
    text = table.to_csv(index=False)
    start, end = random.choice([*re.finditer(r"[^,\r\n]+", text)]).span()
    check(reader, (text[:start] + field + text[end:]).encode())


@pytest.mark.parametrize("value", OBJECTS, ids=range(len(OBJECTS)))
def test_any_object_in_a_frame(check, value):
    for (reader, table), column in ((VALID[1], "days"), (VALID[2], "date"), (VALID[2], "close")):
        cells = table[column].to_numpy(object, copy=True)
        cells[0] = value
        check(reader, table.assign(**{column: pd.Series(cells, dtype=object)}))


def test_a_number_that_overflows_is_refused_by_line():
    with pytest.raises(ValueError, match=r"line 3: close is '9+', which is too large"):
        vj.read_series(HISTORY.assign(close=["1", "9" * 400, "2"]))


def test_a_column_of_lists_that_is_not_asked_for_does_no_harm():
    assert vj.read_series(HISTORY.assign(tags=[[1], [], [2, 3]])).tolist() == [13.5] * 3
