"""Phrases that the readers' messages share."""

import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

Where: TypeAlias = Callable[[int], str]
"""Names the place of the cell at an index, such as "sales.csv, row 7, column 'Qty'"."""


def quoted(text: object, most: int = 60) -> str:
    """Quote a user's text, cut short and with control characters made harmless."""
    whole = str(text)
    return repr(whole if len(whole) <= most else whole[: most - 1] + "…")


def listed(texts: Iterable[object], most: int = 6) -> str:
    known = list(texts)
    more = f" and {len(known) - most:,} more" if len(known) > most else ""
    return ", ".join(quoted(text) for text in known[:most]) + more


def counted(count: float, noun: str) -> str:
    """Return "1 period" or "1,200 periods"."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str, value: str | None = None) -> str:
    """Spell an option for Python and scenario files, and for the command line."""
    flag = flag_of(name)
    if value is None:
        return f"`{name}` ({flag})"
    typed = f'"{value}"' if re.search(r"[^\w.,=-]", value) else value  # for the shell
    return f'{name}="{value}" ({flag} {typed})'


def unused_columns(names: Iterable[str]) -> str:
    return f"Columns not used: {listed(names)}."
