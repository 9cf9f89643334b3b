"""Split text into cells: find the separator, or the columns that spaces line up."""

import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.tables.cells import Cells, check_size
from chainsim.tables.numbers import is_number
from chainsim.tables.periods import is_dated, is_figure

_SEPARATORS = "\t;|,"
_SAMPLE_CHARACTERS = 500_000
_SAMPLE_ROWS = 200
PADDING = " \t\xa0\u202f\u2009\u3000\u200b\ufeff\r\n"
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*")
_ALIGNED_END = re.compile(r"[^,\s] {2,}-?\d[\d.,']*( [\d,]+)*$")
_NUMBER_WITH_COMMA = re.compile(
    r"-?(\d+|\d{1,3}([. \xa0\u202f']\d{3})+),\d+|-?\d{1,3}(,\d{3})+(\.\d+)?"
)


def split_text(text: str, source: str) -> tuple[Cells, str | None]:
    """Return a row of trimmed cells for each row of the text, and the separator."""
    if re.match(r"\s*(<(\?xml|!doctype|html|table|meta)|%PDF|[\[{]\s*[\[{\"])", text[:200], re.I):
        raise ChainsimError(
            f"{source} is a web page, XML, JSON or PDF, not a table. Save it as CSV or xlsx."
        )
    text = unicodedata.normalize("NFC", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    rows = text.count("\n") + (not text.endswith("\n"))
    check_size(source, rows, 1)
    if declared := re.match(r'"?sep=([\t ;|,:~^])"?[;,\t]*(?=\n)', text, re.I):  # Excel's hint
        return _split(text[declared.end() :], declared[1], rows, source), declared[1]
    separator = _find_separator(_sample(text))
    if separator == " ":
        return _split_aligned(text.split("\n"), source), separator
    return _split(text, separator or "\x1f", rows, source), separator


def _sample(text: str) -> list[str]:
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    if len(text) > _SAMPLE_CHARACTERS and len(lines) > 1:
        lines.pop()
    filled = (line for line in lines if line.strip() and not _RULE.fullmatch(line))
    return list(islice(filled, _SAMPLE_ROWS))


def _records(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.split(separator) for line in lines]


def _find_separator(lines: list[str]) -> str | None:
    """Choose the mark that splits most of the rows with figures, or None for one column."""
    body = [line for line in lines if re.search(r"\d", line)] or lines
    shares = {}
    for separator in _SEPARATORS:
        records = _records(body, separator)
        with_figures = [row for row in records if any(is_figure(cell.strip()) for cell in row[:30])]
        split = sum(len(row) > 1 for row in with_figures or records)
        shares[separator] = (
            split / max(len(with_figures or records), 1) * (1 if with_figures else 0.6)
        )
        if with_figures and split < min(3, len(records) / 2):
            shares[separator] = 0
    best = max(shares.values())
    separator = next(mark for mark, share in shares.items() if share >= 0.8 * best)
    if best >= 0.5 and (separator != "," or not _commas_are_in_cells(lines)):
        return separator
    single = sum(is_figure(line.strip().strip('"').strip()) for line in body)
    spaced = sum(len(line.split()) > 1 and not _is_whole(line) for line in body)
    if spaced > len(body) / 2 or (spaced and not single):
        return " "
    return None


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


def _split(text: str, separator: str, rows: int, source: str) -> Cells:
    width = max((len(row) for row in _records(_sample(text), separator)), default=1)
    check_size(source, rows, width)
    try:
        cells = _split_quickly(text, separator, width)
    except (ValueError, pd.errors.ParserWarning):
        cells = _split_carefully(text, separator, source)
    marks = (mark for mark in PADDING[:-2] + '"' if mark != separator)
    if cells.size and any(mark in text for mark in marks):
        cells = np.frompyfunc(str.strip, 2, 1)(cells, np.array(PADDING, dtype=object))
    if '="' in text:  # how exports keep Excel from dropping the zeros of ="007"
        cells = np.frompyfunc(lambda cell: re.sub(r'^="(.*)"$', r"\1", cell), 1, 1)(cells)
    return cells


def _split_quickly(text: str, separator: str, width: int) -> Cells:
    frame = pd.read_csv(
        io.BytesIO(text.encode(errors="replace")),
        sep=separator,
        header=None,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        engine="c",
    )
    if not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("the first row is wider than the sample showed")
    cells: Cells = frame.to_numpy()
    return cells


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
    return _rectangle(records, source)


def _rectangle(records: list[list[str]], source: str) -> Cells:
    width = max(map(len, records), default=0)
    check_size(source, len(records), width)
    cells = np.full((len(records), width), "", dtype=object)
    for row, record in enumerate(records):
        cells[row, : len(record)] = record
    return cells


def _split_aligned(lines: list[str], source: str) -> Cells:
    """Split at the gutters that the rows share, or else at spaces."""
    lines = ["" if _RULE.fullmatch(line) else line.expandtabs().rstrip() for line in lines]
    body = [line for line in lines if line and is_figure(line.rsplit(maxsplit=1)[-1])]
    body = body[:: len(body) // 2000 + 1]
    wide = sum("  " in line.strip() for line in body) > len(body) / 2
    words = re.compile(r'"[^"]*"|[^ ]+(?: [^ "]+)*' if wide else r'"[^"]*"|[^ ]+')
    found = [list(words.finditer(line)) for line in body]
    columns = _columns(found)
    width = max(map(len, found), default=1)
    aligned = len(columns) > 1 and (len(columns) >= width or wide)
    if not wide and (
        not aligned or any(len(_join_dates(line.split())) < len(line.split()) for line in body[:3])
    ):
        return _rectangle(_rejoined(lines, words), source)
    records = []
    for line in lines:
        matches = list(words.finditer(line))
        if len(matches) < width and len(plain := line.split()) == width and not aligned:
            records.append(plain)
        elif aligned and len(matches) != len(columns):
            records.append(_by_position(line, columns))
        else:
            records.append([match[0].strip('"') for match in matches])
    return _rectangle(records, source)


def _rejoined(lines: list[str], words: re.Pattern[str]) -> list[list[str]]:
    """Split at single spaces, but keep "Jan 2024" and "5 Jan 2024" together."""
    records = []
    for line in lines:
        cells = [word.strip('"') for word in words.findall(line)]
        if re.search(r"[^\W\d]{3}|:|Q\d", line):
            cells = _join_dates(cells)
        records.append(cells)
    return records


def _join_dates(cells: list[str]) -> list[str]:
    joined: list[str] = []
    at = 0
    while at < len(cells):
        # The last cell is left for the quantity.
        spans = (
            n for n in (3, 2) if at + n < len(cells) and is_dated(" ".join(cells[at : at + n]))
        )
        span = next(spans, 1)
        joined.append(" ".join(cells[at : at + span]))
        at += span
    return joined


def _columns(rows: list[list[re.Match[str]]]) -> list[tuple[int, int]]:
    """Return the stretches of character positions that the rows' words cover."""
    width = max(map(len, rows), default=0)
    columns: list[tuple[int, int]] = []
    full = [row for row in rows if len(row) >= width / 2]
    usual = Counter(map(len, full)).most_common(1)[0][0] if full else 0
    for start, end in sorted({word.span() for row in full if len(row) >= usual for word in row}):
        if columns and start <= columns[-1][1]:
            columns[-1] = (columns[-1][0], max(end, columns[-1][1]))
        else:
            columns.append((start, end))
    return columns


def _by_position(line: str, columns: list[tuple[int, int]]) -> list[str]:
    """Give each word to the column that it overlaps most, so that a blank stays in its place."""
    cells = [""] * len(columns)
    for word in re.finditer(r"[^ ]+", line):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in columns]
        place = overlaps.index(max(overlaps))
        cells[place] = f"{cells[place]} {word[0]}".lstrip()
    return cells
