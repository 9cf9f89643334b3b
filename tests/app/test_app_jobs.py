"""Jobs: what they give, the commands that repeat them, and how they stop."""

import io
import shlex
import sys
import zipfile

import pytest

from chainsim.app.child import Child
from chainsim.cli import main
from tests.app.serving import samples, start_a_worker, until

pytestmark = pytest.mark.slow

PUMP = samples("pump-bom.csv", "pump-items.csv", "pump-stock.csv", "pump-sales.csv")
SALES, ITEMS = samples("sales.csv", "items.csv").values()
CASES = {
    "advise": ({"-May's 100% $ales.csv": SALES, "results": ITEMS}, {"availability": "90%"}),
    "audit": (samples("releases"), {"flexibility": "0,10%", "merge_orders": "yes"}),
    "stress": (PUMP, {"duration": "3", "period": "week", "workers": "1"}),
}


def settled(planner, files):
    for own in planner.drop(files):
        while own["questions"]:
            own = planner.answer(own)


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


@pytest.mark.parametrize("study", CASES)
def test_the_command_gives_the_same_tables(planner, study, tmp_path, monkeypatch):
    files, typed = CASES[study]
    settled(planner, files)
    planner.fill(study, **typed)
    assert planner.run(study)["status"] == "done"
    answer = planner.study(study)["answer"]
    assert answer["is_current"]
    with zipfile.ZipFile(
        io.BytesIO(planner.http.get(f"{answer['address']}.zip").content)
    ) as packed:
        packed.extractall(tmp_path / "page")

    readings = {name: planner.download(answer, name) for name in answer["readings"]}
    for name, content in (files | readings).items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    words = []
    for line in answer["commands"]["macOS or Linux"].splitlines():
        words += shlex.split(line)
        assert main(shlex.split(line)[1:]) == 0
    assert {f"--{name.replace('_', '-')}" for name in typed} <= set(words)
    assert tables(tmp_path / words[-1])
    assert tables(tmp_path / words[-1]) == tables(tmp_path / "page" / words[-1])

    # An answer is out of date for as long as the form or a file differs.
    assert not planner.fill(study)["answer"]["is_current"]
    assert planner.fill(study, **typed)["answer"]["is_current"]
    planner.drop(dict([files.copy().popitem()]))
    assert not planner.study(study)["answer"]["is_current"]


def test_each_fault_of_the_form_is_beside_its_field(planner):
    planner.post("studies/advise/samples")
    typed = {"availability": "95", "holding": "-1", "lead_time": "x", "fill_rate": " 97.5% "}
    faults = planner.fill("advise", **typed, whole_units="no", holdout="1/4")["faults"]
    assert faults.keys() == {"availability", "holding", "lead_time"}
    assert planner.http.post("/api/studies/advise/run").status_code == 400


def test_a_failed_job_leaves_the_files_and_says_why(planner):
    before = planner.drop({"sales.csv": SALES, "items.csv": "Item,On hand,MOQ\nZ,5,1\nY,7,1\n"})
    job = planner.run("advise")
    assert job["status"] == "failed"
    assert job["error"].startswith("items.csv")
    assert planner.state()["inputs"] == before
    assert not planner.fill("advise", left_out=[before[1]["id"]])["obstacles"]
    assert not planner.job()["is_current"]


def test_one_job_runs_at_a_time_until_it_is_cancelled(planner, server):
    psutil = pytest.importorskip("psutil")
    settled(planner, samples("pump-bom.csv", "pump-items.csv"))
    app = psutil.Process(server.process.pid)
    idle = app.children()
    planner.fill("remedies", replications="2000", workers="1")
    planner.post("studies/remedies/run")
    assert planner.http.post("/api/studies/stress/run").status_code == 409
    until(lambda: planner.job()["doing"] == "Trying remedies")
    job = planner.post("job/cancel")["job"]
    assert (job["status"], app.children()) == ("cancelled", idle)
    assert job["scenario"] in planner.http.get("/explore/api/about").json()["scenarios"]

    # Neither a job nor the reader takes the page with it.
    planner.post("studies/remedies/run")
    for process in app.children():
        if "--multiprocessing-fork" in process.cmdline():
            process.kill()
    until(lambda: planner.job()["status"] == "failed")
    assert planner.drop({"sales.csv": SALES})[-1]["overall"]["items"] == 6


@pytest.mark.skipif(sys.platform == "win32", reason="its workers end by themselves")
def test_a_child_is_killed_with_its_workers(tmp_path):
    psutil = pytest.importorskip("psutil")
    child = Child(tmp_path, start_a_worker)
    worker = psutil.Process(child.receive())
    child.kill()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(has_ended, 20)
