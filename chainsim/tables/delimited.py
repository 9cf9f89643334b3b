"""Split text into cells: find the separator, or the columns that spaces line up."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.output import unprotected
from chainsim.tables.aligned import RULE, split_aligned
from chainsim.tables.cells import MAX_ROWS, Cells, check_size, rectangle
from chainsim.tables.numbers import is_number
from chainsim.tables.periods import is_dated, is_figure

ONE_COLUMN = "\x1f"
"""The separator of a file that has none."""
_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 500_000
_SAMPLE_ROWS = 200
PADDING = " \t\xa0\u202f\u2009\u3000\u200b\ufeff\r\n"
_LINE = re.compile(r"[^\n]+")
_ALIGNED_END = re.compile(r"[^,\s] {2,}-?\d[\d.,']*( [\d,]+)*$")
_NUMBER_WITH_COMMA = re.compile(
    r"-?(\d+|\d{1,3}([. \xa0\u202f']\d{3})+),\d+|-?\d{1,3}(,\d{3})+(\.\d+)?"
)


def with_separator(text: str, source: str, given: str | None = None) -> tuple[str, str]:
    """Return the text with plain line ends, and what stands between its cells."""
    if re.match(r"\s*(<(\?xml|!doctype|html|table|meta)|%PDF|[\[{]\s*[\[{\"])", text[:200], re.I):
        raise ChainsimError(
            f"{source} is a web page, XML, JSON or PDF, not a table. Save it as CSV or xlsx."
        )
    text = unicodedata.normalize("NFC", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:  # A table that was pasted with its Markdown fences.
        text = re.sub(r"(?m)^ *```\w*[ ,;\t]*$", "", text)
    if declared := re.match(r'"?sep=([\t ;|,:~^])"?[;,\t]*(?=\n)', text, re.I):  # Excel's hint
        return text[declared.end() :], declared[1]
    found = _find_separator(lines := _sample(text))
    if given and found and given not in next((line for line in lines if found in line), given):
        raise ChainsimError(
            f"{source} does not fit its reading: {found!r} stands between its cells, and not "
            f"{given!r}. Its numbers and dates may differ in form too, so make a new reading."
        ).answered_by("reading")
    return text, given or found or ONE_COLUMN


def _sample(text: str) -> list[str]:
    end = text.rfind("\n", 0, _SAMPLE_CHARACTERS) if len(text) > _SAMPLE_CHARACTERS else -1
    lines = (found[0] for found in _LINE.finditer(text, 0, end if end > 0 else _SAMPLE_CHARACTERS))
    filled = (line for line in lines if line.strip() and not RULE.fullmatch(line))
    return list(islice(filled, _SAMPLE_ROWS))


def _records(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.split(separator) for line in lines]


def _find_separator(lines: list[str]) -> str | None:
    """Choose the mark that splits most of the rows with figures, or None for one column."""
    body = [line for line in lines if re.search(r"\d", line)] or lines
    shares = dict.fromkeys(_SEPARATORS, 0.0)
    for separator in filter("".join(body).__contains__, _SEPARATORS):
        records = _records(body, separator)
        with_figures = [row for row in records if any(is_figure(cell.strip()) for cell in row[:30])]
        split = sum(len(row) > 1 for row in with_figures or records)
        shares[separator] = (
            split / max(len(with_figures or records), 1) * (1 if with_figures else 0.6)
        )
        if with_figures and split < min(3, len(records) / 2):
            shares[separator] = 0
        widths = {len(row) for row in _records(lines, separator)}
        if len(widths) == 1 and min(widths) > 1:  # It splits every line alike, the header too.
            shares[separator] = max(shares[separator], 0.6)
    if shares[","]:
        shares |= {mark: 0.0 for mark in ";|" if _lists_numbers(lines, mark)}
    best = max(shares.values())
    separator = next(mark for mark, share in shares.items() if share >= 0.8 * best)
    if best >= 0.5 and (separator != "," or not _commas_are_in_cells(lines)):
        return separator
    single = sum(is_figure(line.strip().strip('"').strip()) for line in body)
    spaced = sum(len(line.split()) > 1 and not _is_whole(line) for line in body)
    if spaced > len(body) / 2 or (spaced and not single):
        return " "
    return None


def _lists_numbers(lines: list[str], mark: str) -> bool:
    """Say whether a mark only lists numbers, as in 40; 60, in the cells of a table of commas."""
    first = next((at for at, line in enumerate(lines) if mark in line), 0)
    if not first or any(re.search(rf"[^\d\s] *[{mark}]|[{mark}] *[^\d\s]", n) for n in lines):
        return False
    widths = {len(row) for row in _records(lines[first - 1 :], ",")}
    has_decimals = any(re.search(r"\d,\d", line) for line in lines)
    return len(widths) == 1 and min(widths) > (2 if has_decimals else 1)


def _is_whole(line: str) -> bool:
    """Tell "1 234,5" and "12 pcs" from "1 234" under a heading of two words, as far as one can."""
    cell = line.strip().strip('"')
    return is_number(cell) and not re.fullmatch(r"\d+ \d.*", cell)


def _commas_are_in_cells(lines: list[str]) -> bool:
    """Tell "12,5" under one heading, or between aligned spaces, from two cells."""
    aligned = sum(bool(_ALIGNED_END.search(line.rstrip()[-80:])) for line in lines)
    if aligned > len(lines) / 2:
        return True
    first = next((at for at, line in enumerate(lines) if re.search(r"\d,\d", line)), None)
    if first is None:
        return False
    words = [word for line in lines[first:] for word in line.split() if "," in word]
    if sum(bool(_NUMBER_WITH_COMMA.fullmatch(word)) for word in words) < 0.9 * len(words):
        return False
    if first and "," in lines[first - 1]:
        return False
    widths = Counter(len(line.split()) for line in lines[first:])
    if widths.most_common(1)[0][0] > 1 or first:
        return True
    # No heading: "1,20" and "2,35" are two columns only if the first one counts the rows.
    counts = [line.partition(",")[0].strip() for line in lines]
    if not all(count.isdecimal() and len(count) < 10 for count in counts):
        return True
    steps = np.diff(sorted(int(count) for count in counts))
    return not (steps.all() and (np.median(steps) == 1 if len(steps) else True)) and not all(
        map(is_dated, counts)
    )


def split_cells(text: str, separator: str, source: str) -> Cells:
    """Return a row of trimmed cells for each row of the text."""
    rows = text.count("\n") + (not text.endswith("\n"))
    check_size(source, rows, 1)
    if separator == " ":
        return split_aligned(text.split("\n"), source)
    width = max((len(row) for row in _records(_sample(text), separator)), default=1)
    check_size(source, rows, width)
    try:
        data = io.BytesIO(text.encode(errors="replace"))
        cells = pd.concat(read_pieces(data, separator, width, MAX_ROWS, dtype=object)).to_numpy()
    except (ValueError, pd.errors.ParserWarning):
        cells = _split_carefully(text, separator, source)
    return trimmed(cells)


def trimmed(cells: Cells) -> Cells:
    text = "".join(cells.ravel("K").tolist())
    if any(mark in text for mark in PADDING):
        cells = np.frompyfunc(str.strip, 2, 1)(cells, np.array(PADDING, dtype=object))
    if '="' in text:  # how exports keep Excel from dropping the zeros of ="007"
        cells = np.frompyfunc(lambda cell: re.sub(r'^="(.*)"$', r"\1", cell), 1, 1)(cells)
    if "'" in text:
        cells = np.frompyfunc(lambda cell: unprotected(cell).strip(PADDING), 1, 1)(cells)
    return cells


def read_pieces(
    stream: Any, separator: str, width: int, rows: int, **options: Any
) -> Iterator[pd.DataFrame]:
    """Yield so many rows at a time. A row that is too wide is a ValueError."""
    with pd.read_csv(
        stream,
        sep=separator,
        header=None,
        names=range(width),
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=rows,
        **options,
    ) as pieces:
        for piece in pieces:
            if not isinstance(piece.index, pd.RangeIndex):
                raise ValueError("the first row is wider than the sample showed")
            yield piece


def _split_carefully(text: str, separator: str, source: str) -> Cells:
    """Cope with a late row that is wider than the rest, and name a quote that never closes."""
    end = "\x00end"
    records: list[list[str]] = []
    lines = [*io.StringIO(text), end]
    try:
        records.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        records.append([])
    if records.pop() != [end]:
        raise ChainsimError(
            f'{source}, row {len(records) + 1}: a quotation mark (") opens a cell and none '
            "closes it. Close it or remove it."
        )
    return rectangle(records, source)
