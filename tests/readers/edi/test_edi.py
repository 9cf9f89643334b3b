import textwrap
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chainsim as cs
from chainsim.readers.edi.syntax import edifact_segments
from chainsim.tables.samples import locate
from tests.readers.edi.edi_writers import delfor, x12

LIN = "LIN+1++007:IN"
MARCH_10, MARCH_17 = "DTM+2:20250310:102", "DTM+2:20250317:102"
TWO_LINES = [("2025-03-10", "2025-03-10", 5, True), ("2025-03-17", "2025-03-17", 7, False)]
PLAIN_DELFOR = delfor(LIN, "SCC+1", "QTY+113:5", MARCH_10, "SCC+4", "QTY+113:7", MARCH_17)
PLAIN_830 = x12("LIN**VP*other*BP*007", "FST*5*C*D*20250310", "FST*7*D*D*20250317")


def lines(frame):
    return [(f"{r.due:%F}", f"{r.until:%F}", r.quantity, r.firm) for r in frame.itertuples()]


@pytest.mark.parametrize(
    "segments",
    [
        ["SCC+1", "QTY+113:5", MARCH_10, "SCC+4", "QTY+113:7", MARCH_17],
        ["QTY+113:5", "SCC+1", MARCH_10, "QTY+113:7", "SCC+4", MARCH_17],
        ["QTY+113:5", MARCH_10, "SCC+1", "QTY+113:7", MARCH_17, "SCC+4"],
        ["SCC+1", MARCH_10, "QTY+1:5", "SCC+4", MARCH_17, "QTY+1:7"],
    ],
)
@pytest.mark.parametrize("received", [[], ["QTY+70:900", "DTM+51:20250101:102", "QTY+48:30"]])
def test_qty_may_come_before_or_after_scc(read, segments, received):
    frame = read(delfor(LIN, *received, *segments))
    assert lines(frame) == TWO_LINES
    assert set(frame["item"]) == {"007"}
    assert set(frame["issued"].astype(str)) == {"2025-03-03"}


def test_cumulative_authorisations_and_limits_are_not_demand(read):
    frame = read(
        delfor(
            *(LIN, "SCC+1", "QTY+1:5", MARCH_10, "SCC+4", "QTY+1:7", MARCH_17),
            *("SCC+2", "QTY+3:5000", MARCH_17, "SCC+16", "QTY+1:99", MARCH_17),
        )
    )
    assert lines(frame) == TWO_LINES
    assert "QTY+3 is not demand." in frame.attrs["reading"]


@pytest.mark.parametrize(
    ("condition", "dates", "first", "last"),
    [
        ("SCC+4++W", [MARCH_10], "2025-03-10", "2025-03-16"),
        ("SCC+4++M", ["DTM+2:20250401:102"], "2025-04-01", "2025-04-30"),
        ("SCC+4++Q", ["DTM+2:20250401:102"], "2025-04-01", "2025-06-30"),
        ("SCC+4++F", ["DTM+158:20250310:102", "DTM+159:20250320:102"], "2025-03-10", "2025-03-20"),
        ("SCC+4", ["DTM+64:20250310:102", "DTM+63:20250314:102"], "2025-03-10", "2025-03-14"),
        ("SCC+4", ["DTM+2:202511:616"], "2025-03-10", "2025-03-16"),
        ("SCC+4", ["DTM+2:202504:610"], "2025-04-01", "2025-04-30"),
        ("SCC+4", ["DTM+2:2025031020250323:718"], "2025-03-10", "2025-03-23"),
        ("SCC+4", ["DTM+10:202503100830:203"], "2025-03-10", "2025-03-10"),
    ],
)
def test_the_span_of_a_delfor_line(read, condition, dates, first, last):
    assert lines(read(delfor(LIN, condition, "QTY+113:2,5", *dates))) == [(first, last, 2.5, False)]


def test_delivery_points_are_kept_apart(read):
    item = [LIN, "SCC+1", "QTY+113:5", MARCH_10]
    frame = read(delfor("NAD+ST+NORTH", *item, "NAD+ST+SOUTH", *item))
    assert frame["location"].tolist() == ["NORTH", "SOUTH"]


