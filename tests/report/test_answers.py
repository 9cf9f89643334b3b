"""Every kind of report opens with its answer, on the samples and on awkward cases."""

import re
import warnings
from dataclasses import replace
from functools import cache
from io import BytesIO
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import chainsim as cs
from chainsim.cli.app import main
from chainsim.game.debrief import debrief_of
from chainsim.game.debrief.downloads import Downloads
from chainsim.game.debrief.report import debrief_report
from chainsim.game.remedies import REMEDIES
from chainsim.game.rounds import Round
from chainsim.notes import Question
from chainsim.readers.games import read_play
from chainsim.report.document import Chart
from chainsim.report.html import notebook_html, page
from chainsim.report.terminal import as_text
from chainsim.studies.compare.demo import SCENARIOS, demo
from chainsim.studies.fit import fit
from chainsim.studies.reproduce.benchmarks import Benchmarks, solve
from chainsim.studies.reproduce.problems import FAMILIES
from chainsim.studies.reproduce.result import reproduce
from tests.browser import PHONE, assert_accessible
from tests.builders import one_stage
from tests.game.test_game_experiment import experiment
from tests.report.figure_checks import drawn_texts
from tests.studies.remedies import test_contract, test_trust
from tests.studies.simulate.sample_runs import tree

pytestmark = pytest.mark.slow

SCREENS = [{"width": 1280, "height": 720}, {"width": 1024, "height": 768}]
MEASURE = """() => {
    const box = part => document.querySelector(part).getBoundingClientRect();
    return {
        width: document.documentElement.scrollWidth,
        bottom: box(".doubts").bottom,
        picture: [box(".answer img").width, box(".answer img").height],
    };
}"""
NORMAL = {"kind": "normal", "mean": 20, "sd": 4}
NEWS = {"kind": "evolving", "mean": 100, "sd": [6, 6, 6, 6]}
STEADY = {"A.demand": {"kind": "series", "values": [50] * 30}}
QUIET = {"progress": False, "workers": 1}


def sales(periods, items, seed=0):
    units = np.random.default_rng(seed).poisson(9, (periods, items))
    return pd.DataFrame(units, columns=[f"SKU-{n}" for n in range(items)])


def shop(**more):
    stage = {"name": "shop", "lead_time": 1, "forecast": "naive", "costs": {"holding": 1}} | more
    return cs.Scenario.from_dict({"periods": 60, "demand": NORMAL, "stage": [stage]})


def unstable():
    policy = {"kind": "apiobpcs", "tn": 0.7, "tw": 9}
    return shop(lead_time=3, policy=policy).replace({"linear": True})


def unsold():
    return cs.Scenario.from_dict({"stage": [test_trust.item("A", [0] * 30)]}).replace(
        {"A.demand.start": 0}
    )


def releases(count):
    rows = [("A", at, at + lag, 50) for at in range(1, count + 1) for lag in range(4)]
    return pd.DataFrame(rows, columns=["item", "issued", "due", "quantity"])


def three_rules():
    return cs.compare({name: cs.load(each) for name, each in SCENARIOS.items()}, engine="exact")


def debriefed(teams, names, rounds=1, weeks=16):
    asked = names and [{"name": n, "remedies": [n] * (n in REMEDIES)} for n in names]
    played = experiment([{}] * teams, asked, weeks)
    debrief = debrief_of("A class", [Round(n + 1, *played.plain[1:]) for n in range(rounds)])
    files = Downloads(played)
    return debrief_report(debrief, files.players, files.experiment(debrief))


def fitted_alone():
    play = read_play("sample:beer-game.csv")[0].head(36)
    noise = np.random.default_rng(0).integers(30, size=36)
    return fit(play.assign(order=play["order"] + noise), cs.load("beer-game"))


def one_benchmark():
    family = FAMILIES["serial"]
    row = solve(family, *next(iter(family.rows("serial"))))
    return Benchmarks(pd.DataFrame([{"family": "serial", **row}]))


