"""Files as they are dropped, shown, asked about and mended."""

import pytest

from tests.app.serving import SALES, samples, workbook

pytestmark = pytest.mark.slow

SOLD = 2 * (6 + 13 + 20 + 27) + 40
SCENARIO = '[demand]\n{}\n[[stage]]\nname = "shop"\n'


def roles(own):
    return {column["heading"]: column["role"] for column in own["columns"]}


def test_a_role_is_changed_and_the_change_undone(planner):
    (sales,) = planner.drop({"sales.csv": SALES})
    assert roles(sales) == {"Week": "date", "Item": "item", "Sold": "value", "Price": ""}
    assert sales["overall"] == {"items": 2, "demand": SOLD}
    sales = planner.change(sales, value="Price")
    assert (roles(sales)["Sold"], sales["overall"]["demand"]) == ("", 8 * 2.5)
    sales = planner.act(sales, "undo", step=sales["steps"][0]["id"])
    assert sales["overall"]["demand"] == SOLD


def test_no_job_runs_on_an_open_question(planner):
    (sales,) = planner.drop({"s.csv": "Date,Sold\n01/02/2025,5\n01/03/2025,7\n02/03/2025,9\n"})
    asked = []
    while sales["questions"]:
        assert planner.study("advise")["obstacles"][0]["input"] == sales["id"]
        assert planner.http.post("/api/studies/advise/run").status_code == 400
        asked.append(sales["questions"][0]["role"])
        sales = planner.answer(sales, {"day_first": True, "bucket": "month"}[asked[-1]])
    assert asked == ["day_first", "bucket"]
    assert sales["read"]["data"] == [["Sold", "2025-02", 5], ["Sold", "2025-03", 16]]
    assert not planner.study("advise")["obstacles"]


def test_a_refused_file_is_mended_by_an_option(planner):
    (sales,) = planner.drop({"sales.csv": SALES})
    sales = planner.change(sales, encoding="klingon")
    assert "klingon" in sales["error"]
    assert planner.study("advise")["obstacles"][-1]["input"] == sales["id"]
    assert planner.change(sales, encoding="cp1252")["overall"]["demand"] == SOLD


@pytest.mark.parametrize("content", [b"", bytes(range(256)), b"PK\x03\x04 cut off"])
def test_a_file_that_holds_no_table_harms_no_other(planner, content):
    sales, bad = planner.drop({"sales.csv": SALES, "bad.xlsx": content})
    assert bad["error"].startswith("bad.xlsx")
    assert sales["overall"]["demand"] == SOLD
    assert not planner.fill("advise", left_out=[bad["id"]])["obstacles"]


def test_a_bad_cell_is_left_out_of_the_totals(planner):
    (sales,) = planner.drop({"sales.csv": SALES.replace("A,13,", "A,#DIV/0!,")})
    assert sales["overall"]["demand"] == SOLD - 13
    assert any(note["is_doubt"] and "#DIV/0!" in note["text"] for note in sales["notes"])


@pytest.mark.parametrize(
    ("name", "kind", "row", "cell"),
    [("pump-bom.csv", "bom", 2, ""), ("mount-releases.csv", "schedules", 1, "#DIV/0!")],
)
def test_one_bad_cell_is_named_and_makes_no_other_kind_of_file(planner, name, kind, row, cell):
    rows = [line.split(",") for line in samples(name)[name].decode().splitlines()]
    rows[row][2] = cell
    (own,) = planner.drop({name: "\n".join(map(",".join, rows))})
    assert own["kind"] == kind
    assert f"row {row + 1}" in own["error"]


def test_releases_are_one_set_however_they_arrive(planner):
    first, *others = samples("releases").items()
    planner.drop(dict(others))
    (releases,) = planner.drop(dict([first]))
    assert len(releases["names"]) == 8
    fewer = planner.act(releases, "remove", name=first[0])
    assert fewer["overall"]["lines"] == releases["overall"]["lines"] * 7 / 8


