"""What a message does to the schedules before it, in EDIFACT and X12 alike. All are made up."""

from pathlib import Path

import pandas as pd
import pytest

import chainsim as cs
from tests.readers.edi.edi_writers import delfor, deljit, x12

FAULTS = Path(__file__).parent / "faults"
CODES = {"whole": "5", "add": "2", "delete": "3", "change": "4", "duplicate": "7"}
STEADY = {3: 100, 10: 100, 17: 100, 24: 100}


def in_edifact(day, lines, does="whole", order="", horizon=None):
    """Return a message about item A. Days are of March 2025, in which the 3rd is a Monday."""
    segments = [f"DTM+159:202503{horizon}:102"] * bool(horizon) + ["LIN+1++A:IN"]
    segments += [f"RFF+ON:{order}"] * bool(order)
    for due, quantity in lines.items():
        segments += ["SCC+4", f"QTY+113:{quantity}", f"DTM+2:202503{due:02}:102"]
    return delfor(*segments, issued=f"202503{day:02}", function=CODES[does])


def in_x12(day, lines, does="whole", order="", horizon=None):
    forecasts = [f"FST*{quantity}*D*D*202503{due:02}" for due, quantity in lines.items()]
    return x12(
        "LIN**BP*A" + f"*PO*{order}" * bool(order),
        *forecasts,
        issued=f"202503{day:02}",
        purpose="0" + CODES[does],
        horizon=f"202503{horizon}" if horizon else "",
    )


@pytest.fixture(params=[in_edifact, in_x12])
def message(request):
    return request.param


def rows(schedules, **options):
    return cs.audit(schedules, **options).schedules.groupby("issued")["quantity"].agg(list).tolist()


def said(frame):
    return " ".join(frame.attrs["reading"])


def test_two_orders_stamped_a_minute_apart_do_not_replace_each_other():
    report = cs.audit(FAULTS / "two-orders-once-late.edi")
    assert set(report.schedules["quantity"]) == {130}
    assert report.summary["nervousness"].item() == 0


@pytest.mark.parametrize("name", ["bgm3.edi", "bfr03.edi"])
def test_a_deletion_removes_the_line_named(name):
    assert rows(FAULTS / name) == [[100, 0, 100], [100, 100, 100]]


@pytest.mark.parametrize("name", ["horizon102.edi", "horizon616.edi", "emptied.edi"])
def test_what_is_missing_inside_a_stated_horizon_is_cancelled(name):
    log = cs.audit(FAULTS / name).reschedules
    assert [(row.kind, row.due.day, row.old) for row in log.itertuples()] == [
        ("cancel", 17, 100),
        ("cancel", 24, 100),
    ]


def test_an_order_quantity_does_not_shift_the_conditions():
    frame = cs.read_schedules(FAULTS / "order-quantity-shifts-scc.edi")
    assert (frame["until"] - frame["due"]).dt.days.tolist() == [0, 6, 29]
    assert frame["firm"].tolist() == [True, False, False]


def test_an_over_shipment_is_carried_forward(read):
    assert cs.read_schedules(FAULTS / "overshipped.edi")["quantity"].tolist() == [0, 0, 50]
    totals = [f"QTY+3:{1100 + 100 * at}'DTM+2:202503{3 + 7 * at:02}:102" for at in range(3)]
    frame = read(delfor("LIN+1++A", "QTY+70:1250", "DTM+51:20250101:102", "SCC+1", *totals))
    assert frame["quantity"].tolist() == [0, 0, 50]


@pytest.mark.parametrize(("shipped", "wanted"), [(1250, [0, 0, 50]), (900, [100, 100, 100])])
def test_what_was_required_so_far_hides_no_over_shipment(read, shipped, wanted):
    totals = {1100: "20250303", 1200: "20250310", 1300: "20250317"}
    lines = [f"QTY+3:{total}'DTM+2:{day}:102" for total, day in totals.items()]
    forecasts = [f"FST*{total}*C*D*{day}" for total, day in totals.items()]
    for text in (
        delfor("LIN+1++A", "QTY+79:1000", f"QTY+70:{shipped}", "SCC+1", *lines),
        x12("LIN**BP*A", "ATH*PQ*20250302*1000", *forecasts, f"SHP*02*{shipped}", basis="C"),
    ):
        assert read(text)["quantity"].tolist() == wanted


def test_a_change_of_unit_across_files_is_pointed_out():
    with pytest.warns(cs.ChainsimWarning, match="'A1' varies: 'EA' from 2025-03-03, then 'DZ'"):
        cs.read_schedules(FAULTS / "units-two-files")


