"""A fit in plain words, which say no more than its intervals allow."""

import math
from collections.abc import Mapping
from typing import Any

from chainsim.studies.fit.rule import FEWEST_WEEKS, PARAMETERS
from chainsim.wording import counted

_WIDEST = 0.3
"""A share is given as a number if its interval is no wider."""
_NEGLIGIBLE = 0.1
_NEARLY_ALWAYS = 0.9


def is_pinned(fit: Any, name: str) -> Any:
    """Say of a row, or of each in a table, whether a parameter's interval is narrow."""
    width = fit[f"{name}_high"] - fit[f"{name}_low"]
    return width <= (fit[name] if name == "desired_stock" else _WIDEST)


def is_shown(fit: Any, name: str) -> Any:
    """Say likewise whether the play tells anything of a share: it rules out half of its range."""
    return fit[f"{name}_high"] - fit[f"{name}_low"] <= 0.5


def pinned_parameters(fit: Mapping[str, Any]) -> list[str]:
    return [name for name in PARAMETERS if is_pinned(fit, name)]


def meaning(fit: Mapping[str, Any]) -> str:
    if fit["weeks"] < FEWEST_WEEKS:
        return f"Chose {counted(fit['weeks'], 'order')}, and a fit takes {FEWEST_WEEKS}."
    if (passed_on := fit["passed_on"]) == 1:
        return "Followed demand quickly, and passed orders through: always chose what was asked."
    if math.isnan(fit["r_squared"]):
        return "Ordered the same every week, whatever happened."
    if not math.isnan(multiple := fit["multiple"]):
        return f"Always ordered {multiple:.3g} times what was asked, which the rule cannot express."
    parts = {"how fast they followed demand": _following(fit)}
    if fit["alpha_high"] < _NEGLIGIBLE / 4:
        parts[""] = "paid no attention to stock"
    else:
        gap, ordered = _share(fit, "alpha"), _share(fit, "beta")
        stock = f" to a stock of about {fit['desired_stock']:,.0f}"
        stock = stock if is_pinned(fit, "desired_stock") else " in stock"
        parts["how they corrected their stock"] = (
            gap and f"corrected {gap} of the gap{stock} each week"
        )
        parts["how much of what was on order they counted"] = (
            ordered and f"counted {ordered} of what was already on order"
        )
    known = _joined([text for text in parts.values() if text], "and")
    unknown = _joined([question for question, text in parts.items() if not text], "or")
    is_brief = fit["weeks"] < 2 * FEWEST_WEEKS
    sentences = [
        passed_on >= _NEARLY_ALWAYS and "Passed orders through in nearly every week.",
        known and f"{known[0].upper()}{known[1:]}.",
        unknown and f"The play does not show {unknown}.",
        "The rule explains under half of it, so take that loosely."
        if fit["r_squared"] < 0.5
        else known and is_brief and f"That rests on {fit['weeks']} orders, so take it loosely.",
    ]
    return " ".join(filter(None, sentences))


def _following(fit: Mapping[str, Any]) -> str:
    low, high = fit["theta_low"], fit["theta_high"]
    if high <= _NEGLIGIBLE:
        return "followed demand hardly at all"
    if low >= 0.5:
        return "followed demand quickly"
    if high <= 0.5 and low < _NEGLIGIBLE:
        return "followed demand slowly if at all"
    return "followed demand gradually" if high <= 0.7 and low >= _NEGLIGIBLE else ""


def _share(fit: Mapping[str, Any], name: str) -> str:
    """Return a share, or the bound that the play does put on it, or else nothing."""
    low, high = fit[f"{name}_low"], fit[f"{name}_high"]
    at_most, at_least = f"at most {max(high, 0.01):.0%}", f"at least {low:.0%}"
    if is_pinned(fit, name) and low > 0 and high < 1:
        return f"about {fit[name]:.0%}" if fit[name] >= 0.01 else at_most
    if high <= 0.5:
        return at_most if high else "none"
    if low >= 0.5:
        return at_least if low < 1 else "all"
    return f"{low:.0%} to {high:.0%}" if is_shown(fit, name) else ""


def _joined(parts: list[str], word: str) -> str:
    return f", {word} ".join([", ".join(parts[:-1]), parts[-1]] if parts[1:] else parts)