STUDIES = {
    "fit-one": fitted_alone,
    "fit": lambda: fit(read_play("sample:beer-game.csv")[0], cs.load("beer-game")),
    "advise": lambda: cs.advise("sample:sales.csv", "sample:items.csv"),
    "advise-one": lambda: cs.advise(sales(40, 1)),
    "advise-none-sold": lambda: cs.advise(0 * sales(40, 3)),
    "advise-woken": lambda: cs.advise({name: [0] * 10 + [300, 700] for name in "ABC"}),
    "advise-many": lambda: cs.advise(
        sales(30, 60),
        pd.DataFrame({"Item": sales(1, 60).columns, "Stock": [0, 900] * 30, "Unit cost": 2.5}),
    ),
    "remedies": lambda: cs.remedies(test_trust.plant(400), 5, **QUIET),
    "remedies-capacity": lambda: cs.remedies(test_trust.plant(85), 5, **QUIET),
    "remedies-calm": lambda: cs.remedies(unsold().replace(STEADY), 2, **QUIET),
    "contract": lambda: cs.remedies(test_contract.supplier(NEWS), 10, **QUIET),
    "stress": lambda: cs.stress(cs.load("assembly").replace({"periods": 80, "warmup": 0})),
    "stress-none-sold": lambda: cs.stress(unsold()),
    "audit": lambda: cs.audit("sample:releases"),
    "audit-exact": lambda: cs.audit(releases(12)),
    "audit-two-releases": lambda: cs.audit(releases(2)),
    "backtest": lambda: cs.backtest("sample:sales.csv"),
    "backtest-one": lambda: cs.backtest(sales(40, 1)),
    "backtest-many": lambda: cs.backtest(sales(30, 12)),
    "run-beer-game": lambda: cs.simulate(cs.load("beer-game")),
    "run-plant": lambda: cs.simulate(cs.load("factory")),
    "run-large": lambda: tree(40),
    "run-none-sold": lambda: cs.simulate(one_stage([0] * 9)),
    "compare": three_rules,
    "compare-tie": lambda: cs.compare({"a": shop(), "b": shop()}, 5, **QUIET),
    "compare-dearer": lambda: cs.compare({"a": shop(), "b": shop(safety_stock=50)}, 5, **QUIET),
    "compare-free": lambda: cs.compare(
        {"a": shop(costs={}), "b": shop(costs={}, forecast="mean")}, 5, **QUIET
    ),
    "analyze": lambda: cs.analyze(cs.load("nervousness")),
    "analyze-unstable": lambda: cs.analyze(unstable()),
    "sweep": lambda: cs.sweep(shop(), {"shop.safety_stock": [0, 5, 10]}, 5, **QUIET),
    "sweep-tie": lambda: cs.sweep(shop(), {"shop.costs.lost": [0, 5]}, 5, **QUIET),
    "sweep-one-point": lambda: cs.sweep(shop(), None, 5, **QUIET),
    "tune": lambda: cs.tune(
        cs.load("nervousness"), {"retailer.policy.ti": (0.6, 4)}, minimize="*.cost"
    ),
    "benchmarks": one_benchmark,
}
REPORTS = {
    "demo": lambda: demo(three_rules())[1].report,
    "reproduce": lambda: reproduce().report(),
    "debrief": lambda: debriefed(3, None, rounds=2),
    "debrief-alone": lambda: debriefed(1, None, weeks=3),
    "experiment": lambda: debriefed(20, ["Control", "short", "visible", "A name " * 5]),
    "experiment-too-few": lambda: debriefed(1, ["Control", "short"]),
}


@cache
def report_of(kind):
    with warnings.catch_warnings(action="ignore", category=cs.ChainsimWarning):
        if kind in REPORTS:
            return REPORTS[kind]()
        result = STUDIES[kind]()
        report = result.result_folder().report
        assert result.short_report().answer.verdict == report.answer.verdict
        return report


def first_screen(report):
    """Return the report without its other figures, which are slow to draw."""
    kept = [
        replace(section, blocks=[b for b in section.blocks if not isinstance(b, Chart)][:1])
        for section in report.sections[:1]
    ]
    return replace(report, sections=kept)


def with_questions(report):
    why = "two columns fit, and a long name such as this one is no help in choosing between them"
    details = {"Qty": "1, 2, 3: 171 items", "Amount": "4, 5, 6: 171 items"}
    return report.headed_by(
        Question("value", why, details, chosen="Qty", place=f"sales-{n}.csv", how="Say which.")
        for n in range(5)
    )


