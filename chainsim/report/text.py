"""Names, numbers and measures as readers see them: on a page, in a figure or in a terminal."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from numbers import Integral, Real
from typing import Any

UNDEFINED = "undefined"

# Controls would move a terminal's cursor, and direction marks would reorder the rest of the line.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def label(column: str) -> str:
    """Return a measure or another of our column names in plain words: `fill_rate` → Fill rate."""
    from chainsim.model.measures import BUILT_IN  # Here, so that `--help` needs no numpy.

    words = column.replace("_", " ")
    own = BUILT_IN[column].label if column in BUILT_IN else ""
    return own or words[:1].upper() + words[1:]


def glossary(measures: Iterable[str]) -> list[str]:
    """Return a sentence for each of these measures that needs explaining."""
    from chainsim.model.measures import MEANINGS

    return [f"{label(name)}: {MEANINGS[name]}." for name in measures if name in MEANINGS]


def one_line(text: object) -> str:
    """Return a user's text with line breaks and control characters turned into spaces."""
    return _INVISIBLE.sub(" ", str(text))


def shorten(text: object, width: int) -> str:
    """Cut the middle out of a long name, since names often differ only in how they end."""
    line = one_line(text)
    if len(line) <= width:
        return line
    tail = (width - 1) // 3
    return f"{line[: width - 1 - tail]}…{line[len(line) - tail :]}"


def of_scenario(name: str, method: str) -> str:
    """Return a subtitle. A scenario's name may be only a file's, such as "bom", and so no title."""
    return f"Scenario '{shorten(name, 60)}'. {method}" if name else method


def listed(names: Iterable[object], most: int = 6) -> str:
    """Return "a, b and c", or "a, b and 98 more"."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def number(value: float, spec: str | None = None) -> str:
    """Return a number to four digits, or by a format `spec`. NaN is "undefined"."""
    if math.isnan(value):
        return UNDEFINED
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    size = abs(value)
    if size >= 1e10 or (spec is None and 1e-12 < size < 1e-3):
        return f"{value:.3e}"
    if spec is not None:
        return format(value + 0, spec)
    if size <= 1e-12:
        return "0"
    return f"{value:,.0f}" if size >= 999.95 else f"{value:#.4g}"


def rounded(value: float) -> str:
    """Return a number as a sentence has it: to three digits, or whole from 100 on."""
    return number(value, ",.0f" if abs(value) >= 99.95 else ".3g" if abs(value) >= 1e-3 else None)


def cell(value: object, spec: str | None = None) -> str:
    """Return any value of a table as text. None is an empty cell."""
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral) and spec is None:
        return f"{int(value):,}"
    if isinstance(value, Real):
        return number(float(value), spec)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date) else one_line(value)


def jsonable(value: Any) -> Any:
    """Return tables, arrays and numbers as strict JSON takes them: NaN and infinity are None."""
    if hasattr(value, "columns"):
        if value.index.nlevels > 1:
            value = value.reset_index()
        value = value.to_dict("index" if value.index.name else "records")
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int) else cell(value) or None
