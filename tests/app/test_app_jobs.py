"""Jobs: what they give, the commands that repeat them, and how they stop."""

import io
import shlex
import sys
import zipfile
from contextlib import contextmanager

import pandas as pd
import pytest

from chainsim.app.child import Child
from chainsim.app.studies import STUDIES
from chainsim.cli import main
from tests.app.serving import SALES, start_a_worker, until, workbook

pytestmark = pytest.mark.slow

PLANT = {
    "bom.csv": "Parent,Component,Quantity\nA,B,2\n",
    "items.csv": "Item,Lead time (weeks),Holding cost\nA,1,2\nB,2,1\n",
    "sales.csv": "Week,Item,Sold\n"
    + "".join(f"2025-W{week:02},A,{10 + week * 7 % 5}\n" for week in range(1, 13)),
}
ADVICE = {
    "-May's 100% $ales.csv": SALES.replace("B,23,", "B,#DIV/0!,"),
    "results": "Item,On hand,MOQ\nA,5,1\nB,7,1",
    "outs.csv": "Week,Item,In stock\n2025-01-06,A,no\n2025-01-13,A,yes\n2025-01-06,B,yes\n",
}
RELEASES = {
    f"2025-03-{day:02}.csv": "Due date,Quantity\n"
    + "".join(f"2025-03-{day + 7 * lag:02},{day + lag}\n" for lag in range(3))
    for day in (3, 10, 17)
}
CASES = {
    "advise": (ADVICE, {"availability": "90%"}, {"--items", "--in-stock"}),
    "audit": (RELEASES, {"flexibility": "0,10%", "merge_orders": "yes"}, {"--strict"}),
    "remedies": (PLANT, {"replications": "2", "period": "week", "workers": "1"}, {"--demand"}),
}
TWO_SHEETS = workbook(
    Stock="Item,On hand,MOQ,Pack size\nA,5,1,1\nB,7,1,1", Terms="Item,Lead time\nA,35\nB,42"
)


def settled(planner, files):
    for own in planner.drop(files):
        while own["questions"]:
            own = planner.answer(own)


@contextmanager
def held_at_its_start(planner, server, study):
    """Run a job that does nothing until the block has ended."""
    app = pytest.importorskip("psutil").Process(server.process.pid)
    before = app.children()
    planner.post(f"studies/{study}/run")
    (child,) = set(app.children()).difference(before)
    child.suspend()
    yield
    child.resume()
    until(lambda: planner.job()["status"] != "running")


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


@pytest.mark.parametrize("study", CASES)
def test_the_command_gives_the_same_tables(planner, study, tmp_path, monkeypatch):
    files, typed, flags = CASES[study]
    settled(planner, files)
    planner.fill(study, **typed)
    job = planner.run(study)
    assert job["status"] == "done", job["error"]
    answer = planner.study(study)["answer"]
    assert answer["is_current"]
    with zipfile.ZipFile(
        io.BytesIO(planner.http.get(f"{answer['address']}.zip").content)
    ) as packed:
        packed.extractall(tmp_path / "page")

    readings = {name: planner.download(answer, name) for name in answer["readings"]}
    for name, content in (files | readings).items():
        (tmp_path / name).write_bytes(content.encode() if name in files else content)
    monkeypatch.chdir(tmp_path)
    words = []
    for line in answer["commands"]["macOS or Linux"].splitlines():
        words += shlex.split(line)
        assert main(shlex.split(line)[1:]) == 0
    assert {f"--{name.replace('_', '-')}" for name in typed} | flags <= set(words)
    assert tables(tmp_path / words[-1])
    assert tables(tmp_path / words[-1]) == tables(tmp_path / "page" / words[-1])

    # An answer is out of date for as long as the form or a file differs.
    assert not planner.fill(study)["answer"]["is_current"]
    assert planner.fill(study, **typed)["answer"]["is_current"]
    planner.drop(dict([files.copy().popitem()]))
    assert not planner.study(study)["answer"]["is_current"]


def test_a_question_that_only_the_job_meets_is_answered_by_a_click(planner):
    planner.drop({"sales.csv": SALES, "items.xlsx": TWO_SHEETS})
    assert planner.run("advise")["is_asking"]
    (terms,) = [own for own in planner.state()["inputs"] if own["questions"]]
    planner.answer(terms, "days")
    assert planner.run("advise")["status"] == "done"
    orders = planner.download(planner.study("advise")["answer"], "results/orders.csv")
    assert pd.read_csv(io.BytesIO(orders))["lead_time"].tolist() == [35 / 7, 42 / 7]


