"""Finding "optimal" settings by simulation, where exact analysis does not apply."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from chainsim.engines.batch.engine import Batch
from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.tape.recording import NotOnTape
from chainsim.model.chain import Chain
from chainsim.model.limits import MAX_MAGNITUDE
from chainsim.model.quantity import Array, Quantity
from chainsim.model.stage import Record, Stage
from chainsim.report.progress import Progress
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.optimal.stock_search import StockSearch, covering

_SAMPLE = 20_000
"""Measured periods in a pilot on random demand. A short scenario is replicated to reach it."""
_MOST_REPLICATIONS = 1_000
_MOST_PILOTS = 20
_PERIODS_BETWEEN_REPORTS = 500

_OUT_OF_REACH = (
    '{}: no safety stock gives the share of periods in stock that "optimal" aims for, so it has '
    "the level beyond which pilot runs showed no change. An opening stock, a capacity or a "
    "supplier may be what decides. Lengthen the warm-up, or give a number."
)


@dataclass(frozen=True)
class Sample:
    """Measured periods, a row each, with a column a stage."""

    shortfall: Array
    """The extra stock that would just have avoided a backlog or a lost sale."""
    order: Array
    is_rough: bool


def shortfall_and_order(record: Record) -> tuple[Quantity, Quantity]:
    return record.lost + record.owed - record.stock, record.order


def settle_by_pilot(scenario: Scenario, progress: Progress) -> tuple[Scenario, list[str]]:
    """Settle safety stocks from the suppliers down, then capacities. Also return any doubts.

    `progress` follows each pilot from its start to its end.
    """
    chain = chain_of(scenario)
    notes: list[str] = []
    # Stages of one tier do not supply each other, so one pilot serves them all.
    for tier in reversed(chain.network.tiers):
        stages = {n: chain.stages[n] for n in tier if chain.stages[n].settings.wants_optimal_stock}
        if stages:
            scenario, out_of_reach = _settle_stock(scenario, stages, progress)
            notes += map(_OUT_OF_REACH.format, out_of_reach)
    stages = {n: s for n, s in enumerate(chain.stages) if s.settings.wants_optimal_capacity}
    if not stages:
        return scenario, notes
    orders = _pilot(scenario, progress).order
    capacities = {
        f"{stage.name}.regular_capacity": float(
            covering(orders[:, number], stage.settings.costs.share_within_capacity())
        )
        for number, stage in stages.items()
    }
    return scenario.replace(capacities), notes


def _settle_stock(
    scenario: Scenario, stages: dict[int, Stage], progress: Progress
) -> tuple[Scenario, list[str]]:
    """Return the scenario with these stages' levels, and the names of those that fall short."""
    one_is_enough = all(
        stage.shortage != "lost" and stage.settings.initial.net_stock is None
        for stage in stages.values()
    )
    searches = {
        number: StockSearch(
            stage.settings.costs.share_in_stock(lost_sales=stage.shortage == "lost"),
            is_random=chain_of(scenario).is_random,
        )
        for number, stage in stages.items()
    }
    roughly = not one_is_enough
    for pilot in range(1 if one_is_enough else _MOST_PILOTS):
        sample = _pilot(scenario, progress, roughly=roughly)
        for number, search in searches.items():
            search.learn(sample.shortfall[:, number])
        levels = {f"{stages[n].name}.safety_stock": search.level for n, search in searches.items()}
        scenario = scenario.replace(levels)
        is_close = pilot == _MOST_PILOTS // 2 or all(s.is_done for s in searches.values())
        if sample.is_rough and is_close:
            roughly = False
            for search in searches.values():
                search.change_sample()
        if all(search.is_done for search in searches.values()):
            break
    return scenario, [stages[n].name for n, search in searches.items() if search.is_out_of_reach]


def _pilot(scenario: Scenario, progress: Progress, *, roughly: bool = False) -> Sample:
    """Run on the negative replications, which no study uses.

    `roughly` lets the events engine, which is slow, run a tenth of them.
    """
    chain = chain_of(scenario)
    periods, replications = chain.periods, 1
    if chain.is_random:
        measured = min(periods - chain.warmup, 5 * _SAMPLE)
        periods = chain.warmup + measured
        replications = min(ceil(_SAMPLE / measured), _MOST_REPLICATIONS)
        scenario = scenario.replace({"periods": periods})
    numbers = [-1 - replication for replication in range(replications)]
    values = _on_tape(scenario, numbers)
    if values is None:
        values = _on_events(chain_of(scenario), numbers[:: 10 if roughly else 1], progress)
    progress(1, 1)
    shortfall, order = values.reshape(-1, len(chain.stages), 2).transpose(2, 0, 1)
    return Sample(shortfall, order, is_rough=len(values) < replications)


def _on_tape(scenario: Scenario, replications: list[int]) -> Array | None:
    """Return None for what the events engine has to run, or to explain as an overflow."""
    try:
        values = Batch(scenario, measures=()).history(shortfall_and_order, replication=replications)
    except NotOnTape:
        return None
    return values if np.all(np.abs(values) < MAX_MAGNITUDE) else None


def _on_events(chain: Chain, replications: list[int], progress: Progress) -> Array:
    runs = []
    for done, replication in enumerate(replications):
        engine = EventsEngine(chain, replication)
        while engine.period < chain.periods:
            engine.run(min(engine.period + _PERIODS_BETWEEN_REPORTS, chain.periods))
            progress(done * chain.periods + engine.period, len(replications) * chain.periods)
        kept: Any = {name: rows[chain.warmup :] for name, rows in engine.log.columns.items()}
        runs.append(np.stack(shortfall_and_order(Record(**kept)), axis=-1))
    return np.stack(runs)
