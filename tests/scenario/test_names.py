"""Any text names a stage, and a path reaches it."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.model.names import path_to, split_assignment, split_path

NAMES = st.text(".\"=\\' *,0aé漢", min_size=1, max_size=6).filter(
    lambda name: name.strip() and name not in ("*", "plant")
)


def line(*names):
    stages = [{"name": name} for name in names]
    return cs.Scenario.from_dict({"demand": {"kind": "series", "values": [1, 2]}, "stage": stages})


def lead_times(scenario):
    return [stage.get("lead_time", 0) for stage in scenario.to_dict()["stage"]]


@given(NAMES)
@example("periods")
@example("demand")
@example("007")
def test_a_written_name_is_read_back(name):
    path = path_to(name, "lead_time")
    assert split_path(path) == [name, "lead_time"]
    assert split_assignment(f' {path} = {{ a = "=" }}') == (path, '{ a = "=" }')
    changed = line("plant", name).replace({path: 2, path_to("plant", "supplier", name): 3})
    assert lead_times(changed) == [0, 2]
    assert changed.to_dict()["stage"][0]["supplier"] == {name: 3}


def test_names_survive_a_file_and_a_sweep(tmp_path):
    scenario = line("BK-1.2", '5" = pipe', "seed")
    scenario.save(tmp_path / "parts.toml")
    assert cs.load(tmp_path / "parts.toml") == scenario
    study = cs.sweep(scenario, {'"BK-1.2".safety_stock': [0, 7]}, replications=1, workers=1)
    assert study.results.safety_stock.tolist() == [0, 0, 0, 7, 0, 0]


@pytest.mark.parametrize("name", ["a=b", '5" pipe', '"quoted"', "reschedule_tolerance", "resource"])
def test_a_name_that_is_clear_without_quotes_needs_none(name):
    assert lead_times(line(name).replace({f"{name}.lead_time": 2})) == [2]


def test_a_bare_scenario_key_is_the_scenario_s():
    assert line("seed").replace({"seed": 4}).seed == 4


def test_an_equals_sign_in_quotes_splits_nothing():
    assert split_assignment('"a=b".cost') is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"BK-1.2.lead_time": 1}, r'double quotes: "BK-1\.2"\.lead_time'),
        ({'"BK-1.3".lead_time': 1}, r"""Did you mean '"BK-1\.2"'"""),
        ({'"BK-1.2".lead_time': -1}, r'^"BK-1\.2"\.lead_time: found -1'),
        ({'"BK-1.2".frozen': 1}, r'^"BK-1\.2"\.frozen: found 1'),
        ({r'"BK\1".lead_time': 1}, "for a backslash"),
        ({'"BK-1.2"..lead_time': 1}, "is not a path"),
    ],
)
def test_a_fault_shows_the_quotes(changes, message):
    with pytest.raises(cs.ChainsimError, match=message):
        line("BK-1.2").replace(changes)
