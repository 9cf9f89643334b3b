"""Any bytes give a table or a ChainsimError, and the work grows no faster than the file."""

import cProfile
import random
import re

import pytest

import chainsim as cs
from chainsim.readers.edi import PARSERS
from chainsim.readers.edi.amendments import make_whole
from tests.readers.edi.edi_writers import delfor, deljit, vda, x12

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::chainsim.ChainsimWarning")]

QTY = "SCC+1++W", "QTY+113:5:PCE", "DTM+2:20250310:102", "QTY+1:6", "DTM+2:2025033:614"
FST = "UIT*EA", "FST*5*C*W*20250310", "FST*7*D*F*20250310*20250330", "SHP*02*6*051*20250101"
SOUND = {
    "edifact": delfor("DTM+159:202514:616", "NAD+ST+P", "LIN+1++A", "RFF+ON:1", *QTY)
    + delfor(
        "LIN+1+2+A", *QTY[:3], "LIN+2++B", "QTY+70:4", "SCC+4", "QTY+3:9", QTY[2], function="4"
    )
    + deljit("SEQ+1", "DTM+2:25113:103", "LOC+11+D", "LIN+1++A", "QTY+1:3", issued="20250310"),
    "x12": x12("N1*ST**92*P", "LIN**BP*A*PO*1", *FST, basis="C", horizon="20250401")
    + x12("LIN**BP*A", *FST[:2], purpose="03", issued="20250310")
    + x12("LIN**BP*A", "REF*DK*D", *FST, "LIN**BP*B", kind="862", horizon="250320"),
    "vda": vda(*[("333333", 1), ("444444", 2), ("250310", 3), ("555555", 0)], ("251314", 4))
    + vda(*[("250317", 5)] * 6, ("250400", 6), issued="250310", horizon="250020")
    + vda(("222222", 0), issued="250317"),
}
PIECES = ["", *"+:'*~?\n 0129-²\x1d", "99999999", "000000", "UNA", "UNH+", "ISA*", "LIN", "512"]


def damaged(text, chance):
    for _ in range(chance.randint(1, 4)):
        at, other = chance.randrange(len(text) + 1), chance.randrange(len(text) + 1)
        digits = [match.start() for match in re.finditer(r"\d", text)] or [0]
        digit = chance.choice(digits)
        lines = text.splitlines(keepends=True) or [""]
        lines.insert(chance.randrange(len(lines)), lines.pop(chance.randrange(len(lines))))
        text = chance.choice(
            [
                text[:at] + chance.choice(PIECES) + text[at + chance.randint(0, 6) :],
                text[:at] + text[other : other + 60] + text[at:],
                text[:at] + chance.randbytes(4).decode("latin-1") + text[at + 4 :],
                text[:digit] + chance.choice("0123456789") + text[digit + 1 :],
                "".join(lines),
                text[: max(at, other)],
            ]
        )
    return text


@pytest.mark.parametrize("standard", SOUND)
def test_any_bytes_give_a_table_or_a_chainsim_error(standard, tmp_path):
    chance, readable = random.Random(standard), []
    for _ in range(600):
        text = damaged(SOUND[standard], chance)
        try:
            make_whole([PARSERS[standard](text)])
        except cs.ChainsimError:
            continue
        readable.append(text)
    assert 100 < len(readable) < 600
    audited = 0
    for text in readable[:15]:
        (tmp_path / "release").write_bytes(text.encode("latin-1"))
        try:
            frame = cs.read_schedules(tmp_path / "release")
            assert (frame["due"] <= frame["until"]).all()
            assert set(cs.audit(frame).summary.index) == set(frame["item"])
            audited += 1
        except cs.ChainsimError:
            pass
    assert audited


@pytest.mark.parametrize(
    ("standard", "write"),
    [
        ("edifact", lambda n: delfor("LIN+1++A", *QTY * n)),
        ("edifact", lambda n: delfor("LIN+1++A", *["NAD+ST+P", *QTY] * n)),
        ("edifact", lambda n: delfor(*["RFF+ON:1"] * n, *["LIN+1++A", *QTY] * n)),
        ("edifact", lambda n: deljit("SEQ+6", *[QTY[2]] * n, *["LIN+1++A", "QTY+1:5"] * n)),
        ("x12", lambda n: x12("LIN**BP*A", *FST * n)),
        ("x12", lambda n: x12("LIN**BP*A", *FST * n, *["N1*ST*P", *FST] * n)),
        ("vda", lambda n: vda(*[("250310", 5)] * 8 * n)),
    ],
)
def test_the_work_grows_with_the_file(standard, write):
    def calls(size):
        text = write(size)
        with cProfile.Profile() as profile:
            make_whole([PARSERS[standard](text)])
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(120) < 4.5 * calls(30)