def test_dated_tables_are_one_set(planner):
    files = {
        f"2025-03-{day:02}.csv": "Part,Due date,Quantity\n"
        + "".join(f"A,2025-04-{due:02},{day}\n" for due in (7, 14, 21))
        for day in (3, 10, 17)
    }
    (releases,) = planner.drop(files)
    assert (releases["kind"], releases["overall"]["quantity"]) == ("schedules", 3 * (3 + 10 + 17))
    assert roles(releases) == {"Part": "item", "Due date": "due", "Quantity": "value"}


def test_a_file_s_kind_stays_open_until_it_is_answered(planner):
    text = "Part,Due date,Quantity\nA,2025-04-07,5\nA,2025-04-14,6\nA,2025-04-21,7\n"
    own, releases = planner.drop({"2025-03-03.csv": text, **samples("releases")})
    own = planner.change(own, decimal=",")
    assert (own["questions"][0]["role"], len(releases["names"])) == ("kind", 8)
    assert planner.study("advise")["obstacles"][-1]["input"] == own["id"]
    assert len(planner.answer(own, "schedules")["names"]) == 9


@pytest.mark.parametrize("order", [1, -1])
def test_a_saved_reading_finds_next_month_s_file(planner, order):
    (sales,) = planner.drop({"january.csv": SALES})
    planner.change(sales, value="Price")
    reading = planner.http.get(f"/api/inputs/{sales['id']}/reading").content
    planner.post("clear")
    files = {"mine.toml": reading, **samples("weekly.csv"), "february.csv": SALES}
    by_title = {own["title"]: own for own in planner.drop(dict([*files.items()][::order]))}
    assert by_title["mine.toml"]["used_for"] == ["february.csv"]
    assert by_title["february.csv"]["overall"]["demand"] == 8 * 2.5

    planner.act(by_title["weekly.csv"], "remove")
    inputs = planner.drop({"february.csv": SALES.replace("Price", "Cost")})
    assert "Price" in next(own["error"] for own in inputs if own["title"] == "february.csv")


def test_a_file_that_comes_again_keeps_the_changes_made_to_a_saved_reading(planner):
    (sales,) = planner.drop({"sales.csv": SALES})
    reading = planner.http.get(f"/api/inputs/{sales['id']}/reading").content
    planner.drop({"mine.toml": reading})
    planner.change(sales, value="Price")
    sales, _ = planner.drop({"sales.csv": SALES.replace("2.5", "3")})
    assert (sales["saved"], sales["overall"]["demand"]) == ("mine.toml", 8 * 3)


def saved_reading(planner, own):
    return planner.http.get(f"/api/inputs/{own['id']}/reading").content


def test_saved_readings_that_fit_alike_are_a_question(planner):
    readings = {}
    for column in ("Sold", "Price"):
        (own,) = planner.drop({"january.csv": SALES})
        readings[f"{column}.toml"] = saved_reading(planner, planner.change(own, value=column))
    planner.post("clear")
    north, south, *_ = planner.drop({"north.csv": SALES, "south.csv": SALES, **readings})
    assert north["questions"] and south["questions"]
    planner.answer(north, "Price.toml")
    north, south, *_ = planner.state()["inputs"]
    assert (north["overall"]["demand"], south["overall"]["demand"]) == (8 * 2.5, SOLD)
    assert not north["questions"] + south["questions"]
    assert planner.change(north, kind="items")["kind"] == "items"


def test_next_month_s_workbook_is_read_like_the_one_that_is_still_here(planner):
    (own,) = planner.drop({"january.xlsx": (content := workbook(Sales=SALES, Stock=STOCK))})
    assert {rival["value"] for rival in own["questions"][0]["rivals"]} == {"demand", "items"}
    own = planner.change(planner.answer(planner.answer(own, "demand"), "Sales"), value="Price")
    planner.drop({"mine.toml": saved_reading(planner, own)})
    assert planner.drop({"february.xlsx": content})[-1]["overall"]["demand"] == 8 * 2.5
    assert planner.http.post("/api/studies/advise/run").status_code == 400


def test_an_item_that_is_spelt_otherwise_is_doubted_before_any_job(planner):
    sales, items = SALES.replace(",B,", ",B-1,"), STOCK.replace("B,", "B 1,")
    notes = planner.drop({"sales.csv": sales, "items.csv": items})[1]["notes"]
    assert [note for note in notes if note["is_doubt"] and "'B-1'" in note["text"]]


