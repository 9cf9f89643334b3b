"""Finds the commands, runs one, and turns whatever happens into an exit status."""

import errno
import inspect
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import is_dataclass
from importlib import import_module
from typing import Annotated, Any, get_args

import typer

from chainsim.cli import commands
from chainsim.cli.flags import FlagsOf, as_text, is_whole_number, naming_flags, whole_number
from chainsim.cli.printing import note
from chainsim.cli.questions import ReadingOptions
from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.notes import caution
from chainsim.report.progress import tell
from chainsim.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ChainsimWarning)
            warnings.showwarning = _warning_printer()
            command_line(arguments).main(arguments or ["--help"], "chainsim")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except ChainsimError as error:
        tell("refusal", error)
        note(f"Error: {naming_flags(error, arguments)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _warning_printer() -> Callable[..., None]:
    seen = set()

    def print_once(message: Warning | str, *_where: object, **_more: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            tell("notes", {"Warnings:": [caution(str(message))]})
            note(f"Warning: {message}")

    return print_once


def command_line(arguments: Sequence[str] | None = None) -> Any:
    """Return the group of all commands. Given the arguments, only those named get their flags."""
    # Plain help keeps square brackets as they are, and loads in a third of the time.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_overview)
    modules = {
        found.name: import_module(f"{commands.__name__}.{found.name}")
        for found in pkgutil.iter_modules(commands.__path__)
        if not found.name.startswith("_")
    }
    for name in sorted(modules, key=lambda name: modules[name].ORDER):
        command = modules[name].command
        wanted = arguments is None or name in arguments
        # Given outright, a summary is wrapped and not cut short.
        add = app.command(name, short_help=command.__doc__.partition("\n")[0])
        add(_adapted(command, getattr(modules[name], "READS", ())) if wanted else lambda: None)
    return typer.main.get_command(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"chainsim {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Simulate supply chains: bullwhip, MRP nervousness and the Beer Game.

    To start, try: chainsim demo
    """


def _adapted(command: Callable[..., None], reads: Sequence[str] = ()) -> Callable[..., None]:
    """Give typer a command whose groups of options are spelt out, and which stops cleanly."""

    def run(**given: Any) -> None:
        try:
            given = {name: _as_typed(value) for name, value in given.items()}
            with ExitStack() as stack:
                if reads:
                    options = _call(ReadingOptions, given)
                    stack.enter_context(options.applied(reads, may_ask=not given.get("as_json")))
                _call(command, given)
            sys.stdout.flush()
        except KeyboardInterrupt:
            note("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ENOSPC):
                raise
            # Python flushes once more as it exits, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if error.errno == errno.ENOSPC:
                raise ChainsimError("The disk is full. Make room, or write elsewhere.") from None
            raise typer.Exit(PIPE_CLOSED) from None
        except MemoryError:
            raise ChainsimError(
                "There is not enough memory for this. Try fewer periods, stages or replications."
            ) from None

    # What must be given comes first, so that it is filled first.
    parameters = [*_parameters(command), *(_parameters(ReadingOptions) if reads else ())]
    parameters.sort(key=lambda each: each.default is not each.empty)
    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _as_typed(value: Any) -> Any:
    """Recover "Käse" where the locale has no such letters. A file's name stays as it came."""
    if isinstance(value, list):
        return list(map(_as_typed, value))
    if isinstance(value, str) and not os.path.exists(value):  # noqa: PTH110 (Path's may raise)
        with suppress(UnicodeError):
            return value.encode("utf-8", "surrogateescape").decode()
    return value


def _parameters(target: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    """Yield the plain parameters, then the fields of those that are dataclasses."""
    own = inspect.signature(target, eval_str=True).parameters.values()
    for parameter in sorted(own, key=lambda parameter: is_dataclass(parameter.annotation)):
        if is_dataclass(parameter.annotation):
            yield from _parameters(parameter.annotation)  # type: ignore[arg-type]
        elif flags := _flags_of(parameter):
            yield from flags.parameters()
        else:
            yield as_text(parameter).replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _flags_of(parameter: inspect.Parameter) -> FlagsOf | None:
    return next((m for m in get_args(parameter.annotation) if isinstance(m, FlagsOf)), None)


def _call(target: Any, given: dict[str, Any]) -> Any:
    def value(parameter: inspect.Parameter) -> Any:
        if is_dataclass(parameter.annotation):
            return _call(parameter.annotation, given)
        if is_whole_number(parameter):
            return whole_number(parameter, given[parameter.name])
        flags = _flags_of(parameter)
        return flags.arguments(given) if flags else given[parameter.name]

    own = inspect.signature(target, eval_str=True).parameters
    return target(**{name: value(parameter) for name, parameter in own.items()})
