"""What the settings form is told: the game as it stands, how bots play it, and a file's demand."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic_core import to_json

from chainsim.engines.events.engine import EventsEngine
from chainsim.errors import ChainsimError
from chainsim.game import bodies, limits
from chainsim.game.debrief import outcome_of
from chainsim.game.debrief.result import Outcome
from chainsim.game.debrief.trial import Trial
from chainsim.game.differences import shown_to_bots
from chainsim.game.identity import clean_name
from chainsim.game.patterns import pattern_comment
from chainsim.game.preparation import drawn_demand, set_up, with_demand
from chainsim.game.remedies import REMEDIES
from chainsim.game.settings import NewTreatment
from chainsim.game.setups import Setup
from chainsim.game.team import played_by_bots
from chainsim.game.treatments import (
    Treatment,
    as_comments,
    differences,
    treatments_asked,
    treatments_of,
)
from chainsim.model.demand import Series, Step
from chainsim.model.stage import Stage
from chainsim.notes import Note, caution
from chainsim.output import write_file
from chainsim.scenario.scenario import chain_of
from chainsim.wording import counted

_MOST_ITEMS = 500


def preview(game: Trial) -> dict[str, Any]:
    setup = set_up(game)
    values = drawn_demand(setup.scenario, game.whole_cases)
    played, asked = with_demand(setup, values), treatments_asked(game)
    table, stages = setup.scenario.to_dict(), setup.stages
    pattern = table["stage"][0].get("demand") or table["demand"]
    is_as_given = values == EventsEngine(chain_of(setup.scenario)).market_demands[0].tolist()
    saved = setup if is_as_given else played
    title = clean_name(game.title, "a title", limits.MAX_TITLE)
    text = saved.playing(saved.scenario.replace({"name": title})).text
    return {
        "settings": {
            "title": setup.scenario.name,
            "weeks": len(values),
            "demand": pattern,
            "roles": [*map(_role, stages)],
            "forecasts": {"weeks": setup.forecasts, "frozen": setup.frozen},
            "sees": sorted(setup.seen),
            "sees_by_role": {stage.name: sorted(setup.aids_of(stage.name)) for stage in stages},
            "practice": any(stage.settings.fixed_orders for stage in stages),
            "treatments": [each.model_dump(exclude_none=True) for each in asked],
        },
        "roles": setup.scenario.stages,
        "demand": values,
        "notes": [*demand_notes(setup)],
        "random": setup.demand.is_random,
        "has_pattern": setup.has_pattern,
        "bots": _bots(played),
        "treatments": _compared(treatments_of(played, game), asked, game.seats(setup)),
        "remedies": [
            {"id": name, "title": remedy.title, "about": remedy.about, "shows": remedy.shows}
            for name, remedy in REMEDIES.items()
        ],
        "file": text + ("" if is_as_given else pattern_comment(text, pattern)) + as_comments(asked),
    }


def _bots(setup: Setup) -> Outcome:
    return outcome_of("Bots", "", played_by_bots(setup.scenario), setup.scenario.periods)


def demand_notes(setup: Setup) -> Iterator[Note]:
    """Say where the demand is not played as it was given, or no player gets to meet it."""
    demand, weeks = setup.demand, setup.scenario.periods
    engine = EventsEngine(chain_of(setup.scenario))
    if below := engine.cut_off[0] + int((engine.market_demands[0] < 0).sum()):
        yield caution(
            f"This demand falls below zero in {counted(below, 'week')}. A game has no negative "
            "demand, so customers buy nothing then."
        )
    if isinstance(demand, Series) and len(demand.values) > weeks:
        yield Note(f"The game ends after {weeks:,} of these {len(demand.values):,} numbers.")
    starts = [("promotion", shock.first) for shock in demand.shocks]
    for what, week in [("step", demand.at), *starts] if isinstance(demand, Step) else starts:
        if week > weeks:
            yield caution(f"The {what} in week {week:,} comes after the last week, {weeks:,}.")
    settings = [stage.settings for stage in setup.stages]
    if all(max(len(each.fixed_orders or ()), each.frozen) >= weeks for each in settings):
        yield caution("Every order of this game is fixed, so nobody chooses one. Play more weeks.")


def _compared(
    treatments: list[Treatment], asked: list[NewTreatment], seats: list[int]
) -> list[dict[str, Any]]:
    outcomes = {each: _bots(each.setup) for each in treatments}
    setups, compared = [each.setup for each in treatments], []
    for place, (treatment, wanted) in enumerate(zip(treatments, asked, strict=True)):
        earlier, bots = treatments[:place], outcomes[treatment]
        equal = next((each.name for each in earlier if not differences(treatment, each)), None)
        alike = [each.name for each in earlier if outcomes[each].orders == bots.orders]
        notes = [
            caution(f"'{remedy.title}' changes nothing: this treatment has it already.")
            for name, remedy in REMEDIES.items()
            if name in wanted.remedies and name not in treatment.remedies
        ]
        unseen = [*map(caution, shown_to_bots(treatment.setup, setups, seats))]
        notes += unseen
        if equal:
            notes += [caution(f"This is just the same as '{equal}', so only chance can part them.")]
        elif alike and not unseen:
            notes += [Note(f"The bots order just as in '{alike[0]}'. People may not.")]
        if _prices(treatment) != _prices(treatments[0]):
            notes += [caution("Its cost rates differ, so the very same play has another cost.")]
        compared.append(
            {
                "name": treatment.name,
                "remedies": treatment.remedies,
                "differences": differences(treatment, treatments[0]),
                "same_as": equal,
                "notes": notes,
                "bots": bots,
            }
        )
    return compared


def _prices(treatment: Treatment) -> list[object]:
    return [stage.settings.costs for stage in treatment.setup.stages]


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
