"""A saved game's demand, where the game rounds it or cuts it off at zero.

The file has the demand as it is played, so that every command plays the same. A comment keeps
the pattern that it came from, for the form and for students who each get a draw of their own.
"""

import json
import re
import tomllib
import zlib
from contextlib import suppress

from chainsim.scenario.plain import Table

_LINE = "# In the Beer Game, the demand {} is drawn from: "


def pattern_comment(text: str, pattern: Table) -> str:
    return f"{_start(tomllib.loads(text)['demand'])}{json.dumps(pattern)}\n"


def pattern_in(text: str, demand: object) -> Table | None:
    """Return the pattern of a file's demand, unless that has been edited since it was saved."""
    if found := re.search(f"^{_start(demand)}({{.*)", text, re.MULTILINE):
        with suppress(ValueError, RecursionError):
            return dict(json.loads(found[1]))
    return None


def _start(demand: object) -> str:
    checksum = zlib.crc32(json.dumps(demand, sort_keys=True, default=str).encode())
    return _LINE.format(f"{checksum:08x}")
