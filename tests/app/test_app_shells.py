"""Quoting, read back by each shell's published rules."""

import re
import shlex

from hypothesis import given
from hypothesis import strategies as st

from chainsim.app.shells import spelt

WORDS = st.lists(st.text("aZ0 .-,%$`'’\\&|<>^()@#;=ä", max_size=8), min_size=1, max_size=4)


def line(words, shell):
    return spelt([words])[shell].removeprefix("chainsim ")


@given(WORDS)
def test_posix(words):
    assert shlex.split(line(words, "macOS or Linux")) == words


@given(WORDS)
def test_powershell(words):
    """In single quotes, only a quote is special, and is doubled."""
    tokens = re.findall(r"['’](?:[^'’]|['’]{2})*['’]|\S+", line(words, "PowerShell"))
    assert all(token[0] == "'" or re.fullmatch(r"[\w.-]+", token) for token in tokens)
    assert [re.sub("['’](['’])", r"\1", t[1:-1]) if t[0] == "'" else t for t in tokens] == words


@given(WORDS)
def test_command_prompt(words):
    """Outside quotes, a caret escapes. The program then halves backslashes before a quote."""
    text = line(words, "Command Prompt")
    assert all("%" not in quoted for quoted in text.split('"')[1::2])
    assert not re.search(r"[&|<>(),;=]|\^[^%]|(?<!\^)%", "".join(text.split('"')[::2]))
    tokens = re.findall(r'(?:"[^"]*"|[^ "])+', text.replace("^%", "%"))
    assert [re.sub(r'(\\*)\1"', r"\1", token) for token in tokens] == words


def test_plain_words_stay_plain():
    assert spelt([["advise", "sample:sales.csv", "--availability", "95%"]]) == {
        "macOS or Linux": "chainsim advise sample:sales.csv --availability 95%",
        "PowerShell": "chainsim advise sample:sales.csv --availability '95%'",
        "Command Prompt": 'chainsim advise sample:sales.csv --availability "95"^%',
    }
