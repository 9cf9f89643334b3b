"""Names, join codes and tokens."""

import base64
import hashlib
import secrets
import unicodedata
from http import HTTPStatus

from chainsim.report.text import one_line
from chainsim.web.refusal import Refusal, invalid

_CODE_LETTERS = "BCDFGHJKMNPQRSTVWXZ23456789"
"""No vowels, so no words; and no 0, 1 or L to mistake for something else."""
_CODE_LENGTH = 6


def clean_name(text: str, what: str, most: int) -> str:
    """Return a name as one line of text."""
    name = " ".join(unicodedata.normalize("NFC", one_line(text)).split())
    if not any(unicodedata.category(letter)[0] in "LNSP" for letter in name):
        raise invalid(f"Enter {what}.")
    if len(name) > most:
        raise invalid(f"That is {len(name)} letters. Keep {what} to {most}.")
    return name


def random_code() -> str:
    return "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))


def code_in(typed: str) -> str:
    return "".join(filter(str.isalnum, typed)).upper()


def new_token() -> str:
    return secrets.token_urlsafe(24)


def token_for(attempt: str | None, place: str) -> str:
    """Return the same token whenever an attempt to enter a place is repeated, or else a new one."""
    if attempt is None:
        return new_token()
    return base64.urlsafe_b64encode(bytes.fromhex(hashed(f"{place} {attempt}"))[:24]).decode()


def hashed(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def opens(token: str, stored_hash: str | None) -> bool:
    return secrets.compare_digest(stored_hash or "", hashed(token))


def unauthorized() -> Refusal:
    """The same for a wrong code and a wrong token, so that it is no way to search for codes."""
    return Refusal("This browser has no such place in that room.", HTTPStatus.UNAUTHORIZED)
