"""A run's history and messages, as static/watch-player.js plays them.

The `nodes` are the stages in the order listed, and then each market and outside source. A series
has a value for each period from `first` to `last`. A message is [sent, arrives, quantity], in the
supplier's units, and is under way from the one time until the other. A stage's `measures` are
those of `simulate`, and are given if the periods shown are the ones that it would measure.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.pipelines import Line
from chainsim.engines.events.results import measure
from chainsim.errors import ChainsimError
from chainsim.model.chain import Chain
from chainsim.model.measures import BUILT_IN
from chainsim.model.network import Network
from chainsim.model.opening import open_chain
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.model.rescheduling import exceeds_tolerance, shared_cells
from chainsim.model.settings import StageSettings
from chainsim.studies.simulate import lay_out, sent_by_line

MOST_STAGES = 24
_WHOLE_RUN, _PART_OF_RUN = 200, 60
_MOST_CELLS = 16
"""Of a schedule. Its nervousness counts the later ones too."""
_MEASURES = ("nervousness", "nsamp")
_SERIES = ("demand", "order", "on_hand", "backlog")
_OCCASIONAL = ("lost", "waste", "expedited", "rejected", "queued", "down")

Part = dict[str, Any]


def check_watchable(chain: Chain, name: str) -> None:
    if len(chain.stages) > MOST_STAGES:
        raise ChainsimError(
            f"'{name:.60}' has {len(chain.stages):,} stages, and the picture holds {MOST_STAGES}. "
            "Watch a scenario of one product and its parts, or see the whole in the report that "
            "`chainsim run FILE --out results` writes."
        )


def window(warmup: int, periods: int) -> tuple[int, int]:
    """Return the first and last period to show: all after the warm-up, or the start of many."""
    skipped = warmup if warmup < periods else 0
    return skipped + 1, periods if periods - skipped <= _WHOLE_RUN else skipped + _PART_OF_RUN


def playback(
    engine: EventsEngine,
    name: str,
    *,
    unit: str | None = None,
    first: int | None = None,
    last: int | None = None,
) -> Part:
    """Return an engine's complete periods as strict JSON takes them. `unit` names a period."""
    chain = engine.chain
    check_watchable(chain, name)
    start, end = window(chain.warmup if first is None else first - 1, engine.period)
    first, last = start if first is None else first, end if last is None else last
    if not 1 <= first <= last <= engine.period:
        raise ChainsimError(
            f"{name}: periods {first:,} to {last:,} cannot be watched, as {engine.period:,} are "
            "complete. Run on, or choose earlier ones."
        )
    shown, calendar = slice(first - 1, last), chain.settings.calendar
    measured = measure(engine, [BUILT_IN[key] for key in _MEASURES], last)
    stages = [_stage(engine, n, shown, measured.cost[shown, n]) for n in range(len(chain.stages))]
    keys = _MEASURES if shown.start == chain.warmup else ()
    for stage, row in zip(stages, measured.rows, strict=True):
        stage["measures"] = {key: float(row[key]) for key in keys if np.isfinite(row[key])}
    ends, links = _links(engine, shown)
    nodes = [*stages, *ends]
    _place(nodes, links)
    return {
        "name": name,
        "unit": unit or chain.settings.period_noun,
        "first": first,
        "last": last,
        "periods": chain.periods,
        "warmup": chain.warmup,
        "dates": [calendar.label(t) for t in range(first, last + 1)] if calendar else None,
        "nodes": nodes,
        "links": links,
    }


def _stage(engine: EventsEngine, number: int, shown: slice, costs: Array) -> Part:
    stage, record = engine.chain.stages[number], engine.log.record(number, shown.stop)
    series = {name: getattr(record, name)[shown] for name in (*_SERIES, *_OCCASIONAL)}
    return {
        "kind": "stage",
        "name": stage.name,
        "level": float(np.abs(engine.market_demands[number][shown]).mean()),
        "cost": _plain(costs),
        **{name: _plain(v) for name, v in series.items() if name in _SERIES or v.any()},
        "schedule": _schedule(engine, number, shown) if stage.settings.horizon else None,
    }


