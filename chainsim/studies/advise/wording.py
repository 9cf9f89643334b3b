"""The advice's terms and method, for a planner who has not read the manual."""

import numpy as np

from chainsim.report.text import glossary
from chainsim.studies.advise.adviser import Adviser
from chainsim.studies.advise.usual import RECENT
from chainsim.studies.item_trials import span_of_periods
from chainsim.wording import counted

TERMS = (
    "Level: what stock and open orders should come to after ordering. It is the forecast over the "
    "lead time and the review period, plus safety stock.",
    *glossary(["availability", "fill_rate", "bullwhip"]),
    "Cost: holding and shortage, per period. Without cost rates, a unit held costs 1 and a unit "
    "short what the target implies: 19 for 95%.",
    "Usual practice: order up to a level set by exponential smoothing, with a season if that fits "
    f"better, plus z times the root mean square of the last {RECENT} errors.",
)
CURVE = (
    "The replay again, with one target for all items. Less stock for the same service is better."
)
CALM = (
    "With calm (--calm), each order closes only 1/(1 + calm) of the gap to the level, the order "
    "forecasts tell the supplier of the rest, and the safety stock grows to hold service. "
    "Nervousness is the variance of the errors in those forecasts, over that of demand."
)


def percent(share: float) -> str:
    """Return "95%" or "97.5%"."""
    return f"{100 * share:.4g}%"


def outline(adviser: Adviser) -> str:
    sales, lead_times = adviser.sales, adviser.terms.lead_time[adviser.advised]
    (today,) = sales.timeline.labels(np.array([sales.last.max()])).astype(str)
    return (
        f"From {span_of_periods(adviser.lengths[adviser.advised].tolist())} of history, up to "
        f"period {today}. An order is usable {span_of_periods((lead_times + 1).tolist())} after "
        "it is placed."
    )


def method(adviser: Adviser) -> list[str]:
    options, lost = adviser.options, adviser.terms.lost_sales[adviser.advised]
    season = (
        f"A season of {adviser.season:g} periods is looked for in each item and in all together."
        if adviser.season > 1
        else "No season is looked for. If there is one, date the periods or give --season-length."
    )
    shortage = "is lost" if lost.all() else "waits as backlog"
    if lost.any() and not lost.all():
        shortage += f", but is lost for {counted(lost.sum(), 'item')}"
    return [
        "The forecast combines quick and slow smoothers and a damped trend, weighted by their "
        f"recent errors. {season}",
        "The safety stock follows each item's recent errors, and is corrected by how often such "
        "stocks have been enough for all items.",
        "In the replay, each order rests on demand up to its period alone. Every rule has the same "
        "lead times, minimum orders and packs, and starts a lead time before the held-out periods.",
        f"Unmet demand {shortage}. The supplier delivers in full and on time.",
        f"Calm is {options.calm:g}. Each order goes with {counted(options.horizon, 'forecast')}.",
    ]
