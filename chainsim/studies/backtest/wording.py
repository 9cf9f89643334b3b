"""A backtest's method and terms, for a planner who has not read the papers."""

from collections.abc import Sequence
from math import isnan

from chainsim.report.text import glossary, listed, number
from chainsim.studies.backtest.items import Item
from chainsim.studies.backtest.plan import Plan
from chainsim.studies.item_trials import span_of_periods
from chainsim.wording import counted

_TERMS = {
    "order_sd": "the standard deviation of orders",
    "net_stock_sd": "the standard deviation of net stock (on hand less backlog)",
    "cost": "the cost per period",
}
ADVISE = (
    "A backtest asks which rule swings least. To learn what to order, with a service target kept, "
    "use chainsim advise (cs.advise)."
)
SETTINGS = (
    "out, the usual practice: smooth demand with weight alpha, and each period order up to the "
    "forecast over the lead time and one period more, plus safety stock. Alpha is the one that "
    "forecasts best.",
    "pout: the same kind of forecast, but order one period's forecast plus 1/Ti of the gap between "
    "the stock that you want and the stock on hand and on order. Ti = 1 is out.",
    "damped_trend: order as out does, from a damped-trend forecast (level alpha, trend beta, "
    "damping phi). Alpha and beta are negative on purpose: that is what calms the orders.",
    "First forecast: where the forecast starts in the history's first period. Start yours there "
    "and run it through the history, since a calm forecast remembers its start for long.",
)
MEASURES = (
    *glossary(["bullwhip", "availability"]),
    "Nervousness: the variance of the errors in the order forecasts sent to the supplier. Without "
    "PFG they are your demand forecast. Proportional future guidance (PFG) adds the part of the "
    "gap that pout has yet to order. It changes no order, so use whichever is lower.",
)


def score(plan: Plan) -> str:
    terms = " plus ".join(
        _TERMS[term] if weight == 1 else f"{weight:g} times {_TERMS[term]}"
        for term, weight in plan.objective.items()
    )
    return f"The score is {terms}; lower is better."


def change(ratio: float) -> str:
    """Return a ratio to usual practice as a signed percentage."""
    return number(ratio) if isnan(ratio) else f"{ratio - 1:+z,.1%}".replace("+0.0%", "0.0%")


def compared(ratio: float) -> str:
    if abs(ratio - 1) < 0.0005:
        return "the same as usual practice"
    return f"{abs(ratio - 1):,.1%} {'better' if ratio < 1 else 'worse'} than usual practice"


def outline(plan: Plan, items: Sequence[Item]) -> str:
    held_out = span_of_periods(len(item.demand) - item.training for item in items)
    return (
        f"Tuned on the first {span_of_periods(item.training for item in items)} and scored on the "
        f"last {held_out}. Lead time {plan.lead_time}: an order is usable "
        f"{counted(plan.lead_time + 1, 'period')} after it is placed."
    )


def method(plan: Plan, items: Sequence[Item]) -> list[str]:
    rates = listed(f"{name} {rate:g}" for name, rate in plan.costs.items())
    capacity = ", and the regular capacity is the cheapest there" if plan.prices_capacity else ""
    return [
        "Each rule runs once through the whole history. Its settings and the recommendation come "
        "from the training part alone, so the held-out periods are a fair test.",
        f"The warm-up ({span_of_periods(item.warmup for item in items)}) is not scored. The run "
        "starts at rest at its mean demand, or with no warm-up at the first demand.",
        f"The safety stock keeps at least {plan.availability:.1%} of the training periods in "
        f"stock{capacity}.",
        *([f"The cost rates per unit and period are {rates}."] if rates else []),
        "Orders may go below zero, as in the papers' linear model; an item is flagged if they did."
        if plan.negative_orders
        else "An order below zero is cut off at zero.",
        "Unmet demand waits as backlog, and the supplier always delivers in full and on time.",
        f"Each order goes with {counted(plan.horizon, 'order forecast')}.",
    ]
