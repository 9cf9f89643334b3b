"""A reading is proposed, changed, saved, and holds for next month's file."""

import pickle
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import chainsim as cs
from chainsim.readers.asking import using
from chainsim.studies.advise.sales import sales_of

pytestmark = pytest.mark.filterwarnings("error::chainsim.errors.ChainsimWarning")

STORED = Path(__file__).with_name("readings")
MARCH = """Sales by line

Day;Seller;Goods;Status;Sold;Free
13/03/2024;Ann;Bolt;paid;1.200,5;1
13/03/2024;Ann;Bolt;paid;2;0
13/03/2024;Bo;Nut;void;4;0
14/03/2024;Ann;Pin;paid;8;1
14/03/2024;Bo;Nut;paid;16;0
"""
APRIL = """Sales by line
Printed by Ann

Status;Day;Seller;Goods;Sold;Free;Item
paid;01/04/2024;Ann;Bolt;1.200;1;x
void;02/04/2024;Ann;Bolt;7;1;y
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="export.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def saved(write, tmp_path):
    reading = cs.inspect(write(MARCH), bucket="month")
    assert {each.role for each in reading.questions} == {"item", "where"}
    reading = reading.replace(item="Goods", where="Status=paid")
    assert (reading.roles, reading.questions) == (
        {"item": "Goods", "value": "Sold", "date": "Day"},
        [],
    )
    reading.save(tmp_path / "export.reading.toml")
    return tmp_path / "export.reading.toml"


def rows(path, **options):
    return cs.read_demand(path, strict=True, **options).to_numpy().tolist()


def test_next_month_needs_no_guess_at_dates_numbers_or_columns(write, saved):
    assert rows(write(APRIL), reading=saved) == [["Bolt", "2024-04", 1200]]
    assert len(saved.read_text().splitlines()) < 25


def test_a_month_with_nothing_to_filter_out_gives_no_warning(write):
    reading = cs.inspect(write(MARCH), item="Goods", bucket="month", where="Status!=void")
    assert len(rows(write(MARCH.replace("void", "paid")), reading=reading)) == 3


def test_a_reading_of_format_1_still_reads(write):
    stored = STORED / "format-1.reading.toml"
    assert rows(write(APRIL), reading=stored) == [["Bolt", "2024-04", 1200]]


@pytest.mark.parametrize("column", ["Goods", "Sold", "Day", "Status"])
def test_a_file_without_a_named_column_is_refused_by_name(write, saved, column):
    with pytest.raises(cs.ChainsimError, match=f"no column '{column}'"):
        cs.read_demand(write(MARCH.replace(column, "Qty")), reading=saved)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARCH.replace(";", "\t"), "stands between its cells"),
        (MARCH.partition("13/")[0], "export.csv"),
    ],
)
def test_a_file_of_another_form_or_with_no_rows_is_refused(write, saved, text, message):
    with pytest.raises(cs.ChainsimError, match=message):
        cs.read_demand(write(text), reading=saved)


def test_a_file_that_has_become_utf_8_is_not_garbled_in_silence(write):
    text = "Item,Month,Qty\nKäse,2024-01,5\nKäse,2024-02,7\n"
    (path := write("")).write_bytes(text.encode("cp1252"))
    reading = cs.inspect(path)
    assert rows(path, reading=reading)[0][0] == "Käse"
    with pytest.warns(cs.ChainsimWarning, match="looks like UTF-8"):
        rows(write(text), reading=reading)


def test_options_win_over_the_reading(write, saved):
    path = write(MARCH)
    assert rows(path, reading=saved, item="Nut", where="Status=void") == [["Nut", "2024-03", 4]]
    assert rows(path, reading=saved, item="Seller", value="Free", where="Seller=Ann") == [
        ["Ann", "2024-03", 2]
    ]


def test_to_save_is_to_accept_what_was_chosen(write, tmp_path):
    reading = cs.inspect(path := write(MARCH), bucket="month")
    reading.save(tmp_path / "r.toml")
    reading.save(tmp_path / "r.toml")
    with pytest.warns(cs.ChainsimWarning):
        proposed = cs.read_demand(path, bucket="month").to_numpy().tolist()
    assert rows(path, reading=tmp_path / "r.toml") == rows(path, reading=reading) == proposed
    assert pickle.loads(pickle.dumps(reading)) == reading
    with pytest.raises(cs.ChainsimError, match="already exists"):
        reading.save(path)


def test_a_question_with_no_best_answer_has_to_be_answered_first(write, tmp_path):
    reading = cs.inspect(write("Item,Month,Ordered,Shipped\nA,2024-01,5,4\nA,2024-02,7,6\n"))
    (question,) = reading.questions
    assert (question.role, question.chosen, question.rivals) == (
        "value",
        None,
        ["Ordered", "Shipped"],
    )
    assert reading.roles == {"date": "Month", "item": "Item"}
    with pytest.raises(cs.ChainsimError, match="cannot be saved yet"):
        reading.save(tmp_path / "r.toml")
    assert reading.replace(value=4).roles["value"] == "Shipped"
    with pytest.raises(cs.ChainsimError, match="Did you mean 'value'"):
        reading.replace(valeu="Shipped")


def test_a_wide_table_may_gain_periods_but_no_unknown_figures(write):
    reading = cs.inspect(write("Item,Price,Jan 2024,Feb 2024,Total\nA,9,1,2,3\n"))
    later = "Item,Price,Feb 2024,Mar 2024,{},Total 2024\nA,9,2,3,4,9\n"
    assert [row[2] for row in rows(write(later.format("Apr 2024")), reading=reading)] == [2, 3, 4]
    with pytest.raises(cs.ChainsimError, match="no column 'Latest'"):
        rows(write(later.format("Latest")), reading=reading)


def test_a_new_column_among_items_or_without_headings_is_refused(write):
    reading = cs.inspect(write("Month,Bread,Milk\n2024-01,5,1\n2024-02,7,0\n"))
    with pytest.raises(cs.ChainsimError, match="no column 'Eggs'"):
        rows(write("Month,Bread,Eggs,Milk\n2024-03,5,1,2\n"), reading=reading)
    reading = cs.inspect(write("A,2024-01,5\nA,2024-02,7\n"))
    with pytest.raises(cs.ChainsimError, match="no column 4"):
        rows(write("A,2024-03,99,5\nA,2024-04,99,7\n"), reading=reading)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("reading_format = 1", "reading_format = 2", "format 2.*Upgrade"),
        ("reading_format = 1", "", "is not a reading"),
        ('"demand"', '"game"', "a recorded game"),
        ("value =", "valeu =", "Did you mean 'value'"),
        ("decimal =", "decimals =", "Did you mean 'decimal'"),
        ("day_first = true", 'day_first = "yes"', "true or false"),
        ('"month"', '"fortnight"', "bucket"),
        ("[form]", "[form", "line"),
        ('value = "Sold"', "", "'Sold'.*--value"),
    ],
)
def test_a_fault_in_a_reading_is_named(write, saved, old, new, message):
    faulty = write(saved.read_text().replace(old, new), "faulty.toml")
    with pytest.raises(cs.ChainsimError, match=message):
        cs.read_demand(write(MARCH), reading=faulty)


def test_headings_stay_text_in_the_file(write, tmp_path):
    odd = 'a"] # \\ = é'
    cs.inspect(pd.DataFrame({"Month": ["2024-01", "2024-02"], odd: [5, 7], "x\ty": "z"})).save(
        tmp_path / "r.toml"
    )
    assert tomllib.loads((tmp_path / "r.toml").read_text("utf-8"))["columns"]["value"] == odd


def test_a_reading_of_another_kind_is_refused():
    with pytest.raises(cs.ChainsimError, match="is for an item list, and not for a demand history"):
        cs.read_demand("sample:sales.csv", reading=cs.inspect("sample:items.csv"))


def test_advice_takes_a_reading_for_each_file_and_repeats_open_questions_at_its_top(write):
    path = write(
        "Month,Bread,Milk\n" + "".join(f"2024-{n:02},{n},{20 - n}\n" for n in range(1, 13))
    )
    items = write("Item,Shelf\nBread,1000\nMilk,0\n", "stock.csv")
    with pytest.warns(cs.ChainsimWarning, match="each column may be an item"):
        top = cs.advise(path, holdout=0).short_report().answer
    assert "'Bread'" in top.doubts[0]
    readings = [cs.inspect(items, kind="items", on_hand="Shelf"), cs.inspect(path)]
    orders = cs.advise(path, items, holdout=0, reading=readings, strict=True).orders["order"]
    assert orders["Bread"] == 0 < orders["Milk"]


def test_a_scenario_names_its_reading_beside_its_file(write, saved, tmp_path):
    demand = 'kind = "file"\npath = "export.csv"\nitem = "Pin"\nbucket = "month"\nstrict = true'
    text = f'[demand]\n{demand}\n{{}}[[stage]]\nname = "s"\n'
    with pytest.raises(cs.ChainsimError, match="Status"):
        cs.load(write(text.format(""), "s.toml"))
    scenario = cs.load(write(text.format('reading = "export.reading.toml"\n'), "s.toml"))
    scenario.save(tmp_path / "copy" / "s.toml")
    assert cs.simulate(cs.load(tmp_path / "copy" / "s.toml")).history["demand"].tolist() == [8]


def log(heading, labels):
    lines = (f"2024-03-{4 + at // 2:02},A1,{label},{2**at}\n" for at, label in enumerate(labels))
    return f"Date,SKU,{heading},Qty\n" + "".join(lines)


@pytest.mark.parametrize(
    ("heading", "labels", "where", "new", "totals"),
    [
        ("Order status", ["paid", "void"], "Order status=paid", "sent", [5, 21]),
        ("Status", ["paid", "void"], "Status!=void", "held", [21, 5]),
        ("Status", ["paid", "open"], None, "held", [31, 15]),
        ("Status", ["paid", "paid"], None, "void", [31, 15]),
        ("Movement Type", ["261", "Z61"], None, "Z63", [5, 21]),
        ("Movement Type", ["261", "201"], "Movement Type=261", "601", [5, 21]),
    ],
)
def test_a_label_that_the_reading_has_not_met_is_a_question(
    write, tmp_path, heading, labels, where, new, totals
):
    first, path = write(log(heading, labels * 2)), tmp_path / "r.toml"
    cs.inspect(first, bucket="month", where=where).save(path)
    assert rows(first, reading=path)
    later = write(log(heading, [*labels * 2, new]), "later.csv")
    with pytest.raises(cs.ChainsimError, match=new) as refusal:
        rows(later, reading=path)
    answers = [rival or None for rival in refusal.value.question.rivals]
    assert rows(later, reading=path, where=answers[1])[0][2] == totals[1]
    cs.inspect(later, reading=path).save(path)
    assert rows(later, reading=path)[0][2] == totals[0]


def test_a_new_plant_or_a_label_that_the_filter_names_is_no_question(write):
    for heading, where in (("Plant", "Plant=N"), ("Status", "Status!=S,W")):
        reading = cs.inspect(write(log(heading, "NSNS")), bucket="month", where=where)
        assert rows(write(log(heading, "NSNSW")), reading=reading)[0][2] == 5


def test_strict_refuses_a_doubt_until_a_reading_accepts_it(write):
    path = write("Item,Jan 2024,Febr. (est),Mar 2024,Apr 2024\nA,1,2,3,4\n")
    with pytest.raises(cs.ChainsimError, match="left out"):
        rows(path)
    with pytest.warns(cs.ChainsimWarning, match="left out"):
        assert rows(path, reading=cs.inspect(path))[0] == ["A", "2024-01", 1]


@pytest.mark.parametrize("heading", ["Qty", "Available"])
def test_a_stock_file_takes_the_order_of_day_and_month_from_the_reading(write, heading):
    days = [f"{day:02}/03/2024" for day in range(1, 7)]
    sales = write("Date,Qty\n" + "".join(f"{day},5\n" for day in days))
    states = zip(days, ["yes", "no", "yes", "yes", "no", "yes"], strict=True)
    stock = write(f"Date,{heading}\n" + "".join(f"{d},{s}\n" for d, s in states), "stock.csv")
    with using(cs.inspect(sales, day_first=True)):
        assert sales_of(sales, stock).censored[:, 0].nonzero()[0].tolist() == [1, 4]


def test_an_item_list_s_reading_keeps_its_other_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "items.xlsx") as book:
        for sheet, heading in (("Times", "Lead time"), ("Stock", "On hand")):
            pd.DataFrame({"Item": ["A", "B"], heading: [2, 3]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    demand = pd.DataFrame({"A": [5, 6] * 8, "B": [7, 9] * 8})
    plain = cs.advise(demand, path, holdout=0)
    kept = cs.advise(demand, path, holdout=0, reading=cs.inspect(path, kind="items"))
    pd.testing.assert_frame_equal(kept.orders, plain.orders)


def test_a_slip_in_a_reading_s_filter_is_pointed_out(write, tmp_path):
    path = write(log("Status", ["paid", "void"] * 2))
    cs.inspect(path, bucket="month", where="Status!=void").save(saved := tmp_path / "r.toml")
    saved.write_text(saved.read_text().replace("!=void", "!=viod"))
    with pytest.warns(cs.ChainsimWarning, match="viod"):
        cs.read_demand(path, reading=saved)


def test_a_decimal_mark_that_has_changed_is_pointed_out(write):
    def export(tail):
        return write("Month;Qty\n" + "".join(f"2024-0{n};{n}{tail}\n" for n in range(1, 7)))

    reading = cs.inspect(export(",5"))
    with pytest.warns(cs.ChainsimWarning, match="1.500"):
        cs.read_demand(export(".500"), reading=reading)
    with pytest.raises(cs.ChainsimError, match="--decimal"):
        rows(export(".500"), reading=reading)
    assert rows(export(".500"), reading=reading, decimal=".")[0][2] == 1.5


def test_a_new_column_with_a_role_of_its_own_is_a_question(write):
    reading = cs.inspect(write("Item,Lead time,On hand\nA,2,5\n"), kind="items")
    later = write("Item,Lead time,On hand,On order,Colour\nA,2,5,500,red\n")
    (question,) = cs.inspect(later, reading=reading).questions
    assert (question.role, question.rivals) == ("on_order", ["", "On order"])


def test_dates_that_are_even_only_the_other_way_are_pointed_out(write):
    reading = cs.inspect(write("Date,Qty\n13/04/2024,1\n14/04/2024,2\n"), bucket="week")
    later = write("Date,Qty\n" + "".join(f"05/{day:02}/2024,3\n" for day in range(1, 11)))
    with pytest.warns(cs.ChainsimWarning, match="follow closely"):
        cs.read_demand(later, reading=reading)


def test_dated_lines_are_no_item_list_or_bill_for_their_headings_alone(write):
    lines = [f"A,x,2024-03-{n + 10},2024-04-{n * 7 % 9 + 10},{n + 1},Low\n" for n in range(8)]
    order_log = write("SKU,Component,Made,Paid,Qty,Risk Level\n" + "".join(lines))
    assert cs.inspect(order_log).kind != "bom"
    call_offs = write("Part,UOM,Made,Wanted,Qty,Dock\n" + "".join(lines))
    found = cs.inspect(call_offs)
    assert found.kind != "items" or "schedules" in found.questions[0].rivals


def test_inspect_takes_roles_as_a_question_spells_them(tmp_path):
    path = tmp_path / "items.csv"
    path.write_text("Item,Lead time,Free\nA,2,30\nB,3,40\n")
    named = {"on_hand": "Free"}
    assert cs.inspect(path, kind="items", columns=named).roles["on_hand"] == "Free"
    assert cs.inspect(path, kind="items").replace(columns=named).roles["on_hand"] == "Free"
