"""A model's options as text that is typed: on the command line, or in a page's form."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from chainsim.errors import ChainsimError
from chainsim.options import Flag, Options, group_in, parts_of
from chainsim.wording import flag_of

_SHARES = "0.95 or 95%"


@dataclass(frozen=True)
class TypedOption:
    """An option that has a `Flag`. `groups` leads to it, as `costs` does to `holding`."""

    groups: tuple[str, ...]
    name: str
    field: FieldInfo
    flag: Flag

    @property
    def kind(self) -> Any:
        """Choices, and whatever else the command line has no type for, are typed as text."""
        parts = parts_of(self.field)
        return next((k for k in (list[str], Path, str, bool, float, int) if k in parts), str)

    def value_of(self, typed: Any) -> Any:
        """Return what the model is to check. A slip stays text, for the model to refuse."""
        parts = parts_of(self.field)
        is_share = any(getattr(part, key, None) == 1 for part in parts for key in ("lt", "le"))
        if self.flag.examples or is_share:
            return _amount(flag_of(self.name), typed, self.flag.examples or _SHARES)
        return number_or_text(typed) if self.kind in (int, float) else typed


def typed_options(model: type[Options], *groups: str) -> Iterator[TypedOption]:
    for name, field in model.model_fields.items():
        if group := group_in(field):
            yield from typed_options(group, *groups, name)
        elif flag := next((part for part in parts_of(field) if isinstance(part, Flag)), None):
            yield TypedOption(groups, name, field, flag)


def arguments_of(model: type[Options], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of the options that have one, with those of a group in a dict."""
    given: dict[str, Any] = {}
    for option in typed_options(model):
        value, within = typed.get(option.name), given
        if value in (None, [], ()):
            continue
        for group in option.groups:
            within = within.setdefault(group, {})
        within[option.name] = option.value_of(value)
    return given


def number_or_text(text: str) -> float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _amount(flag: str, text: str, examples: str) -> float:
    """Read a whole number, a decimal, a fraction or a percentage."""
    written = text.strip()
    top, slash, bottom = written.removesuffix("%").partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1) / (100 if "%" in written else 1)
    except (ValueError, ZeroDivisionError):
        raise ChainsimError(f"{flag}: found {text!r:.40}. Write it as {examples}.") from None
    return int(value) if written.isdecimal() and value.is_integer() else value
