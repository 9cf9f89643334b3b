import io
from html import unescape

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

import chainsim as cs
from chainsim.report.description import scenario_report
from chainsim.report.document import Table
from chainsim.report.terminal import as_text, show
from chainsim.report.text import number
from chainsim.scenario.scenario import chain_of
from tests.builders import one_stage
from tests.strategies import scenarios
from tests.studies.simulate.sample_runs import ODD_NAMES, line, tree


def widest(text):
    return max(map(cell_len, text.splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize("stages", [1, 4, 30])
def test_a_summary_fits_80_columns_and_has_every_stage(stages):
    run = line(stages)
    assert widest(repr(run)) <= 80
    assert all(number(value) in repr(run) for value in run.summary["bullwhip"])
    assert widest(as_text(scenario_report(chain_of(run.scenario)))) <= 80


@pytest.mark.slow
def test_a_thousand_stages_are_summarised_on_one_screen():
    run = tree(1_000, periods=10)
    text = repr(run)
    assert widest(text) <= 80
    assert len(text.splitlines()) < 50
    row = next(row for row in text.splitlines() if row.startswith("Fill rate"))
    assert f"{run.summary['fill_rate'].min():.1%}" in row
    assert row.endswith(run.summary["fill_rate"].idxmin()[-4:])


def test_a_summary_explains_what_it_shows_and_leaves_out_what_is_not_used():
    plain = repr(cs.simulate(one_stage([1, 5, 2, 7])))
    assert "Bullwhip: variance of orders" in plain
    assert "cost" not in plain.lower()
    assert "Nervousness" not in plain
    assert "Nervousness: variance" in repr(line(1))


def test_an_undefined_ratio_is_called_so():
    text = repr(cs.simulate(one_stage([3, 3, 3])))
    assert "undefined" in text
    assert "nan" not in text.split()


def test_a_run_that_has_not_passed_its_warm_up_says_so():
    simulation = cs.Simulation(one_stage([1, 2, 3, 4], warmup=2))
    assert "No period has been measured yet" in repr(simulation.result())
    with pytest.raises(cs.ChainsimError, match="no period has been run"):
        simulation.result().plot()


def test_names_stay_text_in_a_terminal():
    assert all(name in repr(line(4)) for name in ODD_NAMES)
    assert "\x1b" not in repr(cs.simulate(one_stage([1, 2], name="\x1b[2Jcleared")))


@pytest.mark.parametrize("shown", [lambda run: run, lambda run: run.scenario])
def test_names_stay_text_in_a_notebook(shown):
    html = shown(line(4))._repr_html_()
    assert "<script" not in html
    assert "<b>bold" not in html
    assert all(name in unescape(html) for name in ODD_NAMES)


def test_a_console_that_lacks_a_letter_still_gets_the_text():
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    show("α ≤ 1 at 北", file=console)
    console.seek(0)
    assert console.read() == "alpha <= 1 at \\u5317\n"


@settings(max_examples=25)
@given(st.lists(st.text(max_size=90), min_size=1, max_size=3), st.lists(st.floats(), max_size=14))
def test_any_table_fits_80_columns_with_its_numbers_whole(names, values):
    frame = pd.DataFrame([values] * len(names), index=pd.Index(names, name="Stage"))
    table = Table(frame.rename(columns=lambda position: f"Measure number {position}"))
    text = as_text(table)
    assert widest(text) <= 80
    assert all(column.cells[0] in text.split() for column in table.columns()[1:])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2.43583, "2.436"),
        (999.96, "1,000"),
        (1234567.8, "1,234,568"),
        (0.00012346, "1.235e-04"),
        (-1e-15, "0"),
        (float("inf"), "infinite"),
    ],
)
def test_numbers_have_four_digits(value, text):
    assert number(value) == text


def test_a_description_gives_the_frictions_in_words():
    scenario = one_stage(
        {"kind": "poisson", "mean": 9, "shocks": [{"first": 3, "last": 4, "add": 5}]},
        lead_time={"values": [1, 3], "probabilities": [0.5, 0.5], "crossover": False},
        guidance="projected",
        frozen=2,
        capacity=20,
        outages=[[7, 7]],
        shortage="lost",
    )
    text = " ".join(as_text(scenario_report(chain_of(scenario))).split())
    for words in (
        "about t + 3",
        "+5 in periods 3 to 4",
        "at most 20",
        "plans with a lead time of 4",
        "never overtake",
        "loses the rest",
        "ships nothing in period 7",
    ):
        assert words in text


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")
@settings(max_examples=15)
@given(scenarios())
def test_any_scenario_can_be_described_and_any_run_summarised(scenario):
    run = cs.simulate(scenario)
    for text in (repr(run), as_text(scenario_report(chain_of(scenario)))):
        assert widest(text) <= 80
        assert all(name in text for name in scenario.stages)
    assert scenario._repr_html_().count("<tr>") == len(scenario.stages) + 1
