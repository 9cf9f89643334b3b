"""Loading, changing and saving."""

import pickle
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import chainsim as cs
from chainsim.scenario.bundled_files import bundled_text
from chainsim.scenario.paths import parse_value
from chainsim.scenario.scenario import from_toml, to_toml
from tests.builders import column, one_stage
from tests.strategies import scenarios

FORMAT_1 = Path(__file__).with_name("stored") / "format-1.toml"


@pytest.fixture(scope="module")
def paper():
    return cs.load("nervousness")


def test_format_1_opens_whole():
    scenario = cs.load(FORMAT_1)
    written = tomllib.loads(FORMAT_1.read_text())
    written["stage"][1]["guidance"] = {"kind": "projected"}
    written["stage"][2]["forecast"] = {"kind": "customer_schedule"}
    assert scenario.to_dict() == written
    summary = cs.simulate(scenario.replace({"shop.safety_stock": 5})).summary
    assert list(summary.index) == ["shop", "kiosk", "plant", "parts"]


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(cs.ChainsimError, match=r"format: found 2.*Upgrade"):
        cs.Scenario.from_dict({"format": 2, "a_future_key": 1})


@pytest.mark.slow
@given(scenarios(lot_sizing=True))
def test_a_scenario_survives_a_dict_toml_and_pickle(scenario):
    assert cs.Scenario.from_dict(scenario.to_dict()) == scenario
    assert from_toml(to_toml(scenario), "text") == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_by_notepad_loads(tmp_path, paper, encoding):
    text = bundled_text("nervousness").replace('"retailer"', '"Läden"').replace("\n", "\r\n")
    mark = "\ufeff" if encoding == "utf-16-be" else ""
    (tmp_path / "chain.toml").write_bytes((mark + text).encode(encoding))
    assert cs.load(tmp_path / "chain.toml") == paper.replace({"retailer.name": "Läden"})


def test_a_guessed_code_page_is_said_aloud(tmp_path):
    text = bundled_text("beer-game").replace('"retailer"', '"Läden"')
    (tmp_path / "chain.toml").write_bytes(text.encode("cp1252", "ignore"))
    with pytest.warns(cs.ChainsimWarning, match="read as cp1252"):
        assert cs.load(tmp_path / "chain.toml").stages[0] == "Läden"


def test_save_replaces_only_its_own_files(tmp_path, paper):
    paper.save(tmp_path / "mine.toml")
    paper.replace({"seed": 9}).save(tmp_path / "mine.toml")
    assert cs.load(tmp_path / "mine.toml").seed == 9
    (tmp_path / "notes.toml").write_text("precious")
    with pytest.raises(cs.ChainsimError, match="left alone"):
        paper.save(tmp_path / "notes.toml")
    assert (tmp_path / "notes.toml").read_text() == "precious"


def test_a_demand_file_is_found_beside_its_scenario_after_both_move(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "sales.csv").write_text("demand\n3\n0\n9\n")
    one_stage({"kind": "file", "path": tmp_path / "old" / "sales.csv"}).save(
        tmp_path / "old" / "shop.toml"
    )
    (tmp_path / "old").rename(tmp_path / "new")
    assert column(cs.load(tmp_path / "new" / "shop.toml"), "demand") == [3, 0, 9]


def test_nothing_changes_a_scenario(paper):
    before = paper.to_dict()
    paper.to_dict()["stage"][0]["policy"]["ti"] = 99
    paper.replace({"retailer.policy.ti": 4, "demand.ar.0": 0.1})
    with pytest.raises(AttributeError):
        paper.periods = 5
    assert paper.to_dict() == before


def test_paths_reach_lists_tables_and_every_stage(paper):
    table = paper.replace(
        {"demand.ar.0": -0.3, "*.lead_time": 4, "retailer.initial.net_stock": 2, "warmup": None}
    ).to_dict()
    assert table["demand"]["ar"] == [-0.3]
    assert [stage["lead_time"] for stage in table["stage"]] == [4, 4]
    assert table["stage"][0]["initial"] == {"net_stock": 2}
    assert "warmup" not in table


def test_setting_a_kind_drops_the_old_kind_s_parameters_in_any_order(paper):
    changes = {"retailer.policy.gamma": 0.5, "retailer.policy.kind": "SIGNAL"}
    changes["retailer.guidance.kind"] = "demand_forecast"
    retailer = paper.replace(changes).to_dict()["stage"][0]
    assert retailer["policy"] == {"kind": "signal", "gamma": 0.5}
    assert retailer["guidance"] == {"kind": "demand_forecast", "horizon": 13}


def test_setting_alpha_drops_age():
    shop = one_stage([1], forecast={"kind": "exponential_smoothing", "age": 4})
    assert "age" not in shop.replace({"shop.forecast.alpha": 0.5}).to_dict()["stage"][0]["forecast"]


def test_numpy_and_pandas_values_are_taken_as_plain_ones():
    shop = one_stage(pd.Series([3, 0, 9]), lead_time=np.int64(2), safety_stock=np.float32(0.5))
    assert shop == one_stage([3, 0, 9], lead_time=2, safety_stock=0.5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4", 4),
        (".5", 0.5),
        ("true", True),
        ("pout", "pout"),
        ("[1, 2]", [1, 2]),
        ('{ kind = "pout", ti = 2 }', {"kind": "pout", "ti": 2}),
    ],
)
def test_typed_values(text, value):
    assert parse_value(text) == value
