"""Checked, immutable settings, and the families of rules that a `kind` selects from."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.faults import BadParameters


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _any_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _check_name(name: str) -> str:
    if not name.strip() or name == "*":
        raise ValueError(
            f"found {name!r}. Choose a name that is not blank or '*', which means all."
        )
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name):
        raise ValueError(f"{name!r} holds a control character. Remove it.")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
Whole = Annotated[int, BeforeValidator(_whole)]
AnyCase = BeforeValidator(_any_case)


class Settings(BaseModel):
    """A table of a scenario. Nothing is converted: "3" is no number, and neither is `true`."""

    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = cls.model_fields
            for key in table:
                if key not in known:
                    raise ValueError(cls._explain_unknown(str(key)))
        return table

    @classmethod
    def _explain_unknown(cls, key: str) -> str:
        return f"unknown key '{key}'. {suggestion(key, cls.model_fields)}"


class Rule(Settings):
    """Settings with behaviour. Defining a subclass with a `kind` makes that kind known."""

    _kinds: ClassVar[dict[str, type[Any]]]
    """One table for each family: demands, forecasts, policies and guidance."""
    _default_kind: ClassVar[str | None] = None
    _alternatives: ClassVar[tuple[str, ...]] = ()
    """Keys that say the same thing in different ways, so that setting one drops the others."""

    kind: str
    """Which rule this is, in any letter case."""

    def __init__(self, /, **parameters: Any) -> None:
        try:
            super().__init__(**parameters)
        except ValidationError as error:
            raise BadParameters.like(error) from None

    # Or pydantic would call it for each rule of a scenario, whose faults are explained as a whole.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def _unused(self) -> tuple[str, ...]:
        """Return the parameters that the rule's other settings leave no use for."""
        return ()

    def _rates(self) -> tuple[str, ...]:
        """Return the stage's cost rates that the rule decides by."""
        return ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        if Rule in cls.__bases__:
            cls._kinds = {}
            return
        field = cls.model_fields.get("kind")
        if field is None or not isinstance(field.default, str):
            return
        kind = field.default.lower()
        taken = cls._kinds.get(kind)
        if taken is not None and is_built_in(taken):
            raise ChainsimError(
                f"class {cls.__name__}: the kind '{kind}' is built in. Give the class its own, "
                f'such as: kind: Literal["my_{kind}"] = "my_{kind}"'
            )
        # A user's class may be defined again, as when a notebook cell is run twice.
        cls._kinds[kind] = cls

    @classmethod
    def _from_table(cls, table: object) -> Self:
        """Build the member of this family that a table, or a bare kind, names."""
        if isinstance(table, cls):
            return table
        if isinstance(table, str):
            table = {"kind": table}
        if not isinstance(table, dict):
            raise ValueError(
                f"found {table!r:.40}, but a kind or a table is needed, "
                f'such as {{ kind = "{next(iter(cls._kinds))}", … }}.'
            )
        kind = table.get("kind", cls._default_kind)
        if not isinstance(kind, str):
            found = "`kind` is missing" if kind is None else f"found kind = {kind!r:.40}"
            raise ValueError(f"{found}. Choose from: {', '.join(cls._kinds)}.")
        if kind.lower() not in cls._kinds:
            cls._add_installed(kind)
        parameters = {key: value for key, value in table.items() if key != "kind"}
        rule: Self = cls._kinds[kind.lower()].model_validate(parameters)
        return rule

    @classmethod
    def _add_installed(cls, kind: str) -> None:
        """Make a kind known from the plug-in that offers it, or else refuse it."""
        from chainsim.model.plugins import load_kind, offered_kinds  # Slow to import.

        try:
            rule = load_kind(kind.lower(), cls)
        finally:
            cls._kinds.pop(kind.lower(), None)  # An import claims the kind, even one we refuse.
        if rule is None:
            known = [*cls._kinds, *offered_kinds()]
            raise ValueError(f"unknown kind '{kind}'. {suggestion(kind, dict.fromkeys(known))}")
        cls._kinds[kind.lower()] = rule

    @classmethod
    def _explain_unknown(cls, key: str) -> str:
        kind = cls.model_fields["kind"].default
        own = [name for name in cls.model_fields if name != "kind"]
        owners = [name for name, other in cls._kinds.items() if key in other.model_fields]
        takes = f"'{kind}' takes {', '.join(own) if own else 'no parameters'}"
        if owners:
            return (
                f"'{key}' is a parameter of {' and '.join(owners[:3])}, and {takes}. "
                "Remove it or change the kind."
            )
        return f"unknown key '{key}'. {suggestion(key, own) if own else f'{takes}.'}"


# These are not methods, as any public name on a rule could be that of a user's own parameter.


def is_built_in(rule: Rule | type[Rule]) -> bool:
    return rule.__module__.startswith("chainsim.")


def unused_parameters(rule: Rule) -> tuple[str, ...]:
    return rule._unused()


def rates_weighed_by(rule: Rule) -> tuple[str, ...]:
    return rule._rates()


def kinds_of(family: type[Rule]) -> dict[str, type[Any]]:
    """Return the family's own table of its classes by kind."""
    return family._kinds


def member_of(family: type[Rule]) -> BeforeValidator:
    """Return the validator of a key that holds a rule of this family, its table or its kind."""
    return BeforeValidator(family._from_table)


def without_outdated(
    family: type[Rule], table: dict[str, Any], key: str, value: Any
) -> dict[str, Any]:
    """Copy a rule's table, less the parameters that setting `key` makes obsolete."""
    kind = table.get("kind", family._default_kind)
    if key == "kind" and str(value).lower() != kind:
        return {name: item for name, item in table.items() if name in family.model_fields}
    alternatives = family._kinds.get(str(kind), family)._alternatives
    dropped = alternatives if key in alternatives and value is not None else ()
    return {name: item for name, item in table.items() if name not in dropped}


def checked_state(rule: Rule, method: str, state: Any) -> tuple[Any, ...]:
    """Return as a tuple the state that a rule's method returned."""
    try:
        return tuple(state)
    except TypeError:
        raise ChainsimError(
            f"class {type(rule).__name__}: {method}() returned {state!r:.40}. Return a tuple "
            "of numbers, such as (level,)."
        ) from None
