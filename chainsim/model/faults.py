"""What pydantic finds wrong with a table of settings, said in a user's words."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from chainsim.errors import ChainsimError

BRANCH = "|branch "
"""Starts the tag of a union's branch, so that a fault's place can leave it out."""

Steps = list[str | int]

_NEEDED = {
    "bool_type": "true or false",
    "dict_type": "a table, in braces",
    "finite_number": "a finite number",
    "float_type": "a number",
    "greater_than": "a number above {gt}",
    "greater_than_equal": "a number of at least {ge}",
    "int_type": "a whole number",
    "less_than": "a number below {lt}",
    "less_than_equal": "a number within the limit of {le}",
    "list_type": "a list, in square brackets",
    "literal_error": "{expected}",
    "model_type": "a table, in braces",
    "string_type": "text, in quotes",
    "too_long": "a list within the limit of {max_length} values",
    "too_short": "a list of at least {min_length}",
}


class BadParameters(ValidationError, ChainsimError):
    """A rule was built with bad parameters. Either base catches it, and `errors()` lists them."""

    @classmethod
    def like(cls, error: ValidationError) -> Self:
        faults: list[Any] = error.errors()
        for fault in faults:
            if "url" not in fault:  # A user's own type of fault, which pydantic cannot look up.
                fault["type"] = PydanticCustomError(fault["type"], fault["msg"], fault.get("ctx"))
        return cls.from_exception_data(error.title, faults)

    def __str__(self) -> str:
        def place(steps: Steps) -> str:
            return ".".join(map(str, [self.title, *steps]))

        return "\n".join(explain(fault, place) for fault in self.errors())

    __repr__ = __str__


def explain(fault: ErrorDetails, place: Callable[[Steps], str]) -> str:
    """Say where a fault is, what was found and what to do. `place` writes the where."""
    steps = [step for step in fault["loc"] if not str(step).startswith(BRANCH)]
    context = fault.get("ctx", {})
    if fault["type"] == "missing":
        key = steps.pop()
        problem = f"`{key}` is missing. Add {'a [[stage]] table' if key == 'stage' else 'it'}."
    elif "error" in context:
        problem = str(context["error"])
    else:
        problem = f"found {_shown(fault['input'])}. {_advice(fault, steps)}"
    return ": ".join(filter(None, [place(steps), problem]))


def _advice(fault: ErrorDetails, steps: Steps) -> str:
    needed = _NEEDED.get(fault["type"])
    if needed is None:
        return f"{fault['msg']}."
    context = {key: _shown(value, quoted=False) for key, value in fault.get("ctx", {}).items()}
    needed = needed.format(**context)
    if steps and steps[-1] in ("safety_stock", "regular_capacity"):
        needed = 'a finite number or "optimal"'
    return f"Give {needed}."


def _shown(value: Any, *, quoted: bool = True) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"{value:,}" if abs(value) < 10**30 else "a number of over 30 digits"
    if isinstance(value, float):
        return f"{value:,.12g}"
    if isinstance(value, str) and not quoted:
        return value
    text = repr(value)
    text = text if len(text) <= 60 else f"{text[:59]}…"
    return f"the text {text}" if isinstance(value, str) else text