@pytest.fixture(scope="module")
def tab(browser):
    with browser.new_context() as context:
        yield context.new_page()


@pytest.mark.parametrize("kind", [*STUDIES, *REPORTS])
def test_the_answer_fits_the_first_screen(kind, tab):
    report = report_of(kind)
    answer = report.answer
    assert len(answer.verdict.split()) <= 55
    assert len(re.findall(r"\.(?: |$)", answer.verdict)) in (1, 2)
    assert 1 <= len(answer.numbers) <= 4 and all(each.baseline for each in answer.numbers)
    said = [answer.verdict, *(f"{each.value} {each.baseline}" for each in answer.numbers)]
    assert not re.search(r"\b(nan|inf|None)\b", " ".join(said))
    assert " ".join(as_text(report).split("\n\n")[1].split()) == answer.verdict
    names = [chart.name for chart in report.charts()]
    assert names.count(answer.picture.name) == 1

    figure = answer.picture.draw()
    for (first, a), (second, b) in combinations(drawn_texts(figure), 2):
        assert not a.padded(-1).overlaps(b.padded(-1)), f"{first!r} overlaps {second!r}"
    png = BytesIO()  # The figure has just been drawn, and is not laid out again.
    Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).save(png, "png", compress_level=1)
    shown = with_questions(first_screen(report))
    tab.set_content(page(shown, {answer.picture.name: png.getvalue()}))
    for screen in [PHONE, *SCREENS]:
        tab.set_viewport_size(screen)
        seen = tab.evaluate(MEASURE)
        assert seen["width"] <= screen["width"]
        assert screen == PHONE or seen["bottom"] <= screen["height"]
        dots_an_inch = min(seen["picture"] / figure.get_size_inches())
        assert 8.5 / 72 * dots_an_inch >= 10, "its smallest letters are under 10 pixels"
    if kind in ("advise", "debrief"):  # Every page is made from one template.
        assert_accessible(tab)


def test_a_folded_question_opens_by_keyboard_and_is_whole_in_a_terminal(browser, tmp_path):
    report = with_questions(first_screen(report_of("run-beer-game")))
    assert " ".join(as_text(report).split()).count("Say which.") == 5
    assert "<img" not in notebook_html(report)
    (tmp_path / "report.html").write_text(page(report), encoding="utf-8")
    with browser.new_context() as context:
        tab = context.new_page()
        tab.goto((tmp_path / "report.html").as_uri())
        assert "sales-0.csv" in tab.inner_text(".doubts")
        assert "'Amount'" not in tab.inner_text(".doubts")
        tab.keyboard.press("Tab")  # The picture, which may scroll.
        tab.keyboard.press("Tab")
        tab.keyboard.press("Enter")
        assert "'Amount'" in tab.inner_text(".doubts")


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("advise-none-sold", "Order nothing"),
        ("advise-woken", "check 3 flagged orders"),
        ("advise-many", "Order 30 of 60 items now. 30 items will run out"),
        ("remedies-capacity", "press"),
        ("remedies-calm", "not nervous"),
        ("stress-none-sold", "No stop of 4 periods adds to unmet demand"),
        ("audit-exact", "exact"),
        ("run-none-sold", "No item has any demand"),
        ("compare-tie", "the same"),
        ("compare-dearer", "case 'a', is cheapest"),
        ("compare-free", "In case 'b', bullwhip falls"),
        ("analyze-unstable", "unstable at shop"),
        ("sweep", "lowest with safety_stock = 0"),
        ("sweep-tie", "does not clearly differ"),
    ],
)
def test_an_awkward_case_gets_a_true_verdict(kind, said):
    assert said in report_of(kind).answer.verdict


def test_the_demo_needs_no_argument_and_says_where_its_report_is(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    out, err = capsys.readouterr()
    assert "report.html" in err and (tmp_path / "results/demo/report.html").exists()
    # Li & Disney's nervousness of 2.44, 0.72 and 0.61.
    assert "Proportional future guidance (PFG)" in " ".join(out.split())
    assert f"{1 - 0.72 / 2.44:.0%}" in out and f"{1 - 0.61 / 2.44:.0%}" in out
