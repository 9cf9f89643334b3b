"""The published results, against the papers and against a separate computation of them."""

import json
from dataclasses import replace
from importlib.resources import files

import pandas as pd
import pytest

from chainsim.cli import main
from chainsim.studies.reproduce import figure_data, figures, result
from chainsim.studies.reproduce.published import judge, published
from chainsim.studies.reproduce.sources import SOURCES, TABLE_2
from tests.report.figure_checks import assert_readable

DEJONCKHEERE = "Dejonckheere et al. 2003"
PUBLISHED = published()


@pytest.fixture(scope="module")
def found():
    return result.reproduce()


@pytest.fixture(scope="module")
def reference():
    with files("chainsim.studies.reproduce").joinpath("published.csv").open() as file:
        return pd.read_csv(file, dtype={"printed": str})


@pytest.mark.slow
def test_every_row_equals_the_reference_to_its_six_digits(found, reference):
    assert len(found.rows) == len(reference) == 138
    assert found.rows["computed"].tolist() == pytest.approx(
        reference["computed"].tolist(), rel=6e-6
    )


def test_only_the_known_misprints_differ(found, reference):
    assert found.mismatches.empty
    assert (found.rows["verdict"] == "misprint").equals(reference["note"].notna())
    assert (found.rows["verdict"] == "not printed").equals(reference["printed"].isna())


def test_tune_finds_the_fifteen_optima(found):
    optima = found.rows.query("quantity == 'retailer.policy.ti'")
    assert len(optima) == 15
    assert optima["computed"].round(2).tolist() == optima["printed"].astype(float).tolist()


def test_the_thesis_table_comes_out_to_four_digits(found):
    table = found.rows.query("source == 'Li 2014 table 6.1'")
    assert len(table) == 14
    assert [f"{value:.4f}" for value in table["computed"]] == table["printed"].tolist()


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("3.54", 3.5351, "agrees"),
        ("3.54", 3.5349, "mismatch"),
        ("3.54", 3.5451, "mismatch"),
        ("50", 49.996, "agrees"),
        ("50", 50.2, "mismatch"),
        ("2.437", 2.4379, "agrees"),
        ("2.437", 2.4369, "mismatch"),
        ("5", 5 - 1e-12, "agrees"),
        ("0.42", 0.3814, "misprint"),
        ("0.42", 0.39, "mismatch"),
        ("7.625", 7.625, "mismatch"),
        ("", float("nan"), "mismatch"),
    ],
)
def test_verdicts_go_by_the_last_printed_digit(printed, computed, verdict):
    row = next(row for row in PUBLISHED if row.printed == printed)
    assert judge(row, computed, SOURCES[row.source])[0] == verdict


def test_the_command_prints_every_row(found, monkeypatch, capsys):
    monkeypatch.setattr(result, "reproduce", lambda progress: found)
    assert main(["reproduce"]) == 0
    text = capsys.readouterr().out
    assert sum(line.endswith("agrees") for line in map(str.rstrip, text.splitlines())) == 128
    assert main(["reproduce", "--json"]) == 0
    data = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert data["counts"] == {"agrees": 128, "misprint": 4, "not printed": 6, "mismatch": 0}
    assert [row["computed"] for row in data["rows"]] == found.rows["computed"].tolist()


def test_a_mismatch_exits_with_1(monkeypatch, capsys):
    source = SOURCES[DEJONCKHEERE]

    def slightly_off(setting):
        return {name: value + 0.002 for name, value in source.compute(setting).items()}

    monkeypatch.setitem(SOURCES, DEJONCKHEERE, replace(source, compute=slightly_off))
    monkeypatch.setattr(
        result, "published", lambda: [r for r in PUBLISHED if r.source == DEJONCKHEERE]
    )
    assert main(["reproduce"]) == 1
    assert "Mismatches: 13." in capsys.readouterr().out


@pytest.mark.slow
def test_a_file_named_like_the_bundled_scenario_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nervousness").write_text("not a scenario")
    assert round(SOURCES[TABLE_2].compute(PUBLISHED[0].setting)["retailer.policy.ti"], 2) == 2.5


def test_the_figures_are_written_credited_and_readable(found, monkeypatch, tmp_path):
    def checked(figure):
        assert_readable(figure)
        return b"png", b"pdf"

    monkeypatch.setattr(figures, "_STEPS", 4)
    monkeypatch.setattr("chainsim.report.style.images", checked)
    folder = found.save(tmp_path / "papers")
    wanted = {"li_disney": (1, 2, 3, 4), "dejonckheere": (6, 9, 10, 12, 14)}
    wanted["li_gaalman_disney"] = (2, 3, 6)
    names = {f"{paper}_figure_{n}" for paper, numbers in wanted.items() for n in numbers}
    assert {file.stem for file in folder.glob("*.png")} == {*names, "agreement"}
    assert (folder / "report.html").read_text(encoding="utf-8").count("After figure") >= 12
    assert len(pd.read_csv(folder / "results.csv")) == 138


@pytest.mark.slow
def test_the_guidance_figures_follow_the_papers_equations():
    """Li & Disney's eqs. 24 and 25, and their eq. 26 at w = 0.5."""
    errors = figure_data.error_by_lag()
    assert errors["demand_forecast"].tolist() == pytest.approx([1 / 9] * 20)
    assert errors["proportional"].tolist() == pytest.approx(list((1 - 0.64 ** errors["lag"]) / 9))
    maps = figure_data.nervousness(3)
    ti, rho = 1 / maps["1/ti"], maps["rho"]
    kappa = (1 - rho ** (maps["lead_time"] + 1)) / (1 - rho)
    gain = 0.5 * ((ti - 1) * kappa) ** 2 / ((2 * ti - 1) * (2 * ti - 1 + 0.5 * (ti - 1) ** 2))
    found = maps["demand_forecast"] - maps["proportional"]
    assert found.tolist() == pytest.approx(gain.tolist(), rel=1e-4, abs=1e-12)


def test_the_stock_figure_follows_the_papers_equation():
    """Li & Disney's eq. 31, with lead times of 1."""
    stocks = figure_data.net_stock_variances(3)
    kept, rho = 1 - 1 / stocks["ti"], stocks["rho"]
    terms = [(kept ** (1 + n) * (rho**2 - 1) + 1 - rho ** (3 + n)) ** 2 for n in (0, 1)]
    assert stocks["manufacturer"].tolist() == pytest.approx(list(sum(terms) / (1 - rho) ** 2))