@pytest.mark.filterwarnings("error")
def test_two_codes_for_pieces_are_one_unit(tmp_path):
    (tmp_path / "a").write_text(x12("LIN**BP*A", "UIT*EA", "FST*5*C*D*20250310"))
    (tmp_path / "b").write_text(delfor("LIN+1++A", "QTY+1:5:PCE", "DTM+2:20250310:102"))
    assert set(cs.read_schedules(tmp_path)["unit"]) == {"EA", "PCE"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("second", ["PO2", ""])
def test_each_order_keeps_its_schedule_until_it_is_named(read, message, second):
    frame = read(
        message(3, {7: 100, 14: 100, 21: 100}, order="PO1")
        + message(3, {7: 30, 14: 30, 21: 30}, order=second)
        + message(10, {14: 100, 21: 100}, order="PO1")
        + message(17, {21: 40}, order=second)
    )
    assert rows(frame) == [[130, 130, 130], [130, 130], [140]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("message", "before", "name"),
    [
        (in_edifact, "LIN", "NAD+BY+{}::92'"),
        (in_edifact, "LIN", "NAD+MI+++{}'"),
        (in_edifact, "LIN", "RFF+CT:{}'"),
        (in_edifact, "SCC", "LOC+7+{}'"),
        (in_x12, "LIN", "N1*BY**92*{}~"),
        (in_x12, "FST", "REF*CT*{}~"),
        (in_x12, "~\nLIN", "**{}"),
        (in_x12, "SE*", "N1*ST**92*{}~"),
    ],
)
def test_other_names_keep_schedules_apart(read, message, before, name):
    sent = [("P", 3, {3: 100, 10: 100}), ("Q", 3, {3: 30, 10: 30}), ("P", 10, {10: 100})]
    texts = (message(*rest).replace(before, name.format(who) + before, 1) for who, *rest in sent)
    assert rows(read("".join(texts))) == [[130, 130], [130]]


def test_a_lone_buyer_goes_with_a_call_off_that_names_the_plant(read):
    plan = in_edifact(3, STEADY).replace("LIN", "NAD+BY+B'LIN")
    line = "LIN+1++A", "QTY+1:12", "DTM+2:20250311:102"
    call_off = deljit("NAD+BY+B", "NAD+ST+P", "SEQ+6", *line, issued="20250310")
    assert rows(read(plan + call_off))[1] == [12, 100, 100]


def test_a_sender_may_start_to_give_the_order_number(read, message):
    frame = read(message(3, {3: 5, 10: 6}) + message(10, {10: 7}, order="PO1"))
    assert rows(frame) == [[5, 6], [7]]


def test_an_order_that_may_replace_another_is_pointed_out(read, message):
    frame = read(message(3, {3: 5, 10: 6}, order="1") + message(10, {10: 7, 17: 8}, order="2"))
    with pytest.warns(cs.ChainsimWarning, match="--merge-orders"):
        assert rows(frame) == [[5, 6], [13, 8]]
    assert rows(frame, merge_orders=True) == [[5, 6], [7, 8]]


def test_an_order_number_for_each_delivery_does_not_name_the_schedule(read):
    def release(day, dues):
        lines = [f"QTY+1:5'DTM+2:202503{due:02}:102'RFF+ON:{due}" for due in dues]
        return delfor("LIN+1++A", *lines, issued=f"202503{day:02}")

    assert rows(read(release(3, [3, 10]) + release(10, [10, 17]))) == [[5, 5], [5, 5]]


@pytest.mark.filterwarnings("ignore:.*A change message replaces only")
@pytest.mark.parametrize(
    ("does", "lines", "after"),
    [
        ("add", {17: 40}, [100, 140, 100]),
        ("add", {31: 40}, [100, 100, 100, 40]),
        ("delete", {24: 100}, [100, 100, 0]),
        ("delete", {10: 1, 24: 100}, [0, 100, 0]),
        ("delete", {}, [0, 0, 0]),
        ("change", {17: 40}, [100, 40, 100]),
    ],
)
def test_an_amendment_in_another_file_leaves_the_rest_standing(
    tmp_path, message, does, lines, after
):
    (tmp_path / "b").write_text(message(3, STEADY, order="PO1"))
    (tmp_path / "a").write_text(message(10, lines, does))
    assert rows(tmp_path) == [[100] * 4, after]


def test_a_deletion_in_mid_week_leaves_the_days_gone_by(read, message):
    frame = read(message(3, STEADY) + message(12, {17: 100}, "delete"))
    assert rows(frame)[1] == [100, 0, 100]


def test_an_amendment_does_not_move_the_call_off(read, message):
    frame = read(message(3, {17: 5, 24: 6, 31: 7}) + message(10, {31: 7}, "delete"))
    assert rows(frame) == [[5, 6, 7], [6, 0]]


def test_a_deletion_is_of_its_own_order(read, message):
    both = message(3, STEADY, order="1") + message(3, STEADY, order="2")
    assert rows(read(both + message(10, {17: 100}, "delete", "2")))[1] == [200, 100, 200]


def test_an_addition_that_names_neither_order_wipes_out_neither(read, message):
    both = message(3, STEADY, order="1") + message(3, STEADY, order="2")
    with pytest.warns(cs.ChainsimWarning, match="fits several orders"):
        assert rows(read(both + message(10, {17: 5}, "add")))[1] == [200, 205, 200]


def test_the_horizon_of_a_deletion_cancels_nothing_else(read):
    lines = "LIN**BP*A", "FST*5*C*D*20250311", "FST*6*C*D*20250312"
    call_off = x12(*lines, kind="862", issued="20250310", horizon="20250316")
    deletion = x12(*lines[:2], kind="862", purpose="03", issued="20250311", horizon="20250330")
    assert rows(read(in_x12(3, STEADY) + call_off + deletion))[1] == [6, 100, 100]


@pytest.mark.parametrize(
    ("function", "warning", "after"),
    [
        ("36", "only the days", [100, 40, 100]),
        ("62", "only the days", [100, 40, 100]),
        ("53", "a test message", [100] * 4),
        ("40", "cancels an earlier", [100] * 4),
    ],
)
def test_rarer_functions_are_no_whole_schedules(read, function, warning, after):
    second = delfor(
        "LIN+1++A", "QTY+1:40", "DTM+2:20250317:102", issued="20250310", function=function
    )
    with pytest.warns(cs.ChainsimWarning, match=warning):
        frame = read(in_edifact(3, STEADY) + second)
    assert frame["quantity"][frame["release"] == frame["release"].max()].tolist() == after


def test_a_message_received_twice_counts_once(read, message):
    addition = message(10, {17: 40}, "add")
    frame = read(message(3, STEADY) + addition + addition + message(11, {17: 40}, "duplicate"))
    assert rows(frame)[1] == [100, 140, 100]
    assert "received twice" in said(frame)


def test_a_deletion_of_nothing_is_pointed_out(read, message):
    with pytest.warns(cs.ChainsimWarning, match="names no line"):
        assert len(read(message(3, STEADY) + message(10, {18: 5}, "delete"))) == 4


def test_an_emptied_item_is_cancelled_only_inside_a_stated_horizon(read, message):
    first = message(3, STEADY)
    assert rows(read(first + message(10, {}, horizon=23))) == [[100] * 4, [0, 0]]
    with pytest.warns(cs.ChainsimWarning, match="no dated quantity"):
        assert len(read(first + message(10, {}))) == 4


def test_a_message_that_was_cut_off_cancels_nothing(read, message):
    second = message(10, {10: 77}, horizon=30)
    with pytest.warns(cs.ChainsimWarning):
        assert len(read(message(3, STEADY) + second[: second.index("77")])) == 4


def test_a_test_interchange_is_left_out(read, message):
    test = message(10, {10: 9}).replace("*P*>", "*T*>").replace("0600+1'", "0600+1++++++1'")
    with pytest.warns(cs.ChainsimWarning, match="Left out a test interchange"):
        frame = read(message(3, STEADY) + test + message(17, {17: 5}))
    assert frame["quantity"].tolist() == [100] * 4 + [5]


@pytest.mark.filterwarnings("ignore:A deletion for")
def test_a_deleted_line_item_is_left_out(read):
    line = "QTY+113:5", "DTM+2:20250310:102"
    with pytest.warns(cs.ChainsimWarning, match="marked as deleted"):
        frame = read(delfor("LIN+1+3+A", *line, "LIN+2+2+A", *line, "LIN+3+2+B", *line))
    assert frame[["item", "quantity"]].to_numpy().tolist() == [["A", 5]]


def test_a_place_that_belongs_to_the_next_item_empties_nothing(read):
    line = "QTY+113:5", "DTM+2:20250310:102"
    places = "NAD+ST+P1", "LIN+1++A", *line, "NAD+ST+P2", "LIN+2++B", *line
    frame = read(delfor("DTM+159:20250330:102", *places))
    assert frame[["item", "location"]].to_numpy().tolist() == [["A", "P1"], ["B", "P2"]]


@pytest.mark.parametrize(
    "segments",
    [
        ["SEQ+6", "LIN+1++A", "QTY+1:12", "SCC+1", "DTM+2:202503110830:203"],
        ["SEQ+6", "DTM+10:20250311:102", "LOC+11+D1", "LIN+1++A", "QTY+131:12"],
        ["SEQ+6", "LIN+1++A", "DTM+2:20250311:102", "QTY+70:900", "QTY+131:12"],
        ["DTM+2:20250311:102", "SEQ+6", "LIN+1++A", "QTY+1:5", "SEQ+6", "LIN+2++A", "QTY+1:7"],
    ],
)
def test_a_deljit_is_firm_and_refines_the_start_of_a_delfor(read, segments):
    frame = read(in_edifact(3, STEADY, order="PO1") + deljit(*segments, issued="20250310"))
    call_offs = frame[frame["form"] == "DELJIT"]
    assert call_offs["firm"].all()
    assert set(call_offs["due"]) == {pd.Timestamp("2025-03-11")}
    assert rows(frame)[1] == [12, 100, 100]


def test_a_deljit_for_later_days_leaves_the_earlier_ones(read):
    def call_off(day, due, status=6):
        line = "LIN+1++A", "QTY+1:5", f"DTM+2:202503{due}:102"
        return deljit(f"SEQ+{status}", *line, issued=f"202503{day}")

    sent = in_edifact(3, STEADY) + call_off(10, 12) + call_off(11, 13)
    assert rows(read(sent))[1] == [10, 100, 100]
    with pytest.warns(cs.ChainsimWarning) as caught:
        frame = read(sent + call_off(12, 13, status=2) + call_off(12, 14, status=9))
    assert rows(frame)[1] == [5, 100, 100]
    assert "a test (SEQ+9)" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("written", "first", "last"),
    [
        ("100325:2", "2025-03-10", "2025-03-10"),
        ("031025:3", "2025-03-10", "2025-03-10"),
        ("100320250830:5", "2025-03-10", "2025-03-10"),
        ("2025032:6", "2025-03-16", "2025-03-31"),
        ("250310:101", "2025-03-10", "2025-03-10"),
        ("25113:103", "2025-03-12", "2025-03-12"),
        ("25069:105", "2025-03-10", "2025-03-10"),
        ("2503100830CET:301", "2025-03-10", "2025-03-10"),
        ("2026:602", "2026-01-01", "2026-12-31"),
        ("20252:604", "2025-07-01", "2025-12-31"),
        ("20252:608", "2025-04-01", "2025-06-30"),
        ("2504:609", "2025-04-01", "2025-04-30"),
        ("25032:613", "2025-03-11", "2025-03-20"),
        ("2025033:614", "2025-03-21", "2025-03-31"),
        ("2601:615", "2025-12-29", "2026-01-04"),
        ("2025220253:708", "2025-04-01", "2025-09-30"),
        ("202511-202513:716", "2025-03-10", "2025-03-30"),
    ],
)
def test_every_date_format_serves_a_line_and_a_horizon(read, written, first, last):
    line = read(delfor("LIN+1++A", "QTY+1:5", f"DTM+2:{written}")).iloc[0]
    assert (f"{line['due']:%F}", f"{line['until']:%F}") == (first, last)
    today = "QTY+1:5", "DTM+2:20250303:102"
    for opening in ([f"DTM+159:{written}", "LIN+1++A"], ["LIN+1++A", f"DTM+159:{written}"]):
        assert f"{read(delfor(*opening, *today))['horizon'][0]:%F}" == last


@pytest.mark.parametrize("written", ["25118:103", "25366:105", "20255:608", "2025034:614"])
def test_an_impossible_date_is_an_error_in_a_line_and_a_warning_in_a_horizon(read, written):
    with pytest.raises(cs.ChainsimError, match="is not a date in format"):
        read(delfor("LIN+1++A", "QTY+1:5", f"DTM+2:{written}"))
    with pytest.warns(cs.ChainsimWarning, match="end of the horizon"):
        read(delfor(f"DTM+159:{written}", "LIN+1++A", "QTY+1:5", "DTM+2:20250303:102"))


def test_sequences_may_stand_under_their_item(read):
    first = "SEQ++1", "QTY+1:5", "DTM+2:20250311:102"
    second = "SEQ++2", "QTY+1:7", "DTM+2:20250312:102"
    frame = read(deljit("LIN+1++A", *first, *second, "LIN+2++B", *second, issued="20250310"))
    assert frame[["item", "quantity"]].to_numpy().tolist() == [["A", 5], ["A", 7], ["B", 7]]
    assert frame["due"].dt.day.tolist() == [11, 12, 12]
