"""The level column of an indented list, in its many spellings."""

import re
from collections.abc import Sequence

from chainsim.errors import ChainsimError
from chainsim.tables.cells import Cells
from chainsim.tables.dates import folded
from chainsim.wording import Where, quoted

_OUTLINE = re.compile(r"\d+([.\-/]\d+)*\.?")
# A spreadsheet turns SAP's ".1" into 0.1, and pandas turns 1 into 1.0.
_NUMBERED = re.compile(r"0[.,](\d+)|\D*?(\d+)(?:[.,]0)?\D*")
_MARKS = re.compile(r"[\W_]+")


def is_outline(cells: Cells) -> bool:
    """Tell the numbering 1, 1.1, 1.2, 2 from levels: each continues an earlier number."""
    texts = [cell for cell in cells if cell]
    if not all(map(_OUTLINE.fullmatch, texts)) or any(re.match(r"0[.,]", text) for text in texts):
        return False
    paths = [tuple(re.findall(r"\d+", text)) for text in texts]
    known = set(paths)
    return any(path[:-1] in known for path in paths)


def depths_of(cells: Cells, place: Where) -> list[int]:
    """Read 2, "..2", "L2", "**" or "1.4" as the second level. A blank first cell is the top."""
    if is_outline(cells):
        found = [len(re.findall(r"\d+", cell)) if cell != "0" else 0 for cell in cells]
    else:
        found = list(map(_depth, cells))
    marks_only = not any(re.search(r"\d", cell) for cell in cells)
    for at, cell in enumerate(cells):
        if found[at] < 0 or not (cell or marks_only or at == 0):
            raise ChainsimError(
                f"{place(at)}: {quoted(cell) if cell else 'a blank'} is not a level. Write the "
                "top item's as 0, its components' as 1, and so on."
            )
    if marks_only:  # A step may take several marks, as "--" and "----" do.
        steps = sorted(set(found))
        return [steps.index(depth) for depth in found]
    return found


def _depth(cell: str) -> int:
    text = folded(cell)
    if numbered := _NUMBERED.fullmatch(text):
        return int(numbered[1] or numbered[2]) if len(text) < 60 else -1
    if text in ("", "top", "root"):
        return 0
    return len(text.replace(" ", "")) if _MARKS.fullmatch(text) else -1


def rows_above(depths: Sequence[int], place: Where) -> list[int | None]:
    """Return the place of each row's parent: the nearest above it that is one level less."""
    top, path = min(depths), list[int]()
    above: list[int | None] = []
    for at, depth in enumerate(depths):
        if depth - top > len(path):
            raise ChainsimError(
                f"{place(at)}: level {depth} has no level {depth - 1} above it, so its parent is "
                "not known. Correct the level, or export the list again without sorting it."
            )
        del path[depth - top :]
        above.append(path[-1] if path else None)
        path.append(at)
    return above
