"""A plant's summary leads with service, stock and its value, and load."""

import pytest
from pytest import approx

import chainsim as cs
from chainsim.scenario.scenario import settings_of


def test_service_stock_and_load_come_first():
    pump = {"name": "pump", "supplier": {"seal": 2}, "safety_stock": 5, "uses": {"bench": 3}}
    stages = [pump | {"unit_value": 100}, {"name": "seal", "safety_stock": 30, "unit_value": 2}]
    keys = {"demand": {"kind": "series", "values": [10] * 8}, "stage": stages}
    plant = cs.Scenario.from_dict(keys | {"resource": [{"name": "bench", "capacity": 40}]})
    report = cs.simulate(plant).short_report()
    first, (service, stock, *_) = (
        f"{report.answer.verdict} {report.answer.numbers}",
        report.blocks(),
    )
    assert "100.0%" in first and "560.0" in first and "75%" in first
    assert list(service.frame.index) == ["pump"]
    assert stock.frame["Value"].to_dict() == {"pump": 500, "seal": 60}
    assert stock.frame["Periods of cover"].tolist() == [0.5, 1.5]
    answer = cs.simulate(plant.replace({"pump.outages": [[2, 4]]})).short_report().answer
    assert "pump for 3 periods" in answer.doubts[-1]


def test_a_line_of_shops_leads_with_its_bullwhip():
    assert "variance" in cs.simulate(cs.load("beer-game")).short_report().answer.verdict


@pytest.mark.slow
def test_an_import_writes_only_the_values_that_its_files_give(tmp_path):
    (bom := tmp_path / "bom.csv").write_text("Parent,Component,Quantity\nA,B,2\nC,B,1\nC,D,1\n")
    (items := tmp_path / "items.csv").write_text("Item,Unit cost\nB,3.5\n")
    with pytest.warns(cs.ChainsimWarning):
        stages = settings_of(cs.read_network(bom, items)).stage
    values = {stage.name: stage.unit_value for stage in stages}
    assert values == {"A": approx(7), "B": 3.5, "C": None, "D": None}
