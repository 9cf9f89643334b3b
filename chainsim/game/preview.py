"""What the settings form is told: the game as it stands, how bots play it, and a file's demand."""

import re
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic_core import to_json

from chainsim.errors import ChainsimError
from chainsim.game import bodies, limits
from chainsim.game.debrief import outcome_of
from chainsim.game.identity import clean_name
from chainsim.game.preparation import drawn_demand, set_up, with_demand
from chainsim.game.team import played_by_bots
from chainsim.model.stage import Stage
from chainsim.output import write_file

_MOST_ITEMS = 500


def preview(game: bodies.Game) -> dict[str, Any]:
    setup = set_up(game)
    values = drawn_demand(setup.scenario, game.whole_cases)
    engine = played_by_bots(with_demand(setup, values).scenario)
    table, stages = setup.scenario.to_dict(), setup.stages
    named = setup.scenario.replace({"name": clean_name(game.title, "a title", limits.MAX_TITLE)})
    return {
        "settings": {
            "title": setup.scenario.name,
            "weeks": len(values),
            "demand": table["stage"][0].get("demand") or table["demand"],
            "roles": [*map(_role, stages)],
            "forecasts": {
                "weeks": max(stage.settings.horizon for stage in stages),
                "frozen": max(stage.settings.frozen for stage in stages),
            },
            "sees": sorted(setup.seen),
            "practice": any(stage.settings.fixed_orders for stage in stages),
        },
        "roles": setup.scenario.stages,
        "demand": values,
        "random": setup.demand.is_random,
        "has_pattern": setup.has_pattern,
        "bots": outcome_of("Bots", "", engine, len(values)),
        "file": setup.playing(named).text,
    }


def _role(stage: Stage) -> dict[str, Any]:
    settings = stage.settings
    return {
        "order_delay": settings.order_delay,
        "lead_time": None if stage.random_lead_time else settings.lead_time,
        **settings.costs.model_dump(include={"holding", "backlog"}),
    }


def demand_in(file: bodies.DemandFile) -> bytes:
    """Return as JSON how a file was read, and each item's first weeks, with null for a gap."""
    from chainsim.readers.asking import using
    from chainsim.readers.demand import read_demand

    options: dict[str, Any] = {key: value for key, value in file.options.items() if value}
    with TemporaryDirectory() as folder:
        # Of a stranger's name for the file, only the ending is used.
        path = Path(folder, "upload" + "".join(re.findall(r"\.[A-Za-z]{1,4}\Z", file.name)))

        def named(text: object) -> str:
            return str(text).replace(str(path), file.name).replace(path.name, file.name)

        try:
            write_file(path, file.content)
            with using(quiet=True):  # The page shows any question among the notes.
                frame = read_demand(path, day_first=file.day_first, **options)
        except ChainsimError as error:
            raise ChainsimError(named(error)) from None
    items = [
        {"name": name, "periods": len(values), "values": values.head(limits.MAX_WEEKS).tolist()}
        for name, values in islice(frame.groupby("item", sort=False)["demand"], _MOST_ITEMS)
    ]
    read = {"items": items, "reading": [*map(named, frame.attrs["reading"])]}
    return to_json(read, inf_nan_mode="null")
