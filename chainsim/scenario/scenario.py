"""The scenario that users load, change and save."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

import tomli_w
from pydantic import ValidationError

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.chain import Chain, checked_chain
from chainsim.model.demand import Demand
from chainsim.model.failures import PLACE_KINDS
from chainsim.model.faults import Steps, explain
from chainsim.model.names import path_to
from chainsim.model.releases import Scheduled
from chainsim.model.rule import is_built_in
from chainsim.model.settings import FORMAT, ChainSettings, StageSettings
from chainsim.output import as_path, write_file
from chainsim.scenario.bundled_files import bundled_names, bundled_text
from chainsim.scenario.file_demand import FileDemand
from chainsim.scenario.file_releases import Releases
from chainsim.scenario.outline import outline_html
from chainsim.scenario.paths import with_changes
from chainsim.scenario.plain import Table, file_keys, is_file, plain, rule_holders, spell_out
from chainsim.scenario.toml_text import parse_toml, read_toml_text

_SAVED_MARK = "# A chainsim scenario.\n"


class Scenario:
    """A checked description of a chain and its demand. It never changes.

    Make one with `chainsim.load` or `Scenario.from_dict`.
    """

    __slots__ = ("_chain", "_table")

    def __init__(self, _table: Table, _before: "Scenario | None" = None) -> None:
        self._table = _table
        self._chain = _validate(_table, _reusable_stages(_before) if _before else {})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """Check a mapping with the keys of a scenario file."""
        if not isinstance(data, Mapping):
            raise ChainsimError(
                f"from_dict needs a dict with a scenario's keys; found {type(data).__name__}. "
                "For a name or a file, use chainsim.load."
            )
        return cls(_spelt_out(data, None))

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the settings that were given, with each rule as a table."""
        table: Table = plain(self._table)
        return table

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a scenario with each path set to its value. None removes a setting."""
        if not isinstance(changes, Mapping):
            raise ChainsimError(
                f"replace needs a dict of paths and values, such as {{'periods': 100}}; "
                f"found {changes!r:.60}."
            )
        return Scenario(with_changes(self._table, changes), self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scenario as TOML, whole or not at all. Only an earlier save is replaced."""
        file = as_path(path)
        table = self.to_dict()
        for holder in rule_holders(table):
            for key in file_keys(demand := holder.get("demand", {})):
                with suppress(ValueError):  # Windows has no relative path between drives.
                    relative = os.path.relpath(Path(demand[key]).resolve(), file.resolve().parent)
                    demand[key] = Path(relative).as_posix()
        write_file(file, (_SAVED_MARK + _dump(table)).encode(), _check_is_saved, make_folder=True)

    @property
    def name(self) -> str:
        """Its title, which may be empty."""
        return self._chain.settings.name

    @property
    def description(self) -> str:
        """A few words on what it shows."""
        return self._chain.settings.description

    @property
    def periods(self) -> int:
        """The length of a run."""
        return self._chain.periods

    @property
    def warmup(self) -> int:
        """How many first periods are left out of the summary."""
        return self._chain.warmup

    @property
    def seed(self) -> int:
        """What fixes the random numbers, together with the replication's number."""
        return self._chain.settings.seed

    @property
    def stages(self) -> tuple[str, ...]:
        """The stages' names, in the order listed."""
        return tuple(stage.name for stage in self._chain.stages)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._table == other._table

    def __hash__(self) -> int:
        return hash((self.name, self.stages, self.periods, self.seed))

    def __repr__(self) -> str:
        stages = ", ".join(self.stages[:6]) + (", …" if len(self.stages) > 6 else "")
        return f"<Scenario {self.name!r}: {stages}; {self.periods:,} periods>"

    def _repr_html_(self) -> str:
        return outline_html(self._chain)


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or a bundled scenario by its name."""
    if not isinstance(source, str | os.PathLike):
        raise ChainsimError(
            f"load needs a file or a bundled name; found {type(source).__name__}. "
            "For a dict, use Scenario.from_dict."
        )
    name, file = os.fspath(source), Path(source)
    if not os.path.isfile(file):  # noqa: PTH113  (Path.is_file raises on an over-long name)
        if name in bundled_names():
            return from_toml(bundled_text(name), name)
        if name == file.stem:
            saved = os.path.isfile(f"{name}.toml")  # noqa: PTH113
            raise ChainsimError(
                f"'{name}' is neither a file nor a bundled scenario. "
                + (f"Did you mean '{name}.toml'?" if saved else suggestion(name, bundled_names()))
            )
    return from_toml(read_toml_text(file), name, folder=file.parent)


def from_toml(text: str, source: str, *, folder: Path | None = None) -> Scenario:
    """Read a scenario's text. Without a `folder` to look in, it may not name a file."""
    try:
        table = _spelt_out(parse_toml(text), folder)
        if folder is None and any(is_file(holder.get("demand")) for holder in rule_holders(table)):
            raise ChainsimError(
                "demand: a `path` to a file is not available here. List the numbers instead, as "
                'with kind = "series" and values = [4, 4, 8, …].'
            )
        return Scenario(table)
    except ChainsimError as error:
        raise ChainsimError(f"{source}: {error}") from None


def chain_of(scenario: Scenario) -> Chain:
    if not isinstance(scenario, Scenario):
        raise ChainsimError(
            f"a Scenario is needed; found {scenario!r:.60}. Make one with chainsim.load or "
            "Scenario.from_dict."
        )
    return scenario._chain