def test_stock_outs_that_are_marked_with_1_are_asked_about(planner):
    table = "Item,2025-01-06,2025-01-13,2025-01-20,2025-01-27\nA,0,1,0,0\nB,0,0,0,0\n"
    marks = planner.drop({"sales.csv": SALES, "marks.csv": table})[-1]
    marks = planner.change(marks, kind="in_stock")
    assert planner.study("advise")["obstacles"]
    assert planner.answer(marks, True)["overall"]["stock-outs"] == 1
    assert planner.run("advise")["status"] == "done"
    assert b"12.5% of all" in planner.download(
        planner.study("advise")["answer"], "results/report.html"
    )


def test_sales_by_shop_are_added_up_for_a_plant(planner):
    rows = PLANT["sales.csv"].splitlines()
    shops = f"Shop,{rows[0]}\n" + "".join(f"{s},{r}\n" for r in rows[1:] for s in ("N", "S"))
    shops += "".join(f"N,{row.replace('A', 'B')}\n" for row in rows[1:])
    sales = planner.drop(PLANT | {"sales.csv": shops})[-1]
    assert "only the column of codes" in planner.run("stress")["error"]
    planner.answer(planner.change(sales, item="Item"), "week")
    assert planner.run("stress")["status"] == "done"


@pytest.mark.parametrize(
    ("study", "name", "typed", "given"),
    [
        ("advise", "availability", "97,5", "97.5%"),
        ("advise", "availability", "97,5%", "97.5%"),
        ("advise", "availability", "0,975", "0.975"),
        ("advise", "calm", "1,5", "1.5"),
        ("advise", "calm", "60", "60"),
        ("remedies", "fill_rate", "98", "98%"),
        ("audit", "flexibility", "0,10%", "0,10%"),
        ("advise", "availability", "9,5", None),
        ("advise", "calm", "1,000", None),
    ],
)
def test_numbers_are_typed_as_in_a_spreadsheet(study, name, typed, given):
    form = STUDIES[study].form
    assert bool(form.faults({name: typed})) == (given is None)
    assert given is None or form.flags({name: typed})[1] == given


def test_a_doubt_that_the_page_shows_refuses_no_job(planner):
    rows = "".join(f"A;2025-{month:02};2.{month}50\n" for month in range(1, 7))
    files = {"bom.csv": PLANT["bom.csv"], "a.csv": "Artikel;Monat;Menge\n" + rows}
    sales = planner.change(planner.drop(files)[1], decimal=",")
    assert any(note["is_doubt"] for note in sales["notes"])
    planner.fill("stress", start="999999")  # Refused after the import.
    assert planner.run("stress")["scenario"]


def test_a_job_asks_nothing_of_a_file_that_has_gone(planner, server):
    sales, items = planner.drop({"sales.csv": SALES, "items.xlsx": TWO_SHEETS})
    with held_at_its_start(planner, server, "advise"):
        planner.act(items, "remove")
    assert (planner.job()["is_asking"], planner.state()["inputs"]) == (False, [sales])


def test_each_import_keeps_its_own_plant(planner, server):
    settled(planner, PLANT)
    planner.fill("stress", start="999999")  # Refused after the import.
    with held_at_its_start(planner, server, "stress"):
        planner.change(planner.state()["inputs"][0], kind="items")
    first = planner.job()["scenario"]
    planner.change(planner.state()["inputs"][0], kind="bom")
    settled(planner, {"bom.csv": PLANT["bom.csv"] + "A,C,1\n"})
    for name, parts in ((first, "AB"), (planner.run("stress")["scenario"], "ABC")):
        case = planner.http.get("/explore/api/case", params={"scenario": name}).json()
        assert case["stages"] == list(parts)


def test_each_fault_of_the_form_is_beside_its_field(planner):
    planner.post("studies/advise/samples")
    typed = {"availability": "950", "holding": "-1", "lead_time": "x", "fill_rate": " 97.5% "}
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
    settled(planner, PLANT)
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
    planner.drop({"sales.csv": SALES})  # The reader may yet be dying, and then this is refused.
    assert planner.drop({"sales.csv": SALES})[-1]["overall"]["items"] == 2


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
