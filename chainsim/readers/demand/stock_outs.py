"""Whether a table's 1 or yes says that an item was in stock, or that it was out."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from chainsim.notes import Question
from chainsim.readers.reading import Reading
from chainsim.wording import counted

OPTION = "marks_stock_outs"
_OUT = re.compile(
    r"stock.?out|out.?of.?stock|(?<![a-z])oos(?![a-z])|sold.?out|no.?stock|not.?in.?stock"
    r"|(un|not.?)avail|shortage|ausverkauft|rupture",
    re.IGNORECASE,
)
_IN = re.compile(r"in.?stock|avail", re.IGNORECASE)


def as_in_stock(frame: pd.DataFrame, found: Reading, given: Reading, name: str) -> Reading:
    """Make the frame's 1 mean in stock. Ask if its heading, or a majority of 0, says otherwise."""
    ones, zeros = (int(frame["demand"].eq(mark).sum()) for mark in (1, 0))
    if ones + zeros < frame["demand"].count():
        return found  # Other figures are refused by the caller.
    marks_outs, heading = given.options.get(OPTION), found.roles.get("value")
    heading = heading if isinstance(heading, str) else ""  # Several are the names of items.
    is_headed_out = bool(_OUT.search(heading))
    if marks_outs is None and (is_headed_out or (zeros > ones and not _IN.search(heading))):
        marks_outs = is_headed_out or bool(_OUT.search(Path(name).name))
        question = Question(
            OPTION,
            "1 or yes may mean in stock, or out of stock",
            {
                False: f"1 or yes is in stock ({counted(zeros, 'stock-out')})",
                True: f"1 or yes is out of stock ({counted(ones, 'stock-out')})",
            },
            chosen=marks_outs,
            place=name,
            how=f"Answer with {OPTION} = true or false, under [form] in a saved reading.",
        )
        found = replace(found, questions=[*found.questions, question])
    if marks_outs:
        frame["demand"] = 1 - frame["demand"]
    frame.attrs["reading"].append(f"1 or yes means {'out of' if marks_outs else 'in'} stock.")
    stated = {} if marks_outs is None else {OPTION: marks_outs}
    return replace(found, options=found.options | stated)
