"""A report as text that fits 80 columns, on any console."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import StringIO
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from chainsim.report.document import Block, Bullets, Chart, Column, Report, Table
from chainsim.report.text import one_line, shorten

WIDTH = 80
_GAP = 2
_WIDEST_TEXT = 28
"""A column of text gives way down to this width before a table is split."""

_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
_SPELLED = {
    **dict(zip("−–—×·≤≥→±…’“”", [*"---x*", "<=", ">=", "->", "+/-", "...", *'\'""'], strict=True)),
    **{"α": "alpha", "β": "beta", "γ": "gamma", "Δ": "Delta", "θ": "theta", "μ": "mu"},
    **{"π": "pi", "ρ": "rho", "σ": "sigma", "φ": "phi", "ω": "omega"},
}


def printable(text: str, encoding: str | None) -> str:
    """Spell out or escape what a console's encoding lacks, as on Windows or in a pipe."""
    if text.isascii():
        return text
    encoding = encoding or "utf-8"
    kept = (c if c.encode(encoding, "ignore") else _SPELLED.get(c, c) for c in text)
    return "".join(kept).encode(encoding, "backslashreplace").decode(encoding)


def show(*items: Report | Block, file: TextIO | None = None) -> None:
    """Print reports, paragraphs and tables, a blank line apart. Charts are left out."""
    file = file or sys.stdout
    styled = file.isatty()
    # Rich would end the process on a broken pipe, so it writes only to a terminal or to memory.
    memory = StringIO()
    console = Console(file=file if styled else memory, width=None if styled else WIDTH)
    console.width = min(console.width, WIDTH)
    encoding = getattr(file, "encoding", None)
    parts = (part for item in items for part in _parts(item, console.width, encoding))
    for position, lines in enumerate(parts):
        if position:
            console.print()
        for line in lines:
            console.print(line)
    file.writelines(f"{line.rstrip()}\n" for line in memory.getvalue().splitlines())


def as_text(*items: Report | Block) -> str:
    """Return what `show` prints, for a result's `__repr__`."""
    memory = StringIO()
    show(*items, file=memory)
    return memory.getvalue().rstrip("\n")


def fits(table: Table) -> bool:
    """Whether a table is printed in one piece."""
    return _spare(table.columns(), WIDTH) >= 0


def _parts(item: Report | Block, width: int, encoding: str | None) -> Iterator[list[Text | Grid]]:
    """Yield groups of lines that belong together."""

    def text(words: str, style: str = "") -> Text:
        return Text(printable(one_line(words), encoding), style)

    if isinstance(item, Report):
        yield [text(item.title, "bold"), *([text(item.subtitle)] if item.subtitle else [])]
        if answer := item.answer:
            yield [text(answer.verdict)]
            if answer.numbers:
                grid = Grid.grid(padding=(0, _GAP))
                for _ in range(3):
                    grid.add_column(overflow="fold")
                for each in answer.numbers:
                    grid.add_row(text(each.label), text(each.value, "bold"), text(each.baseline))
                yield [grid]
            yield from _parts(answer.doubts_in_full(), width, encoding)
        for section in item.sections:
            heading: list[Text | Grid] = [text(section.heading, "bold")] if section.heading else []
            for block in section.blocks:
                for part in _parts(block, width, encoding):
                    yield heading + part
                    heading = []
    elif isinstance(item, Table):
        yield from _table_parts(item, width, encoding)
    elif isinstance(item, Bullets) and item.items:
        grid = Grid.grid(padding=(0, 1))
        grid.add_column()
        grid.add_column(overflow="fold")
        for words in item.items:
            grid.add_row("-", text(words))
        yield [text(item.lead), grid] if item.lead else [grid]
    elif not isinstance(item, Chart | Bullets):
        yield [text(item)]


def _table_parts(table: Table, width: int, encoding: str | None) -> Iterator[list[Text | Grid]]:
    columns = [
        replace(
            column,
            heading=printable(shorten(column.heading, 60), encoding),
            cells=[printable(shorten(words, 400), encoding) for words in column.cells],
        )
        for column in table.columns()
    ]
    caption = printable(one_line(f"{table.caption} {table.footnote()}").strip(), encoding)
    for group in _groups(columns[: table.keys], columns[table.keys :], width):
        yield [*([Text(caption)] if caption else []), _grid(group, width)]
        caption = ""


def _least_width(column: Column) -> int:
    """Numbers are never broken; headings and long text wrap."""
    cells = max(map(cell_len, column.cells), default=1)
    word = max(map(cell_len, column.heading.split()), default=1)
    return max(min(word, _WIDEST_TEXT), min(cells, _WIDEST_TEXT), 1)


def _spare(columns: Sequence[Column], width: int) -> int:
    return width + _GAP - sum(_least_width(column) + _GAP for column in columns)


def _groups(keys: list[Column], others: list[Column], width: int) -> Iterator[list[Column]]:
    """Split a wide table into ones that fit, each starting with the key columns."""
    group: list[Column] = []
    for column in others:
        if group and _spare([*keys, *group, column], width) < 0:
            yield keys + group
            group = []
        group.append(column)
    yield keys + group


def _grid(columns: Sequence[Column], width: int) -> Grid:
    widths = [_least_width(column) for column in columns]
    spare = _spare(columns, width)
    while spare < 0 and max(widths) > 1:
        widths[widths.index(max(widths))] -= 1
        spare += 1
    for position, column in enumerate(columns):
        extra = min(spare, max(map(cell_len, column.cells), default=0) - widths[position])
        widths[position] += max(extra, 0)
        spare -= max(extra, 0)
    unwrapped = [max(w, cell_len(c.heading)) for w, c in zip(widths, columns, strict=True)]
    if sum(unwrapped) - sum(widths) <= spare:
        widths = unwrapped
    grid = Grid(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, size in zip(columns, widths, strict=True):
        grid.add_column(
            Text(column.heading),
            justify="right" if column.numeric else "left",
            overflow="fold",
            width=size,
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    return grid
