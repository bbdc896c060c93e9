import io
import json
from collections import Counter

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.chains import long_table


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
