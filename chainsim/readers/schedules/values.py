"""A schedule's labels, quantities, units and firm marks."""

import re

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array
from chainsim.notes import Note, Question, doubt
from chainsim.readers.roles.schedules import rank
from chainsim.tables.blanks import fill_down
from chainsim.tables.cells import Cells, Mask, distinct, spread
from chainsim.tables.dates import folded
from chainsim.tables.numbers import PLACEHOLDERS
from chainsim.tables.table import Table
from chainsim.tables.words import spelling
from chainsim.wording import Where, counted, listed, option, quoted

_FIRM = re.compile(
    r"true|t|yes|y|1( 0)?|x|firm( order)?|fix(ed)?|frozen|committed|confirmed|immediate|urgent"
    r"|call ?off|order|backlog|past due|ja|j|wahr|fest|oui|vrai|ferme|si|firme"
)
_NOT_FIRM = re.compile(
    r"|false|no?|0( 0)?|forecast|fc(st)?|p|plan(ned|ning)?|preview|tentative|open|flexible"
    r"|trade ?off|nein|falsch|vorschau|prognose|non|faux|prevision(nel)?"
)
_MANY_RISES = 12

# What EDIFACT, X12, VDA and ERP systems call the same unit.
_SAME_UNIT = {
    code: codes.split()[0]
    for codes in (
        "EA PCE PC PCS C62 H87 NAR ST STK EACH PIECE PIECES",
        "DZ DZN",
        "KG KGM",
        "GR GRM G",
        "LB LBR",
        "MR MTR M",
        "LT LTR L",
    )
    for code in codes.split()
}


def plain(text: str) -> str:
    """Return "Past-due", "PAST_DUE" and "pastDue" alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def complete_labels(table: Table, column: int) -> None:
    """Let a blank repeat the cell above, unless the column writes its repeats out."""
    codes, texts = table.distinct(column)
    if "" in texts:
        blank = codes == texts.index("")
        if blank[0] or ((codes[1:] == codes[:-1]) & ~blank[1:]).any():
            place = table.place(column)(int(blank.argmax()))
            raise ChainsimError(f"{place}: the cell is blank. Fill it in.")
        fill_down(table, column)


def labels(table: Table, *columns: int) -> Cells:
    """Return a column's texts, or those of several, joined."""
    codes, texts = table.distinct(columns[0])
    names: Cells = np.array([text.replace("\xa0", " ") for text in texts], dtype=object)[codes]
    return names + " " + labels(table, *columns[1:]) if columns[1:] else names


def quantities(table: Table, columns: list[int]) -> Array:
    """Return numbers, with NaN for a blank or a dash."""
    # Beside nothing smaller than 1620, 2.160 is in the thousands too.
    sample = spread(table.cells[:, columns].ravel()).tolist()
    whole = [int(text) for text in sample if re.fullmatch(r"[1-9][0-9]{0,8}", text)]
    marks = {text[-4] for text in sample if re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", text)}
    is_large = len(marks) == 1 and min(whole, default=0) >= 500
    return table.numbers(columns, PLACEHOLDERS, ".,".replace(marks.pop(), "") if is_large else None)


def running_totals(lines: pd.DataFrame, source: str) -> list[Note]:
    """Point out quantities that rise unevenly from each line of a release to the next."""
    item, issued, due, quantity = (
        lines[name].array[:10_000].to_numpy() for name in ("item", "issued", "due", "quantity")
    )
    follows = (item[1:] == item[:-1]) & (issued[1:] == issued[:-1]) & (due[1:] > due[:-1])
    steps = np.diff(quantity)[follows]
    rises = steps[steps > 0]
    if (steps < 0).any() or len(rises) < max(_MANY_RISES, len(steps) / 2) or len({*rises}) < 3:
        return []
    said = (
        "the quantities of a release never fall from one date to the next. If they are running "
        "totals, give each delivery's own quantity instead."
    )
    return [doubt(said, "value", place=source)]


def _firmness(texts: list[str]) -> list[bool | None]:
    """Return whether each of a column's distinct texts says firm, or None if it says neither."""
    words = [plain(text) for text in texts]
    # F is false beside T, and firm beside P. Beside nothing else, it could be either.
    meant = "firm" if "p" in words else "false" if "t" in words else "f"
    words = [meant if word == "f" else word for word in words]
    return [bool(_FIRM.fullmatch(w)) or (False if _NOT_FIRM.fullmatch(w) else None) for w in words]


def known_share(texts: list[str]) -> float:
    """Return the share of a column's distinct texts that say firm or forecast."""
    marks = _firmness([text for text in texts[:50] if text])
    return sum(mark is not None for mark in marks) / max(len(marks), 1)


def firm_flags(
    cells: Cells, where: Where, heading: str, notes: list[str], source: str = ""
) -> Mask:
    """Read yes and no, or a status such as firm or forecast."""
    codes, texts = distinct(cells)
    marks = _firmness(texts)
    unknown = [at for at, mark in enumerate(marks) if mark is None]
    if unknown and rank(heading, "firm") == 0:
        raise ChainsimError(
            f"{where(int(np.argmax(codes == unknown[0])))}: {quoted(texts[unknown[0]])} does not "
            "say whether the line is firm. Write yes or no."
        )
    if unknown:
        found, counts = listed(texts[at] for at in unknown), np.bincount(codes)
        why = f"lines with {found} under {quoted(heading)} are read as forecasts"
        rivals = {f"{heading}!={texts[at]}": f"{counts[at]:,} fewer" for at in unknown[:6]}
        how = f"If some are no demand, leave them out with {option('where')}."
        rivals = {"": counted(len(codes), "line"), **rivals}
        notes.append(Question("where", why, rivals, chosen="", place=source, how=how))
    return np.array([bool(mark) for mark in marks])[codes]


def spelt_apart(lines: pd.DataFrame) -> list[str]:
    """Point out "North" and "NORTH", whose schedules would not replace each other."""
    found = []
    for column, noun in (("item", "items"), ("location", "places")):
        names = pd.Series(lines[column].unique(), dtype=object)
        if (alike := names.map(spelling).duplicated(keep=False)).any():
            found.append(f"{listed(names[alike])} are different {noun}. If not, spell them alike.")
    return found


def unit_changes(lines: pd.DataFrame) -> list[str]:
    """Return a warning for lines in order of issue, if there is cause for one."""
    used = lines.loc[lines["unit"] != "", ["item", "unit", "issued"]]
    used = used.drop_duplicates(["item", "unit"])
    used["same"] = [_SAME_UNIT.get(unit.upper(), unit.upper()) for unit in used["unit"]]
    used = used.drop_duplicates(["item", "same"])
    items = used["item"][used["item"].duplicated()].unique()
    if not len(items):
        return []
    units = used[used["item"] == items[0]].head(4)
    history = ", then ".join(
        f"{quoted(unit)} from {str(issued).split()[0]}"
        for unit, issued in zip(units["unit"], units["issued"], strict=True)
    )
    example = f"{quoted(items[0])} is in " if len(items) > 1 else ""
    return [
        f"The unit of {listed(items)} varies: {example}{history}. Quantities are not converted, "
        "so a change of unit counts as a change of schedule. Convert them, or audit each unit's "
        "releases apart."
    ]
