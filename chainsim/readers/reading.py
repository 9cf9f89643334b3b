"""How a file is read: its form, each column's role and unit, and the rows to keep."""

import dataclasses
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from chainsim.errors import ChainsimError, suggestion
from chainsim.notes import Question
from chainsim.output import as_path, write_new_file
from chainsim.readers.roles import KINDS, roles_of
from chainsim.tables.filters import as_texts, conditions
from chainsim.tables.sources import Form, known_choice
from chainsim.tables.text import decode_as, read_bytes
from chainsim.wording import listed, quoted

FORMAT = 1

_OPTIONS: dict[str, dict[str, tuple[Any, str]]] = {
    "form": {
        "sheet": (str | int, ""),
        "encoding": (str, ""),
        "separator": (str, ""),
        "skip": (int, "rows above the table"),
        "layout": (str, ""),
        "decimal": (str, "the decimal mark"),
        "day_first": (bool, "whether 03/04/2024 is 3 April"),
        "extended": (bool, "whether quantities are totals for the top item"),
        "marks_stock_outs": (bool, "whether 1 or yes means out of stock"),
    },
    "rows": {
        "where": (list, "the rows to keep"),
        "item": (str | int, "the one item to keep"),
        "default_item": (str, "the item of loose files that name none"),
        "as_of": (str, "the day on which lines have to be valid"),
        "bucket": (str, "the period to add up by"),
        "missing": (str, "what becomes of blanks and gaps"),
        "separate_orders": (bool, "add up rows that look like a customer's releases"),
    },
}
"""For each table of the stored file, its keys with their types and comments."""
_TYPES = {name: own for keys in _OPTIONS.values() for name, (own, _) in keys.items()}
_LISTS = {"ignored": "columns with no role", "accepted": "questions left as proposed"}
_NEW = "new: "


