import io
import json
import math
from collections import Counter

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.chains import long_table
from tests.market.test_cases import CASES


def test_quotes_counts_its_reasons_and_keeps_text_as_text(run, tmp_path):
    table = long_table(step=100).assign(underlying="=cmd()")
    pd.concat([table, table.iloc[[12]]]).to_csv(tmp_path / "a.csv")
    code, out, err = run("quotes", tmp_path / "a.csv")
    quotes = pd.read_csv(io.StringIO(out))
    assert (code, len(quotes), set(quotes["underlying"])) == (0, len(table) + 1, {"'=CMD()"})
    assert quotes["used"].equals(quotes["reason"].isna())
    assert "1 duplicate" in err


def test_vix_shows_its_working(run, tmp_path):
    long_table(step=5).to_csv(tmp_path / "a.csv")
    found = json.loads(run("vix", tmp_path / "a.csv", "--json")[1])
    assert_allclose(found["vix"], 20, atol=0.005)
    assert [term["minutes"] for term in found["terms"]] == [27 * 1440, 35 * 1440]
    assert run("vix", tmp_path / "a.csv")[1].startswith(f"VIX {found['vix']:.4f} at 30 days")


def test_premium_needs_no_files(run, tmp_path):
    code, out, _ = run("premium", "--from", "2015-01", "--to", "2017-12", "--out", tmp_path)
    months = pd.read_csv(io.StringIO(out))
    assert (code, ",".join(months), len(months)) == (0, "month,implied,realized,premium", 36)
    assert_allclose(months["implied"] - months["realized"], months["premium"], atol=1e-6)
    assert (tmp_path / "premium.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("premium --from 2030-01", "no month from 2030-01"),
        ("premium --from January", "must be written YYYY-MM"),
        ("premium --vix a.csv", "give both --index and --vix"),
        ("vix a.csv --days 200", "needs an expiry on each side"),
        ("vix a.csv --rate 5", "the rate must be a decimal"),
        ("quotes a.csv --column close", "--column is not for option quotes"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table().to_csv("a.csv")
    code, out, err = run(*arguments.split())
    assert (code, out, err.count("error:")) == (2, "", 1)
    assert cause in err


def statuses(run, *arguments):
    code, out, _ = run("replicate", *arguments, "--json")
    assert code == 0
    return Counter((entry["table"], entry["status"]) for entry in json.loads(out))


def test_tables_without_their_data_say_so(run):
    assert statuses(run, "menkveld")["1", "needs-data"] == 18


@pytest.mark.slow
def test_the_papers_tables_of_data(run, market_data):
    assert statuses(run, "menkveld", "--data", market_data)["1", "reproduced"] >= 16
    found = statuses(run, "yang-learning", "--data", market_data)
    assert sum(found[table, "reproduced"] for table in ("A.1", "A.3", "A.4", "A.5")) >= 330


def test_quotes_says_what_it_took_a_file_for(run):
    code, _, err = run("quotes", CASES / "deltaneutral_spx_and_spxw.csv")
    assert code == 0
    assert [line[:12].strip() for line in err.splitlines()[:5]] == [
        "layout", "underlying", "quoted", "expiries", "settlement"
    ]  # fmt: skip
    for fact in ("DeltaNeutral", "SPX", "2021-03-15", "1 at the open", "10 in the money"):
        assert fact in err
    assert "Stooq" in run("quotes", CASES / "stooq_polish.csv")[2]
    assert "by rank" in run("quotes", CASES / "vix_futures_by_rank.csv")[2]
    assert run("quotes", CASES / "vix_futures_by_rank.csv", "--column", "ux2")[0] == 0


def test_every_snapshot_is_printed_with_its_time_and_reads_back(run, tmp_path):
    out = run("quotes", CASES / "datashop_intervals.csv", "--time", "all")[1]
    assert pd.read_csv(io.StringIO(out))["time"].value_counts().to_dict() == {
        "15:30:00": 10, "16:00:00": 10
    }  # fmt: skip
    (tmp_path / "a.csv").write_text(out)
    again = pd.read_csv(io.StringIO(run("quotes", tmp_path / "a.csv", "--time", "15:30")[1]))
    assert_allclose(again["forward"], 21.6, atol=0.005)


def test_no_usable_quote_is_an_error_that_futures_mend(run, tmp_path):
    calls, futures = CASES / "vix_calls_only.csv", CASES / "vix_calls_only_futures.csv"
    code, out, err = run("quotes", calls)
    assert (code, out.count("no forward")) == (2, 10)
    assert "error: there is no usable quote" in err
    assert "10 of 10 quotes are usable" in run("quotes", calls, futures, "--rate", "0.05")[2]
    assert "no usable quote" in run("calibrate", calls, "--out", tmp_path)[2]


@pytest.mark.parametrize("extra", [{}, {"close": 1.0}])
def test_a_refusal_shows_the_flag_that_mends_it(run, tmp_path, extra):
    table = long_table(step=5).rename(columns={"strike": "Basis", "ask": "Brief, EUR"})
    table.assign(**{name: table.index for name in extra}).to_csv(path := tmp_path / "a.csv")
    code, _, err = run("quotes", path)
    assert code == 2
    assert "it lacks strike" in err and "Basis" in err and "--map strike=COLUMN" in err
    assert run("vix", path, "--map", "strike=Basis,ask=Brief, EUR")[1].startswith("VIX 20.00")
    assert "needs OURS=YOURS" in run("vix", path, "--map", "Basis")[2]


def test_premium_maps_each_files_columns_and_offers_to_add_the_nights(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range("2023-01-02", "2023-06-30")
    pd.DataFrame({"Tag": days, "RV5": 0.5e-4}).to_csv("rv.csv", index=False)
    pd.DataFrame({"Datum": days, "close": 20.0}).to_csv("vix.csv", index=False)
    closes = [100 * 1.01 ** (place % 2) for place in range(len(days))]
    pd.DataFrame({"date": days, "close": closes}).to_csv("index.csv", index=False)
    command = "premium --index rv.csv --vix vix.csv --map date=Tag --map date=Datum --from 2023-03"
    _, by_day, warned = run(*command.split())
    _, whole, unwarned = run(*command.split(), "--nights", "index.csv")
    assert "no overnight variance" in warned and "no overnight" not in unwarned
    realized = [pd.read_csv(io.StringIO(out))["realized"] for out in (by_day, whole)]
    assert_allclose(realized[1] / realized[0], math.log(1.01) ** 2 / 0.5e-4)
