"""Telling whether two spellings are one person's name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from chainsim.game import limits
from chainsim.report.text import listed
from chainsim.web.refusal import Refusal

_ACCENTS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u0652]")
"""The marks that writers leave out. Those of other scripts, such as Devanagari, are letters."""
_PLAIN_LETTERS = str.maketrans(
    {
        "ø": "o",
        "ł": "l",
        "đ": "d",
        "ð": "d",
        "ħ": "h",
        "\u0131": "i",
        "æ": "ae",
        "œ": "oe",
        "þ": "th",
    }
)
"""Letters that Unicode does not take apart."""
_SEPARATORS = re.compile("[-\\s.,'`\u02b9-\u02bf\u200b-\u2015\u2018-\u201b\u2032\u2212]+")


@lru_cache(maxsize=4 * limits.MAX_PLAYERS_IN_ROOM)
def name_key(name: str) -> str:
    """Return a name without its case, accents, apostrophes, hyphens and spaces."""
    letters = _ACCENTS.sub("", unicodedata.normalize("NFKD", name).casefold())
    key = ""
    for part in _SEPARATORS.split(letters.translate(_PLAIN_LETTERS)):
        between_digits = key[-1:].isdigit() and part[:1].isdigit()  # 1-11 is not 11-1.
        key += f" {part}" if between_digits else part
    return key or name


def _keys(name: str) -> set[str]:
    """Only a comma turns a name round: "Smith, Anna" is Anna Smith, but Li Wei is not Wei Li."""
    surname, _, given = name.partition(",")
    return {name_key(name), name_key(f"{given} {surname}" if given else name)}


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self._by_key: dict[str, list[str]] = defaultdict(list)
        for name in names:
            for key in _keys(name):
                self._by_key[key].append(name)

    def alike(self, typed: str) -> list[str]:
        found = (name for key in sorted(_keys(typed)) for name in self._by_key.get(key, ()))
        return list(dict.fromkeys(found))

    def fitting(self, typed: str) -> list[str]:
        """Return the name that is spelt just so, or else all that could be meant."""
        alike = self.alike(typed)
        return [name for name in alike if name.casefold() == typed.casefold()] or alike

    def meant_by(self, typed: str) -> str | None:
        """Return the one name that fits, if any does. Where several do, ask."""
        fitting = self.fitting(typed)
        if len(fitting) > 1:
            raise Refusal(
                f"That could be {listed(fitting)}. Write yours just as it is here.",
                choices=fitting,
            )
        return fitting[0] if fitting else None
