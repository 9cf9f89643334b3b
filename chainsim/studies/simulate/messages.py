"""A run's messages: as a table, and against the times that were planned for them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.pipelines import Line, Mail, Route
from chainsim.model.policies import traits_of
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.notes import Note, caution

_LEAST_DELAY_ERROR = 0.25


def sent_by_line(engine: EventsEngine, periods: int) -> Iterator[tuple[Line, Array, Array]]:
    """Yield each line, what left on it in each period, and when that is due without a carrier."""
    sent = np.arange(1, periods + 1)

    def shipments(route: Route) -> tuple[Line, Array, Array]:
        return route, route.sent(periods), np.array([route.usable(t) for t in sent.tolist()])

    for number in engine.chain.network.order:
        agent = engine.agents[number]
        yield from map(shipments, agent.deliveries)
        for mail in agent.suppliers:
            orders = engine.log.columns["order"][:periods, number]
            yield mail, orders * mail.link.units, sent.astype(np.float64) + mail.delay
            if mail.receiver is None:
                yield shipments(mail.route)


def messages_of(engine: EventsEngine, periods: int, time: float) -> pd.DataFrame:
    """Return the messages of the first periods, as they stood at a time.

    They are read from the log, so that a run in which no one looks builds none.
    """
    # `env.run(until=t)` stops short of what is due in period t.
    fixed_until = periods if periods < engine.chain.periods else time
    sent = np.arange(1, periods + 1)
    tables = []
    for line, amounts, due in sent_by_line(engine, periods):
        keep = (np.abs(amounts) > TOLERANCE) | (line.kind == "call_off")
        ends = np.where(due <= fixed_until, due, np.nan)
        for period, journey in line.journeys.items():
            if period <= periods:
                has_ended = journey.arrived <= time
                ends[period - 1] = journey.arrived if has_ended else np.nan
                amounts[period - 1] = journey.message.quantity if has_ended else journey.loaded
        tables.append((line, sent[keep], ends[keep], amounts[keep]))

    lines, left, arrived, quantities = zip(*tables, strict=True)
    columns = {"sent": np.concatenate(left), "arrived": np.concatenate(arrived)}
    table = pd.DataFrame(columns)
    for name in ("kind", "sender", "receiver"):
        names = np.array([getattr(line, name) for line in lines], dtype=object)
        table[name] = pd.Series(np.repeat(names, list(map(len, left))), dtype=object)
    table["quantity"] = np.concatenate(quantities)
    return table.sort_values("sent", kind="stable", ignore_index=True)


def delay_cautions(engine: EventsEngine) -> Iterator[Note]:
    """Say where the units that a carrier has brought took another time than was planned."""
    for line in engine.lines():
        stage = engine.chain.stages[line.customer]
        ended = [each for each in line.journeys.values() if each.arrived <= engine.period]
        loads = [abs(each.loaded) for each in ended]
        if sum(loads) <= TOLERANCE or traits_of(stage.settings.policy).has_own_level:
            continue
        waits = np.array([math.ceil(each.arrived) - each.message.sent for each in ended])
        planned: float
        if isinstance(line, Mail):
            key, planned = "order_delay", line.delay
        else:
            key, planned = "lead_time", stage.settings.planned_lead_time
            waits = np.maximum(waits - 1, 0)
            if stage.random_lead_time and stage.random_lead_time.plan_with is not None:
                planned = stage.random_lead_time.plan_with
        mean = float(np.average(waits, weights=loads))
        if abs(mean - planned) >= _LEAST_DELAY_ERROR:
            yield caution(
                f"{stage.name}: it plans with {key} = {planned:g}, but with the carrier from "
                f"{line.ends} that averages {mean:.2f}, which shifts mean stock "
                f"{'down' if mean > planned else 'up'}. Unless that is what you study, bring {key} "
                "nearer, and make up the rest with safety_periods or safety_stock.",
                key,
                place=stage.name,
            )
