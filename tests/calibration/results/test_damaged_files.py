"""Whatever a file of a fit, a panel or targets holds, it opens whole or is refused by name."""

import copy
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrpjax as vj

STORED = Path(__file__).parent.parent / "stored"
FIT, OLDER_FIT = (json.loads((STORED / f"fit_format_{n}.json").read_text()) for n in (6, 4))
TESTED_FIT = json.loads((STORED / "fit_format_7.json").read_text())
TARGETS = {
    "moments": {"mean(vix)": 19, "sd(vix)": {"value": 7, "weight": 2, "scale": 5}},
    "moment_set": [{"moments": {"sd(vix)": 7}, "covariance": [[1]], "degrees_of_freedom": 9}],
    "average_vols": {
        "against": "future", "weight": 1, "months": [1, 6], "strikes": [15], "vols": [[0.7, 0.5]]
    },
}  # fmt: skip
EDGES = [0, -1, 1, 2, 10**400, 1e308, 1e150, 5e-324, "", "2024-03-01", "call", "kappa", "$x_$"]
SCALARS = st.one_of(st.sampled_from(EDGES), st.booleans(), st.integers(), st.floats(), st.text())


def nested(scalars):
    def containers(items):
        return st.lists(items, max_size=3) | st.dictionaries(st.text(max_size=5), items, max_size=3)

    return st.recursive(scalars, containers, max_leaves=5)


JSON_VALUES = nested(SCALARS | st.sampled_from([None, "\ud800"]))
TOML_VALUES = nested(SCALARS | st.dates() | st.datetimes() | st.times())


