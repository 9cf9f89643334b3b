"""list, new, check and run, as a user types them."""

import json
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest

import chainsim as cs
from chainsim.cli import main, printing
from chainsim.scenario.bundled_files import bundled_names, bundled_text
from tests.builders import one_stage
from tests.studies.simulate.sample_runs import ODD_NAMES, line


@pytest.fixture
def chainsim(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, and return what it printed: (output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_list_names_every_bundled_scenario(chainsim):
    text = chainsim("list").out
    assert set(bundled_names()) <= set(text.split())
    assert max(map(len, text.splitlines())) <= 80
    assert list(strict(chainsim("list", "--json").out)["scenarios"]) == bundled_names()


def test_new_writes_a_commented_copy_and_never_over_a_file(chainsim, tmp_path):
    assert "chainsim run depot.toml" in chainsim("new", "depot").out
    assert (tmp_path / "depot.toml").read_text(encoding="utf-8") == bundled_text("depot")
    assert "already exists" in chainsim("new", "outage", "depot.toml", status=2).err
    assert cs.load("depot.toml") == cs.load("depot")


def test_check_gives_the_lead_times(chainsim):
    rows = [row.split() for row in chainsim("check", "beer-game").out.splitlines()]
    assert ["retailer", "2", "1", "3", "t", "+", "4"] in rows
    checked = strict(chainsim("check", "beer-game", "--set", "*.lead_time=0", "--json").out)
    assert checked["lead_times"] == {"retailer": 2, "wholesaler": 2, "distributor": 2, "factory": 1}


def test_check_warns_of_what_a_run_would_meet(chainsim):
    assert "unstable" in chainsim("check", "beer-game", "--set", "*.policy.alpha=2").err
    assert "will refuse" in chainsim("check", "beer-game", "--set", "periods=90_000_000").err


def test_json_is_the_summary_with_null_for_what_is_undefined(chainsim):
    printed = strict(chainsim("run", "outage", "--replication", 3, "--json").out)["summary"]
    assert printed["shop"]["nervousness"] is None
    expected = cs.simulate(cs.load("outage"), replication=3).summary
    found = pd.DataFrame.from_dict(printed, orient="index", dtype=float).rename_axis("stage")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_record_shows_the_textbook_mrp_record(chainsim):
    """With 25 in stock and 10 on its way, 10 a period runs short in period 4."""
    one_stage(
        [10] * 8,
        lead_time=1,
        initial={"net_stock": 25, "pipeline": [10, 0]},
        policy={"kind": "mrp", "lot_sizing": "period_order", "cover": 2},
        guidance={"kind": "projected", "horizon": 4},
    ).save("mrp.toml")
    text = chainsim("run", "mrp.toml", "--record", "shop:1").out
    rows = {row[:18].strip(): row[18:].split() for row in text.splitlines()}
    assert rows["Projected stock"] == ["25", "15", "5", "10", "0", "10", "0"]
    assert rows["Planned releases"] == ["15", "20"]
    record = strict(chainsim("run", "mrp.toml", "--record", "shop:1", "--json").out)["mrp_record"]
    assert [row["period"] for row in record if row["planned_releases"]] == [2, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run beer-gaem", "Did you mean 'beer-game'"),
        ("new beer-gaem", "Did you mean 'beer-game'"),
        ("new depot no/such/folder.toml", "Cannot write"),
        ("run missing.toml", "missing.toml"),
        ("check broken.toml", "not valid TOML"),
        ("run outage --set shop.lead_tim=1", "Did you mean 'lead_time'"),
        ("run outage --set demand.sd=nan", "demand.sd"),
        ("run outage --set periods", "PATH=VALUE"),
        ("run outage --sheet Sales", "Add --demand"),
        ("run outage --replication -1", "from 0"),
        ("run outage --record shop", "STAGE:PERIOD"),
        ("run outage --record shoq:3", "Did you mean 'shop'"),
        ("run outage --record shop:61", "from 1 to 60"),
        ("run outage --out broken.toml/results", "is a file, not a folder"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(chainsim, tmp_path, arguments, message):
    (tmp_path / "broken.toml").write_text("periods = = 3")
    printed = chainsim(*arguments.split(), "--json", status=2)
    assert printed.out == ""
    assert printed.err.count("Error: ") == 1
    assert message in printed.err


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The result folder of two stages with odd names."""
    folder = tmp_path_factory.mktemp("run")
    changes = {"stage.1.name": ODD_NAMES[2], "stage.1.guidance": None, "seed": 7}
    line(2).scenario.replace(changes).save(folder / "odd.toml")
    options = ["--replication", "2", "--record", f"{ODD_NAMES[0]}:9", "--out", str(folder / "out")]
    assert main(["run", str(folder / "odd.toml"), *options]) == 0
    return folder / "out"


@pytest.mark.slow
def test_a_result_folder_holds_what_it_takes_to_repeat_it(results):
    manifest = json.loads((results / "manifest.json").read_text())
    assert (manifest["chainsim"], manifest["seed"]) == (cs.__version__, 7)
    tables = ["summary", "history", "schedules", "reschedules", "by_lag", "mrp_record"]
    figures = ["orders", "net_stock", "bullwhip", "waterfall_1", "forecast_error", "network"]
    figures.append("swings")
    assert {path.name for path in results.iterdir()} == {
        *(f"{name}.csv" for name in tables),
        *(f"{name}.{kind}" for name in figures for kind in ("png", "pdf")),
        *("report.html", "scenario.toml", "manifest.json"),
    }
    again = cs.simulate(cs.load(results / "scenario.toml"), manifest["replication"])
    stored = pd.read_csv(results / "history.csv")
    assert stored["order"].tolist() == pytest.approx(again.history["order"].tolist(), rel=1e-12)
    assert stored["stage"][:2].tolist() == [ODD_NAMES[0], f"'{ODD_NAMES[2]}"]


def test_the_report_needs_no_other_file_and_keeps_names_as_text(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 7
    assert not any(mark in page for mark in ("href=", "url(", "<script", "<b>bold"))
    assert "MRP record of &lt;b&gt;bold" in page
    assert "chainsim run scenario.toml --replication 2" in page


def test_demand_replaces_the_series_the_periods_and_the_warm_up(chainsim, tmp_path):
    (tmp_path / "sales.csv").write_text("sales\n" + "10\n14\n" * 25)
    printed = strict(chainsim("run", "nervousness", "--demand", "sales.csv", "--json").out)
    assert (printed["periods"], printed["warmup"]) == (50, 5)
    assert printed["notes"][0] == "Demand comes from sales.csv."
    assert printed["summary"]["retailer"]["demand_mean"] == pytest.approx(12 + 2 / 45)


def test_the_papers_chain_runs_on_australian_beer(chainsim, public_data):
    file = public_data / "demand" / "monthly-beer-production-in-austr.csv"
    printed = strict(chainsim("run", "nervousness", "--demand", file, "--json").out)
    measured = pd.read_csv(file).iloc[47:, 1]
    assert printed["summary"]["retailer"]["demand_mean"] == pytest.approx(measured.mean())


@pytest.mark.parametrize("terminal", [False, True])
def test_only_slow_work_shows_progress(terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    for patience, shown in ((600, False), (0, True)):
        monkeypatch.setattr(printing, "_PATIENCE", patience)
        with printing.progress_bar("Simulating") as progress:
            progress(1, 4)
            time.sleep(0.2 * (shown and terminal))
        printed = capsys.readouterr()
        assert (printed.out, "25%" in printed.err) == ("", shown)


@pytest.mark.slow
def test_a_log_is_told_of_slow_saving(tmp_path, capsys, monkeypatch):
    result = SimpleNamespace(save=lambda _: time.sleep(0.2))
    for patience, shown in ((600, False), (0, True)):
        monkeypatch.setattr(printing, "_PATIENCE", patience)
        printing.deliver(result, {}, tmp_path, as_json=True)
        assert ("Writing the results" in capsys.readouterr().err) == shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import chainsim", "numpy matplotlib numba fastapi uvicorn"),
        ("from chainsim.cli import main; main(['--help'])", "numpy pandas pydantic matplotlib"),
        ("from chainsim.cli import main; main(['run', 'beer-game'])", "matplotlib numba fastapi"),
    ],
)
def test_heavy_packages_are_loaded_only_when_needed(code, heavy):
    script = f"{code}; import sys; print(sorted(set({heavy.split()}) & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.splitlines()[-1] == b"[]"
