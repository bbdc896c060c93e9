"""Tables under names of the user's own, and what a refusal says."""

import pandas as pd
import pytest

import vrpjax as vj
from tests.chains import long_table
from tests.market.test_cases import CASES

TABLE = long_table(step=100)
GERMAN = {
    "date": "Datum", "expiry": "Verfall", "strike": "Basis", "kind": "Art", "bid": "Geld",
    "ask": "Brief, EUR",
}  # fmt: skip


def test_any_table_of_options(tmp_path):
    # A column that has one of our names need not be ours.
    table = TABLE.rename(columns=GERMAN).assign(strike="no", bid=-1)
    table.to_csv(path := tmp_path / "a.csv", sep=";")
    for source in (table, path):
        found = vj.read_chain(source, columns=GERMAN).quotes
        pd.testing.assert_frame_equal(found, vj.read_chain(TABLE).quotes)


def test_futures_and_series():
    table = pd.DataFrame({"Tag": ["2024-03-04"], "Ende": "2024-03-20", "Kurs": 15.0, "Hoch": 17.0})
    for price in ("price", "settle"):
        futures = vj.read_futures(table, columns={"date": "Tag", "expiry": "Ende", price: "Kurs"})
        assert futures[["price", "reason"]].to_numpy().tolist() == [[15, ""]]
    assert vj.read_series(table, columns={"date": "tag", "close": "kurs"}).tolist() == [15]
    assert vj.read_series(table, "Hoch", columns={"date": "Tag"}).tolist() == [17]


def test_a_map_keeps_a_vendors_meaning():
    table = pd.read_csv(CASES / "optionmetrics_float_secid.csv")
    mapped = vj.read_chain(table.rename(columns={"best_bid": "b"}), columns={"bid": "b"})
    pd.testing.assert_frame_equal(mapped.quotes, vj.read_chain(table).quotes)


def test_mapped_names_do_not_make_prices_pass_for_vols():
    table = TABLE.assign(years_to_go=0.1, F=4020.0).query("expiry == expiry.max()")
    found = vj.read_chain(table, columns={"maturity": "years_to_go", "forward": "F"})
    assert found.quotes["ask"].max() == table["ask"].max()


def test_a_mapped_price_is_taken_before_bid_and_ask():
    table = TABLE.assign(Last=(TABLE["bid"] + TABLE["ask"]) / 2, bid=0, ask=0)
    with pytest.warns(
        UserWarning, match=f"no usable quote in the DataFrame: {len(table)} no quote"
    ):
        vj.read_chain(table)
    quotes = vj.read_chain(table, columns={"price": "Last"}).quotes
    assert quotes["ask"].max() == table["Last"].max()


@pytest.mark.parametrize(
    ("renamed", "columns", "message"),
    [
        (GERMAN, {}, r"lacks strike, kind, bid, ask\. Its columns are .*Basis.*--map strike="),
        ({"strike": "Basis"}, {}, r"no column 'strike'\. Its columns are .*Basis.*--map strike="),
        ({"bid": "G", "ask": "B"}, {}, r"has no prices.*Its columns are .*G, B.*--map bid="),
        ({"expiry": "Verfall"}, {}, r"when its options expire.*Verfall.*--map expiry="),
        ({"date": "Datum"}, {}, r"on which day.*Datum.*--map date="),
        ({"strike": "Basis"}, {"strike": "Base"}, r"no column 'Base'\. Its columns are .*Basis"),
        ({}, {"forward": "F"}, "no column 'F' to take for forward"),
        ({}, {"strke": "strike"}, "no column 'strike'"),
        (
            {"underlying": "U"},
            {"underlier": "U"},
            "no 'underlier' to map; choose from .*underlying",
        ),
    ],
)
def test_a_refusal_lists_what_is_there_and_what_is_not(renamed, columns, message):
    with pytest.raises(ValueError, match=message):
        vj.read_chain(TABLE.rename(columns=renamed), columns=columns)


def test_columns_must_be_a_mapping():
    with pytest.raises(TypeError, match="must map our names"):
        vj.read_series(TABLE, columns=["close"])
