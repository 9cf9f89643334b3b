"""A stage's plan in one period, laid out as an MRP record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chainsim.engines.events.engine import EventsEngine
from chainsim.errors import whole_number
from chainsim.model.chain import Chain
from chainsim.model.mrp import net_requirements
from chainsim.model.opening import open_chain
from chainsim.model.quantity import Array


def mrp_record(chain: Chain, replication: int, stage: str, period: int, last: int) -> pd.DataFrame:
    """Replay the run up to that stage's decision, which spares every run from storing plans."""
    number = chain.number_of(stage)
    period = whole_number("period", period, least=1, most=last)
    engine = EventsEngine(chain, replication)
    engine.run(period - 1)
    engine.seat(number)
    engine.step()
    turn, planner = engine.turns()[number], chain.stages[number].planner
    seen, horizon = turn.seen, planner.planning_horizon

    opening = open_chain(chain)[number]
    placed = [
        *opening.in_transit,
        *(schedule[0] for schedule in opening.in_mail),
        *engine.log.columns["order"][: period - 1, number],
    ]
    receipts = planner.expected_receipts(placed[period:], turn.commitments, seen)
    if planner.mrp:
        early = planner.mrp.safety_lead_time
        releases = planner.constrain_plan(engine.agents[number].state.plans.releases)
    else:
        early, releases = 0, planner.project(seen, receipts, horizon)
    if not turn.commitments:
        releases = (turn.proposal[0], *releases[1:])  # A fixed order replaces the planned one.

    first_due = seen.lead_time + 1
    rows = first_due + early + horizon + 1

    def starting(row: int, values: Sequence[float]) -> Array:
        return np.pad(np.array(values, dtype=float), (row, rows - row - len(values)))

    gross = starting(1, seen.forecast.between(1, rows - 1))
    scheduled, planned = starting(1, receipts), starting(first_due, releases)
    projected = seen.net_stock + np.cumsum(scheduled + planned - gross)
    gross[0], scheduled[0] = seen.demand, engine.log.columns["received"][period - 1, number]
    return pd.DataFrame(
        {
            "gross_requirements": gross,
            "scheduled_receipts": scheduled,
            "projected_stock": projected,
            "net_requirements": starting(first_due + early, net_requirements(seen, horizon, early)),
            "planned_receipts": planned,
            "planned_releases": starting(len(turn.commitments), releases),
        },
        index=pd.RangeIndex(period, period + rows, name="period"),
    )
