"""What would make a stress test mislead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from chainsim.model.chain import Chain
from chainsim.model.failures import Place
from chainsim.notes import Note, caution
from chainsim.report.text import listed
from chainsim.studies.stress.cases import holders

_SHORT_ALREADY = 0.1


def _periods_to_market(chain: Chain) -> dict[Place, int]:
    """Return the longest that what a place holds back would have taken to reach a market."""
    from_source: dict[int, int] = {}
    delays = {}
    for number in chain.network.order:
        stage = chain.stages[number]
        onward = max((from_source[link.customer] for link in stage.outbound), default=0)
        delays[Place("stage", number)] = onward
        from_source[number] = onward + stage.settings.planned_lead_time + 1
    for place in [place for place in chain.places if place not in delays]:
        delays[place] = max((from_source[n] for n in holders(chain, place)), default=0)
    return delays


def with_assumed_orders(chain: Chain) -> list[str]:
    """Return the bought stages whose stock is given, but not their open orders."""
    stages = [chain.settings.stage[number] for number in chain.vendors]
    return [
        stage.name
        for stage in stages
        if stage.initial.net_stock is not None
        and stage.initial.pipeline is None
        and stage.initial.arriving is None
    ]


def find_caveats(
    chain: Chain, places: pd.DataFrame, last: int, short_already: float, unnamed: list[str]
) -> Iterator[Note]:
    """`places` are those of `Findings`, `last` is the outage's last period, and `unnamed` are
    the stages that were given a vendor."""
    if assumed := with_assumed_orders(chain):
        yield caution(
            "Deliveries on their way were assumed, so suppliers may look safer than they are. No "
            f"open orders were given for {listed(assumed, 4)}: mean demand is taken to arrive "
            "throughout the lead time. Import the open orders too, to run from today.",
            "orders",
        )
    delays = _periods_to_market(chain)
    is_late = [last + delays[place] >= chain.periods for place in places["place"]]
    is_open = places["first_short"].notna() & places["recovered"].isna()
    if len(late := places.index[is_open | np.array(is_late)]):
        end = chain.settings.period_name(chain.periods)
        beyond = max(last + max(delays.values()), chain.periods)
        yield caution(
            f"The run ends in {end}, before all the harm from {listed(late, 4)} "
            "has reached a market and passed, so they may look safer than they are. Raise "
            f"`periods` (--ahead in an import) well beyond {beyond:,}. A backlog that never "
            "clears is a lack of capacity.",
            "periods",
        )
    if short_already > _SHORT_ALREADY:
        yield caution(
            f"With no outage, {short_already:.0%} of demand is not met at once. Demand that is "
            "late anyway adds nothing to Unmet and does not shorten Survives, so both understate "
            "the harm. Go by First short and Cost, or mend the service first.",
            "safety_stock",
        )
    if len(unnamed) > 1:
        yield Note(
            f"No vendor is named for {listed(unnamed, 4)}, so each has a source of its own. A "
            "supplier of several would hurt more: name it as their `vendor`.",
            options=["vendor"],
        )
    used = {name for stage in chain.settings.stage for name in stage.uses}
    if unqueued := [r.name for r in chain.settings.resource if r.name in used and not r.queue]:
        yield caution(
            f"Work does not wait for {listed(unqueued, 4)}, so when missing parts come, more can "
            "be made at once than there is capacity for, and recovery looks too quick. Set "
            "queue = true.",
            "queue",
        )
    markets = [chain.stages[number] for number in chain.markets]
    rates = {
        each.name: getattr(each.settings.costs, "lost" if each.shortage == "lost" else "backlog")
        for each in markets
    }
    if free := [name for name, rate in rates.items() if not rate]:
        yield caution(
            f"A shortage costs nothing at {listed(free, 4)}, so Cost leaves it out. Set "
            "costs.backlog, or costs.lost for lost sales.",
            "costs.backlog",
            "costs.lost",
        )