@dataclass(frozen=True, repr=False)
class Reading:
    """How a file is read. `inspect` proposes one, and every reader takes one as `reading=`.

    Attributes:
        kind: "demand", "schedules", "items", "bom", "orders", "events", "in_stock" or "game".
        roles: Each role's column by its heading, or a list where it takes several.
        questions: What the file leaves open. Each has `role`, `chosen` (or None), `rivals` and
            `why`. To save a reading, or to read with it, is to accept what was chosen.
        units: The unit of each role that has one.
        options: The file's form and the rows to keep, such as `decimal` and `where`.
    """

    kind: str
    roles: dict[str, Any] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    accepted: list[str] = field(default_factory=list)
    file: str = ""
    # What each column of statuses or types has held. Any other label is a question.
    labels: dict[str, list[str]] = field(default_factory=dict)
    # Whether a role that is not listed has no column. Otherwise a reader proposes one.
    complete: bool = False
    # A reading for each form of table in a folder of schedules, or each further sheet of items.
    tables: list["Reading"] = field(default_factory=list)
    # The roles that the user has named since.
    overridden: frozenset[str] = field(default=frozenset(), compare=False)
    inspect_again: Callable[..., "Reading"] | None = field(default=None, compare=False)

    def replace(self, **changes: Any) -> "Reading":
        """Return the reading with other answers, as in `replace(item="Item Name", decimal=",")`.

        A role takes a heading, a number from 1, a list of those, or "" or None for no column.
        `kind`, `units` and the reader's options can be changed too. A reading from `inspect` reads
        its file again, since one answer may settle or raise another question.
        """
        return self.inspect_again(**changes) if self.inspect_again else self.changed(changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the reading as a TOML file. Only an earlier reading there is replaced."""
        for question in self.questions:
            if question.chosen is None:
                raise question.within("The reading cannot be saved yet. ").error()
        write_new_file(as_path(path), _as_toml(self), _holds_a_reading)

    # The rest is for the package, and not in the manual.

    def changed(self, changes: Mapping[str, Any]) -> "Reading":
        # As `replace`, but without reading the file.
        roles, units, options = {}, dict(changes.get("units") or {}), {}
        for name, value in changes.items():
            if name.startswith("units."):
                units[name.removeprefix("units.")] = value
            elif name in _TYPES and name != "item":
                options[name] = value
            elif name not in ("units", "kind"):
                roles[name] = "" if value is None else value
        kind = known_choice("kind", changes.get("kind") or self.kind, tuple(KINDS))
        _check_names(kind, roles, units, "reading")
        answered = {*changes, *(f"units.{role}" for role in units)}
        return dataclasses.replace(
            self.under(Reading(kind, roles, units=units, options=options)),
            kind=kind,
            questions=[each for each in self.questions if each.role not in answered],
        )

    def under(self, given: "Reading") -> "Reading":
        # With what the user has given in place of its own.
        options = self.options | {k: v for k, v in given.options.items() if v is not None}
        # A condition replaces those on the same column, and adds to the others.
        named = {each.column.casefold() for each in conditions(given.options.get("where") or None)}
        kept = [
            c for c in conditions(self.options.get("where")) if c.column.casefold() not in named
        ]
        options["where"] = as_texts([*kept, *conditions(given.options.get("where") or None)])
        roles = {role: own for role, own in given.roles.items() if own is not None}
        return dataclasses.replace(
            self,
            roles={r: own for r, own in self.roles.items() if own not in roles.values() or not own}
            | roles,
            units=self.units | given.units,
            labels={name: own for name, own in self.labels.items() if name.casefold() not in named},
            options={name: value for name, value in options.items() if value not in (None, [])},
            accepted=[*self.accepted, *given.accepted],
            overridden=self.overridden | set(roles),
        )

    def accepting(self, questions: list[Question]) -> "Reading":
        # With these questions closed, so that they are not asked again.
        keys = [*self.accepted, *map(question_key, questions)]
        still_open = [each for each in self.questions if question_key(each) not in keys]
        return dataclasses.replace(self, accepted=list(dict.fromkeys(keys)), questions=still_open)

    @property
    def form(self) -> Form:
        return Form(**{each.name: self.options.get(each.name) for each in dataclasses.fields(Form)})

    def __repr__(self) -> str:
        settings = self.roles | {f"unit of {r}": u for r, u in self.units.items()} | self.options
        lines = [f"  {name} = {value!r}" for name, value in settings.items()]
        title = f"Reading of {self.file or 'a file'} as {KINDS[self.kind]}"
        lines += [f"  some tables: {each.roles | each.options}" for each in self.tables]
        return "\n".join([title, *lines, *(f"Open: {each.sentence}" for each in self.questions)])


class NewLabels(Question):
    """Whether rows count whose status or type a reading has not met. No earlier answer holds."""


def question_key(question: Question) -> str:
    """Return what tells a question from others: its role and, for `where`, its column."""
    if isinstance(question, NewLabels):
        return _NEW + question.why
    if question.role != "where":
        return question.role
    return f"where {conditions([each for each in question.rivals if each])[0].column}"


def load_reading(path: str | os.PathLike[str]) -> Reading:
    try:
        stored = tomllib.loads(decode_as(read_bytes(path), str(path))[0])
    except tomllib.TOMLDecodeError as error:
        raise ChainsimError(f"{path} is not a reading: {error}. Correct it.") from None
    version, kind = stored.pop("reading_format", None), stored.pop("kind", None)
    if not isinstance(version, int) or not isinstance(kind, str) or kind not in KINDS:
        raise ChainsimError(
            f"{path} is not a reading, which has reading_format = {FORMAT} and a kind: one of "
            f"{listed(KINDS)}. Make one with: chainsim inspect FILE --save-reading NAME.toml"
        )
    if version != FORMAT:
        raise ChainsimError(
            f"{path} is a reading in format {version}; this version knows format {FORMAT}. "
            "Upgrade chainsim."
        )
    forms = stored.pop("table", []) if kind in ("schedules", "items") else []
    if not isinstance(forms, list) or not all(isinstance(each, dict) for each in forms):
        raise ChainsimError(f"{path}: start each form of table with [[table]].")
    own = [_from_toml(each, kind, f"{path}, table {at}") for at, each in enumerate(forms, 1)]
    return dataclasses.replace(_from_toml(stored, kind, str(path)), tables=own)


def _from_toml(stored: dict[str, Any], kind: str, path: str) -> Reading:
    tables = dict.fromkeys(["columns", "units", "labels", *_OPTIONS], dict)
    _check_keys(stored, {"file": str, **dict.fromkeys(_LISTS, list), **tables}, path)
    roles, units = stored.get("columns", {}), stored.get("units", {})
    options: dict[str, Any] = {}
    for name, keys in _OPTIONS.items():
        _check_keys(stored.get(name, {}), {key: _TYPES[key] for key in keys}, f"{path}, [{name}]")
        options |= stored.get(name, {})
    _check_keys(roles, dict.fromkeys(roles, str | int | list), f"{path}, [columns]")
    _check_names(kind, roles, units, path)
    if len(separator := options.get("separator", ",")) != 1 or separator in '"\n\r':
        raise ChainsimError(
            f'{path}, [form]: give one mark as the separator, such as ";" or "\\t".'
        )
    ignored, accepted = (list(map(str, stored.get(name, []))) for name in _LISTS)
    file = stored.get("file", "")
    labels = stored.get("labels", {})
    _check_keys(labels, dict.fromkeys(labels, list), f"{path}, [labels]")
    labels = {name: list(map(str, own)) for name, own in labels.items()}
    return Reading(kind, roles, [], units, options, ignored, accepted, file, labels, complete=True)


def _check_keys(table: dict[str, Any], types: dict[str, Any], place: str) -> None:
    for key, value in table.items():
        if key not in types:
            raise ChainsimError(f"{place}: there is no key {quoted(key)}. {suggestion(key, types)}")
        if not isinstance(value, types[key]) or isinstance(value, bool) != (types[key] is bool):
            wanted = {bool: "true or false", int: "a whole number", list: "a list", dict: "a table"}
            raise ChainsimError(
                f"{place}: {key} is {value!r:.40}. Give {wanted.get(types[key], 'text in quotes')}."
            )


def _check_names(kind: str, roles: Mapping[str, Any], units: Mapping[str, Any], place: str) -> None:
    known = roles_of(kind)
    for name in (*roles, *units):
        if name not in known:
            raise ChainsimError(
                f"{place}: {KINDS[kind]} has no role {quoted(name)}. {suggestion(name, known)}"
            )
    for name, unit in units.items():
        if unit not in (choices := known[name].units):
            advice = f"Choose from {listed(choices, 12)}." if choices else "It takes none."
            raise ChainsimError(f"{place}: the unit of {name} is {quoted(unit)}. {advice}")


def _holds_a_reading(path: Path) -> bool:
    try:
        return path.is_file() and bool(load_reading(path))
    except ChainsimError:
        return False


def _as_toml(reading: Reading) -> str:
    top = {"reading_format": FORMAT, "kind": reading.kind, "file": Path(reading.file).name}
    lines = [f"# How chainsim reads {KINDS[reading.kind]}. Give it as --reading, or as reading=."]
    lines += _toml_lines(reading, top, "")
    for each in reading.tables:
        lines += [
            "",
            "[[table]]",
            *_toml_lines(dataclasses.replace(each, accepted=[]), {}, "table."),
        ]
    return "\n".join(lines) + "\n"


def _toml_lines(reading: Reading, top: dict[str, Any], prefix: str) -> list[str]:
    rivals = {
        each.role: f"or {listed(rival or 'none' for rival in each.rivals[1:])}"
        for each in reading.questions
        if each.rivals[1:] and each.role != "where"
    }
    stated = {*reading.roles, *reading.options, *(f"units.{role}" for role in reading.units)}
    stated |= {f"where {each.column}" for each in conditions(reading.options.get("where"))}
    accepted = reading.accepting(reading.questions).accepted
    accepted = [key for key in accepted if key not in stated and not key.startswith(_NEW)]
    tables: dict[str, Any] = {"": top | {"ignored": reading.ignored, "accepted": accepted}}
    comments = {"": _LISTS | {"file": "the one that it was made from"}, "columns": rivals}
    for name, keys in _OPTIONS.items():
        tables[name] = {key: reading.options[key] for key in keys if key in reading.options}
        comments[name] = {key: comment for key, (_, comment) in keys.items()}
    # The columns come last: a file that is cut off then lacks them, and fits no export.
    tables |= {"labels": reading.labels, "units": reading.units, "columns": reading.roles}
    comments["labels"] = dict.fromkeys(reading.labels, "any other is a question")
    lines = []
    for name, table in tables.items():
        own = [
            _line(key, value, comments.get(name, {}).get(key, ""))
            for key, value in table.items()
            if value not in ("", [])
        ]
        lines += ["", f"[{prefix}{name}]", *own] if name and own else own
    return lines


def _line(key: str, value: Any, comment: str) -> str:
    if isinstance(value, list | tuple):
        cells = (tomli_w.dumps({"v": each}).removeprefix("v = ").strip() for each in value)
        line = tomli_w.dumps({key: 0}).removesuffix("0\n") + f"[{', '.join(cells)}]"
    else:
        line = tomli_w.dumps({key: value}).strip()
    return line.replace("\t", "\\t") + (f"  # {comment}" if comment else "")
