"""Split a heading into its words, however they were joined or cut short."""

import re
import unicodedata
from functools import lru_cache

from chainsim.tables.dates import folded

_IN_FULL = {
    short: word
    for word, shorts in {
        "amount": "amt amnt",
        "average": "avg",
        "code": "cod codigo codice",
        "customer": "cust",
        "date": "dt",
        "delivery": "deliv dlv",
        "demand": "dmd",
        "description": "desc descr",
        "document": "doc",
        "forecast": "fcst fcast",
        "material": "matl",
        "maximum": "max",
        "minimum": "min",
        "month": "mth",
        "movement": "mvt mvmt",
        "number": "no nr nbr num nummer",
        "order": "ord",
        "price": "prc",
        "product": "prod",
        "quantity": "qty qtys qnty quant qte qtd qtde qta cant ctd",
        "sales": "sls",
        "week": "wk",
        "year": "yr",
    }.items()
    for short in shorts.split()
}
_GLUE = "id of on per code name unit line net total each type"
_COMMON = frozenset([*_GLUE.split(), *_IN_FULL, *_IN_FULL.values()])
# The other part of these compounds may be any word, as in Verbrauchsmenge.
_COMPOUND = re.compile(
    r"(.{3,}?)(qty|quantity|menge|datum|nummer|nr|code|preis|wert|betrag|amt)"
    r"|(qty|quantity|price)(.{3,})|(.+)(数量|日期)"
)


@lru_cache(maxsize=8192)
def split_words(heading: str, known: frozenset[str] = frozenset()) -> tuple[str, ...]:
    """Return ("order", "quantity") for "OrderQty", "order_qty" and "Order qty." alike.

    A run of letters such as ORDERQTY is split where all of its parts are `known` or common.
    """
    text = heading[:200] if known else heading
    text = re.sub(r"\b[A-Z][a-z][A-Z]\b", lambda short: short[0].upper(), text)  # UoM, MoQ
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    runs = re.findall(r"[^\W\d_]+|\d+", folded(spaced))
    return tuple(in_full(word) for run in runs for word in _parts(run, known))


def spelling(name: str) -> str:
    """Return what "Retailer", "retailer." and their full-width forms have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def in_full(word: str) -> str:
    return _IN_FULL.get(word, word)


def _parts(run: str, known: frozenset[str]) -> list[str]:
    fewest: dict[int, list[str]] = {0: []}
    for end in range(2, len(run) + 1 if known else 0):
        ways = [
            [*before, part]
            for start, before in fewest.items()
            if len(part := run[start:end]) > 1 and (part in known or part in _COMMON)
        ]
        if ways:
            fewest[end] = min(ways, key=len)
    if len(run) in fewest:
        return fewest[len(run)]
    compound = _COMPOUND.fullmatch(run)
    parts = filter(None, compound.groups()) if compound else ()
    return [word for part in parts for word in _parts(part, known)] or [run]
