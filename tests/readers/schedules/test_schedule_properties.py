"""Random schedules read back the same from every form, and no bytes make the reader crash."""

import contextlib
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chainsim as cs
from chainsim.tables.samples import locate
from tests.readers.edi.edi_writers import delfor, x12

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")]

DATE_STYLES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%d %b %Y", "%G-W%V", "%Y%m%d"]


@st.composite
def schedules(draw):
    """Lines of (item, issued, due, quantity), issued on Mondays."""
    start = date(2019, 1, 7) + timedelta(weeks=draw(st.integers(0, 400)))
    names = st.sampled_from(["007", "NA", "Tür 5", "A-1", "12"])
    items = draw(st.lists(names, min_size=1, max_size=2, unique=True))
    releases, horizon = draw(st.integers(2, 4)), draw(st.integers(2, 4))
    quantities = st.integers(0, 20_000) | st.integers(0, 400).map(lambda n: n / 4)
    return [
        (item, start + timedelta(weeks=at), start + timedelta(weeks=at + lag), draw(quantities))
        for item in items
        for at in range(releases)
        for lag in range(horizon)
    ]


def long_rows(lines, when, amount):
    body = [[item, when(issued), when(due), amount(q)] for item, issued, due, q in lines]
    return [["Item", "Issued", "Due", "Quantity"], *body]


def waterfall_rows(lines, when, amount):
    dues = sorted({line[2] for line in lines})
    written = {line[:3]: amount(line[3]) for line in lines}
    body = [
        [item, when(issued), *(written.get((item, issued, due), "-") for due in dues)]
        for item, issued in dict.fromkeys(line[:2] for line in lines)
    ]
    return [["Item", "Issued", *map(when, dues)], *body]


def assert_reads_back(path, lines, **options):
    frame = cs.read_schedules(path, **options)
    found = [(r.item, r.issued.date(), r.due.date(), r.quantity) for r in frame.itertuples()]
    assert sorted(found) == sorted(lines)
    plain = pd.DataFrame(lines, columns=["item", "issued", "due", "quantity"])
    pd.testing.assert_frame_equal(*(cs.audit(t).summary.sort_index() for t in (frame, plain)))


@given(
    schedules(),
    st.sampled_from([long_rows, waterfall_rows]),
    st.sampled_from(DATE_STYLES),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Delivery schedule\n\n"]),
    st.randoms(),
)
def test_text_tables(tmp_path_factory, lines, layout, style, marks, encoding, title, random):
    separator, decimal = marks
    head, *body = layout(
        lines, lambda day: day.strftime(style), lambda q: str(q).replace(".", decimal)
    )
    random.shuffle(body)
    path = tmp_path_factory.mktemp("text") / "plan.csv"
    path.write_text(title + "\n".join(map(separator.join, [head, *body])), encoding=encoding)
    assert_reads_back(path, lines, day_first=True if "/" in style else None)


@settings(max_examples=10)
@given(schedules(), st.sampled_from([long_rows, waterfall_rows]))
def test_workbooks(tmp_path_factory, lines, layout):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in layout(lines, lambda day: day, float):
        book.active.append(row)
    path = tmp_path_factory.mktemp("book") / "plan.xlsx"
    book.save(path)
    assert_reads_back(path, lines)


WRITERS = {
    "SCC first": (delfor, {}, "LIN+1++{}:IN", ["SCC+4++W", "QTY+113:{0}", "DTM+2:{1:%Y%m%d}:102"]),
    "QTY first": (delfor, {}, "LIN+1++{}:IN", ["QTY+113:{0}", "SCC+4", "DTM+2:{1:%G%V}:616"]),
    "830": (x12, {}, "LIN**BP*{}", ["FST*{0}*D*W*{1:%Y%m%d}", "SDQ*EA*92*A*{0}"]),
    "862": (x12, {"kind": "862"}, "LIN**BP*{}", ["FST*{0}*C*D*{1:%y%m%d}"]),
}


@settings(max_examples=25)
@given(schedules(), st.sampled_from(list(WRITERS)), st.booleans())
def test_edi(tmp_path_factory, lines, form, in_one_file):
    write, options, item_segment, line_segments = WRITERS[form]
    releases = {}
    for item, issued, due, quantity in lines:
        segments = releases.setdefault(issued, {}).setdefault(item, [item_segment.format(item)])
        segments += [segment.format(quantity, due) for segment in line_segments]
    texts = [
        write(*(s for own in items.values() for s in own), issued=f"{issued:%Y%m%d}", **options)
        for issued, items in releases.items()
    ]
    folder = tmp_path_factory.mktemp("edi")
    for number, text in enumerate(["".join(texts)] if in_one_file else texts[::-1]):
        (folder / f"{number}.edi").write_text(text, encoding="utf-8")
    assert_reads_back(folder, lines)


SOUND = [
    locate("sample:li-disney-table-1.csv").read_bytes(),
    b"item,issued,due,qty,firm\nA,2025-01-06,2025-W02,5,yes\nA,2025-01-13,2025-02,6,no\n",
    b"Part;Issued;W+0;W+1\nA;06.01.2025;1,5;2\n;13.01.2025;3;4\nTotal;;4,5;6\n",
    b"issued,lag,qty\n1,0,5\n1,1,6\n2,0,7\n2,1,8\n",
    b"Plant,SKU,Week,Forecast,Orders\nP,A,1,5,6\nP,A,2,7,8\nQ,A,2,1,2\n",
]
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b"-",
    b"0",
    b"9999",
    b"'",
    b"*",
    b"+",
    b"~",
    b'"',
    b"1e99",
    b"\xb2",
]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SOUND))
    for _ in range(draw(st.integers(1, 4))):
        at, cut = draw(st.integers(0, len(data))), draw(st.integers(0, 6))
        data = data[:at] + draw(st.sampled_from(PIECES) | st.binary(max_size=3)) + data[at + cut :]
    return data


@settings(max_examples=150)
@given(damaged() | st.binary(max_size=200))
def test_any_bytes_give_a_result_or_a_chainsim_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "anything"
    path.write_bytes(data)
    with contextlib.suppress(cs.ChainsimError):
        frame = cs.read_schedules(path)
        assert frame["quantity"].notna().all()
        assert set(cs.audit(frame).summary.index) == set(frame["item"])
