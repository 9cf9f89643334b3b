"""A command as each shell needs it typed."""

import re
import shlex
from collections.abc import Callable, Sequence

_PLAIN = re.compile(r"[A-Za-z_][\w./:-]*|--[a-z-]+|[1-9]\d*|0", re.ASCII)


def _for_powershell(word: str) -> str:
    """It takes curly apostrophes for quotes too."""
    return word if _PLAIN.fullmatch(word) else "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"


def _for_command_prompt(word: str) -> str:
    """It expands %NAME% even in quotes, so a per cent sign goes outside them, with a caret."""
    if _PLAIN.fullmatch(word):
        return word
    parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


SHELLS: dict[str, Callable[[str], str]] = {
    "macOS or Linux": shlex.quote,
    "PowerShell": _for_powershell,
    "Command Prompt": _for_command_prompt,
}


def spelt(commands: Sequence[Sequence[str]]) -> dict[str, str]:
    """Return, for each shell, a line for each of chainsim's commands."""
    return {
        shell: "\n".join(" ".join(["chainsim", *map(quote, words)]) for words in commands)
        for shell, quote in SHELLS.items()
    }