ORDERS = "Purchase order,Item,Due date,Open quantity\n4501,A,2025-02-10,5\n4502,B,2025-02-17,7"
STOCK = "Item,On hand,MOQ\nA,5,1\nB,7,1"


@pytest.mark.parametrize("files", ["sheets", "folders"])
def test_no_job_starts_on_files_that_its_command_would_take_for_one(planner, files):
    if files == "sheets":
        _, own = planner.drop({"sales.csv": SALES, "po.xlsx": workbook(N=ORDERS, S=ORDERS)})
        planner.act(planner.change(own, sheet="N"), "sheet", sheet="S")
    else:
        planner.drop({"sales.csv": SALES, "north/items.csv": STOCK, "south/items.csv": STOCK})
    assert planner.http.post("/api/studies/advise/run").status_code == 400
    assert not planner.fill("advise", left_out=[planner.state()["inputs"][-1]["id"]])["obstacles"]


def test_a_workbook_gives_a_file_for_each_sheet(planner):
    content = workbook(Sales=SALES, Stock="Item,On hand,MOQ\nA,5,1\nB,7,1")
    (own,) = planner.drop({"plan.xlsx": content})
    assert own["sheets"] == ["Sales", "Stock"]
    planner.act(planner.change(own, sheet="Sales"), "sheet", sheet="Stock")
    sales, stock = planner.state()["inputs"]
    assert (sales["overall"]["demand"], stock["overall"]["on hand"]) == (SOLD, 12)

    readings = {
        f"{own['id']}.toml": planner.http.get(f"/api/inputs/{own['id']}/reading").content
        for own in (sales, stock)
    }
    planner.post("clear")
    inputs = planner.drop({"next.xlsx": content, **readings})
    assert {own["kind"] for own in inputs if own["saved"]} == {"demand", "items"}


def test_an_item_list_is_matched_by_the_demand_s_names(planner):
    (items,) = planner.drop({"items.csv": "Item no,Label,On hand,MOQ\n101,A,5,1\n102,B,7,1\n"})
    assert items["roles"]["item"] == "Item no"
    assert planner.drop({"sales.csv": SALES})[0]["roles"]["item"] == "Label"


def test_samples_never_mix_with_the_user_s_files(planner):
    assert len(planner.post("studies/advise/samples")["inputs"]) == 2
    assert [own["title"] for own in planner.drop({"sales.csv": SALES})] == ["sales.csv"]
    assert planner.http.post("/api/studies/advise/samples").status_code == 409


def test_a_scenario_reads_the_files_dropped_with_it(planner):
    text = SCENARIO.format('kind = "file"\npath = "sales.csv"\nitem = "A"')
    assert "sales.csv" in planner.drop({"shop.toml": text})[0]["error"]
    assert planner.drop({"sales.csv": SALES})[0]["overall"] == {"stages": 1, "periods": 4}
    assert "shop.toml" in planner.http.get("/explore/api/about").json()["scenarios"]
    planner.post("clear")
    assert "shop.toml" not in planner.http.get("/explore/api/about").json()["scenarios"]


def test_a_scenario_reads_nothing_else_and_runs_no_code(planner, tmp_path):
    (outside := tmp_path / "outside.csv").write_text("demand\n771\n772\n773\n")
    climbing = "../" * 20 + outside.as_posix().lstrip("/")
    demands = [
        f"kind = '{kind}'\n{keys}"
        for kind in ("file", "FILE", "releases")
        for path in (outside, climbing, "..", "~/outside.csv")
        for keys in (f"path = '{path}'", f"path = 'sample:weekly.csv'\nreading = '{path}'")
    ]
    texts = [SCENARIO.format(each) for each in [*demands, "kind = 'os:system'"]]
    texts += [f"[[stage]]\nname = 'shop'\n[stage.demand]\n{demands[0]}"]
    for own in planner.drop({f"{at}.toml": text for at, text in enumerate(texts)}):
        assert own["error"]
        assert "771" not in str(own)
    assert planner.study("stress")["obstacles"]
