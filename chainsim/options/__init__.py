"""The options of the studies, one model each: the function's checks and the command's flags.

They stand apart from the studies so that a command's `--help` need not import pandas.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.faults import explain


@dataclass(frozen=True)
class Flag:
    """Marks an option that the command offers too.

    Attributes:
        metavar: What stands for its value in `--help`. A switch has none.
        meaning: Its line in `--help`.
        names: Its spelling, if that is not the option's name with hyphens.
        examples: If given, it may be typed as a fraction or a percentage, like these. So may
            any number that cannot exceed 1.
        default: The default as it would be typed, if that reads better than the number.
        label: Its name in a page's form, if that is not the option's own.
        hint: Its line in a form, where `meaning` speaks of the command line.
    """

    metavar: str | None
    meaning: str
    names: str | None = None
    examples: str | None = None
    default: str | None = None
    label: str | None = None
    hint: str | None = None


@dataclass(frozen=True)
class Needs:
    """Ends "Give …" in the refusal of a bad value, where the type and bounds say too little."""

    text: str


AnyCase = BeforeValidator(lambda given: given.strip().lower() if isinstance(given, str) else given)
Switch = Annotated[
    bool,
    BeforeValidator(
        lambda given: bool(given) if isinstance(given, Real) and given in (0, 1) else given
    ),
    Needs("True or False"),
]


class Options(BaseModel):
    """A function's arguments, checked. Any kind of number will do, but "3" and True are none."""

    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Check this model's options among a function's `locals()`."""
        own = {name: arguments[name] for name in cls.model_fields if name in arguments}
        try:
            return cls.model_validate(own)
        except ValidationError as error:
            fault = error.errors()[0]
            raise ChainsimError(cls._explain(fault)).answered_by(
                *map(str, fault["loc"][:1])
            ) from None

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for name in given:
            if name not in cls.model_fields:
                raise ValueError(f"found {name!r:.40}. {suggestion(str(name), cls.model_fields)}")
        plain = {name: plain_number(value) for name, value in given.items()}
        for name, value in plain.items():
            is_whole = isinstance(value, float) and value.is_integer()
            if is_whole and int in parts_of(cls.model_fields[name]):
                plain[name] = int(value)
        return plain

    @classmethod
    def _explain(cls, fault: ErrorDetails) -> str:
        """Name the option at fault, within a group such as `costs` too, and all that it allows."""
        model: type[Options] | None = cls
        names, advice = [], None
        for step in map(str, fault["loc"]):
            if model is None or step not in model.model_fields:
                break
            names.append(step)
            field = model.model_fields[step]
            advice, model = _advice(field, fault["input"]), group_in(field)
        if advice is None or "error" in fault.get("ctx", {}):
            return explain(fault, lambda _: ".".join(names))
        return f"{'.'.join(names)}: found {fault['input']!r:.40}. {advice}"


def checked(name: str, value: object, kind: Any, **bounds: float) -> Any:
    """Check a lone argument as a model would: `checked("period", period, int, ge=1, le=last)`."""
    return getattr(_model_of_one(name, kind, **bounds).of({name: value}), name)


def choice(name: str, value: object, choices: tuple[str, ...]) -> Any:
    """Return the choice that a lone argument names, in any letter case, or None if it is None."""
    literal: Any = Literal
    return checked(name, value, Annotated[literal[choices] | None, AnyCase])


@lru_cache(maxsize=256)
def _model_of_one(name: str, kind: Any, **bounds: Any) -> type[Options]:
    field: dict[str, Any] = {name: (kind, Field(**bounds))}
    return create_model("Argument", __base__=Options, **field)


def plain_number(value: Any) -> Any:
    """Return one of numpy's scalars, or a fraction, as Python's own. All else stays as it is."""
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value


def parts_of(field: FieldInfo) -> list[Any]:
    """Return the types that a field allows and the marks that it bears, the outermost first."""

    def within(part: Any) -> Iterator[Any]:
        yield part
        if isinstance(part, FieldInfo):
            yield from part.metadata
        elif get_origin(part) is not Literal:
            for inner in get_args(part):
                yield from within(inner)

    return [*reversed(field.metadata), *within(field.annotation)]


def group_in(field: FieldInfo) -> type[Options] | None:
    """Return the model of an option that is a dict of options, as `costs` is."""
    classes = (part for part in parts_of(field) if isinstance(part, type))
    return next((each for each in classes if issubclass(each, Options)), None)


def _advice(field: FieldInfo, found: object) -> str | None:
    parts = parts_of(field)
    for part in parts:
        if isinstance(part, Needs):
            return f"Give {part.text}."
        if get_origin(part) is Literal:
            choices = [each for each in get_args(part) if isinstance(each, str)]
            if isinstance(found, str) and get_close_matches(found.lower(), choices):
                return suggestion(found, choices)
            return f"Give one of {', '.join(map(repr, get_args(part)))}."
    if int not in parts and float not in parts:
        return None
    bounds = {
        key: getattr(part, key)
        for key in ("ge", "gt", "le", "lt")
        for part in reversed(parts)
        if hasattr(part, key)
    }
    also = "and " if bounds.keys() & {"ge", "gt"} else ""
    words = {"ge": "from", "gt": "above", "lt": f"{also}below"}
    words["le"] = "to" if "ge" in bounds else f"{also}at most"
    span = "".join(f" {words[key]} {bound:,}" for key, bound in bounds.items())
    return f"Give {'a number' if float in parts else 'a whole number'}{span}."
