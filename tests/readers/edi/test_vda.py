import json

import pytest

import chainsim as cs
from tests.readers.edi.edi_writers import vda

DAYS = [(f"2503{day:02}", day) for day in range(3, 20)]


def lines(frame):
    return [(f"{r.due:%m-%d}", f"{r.until:%m-%d}", r.quantity, r.firm) for r in frame.itertuples()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("\r\n", ""),
        lambda text: "\n".join(map(str.rstrip, text.splitlines())),
        lambda text: "From: gateway\n\n" + text,
    ],
)
def test_call_offs_run_on_through_the_514_records(read, change):
    frame = read(change(vda(*DAYS, ("000000", 0))))
    assert frame["quantity"].tolist() == frame["due"].dt.day.tolist() == list(range(3, 20))
    first = frame.iloc[0][["item", "location", "order", "dock", "unit", "form"]]
    assert first.tolist() == ["A 1", "C1 001", "PO1", "GATE1", "ST", "VDA 4905"]


def test_special_dates(read):
    periods = ("555555", 0), ("250012", 4), ("251314", 5), ("250500", 6), ("255202", 7)
    text = vda(
        ("333333", 1), ("444444", 2), ("250310", 3), *periods, ("999999", 8), issued="250305"
    )
    with pytest.warns(cs.ChainsimWarning, match=r"no date \(999999\)"):
        assert lines(read(text)) == [
            ("03-02", "03-02", 1, True),
            ("03-05", "03-05", 2, True),
            ("03-10", "03-10", 3, False),
            ("03-17", "03-23", 4, False),
            ("03-24", "04-06", 5, False),
            ("05-01", "05-31", 6, False),
            ("12-22", "01-11", 7, False),
        ]


def test_backlog_is_not_called_off_twice(read):
    later = vda(("333333", 6), ("250317", 7), issued="250312", number=2)
    report = cs.audit(read(vda(("250303", 5), ("250310", 6), ("250317", 7)) + later))
    assert report.reschedules.empty
    assert report.coverage["past_due"].item() == 1


@pytest.mark.parametrize(
    "second", [vda(("222222", 0), issued="250310"), vda(issued="250310", horizon="250012")]
)
def test_no_demand_cancels_the_schedule(read, second):
    first = vda(("250303", 5), ("250310", 6), ("250317", 7))
    log = cs.audit(read(first + second)).reschedules
    assert log[["kind", "old"]].to_numpy().tolist() == [["cancel", 6], ["cancel", 7]]


def test_the_transmission_number_orders_the_releases_of_a_day(read):
    frame = read(vda(("250310", 2), number=12) + vda(("250310", 1), number=11))
    assert frame[["release", "quantity"]].to_numpy().tolist() == [[1, 1], [2, 2]]


def test_customers_and_orders_add_up(read):
    owners = [{}, {"order": "PO2"}, {"customer": "C2"}]
    first = "".join(vda(("250303", 1), ("250310", 1), **owner) for owner in owners)
    report = cs.audit(read(first + vda(("250310", 5), issued="250310")))
    assert report.schedules["quantity"].tolist() == [3, 3, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (vda(("250231", 5)), r"release.edi, record 3 \('513'\): '250231', at position 48"),
        (vda(("555555", 0), ("250407", 5)), "'250407', at position 63, is not a week"),
        (vda(("250310", 500)).partition("500 ")[0] + "5", "is not nine digits"),
        (vda(("250310", 5), item=""), "no item number"),
        (vda(("250310", 5)).replace("\r\n513", "\r\n 513"), "record 3.*expected a record"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(cs.ChainsimError, match=message):
        read(text)


@pytest.mark.filterwarnings("error")
def test_public_files_give_their_readings(public_data):
    entries = json.loads((public_data / "customers/readings.json").read_text(encoding="utf-8"))
    readings = {entry["file"]: entry["reading"] for entry in entries}
    name = "customers/vda4905_vw_ckd.txt"
    frame, reading = cs.read_schedules(public_data / name), readings[name]
    assert len(frame) == reading["call_off_lines"]
    assert set(frame["issued"].astype(str)) == {reading["issue_date"]}
    customer = frame["location"].str.split().str[0]
    for by, key in (("date", frame["due"].astype(str)), ("item", "item"), ("customer", customer)):
        assert frame.groupby(key)["quantity"].sum().to_dict() == reading[f"quantity_by_{by}"]
    assert frame["order"][:3].tolist() == [line["order"] for line in reading["first_lines"]]

    name = "customers/delfor_d97a_bosal_ifs.edi"
    frame, (item,) = cs.read_schedules(public_data / name), readings[name]["items"]
    assert set(frame["issued"].astype(str)) == {readings[name]["issue_date"]}
    assert [(r.item, f"{r.due:%F}", r.quantity, r.firm) for r in frame.itertuples()] == [
        (item["item"], line["date"], line["qty"], False) for line in item["lines"]
    ]
    assert frame["until"].dt.is_month_end.all()
