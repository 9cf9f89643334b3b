"""What a table leaves open is asked, and a saved reading answers it. All tables are made up."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import chainsim as cs
from chainsim.cli import main
from chainsim.readers.asking import using

pytestmark = pytest.mark.filterwarnings("error::chainsim.ChainsimWarning")

FAULTS = Path(__file__).parent / "faults"
LINES = [
    (item, f"2024-03-{issued}", f"2024-03-{due}", quantity + more)
    for item, more in (("A1", 0), ("B2", 100))
    for issued, due, quantity in [("04", 11, 10), ("04", 18, 20), (11, 11, 11), (11, 18, 21)]
]
WATERFALL = "{0}Release,2024-03-11,2024-03-18|{1}2024-03-04,10,20|{1}2024-03-11,11,21"
WATERFALL += "|{2}2024-03-04,110,120|{2}2024-03-11,111,121"


def long(heading, row):
    """A row may use the item, issued, due and quantity, and a few other cells that follow them."""
    cells = (
        {"p": p, "i": i, "d": d, "q": q, "code": 4710 + int(p[1]), "line": 10 * int(p[1])}
        | {"before": f"2024-03-{int(d[-2:]) - 2:02}", "more": q + 1000}
        | {"firm": q if i == d else 0, "planned": 0 if i == d else q}
        for p, i, d, q in LINES
    )
    return "|".join([heading, *(row.format(**each) for each in cells)])


def lines(frame):
    times = (frame[name].astype(str) for name in ("issued", "due"))
    return sorted(zip(frame["item"], *times, frame["quantity"], strict=True))


@pytest.fixture
def write(tmp_path):
    def write(text, name="plan.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def proposed(source, **options):
    """Return the lines, and the reading with its open questions."""
    with using(quiet=True) as context:
        return cs.read_schedules(source, **options), context.found[-1]


def test_the_positions_of_an_order_are_no_items():
    frame = cs.read_schedules(FAULTS / "line-number-as-item 2024-03-11.csv")
    assert frame.groupby("item")["quantity"].sum().tolist() == [13, 3, 11]


def test_the_ends_of_a_horizon_are_not_when_a_line_is_due():
    frame = cs.read_schedules(FAULTS / "horizon-as-due.csv")
    assert frame.groupby("due")["quantity"].sum().tolist() == [100, 270, 230, 110]
    assert frame["until"].equals(frame["due"])
    assert frame["quantity"][frame["firm"]].tolist() == [100, 150]


@pytest.mark.parametrize("stamp", ["20240311093000", "202403110930", "_20240311T0930"])
def test_a_time_may_follow_the_date_in_a_name(write, stamp):
    path = write((FAULTS / "export20240311093000.csv").read_text(), f"export{stamp}.csv")
    frame = cs.read_schedules(path)
    assert (set(frame["issued"].astype(str)), frame["quantity"].sum()) == ({"2024-03-11"}, 16)


@pytest.mark.parametrize(
    "text",
    [
        long("Item;Material;Plant;Release Date;Delivery Date;Quantity", "{line};{p};1;{i};{d};{q}"),
        long("Item,Customer Item,Create Date,Prior Cum,Date,Qty", "{p},C{p},{i},500,{d},{q}"),
        long("Part,Last Receipt Date,As of,Need Date,Req Qty", "{p},2024-02-20,{i},{d},{q}"),
        long("Part,Issued,Due,Std Pack Qty,Demand,Amount", "{p},{i},{d},50,{q},{more}"),
        long("Part,Issued,Due,Accum Qty,Net", "{p},{i},{d},{more},{q}"),
        long("Part Rev,Part Name,Issued,Due,Qty", "A,{p},{i},{d},{q}"),
        long("Planner,Nimike,Issued,Due,Qty", "Ann,{p},{i},{d},{q}"),
        long("Part,Issued,Due,Due month,Qty", "{p},{i},{d},2024-03,{q}"),
        WATERFALL.format("Part,Description,", "A1,Bolt,", "B2,Nut,"),
        "Release,2024-03-11,2024-03-18,Part|2024-03-04,10,20,A1|2024-03-11,11,21,A1"
        "|2024-03-04,110,120,B2|2024-03-11,111,121,B2",
    ],
)
def test_a_table_that_leaves_nothing_open_raises_no_question(write, text):
    assert lines(cs.read_schedules(write(text), strict=True)) == LINES


@pytest.mark.parametrize(
    ("text", "role", "answer"),
    [
        (
            long("Part,Issued,Due Date,Ship Date,Qty", "{p},{i},{before},{d},{q}"),
            "due",
            "Ship Date",
        ),
        (long("PO Item,Mat.,Issued,Due,Qty", "10,{p},{i},{d},{q}"), "item", "Mat."),
        (long("Part,Issued,Due,Quantity,Open Qty", "{p},{i},{d},{more},{q}"), "value", "Open Qty"),
        (long("Part,Issued,Due,Volume,Kpl", "{p},{i},{d},{more},{q}"), "value", "Kpl"),
        (long("Part,Issued,Created,Due,Qty", "{p},2024-01-01,{i},{d},{q}"), "issued", "Created"),
        (long("Buyer,Nimike,Issued,Due,Qty", "x{d},{p},{i},{d},{q}"), "item", "Nimike"),
    ],
)
def test_rivals_are_a_question_that_any_kind_of_answer_closes(write, tmp_path, text, role, answer):
    path = write(text)
    with pytest.warns(cs.ChainsimWarning, match=answer):
        cs.read_schedules(path)
    with pytest.raises(cs.ChainsimError, match=answer):
        cs.read_schedules(path, strict=True)
    assert lines(cs.read_schedules(path, **{role: answer})) == LINES
    with using(ask=lambda question: answer if question.role == role else question.chosen):
        assert lines(cs.read_schedules(path)) == LINES
    proposed(path, columns={role: answer})[1].save(tmp_path / "r.toml")
    assert lines(cs.read_schedules(path, reading=tmp_path / "r.toml", strict=True)) == LINES


@pytest.mark.parametrize(
    "text",
    [long("Kod,Issued,Due,Qty", "{code},{i},{d},{q}"), WATERFALL.format("Nr.,", "4711,", "4712,")],
)
def test_numbers_that_tell_rows_apart_are_proposed_as_items(write, text):
    frame, reading = proposed(write(text))
    assert set(frame["item"]) == {"4711", "4712"}
    assert [question.role for question in reading.questions] == ["item"]


def test_firm_and_planned_quantities_in_a_column_each(write):
    path = write(long("Part,Issued,Due,Firm Qty,Planned Qty", "{p},{i},{d},{firm},{planned}"))
    frame, reading = proposed(path)
    assert (lines(frame), frame["quantity"][frame["firm"]].tolist()) == (LINES, [11, 111])
    assert lines(cs.read_schedules(path, reading=reading)) == LINES


@pytest.mark.parametrize(("heading", "marks"), [("Status", "Open,Cancelled"), ("Deleted", ",X")])
def test_lines_that_may_be_cancelled_are_a_question(write, heading, marks):
    kept, cancelled = marks.split(",")
    text = long(f"Part,Issued,Due,Qty,{heading}", "{p},{i},{d},{q}," + kept)
    path = write(f"{text}|A1,2024-03-11,2024-03-25,9,{cancelled}")
    (question,) = proposed(path)[1].questions
    assert lines(cs.read_schedules(path, where=question.rivals[1])) == LINES


def test_a_dated_list_of_open_orders_is_proposed_as_one_release(write):
    text = "Part,Order Date,Due,Qty|A,2024-01-05,2024-03-11,5|A,2024-02-05,2024-03-18,6"
    frame, reading = proposed(write(text, "open 2024-03-04.csv"))
    assert set(frame["issued"].astype(str)) == {"2024-03-04"}
    assert reading.questions[0].rivals == ["", "Order Date"]


@pytest.mark.parametrize(
    ("texts", "doubt"),
    [
        (["Part,Due,Qty|A,2024-03-11,5", "Part,Due,Qty|A,2024-03-11,6"], "same item and date"),
        (["Part,Plant,Due,Qty|A,Ulm,2024-03-11,5|A,ULM,2024-03-18,6"], "different places"),
        (["Part,2024-03-11,2024-03-18|A,1,2|A,3,4"], "comes twice"),
        (["Part,Version,Due,Qty|A,Sales,2024-03-11,1|A,Model,2024-03-11,2"], "comes twice"),
        (["Part: A1|Due,Qty|2024-03-11,5|Part: B2|Due,Qty|2024-03-18,6"], "Part: B2"),
        (["SKU,Month,Lag 1,Lag 2|A,2024-03,5,6"], "may hold the period due"),
        (
            [
                "Model,Osa,Due,Qty|Golf,A,2024-03-11,1|Golf,A,2024-03-12,1|Golf,B,2024-03-13,1|Golf,B,2024-03-14,1"
            ],
            "'Osa'",
        ),
        (["Part,Due,Qty|A,2024-01-11,5"], "due before they were issued"),
        (["Part,Due,Qty" + "".join(f"|A,2024-03-{n},{n * n}" for n in range(10, 25))], "running"),
    ],
)
def test_what_no_column_answers_is_a_warning(write, texts, doubt):
    paths = [write(text, f"plant {at} 2024-03-04.csv") for at, text in enumerate(texts)]
    with pytest.warns(cs.ChainsimWarning, match=doubt):
        cs.read_schedules(paths)


def test_forecasts_beside_orders_add_up_only_what_may_be_added(write):
    with pytest.raises(cs.ChainsimError, match="Method=ETS"):
        cs.read_schedules(write("SKU,Method,Week,Forecast,Actual|A,ETS,1,5,6|A,ARIMA,1,7,6"))
    frame = cs.read_schedules(write("Fiscal Year,Month,Forecast,Actual|2023,1,5,6|2024,1,7,8"))
    assert frame["due"].dt.year.unique().tolist() == [2023, 2024]
    with pytest.raises(cs.ChainsimError, match="no schedule was found"):
        cs.read_schedules(write("Month,Lag,Forecast,Actual|2024-01,1,5,6|2024-01,2,7,6"))


def test_every_role_can_be_named(write):
    path = write("a,b,c,d,e,f,g,h,i|P,2024-03-04,2024-03-11,2024-03-13,5,yes,S,PO,kg")
    roles = ["item", "issued", "due", "until", "value", "firm", "location", "order", "unit"]
    line = cs.read_schedules(path, columns=dict(zip(roles, "abcdefghi", strict=True))).iloc[0]
    said = [str(line[name]).split()[0] for name in (*roles[:4], "quantity", *roles[5:])]
    assert said == ["P", "2024-03-04", "2024-03-11", "2024-03-13", "5.0", "True", "S", "PO", "kg"]
    with pytest.raises(cs.ChainsimError, match="Did you mean 'location'"):
        cs.read_schedules(path, columns={"locaton": "g"})


@pytest.mark.parametrize(
    "text",
    [
        long("Part,Issued,Due,Qty", "{p},{i},{d},{q}"),
        long("Export||Teil;Stand;Termin;Menge", "{p};{i};{d};{q},0"),
        long("", "{p},{i},{d},{q}"),
        long("a,b,c,d", "{p},{d},{i},{q}"),
        WATERFALL.format("Part,", "A1,", "B2,"),
        "A1,2024-03-11,2024-03-18|2024-03-04,10,20|2024-03-11,11,21"
        "|B2,2024-03-11,2024-03-18|2024-03-04,110,120|2024-03-11,111,121",
        "Part,Week,Forecast,Orders|A,2024-03-04,5,6|A,2024-03-11,7,8",
    ],
)
def test_a_saved_reading_reads_next_month_alike(write, tmp_path, text):
    proposed(write(text))[1].save(tmp_path / "r.toml")
    later = write(text.replace("2024-03", "2024-04"), "later.csv")
    pd.testing.assert_frame_equal(
        cs.read_schedules(later, reading=tmp_path / "r.toml"), cs.read_schedules(later)
    )


@pytest.mark.parametrize(
    "text",
    [long("Part,Issued,Due,Qty", "{p},{i},{d},{q}"), WATERFALL.format("Part,", "A1,", "B2,")],
)
def test_a_changed_column_is_refused_by_name_in_a_folder_too(write, text):
    reading = proposed(path := write(text, "sent/1.csv"))[1]
    changed = write(text.replace("Part", "Item"), "sent/2.csv")
    for source in (changed, path.parent):
        with pytest.raises(cs.ChainsimError, match=r"2.csv does not fit.*no column 'Part'"):
            cs.read_schedules(source, reading=reading)


def test_a_folder_asks_once_and_may_hold_several_layouts(write, tmp_path):
    text = long("Part,Issued,Due,Ship Date,Qty", "{p},{i},{d},{before},{q}")
    for month in ("03", "04"):
        folder = write(text.replace("-03-", f"-{month}-"), f"sent/{month}.csv").parent
    write(WATERFALL.format("Item,", "C3,", "D4,"), "sent/other.csv")
    with pytest.warns(cs.ChainsimWarning, match="Ship Date") as caught:
        frame = cs.read_schedules(folder)
    assert (len(caught), len(frame)) == (1, 24)
    proposed(folder)[1].save(tmp_path / "r.toml")
    assert lines(cs.read_schedules(folder, reading=tmp_path / "r.toml")) == lines(frame)
    with using(ask=lambda question: "Ship Date"):
        assert cs.read_schedules(folder)["due"].min() == pd.Timestamp("2024-03-09")


def test_the_reading_of_a_folder_of_several_layouts_guesses_nothing(write, tmp_path):
    text = long("Part,Issued,Due,Qty", "{p},{i},{d},{q}")
    folder = write(text, "sent/1.csv").parent
    write(WATERFALL.format("Item,", "C3,", "D4,"), "sent/2.csv")
    expected = lines(cs.read_schedules(folder))
    cs.inspect(folder).save(saved := tmp_path / "r.toml")
    # Without the reading, the new columns would be the due date and the place.
    write(long("Part,Issued,Delivery,Due,Qty,Plant", "{p},{i},{before},{d},{q},X"), "sent/1.csv")
    frame = cs.read_schedules(folder, reading=saved)
    assert (lines(frame), set(frame["location"])) == (expected, {""})
    write(text.replace("Part", "SKU"), "sent/1.csv")
    with pytest.raises(cs.ChainsimError, match=r"1.csv does not fit.*no column 'Part'"):
        cs.read_schedules(folder, reading=saved)


def test_dates_that_a_whole_release_shares_are_no_line_s_though_each_item_has_one_line(write):
    rows = (f"P{n},2024-03-04,2024-03-04,2024-03-01,2024-03-1{n},{n}" for n in (1, 2, 3))
    path = write("|".join(["Part,Release date,Start date,Count end date,Forecast date,Qty", *rows]))
    assert cs.read_schedules(path, strict=True)["until"].dt.day.tolist() == [11, 12, 13]


def test_a_dataframe_is_read_as_its_file_is(write):
    path = write(long("Product,issued,due,quantity", "{p},{i},{d},{q}"))
    table = pd.read_csv(path, parse_dates=["issued", "due"])
    matrix = table.pivot_table("quantity", ["Product", "issued"], "due")
    for frame in (table, matrix):
        assert lines(cs.read_schedules(frame)) == LINES
        assert cs.audit(frame).summary.equals(cs.audit(path).summary)
    assert lines(cs.read_schedules(table, reading=proposed(path)[1])) == LINES
    numbered = pd.DataFrame([[5, 6, None], [None, 7, 8]], [1, 2], [1, 2, 3])
    assert cs.read_schedules(numbered)["due"].tolist() == [1, 2, 2, 3]


@pytest.mark.slow
def test_an_audit_opens_with_the_question(write, capsys):
    path = write(long("Part,Issued,Due,Ship Date,Qty", "{p},{i},{d},{before},{q}"))
    frame, reading = proposed(path)
    report = cs.audit(frame)
    for each in (report.short_report(), report.result_folder().report):
        assert "'Ship Date'" in each.answer.doubts[0]
    for source in (path, frame):
        with pytest.raises(cs.ChainsimError, match="Ship Date"):
            cs.audit(source, strict=True)
    assert "Ship Date" not in str(cs.audit(path, reading=reading).short_report())
    with warnings.catch_warnings(action="default"):
        assert main(["audit", str(path), "--column", "due=Ship Date", "--json"]) == 0
    assert "'Ship Date' is when it is due" in capsys.readouterr().out
