"""From plain data to a checked chain, with one clear message for a fault."""

from collections.abc import Mapping
from functools import partial

from pydantic import ValidationError

from chainsim.errors import ChainsimError
from chainsim.model.chain import Chain, checked_chain
from chainsim.model.faults import Steps, explain
from chainsim.model.names import path_to
from chainsim.model.settings import FORMAT, ChainSettings, StageSettings
from chainsim.scenario import file_demand  # noqa: F401  (makes the kind known)
from chainsim.scenario.plain import Table


def validate(table: Table, checked: Mapping[int, StageSettings]) -> Chain:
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
    if len(steps) < 2 or steps[0] not in ("stage", "resource"):
        return ".".join(map(str, steps))
    listed, number, keys = str(steps[0]), int(steps[1]), steps[2:]
    own = table[listed][number]
    name = own.get("name") if isinstance(own, dict) else None
    if not (isinstance(name, str) and name.isprintable() and name) or keys == ["name"]:
        return path_to(f"{listed} {number + 1}", *keys)
    return path_to(name, *keys) if listed == "stage" else f"{listed}.{path_to(name, *keys)}"
