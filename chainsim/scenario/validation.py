"""From plain data to a checked chain, with one clear message for a fault."""

from functools import partial

from pydantic import ValidationError

from chainsim.errors import ChainsimError
from chainsim.model.chain import Chain, checked_chain
from chainsim.model.faults import Steps, explain
from chainsim.model.names import path_to
from chainsim.model.settings import FORMAT, ChainSettings
from chainsim.scenario import file_demand  # noqa: F401  (makes the kind known)
from chainsim.scenario.plain import Table


def validate(table: Table) -> Chain:
    version = table.get("format", FORMAT)
    if isinstance(version, int | float) and version != FORMAT:
        raise ChainsimError(
            f"format: found {version!r:.40}, but this version of chainsim reads format {FORMAT}. "
            "Upgrade chainsim if a newer one wrote the scenario."
        )
    try:
        settings = ChainSettings.model_validate(table)
    except ValidationError as error:
        raise ChainsimError(explain(error.errors()[0], partial(_place, table))) from None
    return checked_chain(settings)


def _place(table: Table, steps: Steps) -> str:
    """Write a location as the user would: with the stage's name, if it has a usable one."""
    if len(steps) < 2 or steps[0] != "stage" or not isinstance(steps[1], int):
        return ".".join(map(str, steps))
    stage, keys = table["stage"][steps[1]], steps[2:]
    name = stage.get("name") if isinstance(stage, dict) else None
    if not (isinstance(name, str) and name.isprintable() and name) or keys == ["name"]:
        name = f"stage {steps[1] + 1}"
    return path_to(name, *keys)