@pytest.mark.parametrize("text", [PLAIN_DELFOR, PLAIN_830])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", ""),
        lambda text: text.replace("\n", " \r\n  "),
        lambda text: "\n".join(textwrap.wrap(text.replace("\n", ""), 80, drop_whitespace=False)),
        lambda text: "From: gateway\n\n" + text,
        lambda text: text.replace("*", "|").replace("~", "").replace("+", "^"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_line_breaks_separators_and_encodings_change_nothing(read, text, change, encoding):
    assert lines(read(change(text), encoding)) == TWO_LINES


def test_splits_shipments_and_authorisations_are_not_added(read):
    frame = read(
        x12(
            *("LIN**BP*007", "ATH*FI*20250401*900", "FST*5*C*D*20250310", "SDQ*EA*92*N*2*S*3"),
            *("JIT*5*0800", "FST*7*D*D*20250317", "FST*12*D*F*20250310*20250317"),
            "SHP*02*800*051*20250101",
            kind="862",
        )
    )
    assert lines(frame) == TWO_LINES
    assert set(frame["form"]) == {"X12 862"}


def test_cumulative_forecasts_become_increments(read):
    segments = "LIN**BP*007", "ATH*PQ*20250301*100", "FST*105*C*D*20250310", "FST*112*D*D*20250317"
    assert lines(read(x12(*segments, basis="C"))) == TWO_LINES


def test_a_change_is_dated_by_its_update(read):
    text = PLAIN_830.replace("BFR*05", "BFR*04").replace("**20250303~", "**20250303*20250305~")
    with pytest.warns(cs.ChainsimWarning, match="change message"):
        assert set(read(text)["issued"].astype(str)) == {"2025-03-05"}


def test_a_message_with_no_dated_quantity_has_no_lines(read):
    with pytest.warns(cs.ChainsimWarning) as caught:
        frame = read(delfor(LIN, "QTY+1:2000", "QTY+3:9000"))
    assert frame.empty
    assert "2025-03-03 has no dated quantity for '007'" in str(caught[-1].message)
    with pytest.raises(cs.ChainsimError, match="no dated quantities"):
        cs.audit(frame)


def test_half_a_number_is_not_read_from_a_file_that_was_cut_off(read):
    with pytest.warns(cs.ChainsimWarning, match="may be cut off"):
        frame = read(PLAIN_830[: PLAIN_830.index("FST*7") + 5])
    assert lines(frame) == TWO_LINES[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN_DELFOR.replace("113:7", "113:seven"), r"release.edi, segment 10 \(QTY\).*'seven'"),
        (PLAIN_DELFOR.replace("20250317", "20250231"), "'20250231' is not a date"),
        (PLAIN_DELFOR.replace("DELFOR", "INVOIC"), "holds EDIFACT INVOIC"),
        (PLAIN_830.replace("ST*830", "ST*850"), "holds X12 850"),
        (x12("LIN**BP*007", "FST*5*C*D*20250310", basis="D"), "net changes"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(cs.ChainsimError, match=message):
        read(text)


def assert_split_like_pydifact(text):
    parser = pytest.importorskip("pydifact.parser")
    theirs = [
        [[each.tag], *([part] if isinstance(part, str) else part for part in each.elements)]
        for each in parser.Parser().parse(text)
        if each.tag != "UNA"
    ]
    ours = [segment.elements for segment in edifact_segments(text)]

    def trimmed(segments):
        return [["\0".join(part).rstrip("\0 ") for part in segment] for segment in segments]

    assert trimmed(ours) == trimmed(theirs)


@pytest.mark.filterwarnings("ignore:::pydifact")
@pytest.mark.filterwarnings("ignore:.*(segments.xml|not implemented|validat)")
class TestAgainstPydifact:
    def test_the_sample(self):
        assert_split_like_pydifact(min(locate("sample:releases").iterdir()).read_text())

    def test_public_messages(self, public_data):
        files = sorted(Path(public_data, "schedules").glob("delfor*"))
        assert files
        for file in files:
            assert_split_like_pydifact("".join(map(str.strip, file.read_text().splitlines())))

    @given(st.text("ab?+:'é", min_size=1, max_size=8))
    def test_escaped_text(self, code):
        escaped = "".join(f"?{char}" if char in "?+:'" else char for char in code)
        assert_split_like_pydifact(delfor(f"LIN+1++{escaped}:IN"))