def _schedule(engine: EventsEngine, number: int, shown: slice) -> Part:
    """A cell's revision is against what the schedule before said of the same period."""
    cells = engine.log.schedules[number][: shown.stop]
    old, new = shared_cells(cells)
    tolerance = engine.chain.settings.reschedule_tolerance
    revisions = np.zeros_like(cells)
    is_message: Any = exceeds_tolerance(old, new, tolerance)  # type: ignore[arg-type]
    revisions[1:, :-1] = np.where(is_message, new - old, 0.0)
    return {
        "firm": engine.chain.stages[number].settings.frozen + 1,
        "cells": _plain(cells[shown, :_MOST_CELLS]),
        "revisions": _plain(revisions[shown, :_MOST_CELLS]),
    }


def _links(engine: EventsEngine, shown: slice) -> tuple[list[Part], list[Part]]:
    """Return the markets and outside sources, and the links of all nodes."""
    chain, periods = engine.chain, np.arange(1, shown.stop + 1)
    sent = {line: (amounts, due) for line, amounts, due in sent_by_line(engine, shown.stop)}
    ends: list[Part] = []
    links: list[Part] = []

    def add_end(kind: str, stage: int, **more: object) -> int:
        ends.append({"kind": kind, "stage": stage, **more})
        return len(chain.stages) + len(ends) - 1

    def add_link(supplier: int, customer: int, units: float, **kinds: Iterable[Any]) -> None:
        link: Part = {"supplier": supplier, "customer": customer, "units": units}
        for kind, messages in kinds.items():
            link[kind] = [
                _plain(message)
                for message in messages
                if message[1] > shown.start and (abs(message[2]) > TOLERANCE or kind == "call_offs")
            ]
        links.append(link)

    def carried(line: Line, opening: list[float], delay: int) -> list[Any]:
        amounts, due = sent[line]
        arrivals = due.astype(float)
        for period, journey in line.journeys.items():
            if period <= shown.stop:  # One that a carrier still has is due no sooner than next.
                overdue = max(arrivals[period - 1], engine.period + 1)
                arrivals[period - 1] = journey.arrived if journey.arrived < np.inf else overdue
        before = [(min(t - delay, 0), t, amount) for t, amount in enumerate(opening, start=1)]
        return [*before, *zip(periods, arrivals, amounts, strict=True)]

    for number, (agent, opening) in enumerate(zip(engine.agents, open_chain(chain), strict=True)):
        stage = agent.stage
        if stage.has_market:
            markets = engine.market_demands
            demand = markets[number] - sum(k.units * markets[k.customer] for k in stage.outbound)
            sold = engine.log.columns["shipped"][: shown.stop, number]
            sold = sold - sum(sent[route][0] for route in agent.deliveries)
            add_link(
                number,
                add_end("market", number, demand=_plain(demand[shown])),
                1.0,
                call_offs=zip(periods, periods, demand, strict=False),
                shipments=zip(periods, periods, sold, strict=True),
            )
        for mail in agent.suppliers:
            supplier, units = mail.link.supplier, mail.link.units
            if supplier is None:
                supplier = add_end("source", number, **_vendor(engine, number, shown))
            posted = [units * schedule[0] for schedule in opening.in_mail]
            shipped = [units * order for order in opening.in_transit]
            add_link(
                supplier,
                number,
                units,
                call_offs=carried(mail, posted, mail.delay),
                shipments=carried(mail.route, shipped, stage.settings.planned_lead_time + 1),
            )
    return ends, links


def _vendor(engine: EventsEngine, stage: int, shown: slice) -> Part:
    place = engine.chain.vendors.get(stage)
    if place is None or place not in engine.downtime:
        return {}
    down = np.asarray(engine.downtime[place])[shown]
    return {"name": engine.chain.places[place].name, "down": _plain(down)}


def _place(nodes: list[Part], links: list[Part]) -> None:
    """Lay the nodes out as the network figure would, were the markets and sources stages."""
    settings = [
        StageSettings.model_construct(
            name=str(number),
            supplier={str(link["supplier"]): 1.0 for link in links if link["customer"] == number},
        )
        for number in range(len(nodes))
    ]
    layout = lay_out(Network(settings))
    routes = {(link.supplier, link.customer): route for link, route in layout.routes.items()}
    for number, node in enumerate(nodes):
        node["at"] = list(layout.places[number])
    for link in links:
        passed = routes[link["supplier"], link["customer"]][1:-1]
        link["passes"] = [list(layout.places[waypoint]) for waypoint in passed]


def _plain(values: Any) -> Any:
    """Six decimals halve the size, and leave no rounding error to be drawn."""
    return (np.round(np.asarray(values, dtype=float), 6) + 0.0).tolist()
