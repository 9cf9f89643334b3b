"""A piece of a sweep, which holds all that it needs and so can run anywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.results import measure
from chainsim.errors import ChainsimError
from chainsim.model.limits import MAX_MAGNITUDE
from chainsim.model.measures import MEASURES
from chainsim.model.names import split_path
from chainsim.model.quantity import Array
from chainsim.scenario.scenario import Scenario, chain_of, settings_of
from chainsim.studies.optimal import settle
from chainsim.studies.sweep.plan import Shape, batch_of, scenario_of
from chainsim.studies.sweep.points import Indices

COLUMNS = (*MEASURES, "cut_off")
"""What a piece finds for each point, replication and stage."""
SETTLE = "settle"

_OVERFLOW = (
    f"the run overflowed; a quantity is beyond {MAX_MAGNITUDE:g} or is not a number. Look for an "
    "unstable policy or a division by zero."
)


@dataclass(frozen=True)
class Piece:
    work: str
    """An engine's name, or `SETTLE` for working out "optimal" settings."""
    shape: Shape
    points: Indices
    settings: dict[str, Array]
    replications: range
    repeats: int = 1
    """How many pieces like this one there are."""


@dataclass(frozen=True)
class Finished:
    work: str
    points: Indices
    first: int
    """The first replication."""
    values: Array
    """By point, replication, stage and `COLUMNS`; or by point and optimal path."""
    faults: list[tuple[int, int, str]]
    """A point, the replication that failed, and why."""
    notes: list[str]


def run_piece(piece: Piece) -> Finished:
    if piece.work == "batch":
        return _run_lanes(piece)
    shape, faults = piece.shape, []
    notes: list[str] = []
    size: tuple[int, ...] = (len(piece.replications), len(shape.table["stage"]), len(COLUMNS))
    run: Callable[[Scenario, int], Any] = _on_events if piece.work == "events" else _exactly
    if piece.work == SETTLE:
        size, run = (1, len(shape.optimal_paths)), partial(_settled, shape.optimal_paths, notes)
    values = np.full((len(piece.points), *size), np.nan)
    for place, point in enumerate(piece.points.tolist()):
        changes = {path: given[place] for path, given in piece.settings.items()}
        replication = piece.replications.start
        try:
            scenario = scenario_of(shape).replace(changes) if changes else scenario_of(shape)
            for row, replication in enumerate(piece.replications):
                values[place, row] = run(scenario, replication)
        except ChainsimError as error:
            faults.append((point, replication, str(error)))
        except (ArithmeticError, ValueError) as error:
            faults.append((point, replication, f"the run raised {type(error).__name__}: {error}"))
    values = values[:, 0] if piece.work == SETTLE else values
    first = piece.replications.start
    return Finished(piece.work, piece.points, first, values, faults, list(dict.fromkeys(notes)))


def _run_lanes(piece: Piece) -> Finished:
    replications = piece.replications
    outcome = batch_of(piece.shape).run(
        {path: values[:, None] for path, values in piece.settings.items()},
        replication=np.broadcast_to(replications, (len(piece.points), len(replications))),
        workers=1,
        repeats=piece.repeats,
    )
    found = {**outcome.measures, "cut_off": outcome.cut_off}
    unwanted = np.full_like(outcome.cut_off, np.nan)
    values = np.stack([found.get(name, unwanted) for name in COLUMNS], axis=-1)
    faults = [
        (int(piece.points[place]), replications[int(outcome.overflowed[place].argmax())], _OVERFLOW)
        for place in np.flatnonzero(outcome.overflowed.any(axis=1))
    ]
    return Finished(piece.work, piece.points, replications.start, values, faults, [])


def _on_events(scenario: Scenario, replication: int) -> list[list[Any]]:
    chain = chain_of(scenario)
    engine = EventsEngine(chain, replication)
    engine.run(chain.periods)
    return [
        [*(row[name] for name in MEASURES), engine.cut_off.get(number, 0) / chain.periods]
        for number, row in enumerate(measure(engine).rows)
    ]


def _exactly(scenario: Scenario, replication: int) -> list[list[float]]:
    from chainsim.studies.analyze import exact_measures

    return [[*(row[name] for name in MEASURES), 0.0] for row in exact_measures(scenario).values()]


def _settled(
    paths: tuple[str, ...], notes: list[str], scenario: Scenario, replication: int
) -> list[float]:
    settled, how = settle(scenario)
    notes += how
    stages = {stage.name: stage for stage in settings_of(settled).stage}
    return [getattr(stages[name], key) for name, key in map(split_path, paths)]
