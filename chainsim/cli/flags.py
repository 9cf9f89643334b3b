"""A command's flags, made from the model of its study's options."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter
from pkgutil import resolve_name
from typing import Annotated, Any, get_args

from typer import Option

from chainsim.errors import ChainsimError
from chainsim.wording import flag_of

Given = dict[str, Any]
"""Keyword arguments for the study's function, which checks them."""


@dataclass(frozen=True)
class FlagsOf:
    """Makes a command's parameter stand for a model's flags.

    As in `options: Annotated[Given, FlagsOf("advise:AdviseOptions")]`. The model is named within
    `chainsim.options`, and not imported, so that `chainsim --help` does without pydantic.
    """

    model: str

    def parameters(self) -> Iterator[Parameter]:
        """Yield the parameters from which typer makes the flags."""
        from chainsim.options.flags import typed_options

        for each in typed_options(self._model()):
            name, field, flag = each.name, each.field, each.flag
            kind, default = each.kind, field.default
            if kind in (int, float):  # Read by `arguments`, so that the model refuses a slip.
                kind, default = str, flag.default or (None if default is None else str(default))
            # A switch that is off unless given needs no "--no-" form.
            names = flag.names or (flag_of(name) if default is False else None)
            option = Option(*([names] if names else []), metavar=flag.metavar, help=flag.meaning)
            yield Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=Parameter.empty if field.is_required() else default,
                annotation=Annotated[kind | None if default is None else kind, option],
            )

    def arguments(self, typed: Mapping[str, Any]) -> Given:
        from chainsim.options.flags import arguments_of

        return arguments_of(self._model(), typed)

    def _model(self) -> Any:
        return resolve_name(f"chainsim.options.{self.model}")


def as_text(parameter: Parameter) -> Parameter:
    """Have a command's own whole number typed as text, which `whole_number` reads."""
    if not is_whole_number(parameter):
        return parameter
    _, option = get_args(parameter.annotation)
    return parameter.replace(annotation=Annotated[str, option], default=str(parameter.default))


def is_whole_number(parameter: Parameter) -> bool:
    return get_args(parameter.annotation)[:1] == (int,)


def whole_number(parameter: Parameter, text: str) -> int:
    from chainsim.options import checked
    from chainsim.options.flags import number_or_text

    _, option = get_args(parameter.annotation)
    bounds = {"ge": option.min or 0} | ({} if option.max is None else {"le": option.max})
    number: int = checked(parameter.name, number_or_text(text), int, **bounds)
    return number


def naming_flags(error: ChainsimError, arguments: Sequence[str]) -> str:
    """Return a refusal. If the place that it starts with was typed as a flag, it names that."""
    place, colon, fault = str(error).partition(": ")
    group, _, name = place.rpartition(".")
    is_typed = any(argument.partition("=")[0] == flag_of(name) for argument in arguments)
    is_option = not group or group in error.options  # And not a path into the scenario.
    return f"{flag_of(name)}: {fault}" if colon and name and is_typed and is_option else str(error)
