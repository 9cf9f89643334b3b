"""The measures of a run, read from its monitors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.model.measures import Terms, levels_used, period_terms, summarize
from chainsim.model.nervousness import LagErrors, measure_schedules
from chainsim.model.opening import open_chain
from chainsim.model.quantity import Array


@dataclass(frozen=True)
class Measured:
    rows: list[dict[str, Array]]
    """The summary's row for each stage."""
    lag_errors: list[LagErrors]
    cost: Array
    """A row a period and a column a stage, warm-up included."""


def measure(engine: EventsEngine) -> Measured:
    """Measure the periods that are complete. Those of the warm-up alone give NaN."""
    engine.check_finite()
    chain, periods, warmup = engine.chain, engine.period, engine.chain.warmup
    weight, tolerance = chain.settings.nervousness_weight, chain.settings.reschedule_tolerance
    measured = Measured([], [], np.empty((periods, len(chain.stages))))
    calendar: Any = np.arange(1, periods + 1)
    for number, (stage, opening) in enumerate(zip(chain.stages, open_chain(chain), strict=True)):
        record = engine.log.record(number, periods)
        net_stock: Any = record.net_stock
        before: Any = np.append(opening.state.stock - opening.state.owed[0], net_stock)[:-1]
        terms = period_terms(stage, calendar, record, before)
        measured.cost[:, number] = terms.cost
        series = {
            "market": engine.market_demands[number][:periods],
            "demand": record.demand,
            "order": record.order,
            "net_stock": net_stock,
        }
        schedule, errors = measure_schedules(
            engine.log.schedules[number][:periods], weight, warmup, tolerance
        )
        moments = {name: _moments(values, warmup) for name, values in series.items()}
        means = Terms(*(_mean(term, warmup) for term in terms))
        measured.rows.append(summarize(moments, means, schedule, *levels_used(stage)))
        measured.lag_errors.append(errors)
    return measured


def resource_loads(engine: EventsEngine) -> tuple[Array, Array]:
    """Return what was wanted and what was used, with a row a period and a column a resource."""
    settings, columns = engine.chain.settings, engine.log.columns
    places = {resource.name: place for place, resource in enumerate(settings.resource)}
    wanted, used = np.zeros((2, engine.period, len(places)))
    for number, stage in enumerate(settings.stage):
        order: Any = columns["order"][: engine.period, number]
        for name, use in stage.uses.items():
            wanted[:, places[name]] += use.load(order + columns["cut"][: engine.period, number])
            used[:, places[name]] += use.load(order)
    return wanted, used


def _mean(values: Any, warmup: int) -> float:
    return float(values[warmup:].mean()) if len(values) > warmup else np.nan


def _moments(values: Any, warmup: int) -> tuple[float, float]:
    if len(values) <= warmup:
        return np.nan, np.nan
    # Around the first value, so that a constant series has a variance of exactly zero.
    deviations = values[warmup:] - values[warmup]
    return float(values[warmup] + deviations.mean()), float(deviations.var())
