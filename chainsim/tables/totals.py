"""Labels that mark a row or a column as a total."""

import re

from chainsim.tables.dates import folded

_SUMS = (
    r"(?:(?:grand|sub|overall)[ -]?)?totals?|sum|summe|zwischensumme|(?:ins)?gesamt(?:\w*summe)?"
    r"|(?:gesamt)?ergebnis|(?:overall )?result|totale?(?: general\w*)?|totaal|totalt|somme|suma"
    r"|sous-total|razem|итого|всего|合計|合计"
)
_TOTAL = re.compile(rf"\W*(?:{_SUMS})\W*|\*+")
_SUMMARY = re.compile(rf"(?<!\w)(?:{_SUMS}|average|avg|mean|mittelwert)(?!\w)|^\*+$")


def is_total(label: str) -> bool:
    """Say whether a label is a word for "total" and nothing else."""
    return bool(_TOTAL.fullmatch(folded(label[:200])))


def without_total(label: str) -> str:
    """Return "north" for "North Total"."""
    return re.sub(_SUMMARY.pattern, "", label.casefold()).strip(" :")


def mentions_total(label: str) -> bool:
    return bool(_SUMMARY.search(folded(label[:200]).replace("_", " ")))