def settings_of(scenario: Scenario) -> ChainSettings:
    return chain_of(scenario).settings


def table_of(scenario: Scenario) -> Table:
    """Return the scenario's own table, which unlike `to_dict` is no copy and must not change."""
    return scenario._table


def is_read(demand: Demand | None) -> TypeGuard[FileDemand | Releases]:
    """Whether a demand comes from a file."""
    return isinstance(demand, FileDemand | Releases) and demand.path is not None


def notes_of(scenario: Scenario) -> list[str]:
    """Return what was read from files and worked out for the user, in sentences."""
    chain = chain_of(scenario)
    files = [demand for demand in chain.markets.values() if is_read(demand)]
    return [*dict.fromkeys(line for file in files for line in file.notes()), *chain.notes]


def to_toml(scenario: Scenario) -> str:
    """Return TOML that needs no other file: demand read from one is written out as a series."""
    return _dump(_table_without_files(scenario))


def with_files_as_series(scenario: Scenario) -> Scenario:
    return Scenario.from_dict(_table_without_files(scenario))


def _table_without_files(scenario: Scenario) -> Table:
    table, settings = scenario.to_dict(), settings_of(scenario)
    demands = [settings.demand, *(stage.demand for stage in settings.stage)]
    for holder, demand in zip(rule_holders(table), demands, strict=True):
        if is_read(demand):
            given = holder["demand"].items()
            kept = {key: item for key, item in given if key in Scheduled.model_fields}
            if isinstance(demand, Releases):
                holder["demand"] = {**kept, "values": demand.rows()}
            else:
                holder["demand"] = {**kept, "kind": "series", "values": demand.history()}
    return table


def with_series(scenario: Scenario, values: Sequence[float]) -> Scenario:
    """Replace the demand by a series, run for its length, and warm up for a tenth at most."""
    chain = chain_of(scenario)
    own = [chain.stages[n].name for n in chain.markets if chain.settings.stage[n].demand]
    if len(own) == len(chain.markets) > 1:
        raise ChainsimError(
            f"each of the {len(own)} markets has a demand of its own, so one series cannot "
            f'replace them. Give a stage demand = {{ kind = "file", path = … }} instead.'
        )
    path = path_to(own[0], "demand") if len(own) == len(chain.markets) else "demand"
    return scenario.replace(
        {
            path: {"kind": "series", "values": values},
            "periods": len(values),
            **{key: None for key in ("calendar", "time_unit") if getattr(chain.settings, key)},
            "warmup": min(chain.warmup, len(values) // 10),
        }
    )


def _validate(table: Table, checked: Mapping[int, StageSettings]) -> Chain:
    """`checked` has, by the `id` of its table, each stage that need not be read again."""
    version = table.get("format", FORMAT)
    if isinstance(version, int | float) and version != FORMAT:
        raise ChainsimError(
            f"format: found {version!r:.40}, but this version of chainsim reads format {FORMAT}. "
            "Upgrade chainsim if a newer one wrote the scenario."
        )
    given = table
    if checked and isinstance(table.get("stage"), list):
        given = {**table, "stage": [checked.get(id(stage), stage) for stage in table["stage"]]}
    try:
        settings = ChainSettings.model_validate(given)
    except ValidationError as error:
        raise ChainsimError(explain(error.errors()[0], partial(_place, table))) from None
    return checked_chain(settings)


def _place(table: Table, steps: Steps) -> str:
    """Write a location as the user would: with a stage's or resource's name, if that is usable."""
    if len(steps) < 2 or steps[0] not in PLACE_KINDS:
        return ".".join(map(str, steps))
    listed, number, keys = str(steps[0]), int(steps[1]), steps[2:]
    own = table[listed][number]
    name = own.get("name") if isinstance(own, dict) else None
    if not (isinstance(name, str) and name.isprintable() and name) or keys == ["name"]:
        return path_to(f"{listed} {number + 1}", *keys)
    return path_to(name, *keys) if listed == "stage" else f"{listed}.{path_to(name, *keys)}"


def _reusable_stages(scenario: Scenario) -> dict[int, StageSettings]:
    """Return the stages whose settings rest on their table alone, by the table's `id`.

    A file may have changed since, and a user's class may have been defined again.
    """
    return {
        id(table): stage
        for table, stage in zip(scenario._table["stage"], settings_of(scenario).stage, strict=True)
        if not is_read(stage.demand)
        and all(
            map(
                is_built_in,
                filter(None, (stage.policy, stage.forecast, stage.guidance, stage.demand)),
            )
        )
    }


def _spelt_out(data: Mapping[str, Any], folder: Path | None) -> Table:
    table: Table = {"format": FORMAT, **plain(data)}
    for holder in rule_holders(table):
        spell_out(holder, folder)
    return table


def _dump(table: Table) -> str:
    try:
        return tomli_w.dumps(table)
    except TypeError as error:
        raise ChainsimError(
            f"the scenario cannot be written as TOML: {error}. Keep a rule's parameters to "
            "numbers, text and lists."
        ) from None


def _check_is_saved(file: Path) -> None:
    if not file.read_bytes().startswith(_SAVED_MARK.encode()):
        raise ChainsimError(
            f"{file}: this file was not written by Scenario.save, so it is left alone. "
            "Choose another name, or delete it first."
        )
