"""Questions in a terminal and elsewhere, and --reading and --strict on the commands."""

import io
import json
import sys
from pathlib import Path

import pytest

from chainsim.cli.app import command_line, main

pytestmark = pytest.mark.slow

SALES = "Month,Myynti,Varasto\n" + "".join(
    f"{2022 + n // 12}-{n % 12 + 1:02},{10 + n % 5},{900 - 7 * n}\n" for n in range(36)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text(SALES)
    (tmp_path / "s.toml").write_text(
        '[demand]\nkind = "file"\npath = "s.csv"\n[[stage]]\nname = "shop"\n'
    )
    return tmp_path


@pytest.fixture
def typing(monkeypatch, capsys):
    def typing(text):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        for stream in (sys.stdin, sys.stdout, sys.stderr):
            monkeypatch.setattr(stream, "isatty", lambda: True)

    return typing


def test_every_command_that_reads_a_file_takes_a_reading():
    for name, command in command_line().commands.items():
        names = {parameter.name for parameter in command.params}
        reads = "where" in names or name == "explore"  # Its scenario may name a file.
        assert reads == ({"reading", "strict"} <= names), name


def test_a_terminal_is_asked_and_next_time_is_not(typing, capsys, folder):
    typing("9\n2\ny\n")
    assert main(["advise", "s.csv", "--holdout", "0"]) == 0
    out, err = capsys.readouterr()
    assert "  2. 'Myynti' (10, 11, 12, …)" in err and "Type a number from 1 to 3" in err
    assert "Advice for Myynti" in out and "Open questions" not in out
    assert main(["advise", "s.csv", "--holdout", "0", "--reading", "s.reading.toml"]) == 0
    assert capsys.readouterr().out == out


def test_answers_are_saved_only_if_the_user_agrees(typing, folder):
    typing("\nn\n")
    assert main(["inspect", "s.csv"]) == 0
    typing("")
    assert main(["inspect", "s.csv"]) == 2
    assert not list(folder.glob("*.reading.toml"))


def test_elsewhere_a_question_is_a_warning_at_the_top_of_the_report(capsys, folder):
    assert main(["backtest", "s.csv", "--out", "out"]) == 0
    out, err = capsys.readouterr()
    assert err.count("each column may be an item") == 1 and "Warning: s.csv" in err
    for report in (out, (folder / "out/report.html").read_text("utf-8")):
        assert report.count("each column may be an item") == 1
        assert report.index("Open questions") < report.index("Settings to use")
    assert main(["backtest", "s.csv", "--strict"]) == 2


def test_a_scenario_s_file_takes_the_reading_and_the_answers(typing, capsys):
    assert main(["run", "s.toml"]) == 2
    assert main(["inspect", "s.csv", "--value", "Myynti", "--save-reading", "r.toml"]) == 0
    capsys.readouterr()
    runs = []
    for source in (["s.toml"], ["nervousness", "--demand", "s.csv"]):
        assert main(["run", *source, "--reading", "r.toml", "--strict", "--json"]) == 0
        runs.append(json.loads(capsys.readouterr().out))
    assert all(run["summary"] for run in runs)
    typing("2\nn\n")
    assert main(["compare", "s.toml", "--case", "slow: shop.lead_time=3"]) == 0
    assert capsys.readouterr().err.count("Type a number") == 1


def test_a_reading_that_no_file_uses_is_pointed_out(capsys):
    assert main(["inspect", "s.csv", "--save-reading", "r.toml"]) == 0
    assert main(["check", "beer-game", "--reading", "r.toml"]) == 0
    assert "was not used" in capsys.readouterr().err
    assert main(["audit", "sample:releases", "--reading", "r.toml"]) == 2


def test_the_sliders_show_the_demand_of_a_reading(folder, monkeypatch):
    app = pytest.importorskip("chainsim.explore.app")
    served = []
    monkeypatch.setattr(app, "serve", lambda _name, scenario, *_: served.append(scenario))
    assert main(["inspect", "s.csv", "--value", "Myynti", "--save-reading", "r.toml"]) == 0
    Path("own.toml").write_text(
        '[demand]\nkind = "file"\npath = "s.csv"\n[[stage]]\nname = "shop"\n'
    )
    assert main(["explore", "own.toml", "--reading", "r.toml", "--strict"]) == 0
    assert served[0].to_dict()["demand"]["values"][:3] == [10, 11, 12]
