"""What a column holds, by its heading and by its cells."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chainsim.tables.cells import Cells, distinct, spread
from chainsim.tables.dates import folded
from chainsim.tables.numbers import PLACEHOLDERS, is_number
from chainsim.tables.periods import is_period

# Whole words, best first: English, then some German, French and Spanish.
_WORDS = {
    "issued": (
        r"issued?|issuedate|released?|snapshot|vintage|as ?of|placed|origin|cut ?off|made",
        r"created?|creation|sent|received|published|generated|version|run|cycle|message|document"
        r"|abruf(datum|woche)?|ausgabe\w*|erstell\w*|stand|emission|emision|emis",
        r"(forecast|fcst|order|schedule|plan(ning)?|report|call ?off) (date|week|month|period)",
    ),
    "due": (
        r"due|duedate|delivery?|target|required|requirement|requested|need(ed)?"
        r"|liefer(datum|termin|woche)|bedarfs\w+|termin|fallig\w*|livraison|echeance|entrega",
        r"ship(ment|ping)?|dispatch|plan(ned)?|demand|forecast(ed)?|for|start|from|bucket",
        r"period|week|wk|month|date|day|ds|datum|woche|kw|monat|semaine|mois|fecha|semana",
    ),
    "lag": (r"lag|offset|ahead|horizon|step",),
    "until": (r"until|end|to|through|bis",),
    "span": (r"bucket|span|frequency|granularity|interval|timing|period type",),
    "value": (
        r"quantity|quantities|qty|\w*menge|quantite|qte|cantidad",
        r"units|pieces|pcs|volume|demand|forecast|fcst|requirements?|bedarf|stuck",
        r"value|amount|orders?|ordered|scheduled?",
    ),
    "item": (
        r"(item|part|sku|material|article|product|artikel|teile?) ?(code|no|nr|num(ber|mer)?|id)",
        r"item|part|sku|material|article|stage|matnr|pn|artikel|teil|sachnummer|articulo",
        r"product|produkt|produit|producto|model|series|reference|unique id",
    ),
    "location": (r"location|plant|site|ship ?to|customer|warehouse|dock|werk|kunde|client",),
    "firm": (r"firm|fixed|frozen|fix|fest", r"status|commitment|type|zone|kind"),
    "version": (r"release|version|revision|rev|issue|abruf\w*",),
    "balance": (
        r"backlog|backorders?|arrears|past due|overdue|ruckstand|stock|on hand|cum\w*|moq",
    ),
}
_YEAR_ALONE = "^(?!.*(week|month|date)).*year"
_NEVER = {
    "issued": f"qty|quantity|{_YEAR_ALONE}",
    "due": f"qty|quantity|lag|offset|ahead|{_YEAR_ALONE}",
    "value": "cum\\w*|actuals?|received|shipped|previous|prior|price|cost"
    "|date|week|period|month|no|number|id",
    "item": "description|desc|group|family|type|qty|quantity",
}


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Return "dueDate", "DUE_DATE" and "Due date:" alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    return " ".join(re.findall(r"[^\W_]+", folded(spaced)))


def rank(heading: str, role: str) -> int | None:
    """Return how well a heading names a role, 0 being best, or None if it does not."""
    plain = words(heading)
    if role in _NEVER and re.search(rf"\b({_NEVER[role]})\b", plain):
        return None
    fits = (at for at, pattern in enumerate(_WORDS[role]) if re.search(rf"\b({pattern})\b", plain))
    return next(fits, None)


def ranked(headings: list[str], role: str) -> list[int]:
    """Return the columns whose headings name a role, best first."""
    ranks = ((rank(heading, role), at) for at, heading in enumerate(headings))
    return [at for _, at in sorted(pair for pair in ranks if pair[0] is not None)]


def column_named(headings: list[str], name: str | None) -> int | None:
    """Find the column that the user named, in any letter case."""
    if name is None:
        return None
    wanted = words(name) or name
    return next((at for at, text in enumerate(headings) if (words(text) or text) == wanted), None)


def is_time(text: str) -> bool:
    return bool(
        re.fullmatch(r"-?[0-9]{1,9}(\.0+)?|[0-9]{5}[.,][0-9]+|[0-9]{1,2}\.[0-9]{4}", text)
    ) or is_period(text)


def is_quantity(text: str) -> bool:
    return text in PLACEHOLDERS or is_number(text)


def mostly(test: Callable[[str], bool], column: Cells) -> bool:
    """Say whether at least half of a column's filled cells pass a test."""
    filled = [text for text in spread(column, 60) if text] or spread(column[column != ""], 60)
    return 2 * sum(map(test, filled)) >= len(filled) > 0


def where_true(test: Callable[[str], bool], column: Cells) -> NDArray[np.bool_]:
    """Test every cell, but each distinct text only once."""
    codes, texts = distinct(column)
    return np.array([test(text) for text in texts], dtype=bool)[codes]