def places(value, path=()):
    """Every field, and the first item of every list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def replaced(record, place, value):
    inner = record = copy.deepcopy(record)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    return record


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, str):
        return '"' + "".join(f"\\U{ord(letter):08x}" for letter in value) + '"'
    return value.isoformat() if hasattr(value, "isoformat") else str(value).lower()


def toml_file(tables):
    return "\n".join(f"{name} = {toml(table)}" for name, table in tables.items())


def spliced(original):
    """Any bytes, in place of any stretch of a sound file or of the whole of it."""
    ends = st.integers(0, len(original))
    parts = st.tuples(ends, st.integers(0, 20), st.binary(max_size=20))
    return st.binary() | parts.map(lambda x: original[: x[0]] + x[2] + original[x[0] + x[1] :])


def opened(read, path, named=None):
    """None if it is refused, as it must be in one line that names the file."""
    try:
        return read(path)
    except ValueError as error:
        assert type(error) is ValueError
        assert str(named or path) in str(error)
        assert "\n" not in str(error)
        assert len(str(error)) < 1000
        return None


def assert_whole_fit(path):
    if fit := opened(vj.load_fit, path):
        summary = fit.summary()
        fit.save(path)
        assert vj.load_fit(path).summary().encode() == summary.encode()


def assert_whole_targets(path):
    items = opened(vj.read_targets, path) or []
    for target in (x for item in items for x in (item if type(item) is vj.MomentSet else [item])):
        names = ("value",) if isinstance(target, vj.Moment) else ("strike", "maturity", "vol")
        assert np.isfinite([getattr(target, name) for name in names]).all()
        assert 0 <= target.weight < np.inf


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@settings(max_examples=200)
@given(st.sampled_from([*places(OLDER_FIT)]), JSON_VALUES)
def test_an_older_fit_with_any_one_value_replaced(folder, place, value):
    (path := folder / "fit.json").write_text(json.dumps(replaced(OLDER_FIT, place, value)))
    assert_whole_fit(path)


@settings(max_examples=200)
@given(st.sampled_from([*places(FIT)]), JSON_VALUES)
def test_a_fit_with_any_one_value_replaced(folder, place, value):
    (path := folder / "fit.json").write_text(json.dumps(replaced(FIT, place, value)))
    assert_whole_fit(path)


@settings(max_examples=200)
@given(st.sampled_from([x for x in places(TESTED_FIT) if x[0] == "inference"]), JSON_VALUES)
def test_inference_with_any_one_value_replaced(folder, place, value):
    (path := folder / "fit.json").write_text(json.dumps(replaced(TESTED_FIT, place, value)))
    assert_whole_fit(path)


@given(spliced(json.dumps(FIT).encode()))
def test_any_bytes_as_a_fit(folder, data):
    (path := folder / "fit.json").write_bytes(data)
    assert_whole_fit(path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60)
@given(st.sampled_from([*places(FIT)]), st.sampled_from([*EDGES, None, False]))
def test_any_fit_that_opens_can_be_reported(folder, place, value):
    (path := folder / "fit.json").write_text(json.dumps(replaced(FIT, place, value)))
    if fit := opened(vj.load_fit, path):
        assert all(file.stat().st_size for file in vj.write_report(fit, folder / "report"))


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("parameters", "kappa"), [1, 2], r"parameters\['kappa'\] must be a number"),
        (("parameters", "kappa"), 10**400, r"parameters\['kappa'\] must be a number"),
        (("parameters", "kappa"), "2", r"parameters\['kappa'\] must be a number"),
        (("state", "variance"), [0.1], r"state\['variance'\] must be a number"),
        (("settings", "kappa"), 1, "settings cannot hold 'kappa'"),
        (("held",), "rate", "held must be a list"),
        (("quotes", "underlying"), [], r"quotes\['underlying'\] has 0 values"),
        (("quotes", "used", 0), "no", r"quotes\['used'\] must be true or false"),
        (("quotes", "date", 0), 20240301, r"quotes\['date'\] must be a date"),
        (("uncertainty", "names", 0), "kapa", r"uncertainty\['names'\] must be the model's"),
        (("uncertainty", "factor"), [[1.0]], r"uncertainty\['factor'\] is 1 by 1"),
        (("twins", "SPX", "in the money"), -1, "must be a count"),
        (("format",), True, "no format version"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_field_at_fault_is_named(folder, place, value, message):
    (path := folder / "fit.json").write_text(json.dumps(replaced(FIT, place, value)))
    with pytest.raises(ValueError, match=rf"fit\.json.*{message}"):
        vj.load_fit(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"shift": []}, "wrong number of values"), ({"pace": [1, "x"]}, "must be a number")],
)
def test_a_calendar_is_never_filled_in(folder, change, message):
    model = vj.Joint(times=[0, 0.1], shift=[0.01, 0.02], pace=[0.9, 1.1])
    state = model.state(**dict.fromkeys(model.state_variables, 0.01))
    quotes = vj.load_fit(STORED / "fit_format_4.json").quotes
    vj.Fit(model, state, quotes, (), "").save(path := folder / "fit.json")
    record = json.loads(path.read_text())
    for damaged, complaint in ((record["settings"] | change, message), ({}, "lacks 'times'")):
        path.write_text(json.dumps(record | {"settings": damaged}))
        with pytest.raises(ValueError, match=f"settings.*{complaint}"):
            vj.load_fit(path)


@pytest.mark.parametrize(
    ("name", "parts", "message"),
    [
        ("fit.json", [("[", 100_000)], "nested too deeply"),
        ("fit.json", [('{"a":', 100_000)], "nested too deeply"),
        ("fit.json", [("[", 1), ("[],", 1_500_000)], "over 250,000 lists"),
        ("fit.json", [("[", 1), ("1,", 5_000_000)], "over 4,000,000 values"),
        ("fit.json", [(" ", 64_000_001)], "over 64 MB"),
        ("fit.json", [('{"format": ', 1), ("9", 5000), ("}", 1)], "no format version"),
        ("t.toml", [("a = ", 1), ("[", 100_000)], "nested too deeply"),
        ("t.toml", [("a = ", 1), ("{a=", 100_000)], "nested too deeply"),
        ("t.toml", [("\n", 2), ("a.", 400_000), ("a = 1", 1)], "line 3 is nested too deeply"),
        ("t.toml", [("[", 1), ("\"a\" . 'b'.", 90_000), ("a]", 1)], "nested too deeply"),
        ("t.toml", [("a = [", 1), ("1,", 400_000), ("]", 1)], "over 10,000 values"),
        ("t.toml", [("#", 1_000_001)], "over 1 MB"),
        ("t.toml", [("moments.x = ", 1), ("9", 400)], "value of 'x' is too large"),
        ("t.toml", [("moments.x = 0x", 1), ("f", 9000)], "value of 'x' is too large"),
        ("t.toml", [("moments.x = ", 1), ("9", 5000)], "thousands of digits"),
        ("t.toml", [('moments."mean(vix_future(months=', 1), ("9", 400), ('))" = 1', 1)], "name"),
    ],
)
def test_files_that_are_too_deep_or_too_large(folder, name, parts, message):
    (path := folder / name).write_text("".join(text * count for text, count in parts))
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        (vj.read_targets if name.endswith("toml") else vj.load_fit)(path)


@settings(max_examples=200)
@given(st.sampled_from([*places(TARGETS)]), TOML_VALUES)
def test_targets_with_any_one_value_replaced(folder, place, value):
    assert tomllib.loads(toml_file(TARGETS)) == TARGETS
    (path := folder / "t.toml").write_text(toml_file(replaced(TARGETS, place, value)))
    assert_whole_targets(path)


@given(spliced(toml_file(TARGETS).encode()))
def test_any_bytes_as_targets(folder, data):
    (path := folder / "t.toml").write_bytes(data)
    assert_whole_targets(path)


PANEL = STORED / "panel_format_1"
INDEX = json.loads((PANEL / "panel.json").read_text())


@pytest.fixture(scope="module")
def chains():
    terms = ["underlying", "date", "maturity", "strike", "kind", "forward", "bid_vol", "ask_vol"]
    return vj.read_chains(*(fit.quotes[terms] for fit in vj.load_fit(PANEL).fits.values()))


def resume(chains, path):
    panel = vj.Panel(chains, shared=True, checkpoints=path)
    return vj.calibrate(vj.Heston(), panel, progress=False)


@settings(max_examples=100)
@given(
    st.builds(replaced, st.just(INDEX), st.sampled_from([*places(INDEX)]), JSON_VALUES).map(
        lambda index: json.dumps(index).encode()
    )
    | spliced(json.dumps(INDEX).encode())
)
def test_a_panels_index_with_any_one_value_or_bytes_replaced(folder, chains, data):
    path = Path(shutil.copytree(PANEL, folder / "panel", dirs_exist_ok=True))
    (path / "panel.json").write_bytes(data)
    for read in (vj.load_fit, lambda path: resume(chains, path)):
        if panel := opened(read, path):
            assert "Heston fitted to 2 dates" in panel.summary()
            panel.save(folder / "copy")
    assert (path / "2024-03-01.json").read_bytes() == (PANEL / "2024-03-01.json").read_bytes()


def test_a_search_is_not_resumed_from_points_of_another_shape(chains, tmp_path):
    path = Path(shutil.copytree(PANEL, tmp_path / "panel"))
    (path / "2024-03-04.json").unlink()
    index = replaced(INDEX, ("run", "progress", "points"), [[0.0], [0.0]])
    (path / "panel.json").write_text(json.dumps(index))
    with pytest.raises(ValueError, match=r"panel\.json is damaged: .*'points'.* is 2 by 1"):
        resume(chains, path)


def test_a_file_named_for_no_date_is_refused(tmp_path):
    path = Path(shutil.copytree(PANEL, tmp_path / "panel"))
    (path / "2024-03-04.json").rename(path / "2024-13-04.json")
    with pytest.raises(ValueError, match=r"2024-13-04\.json is damaged: its name must be a date"):
        vj.load_fit(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "value"), [(("moments", "fitted", 0), None), (("moments", "scale", 0), 5e-324)]
)
def test_a_miss_that_is_not_finite_can_be_drawn(tmp_path, place, value):
    (path := tmp_path / "fit.json").write_text(json.dumps(replaced(FIT, place, value)))
    assert tmp_path / "fit.png" in vj.write_report(vj.load_fit(path), tmp_path)


@pytest.mark.slow
def test_the_report_of_a_model_with_no_solution_says_so(tmp_path):
    record = json.loads((STORED / "fit_format_1.json").read_text())
    record["parameters"]["gamma"] = 1000
    record["quotes"]["bid_vol"] = [None] * len(record["quotes"]["bid_vol"])
    (path := tmp_path / "fit.json").write_text(json.dumps(record))
    vj.write_report(vj.load_fit(path), tmp_path)
    assert "no equilibrium" in (tmp_path / "report.html").read_text()
