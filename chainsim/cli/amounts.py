"""Shares, sizes and cost rates, as planners type them."""

from typing import Any

from typer import Option

from chainsim.errors import ChainsimError


def rate_option(meaning: str) -> Any:
    return Option(metavar="RATE", help=f"Cost of {meaning}.")


def amount(flag: str, text: str, examples: str = "0.95 or 95%") -> float:
    """Read a whole number, a decimal, a fraction or a percentage."""
    written = text.strip()
    top, slash, bottom = written.removesuffix("%").partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1) / (100 if "%" in written else 1)
    except (ValueError, ZeroDivisionError):
        raise ChainsimError(f"{flag}: found {text!r:.40}. Write it as {examples}.") from None
    return int(value) if written.isdecimal() and value.is_integer() else value
