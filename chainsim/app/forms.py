"""A form made from a model of options. What is typed in it is what the command's flags get."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from chainsim.errors import ChainsimError
from chainsim.options import Options, parts_of
from chainsim.options.flags import TypedOption, arguments_of, typed_options
from chainsim.wording import flag_of

_SWITCH = {"yes": True, "no": False}
_DECIMAL_COMMA = re.compile(r"(0,\d+|\d+,\d\d?) ?%?")
"""Not 1,000, which may be a thousand."""
_TARGET = re.compile(r"[5-9]\d(\.\d+)?")


@dataclass(frozen=True)
class Form:
    """`first` are the few options that matter most. A blank field leaves its option alone."""

    model: type[Options]
    first: tuple[str, ...] = ()
    only: tuple[str, ...] | None = None

    def _options(self) -> list[TypedOption]:
        own = (o for o in typed_options(self.model) if self.only is None or o.name in self.only)
        return sorted(own, key=lambda o: (*self.first, o.name).index(o.name))

    def _filled(self, typed: Mapping[str, str]) -> list[tuple[TypedOption, str]]:
        texts = ((o, typed.get(o.name, "").strip()) for o in self._options())
        return [(o, self._as_meant(o, text)) for o, text in texts if text]

    def _as_meant(self, option: TypedOption, text: str) -> str:
        """Of a number that is refused as typed, try a decimal point, and then 95% for 95."""
        pointed = text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
        tried = [text, pointed, *([f"{pointed}%"] if _TARGET.fullmatch(pointed) else [])]
        return next((each for each in tried if not self._fault(option, each)), text)

    def _fault(self, option: TypedOption, text: str) -> str:
        value = _SWITCH.get(text, text) if option.kind is bool else text
        try:
            self.model.of(arguments_of(self.model, {option.name: value}))
        except ChainsimError as error:
            fault = str(error).partition(": ")[2] or str(error)
            return fault[:1].upper() + fault[1:]
        return ""

    def fields(self) -> list[dict[str, Any]]:
        return [
            {
                "name": option.name,
                "label": option.flag.label or option.name.replace("_", " ").capitalize(),
                "hint": option.flag.hint or option.flag.meaning,
                "default": option.flag.default or _default(option),
                "choices": _choices(option),
                "is_first": option.name in self.first,
            }
            for option in self._options()
        ]

    def faults(self, typed: Mapping[str, str]) -> dict[str, str]:
        """Return the model's refusal of each field that it refuses, without the field's name."""
        return {o.name: why for o, text in self._filled(typed) if (why := self._fault(o, text))}

    def flags(self, typed: Mapping[str, str]) -> list[str]:
        words = []
        for option, text in self._filled(typed):
            if option.kind is not bool:
                words += [flag_of(option.name), text]
            elif (is_on := _SWITCH.get(text)) != option.field.default:
                words.append(flag_of(option.name if is_on else f"no_{option.name}"))
        return words


def _default(option: TypedOption) -> str:
    default = option.field.default
    if isinstance(default, bool):
        return "yes" if default else "no"
    return "" if default is None else f"{default:g}" if isinstance(default, float) else str(default)


def _choices(option: TypedOption) -> list[str]:
    literals = (part for part in parts_of(option.field) if get_origin(part) is Literal)
    return [*_SWITCH] if option.kind is bool else [*get_args(next(literals, None))]
