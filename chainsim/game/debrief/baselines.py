"""The rules that a debrief sets beside the teams."""

import numpy as np

from chainsim.game.presets import BOTS, bots_for, ordering_by
from chainsim.model.quantity import Array
from chainsim.model.stage import Stage
from chainsim.scenario.scenario import Scenario, chain_of


def baselines(scenario: Scenario, demand: Array) -> list[tuple[str, str, Scenario]]:
    """Return each rule's name, what it does, and the board with every stage ordering by it."""
    benchmark = [
        {"policy": {"kind": "base_stock", "level": _level(stage, demand)}, "forecast": "mean"}
        for stage in chain_of(scenario).stages
    ]
    pout = BOTS["proportional"]
    alpha, ti = pout["forecast"]["alpha"], pout["policy"]["ti"]
    return [
        (
            "Benchmark rule",
            "Count all that is on order, and bring stock plus orders back to a fixed level each "
            "week. The level is chosen with hindsight, so this is a yardstick, not a proven best.",
            ordering_by(scenario, benchmark),
        ),
        (
            "POUT",
            f"Proportional order-up-to, with no hindsight. Smooth demand by {alpha}, count "
            f"all that is on order, and close 1/{ti} of the gap to the opening stock a week. "
            "It is built for noise, and is slow to follow a lasting change.",
            ordering_by(scenario, bots_for(scenario, "proportional")),
        ),
    ]


def _level(stage: Stage, demand: Array) -> float:
    """Return the position that would have covered the lead time as often as the costs ask.

    On the MIT board that is 32, and 24 at the factory: the benchmark of Sterman (1989).
    """
    costs, lost_sales = stage.settings.costs, stage.shortage == "lost"
    priced = costs.holding and (costs.lost if lost_sales else costs.backlog)
    share = costs.share_in_stock(lost_sales=lost_sales) if priced else 0.5
    span = stage.planner.lead_time + stage.settings.review_period
    covered = np.convolve(np.resize(demand, max(span, len(demand))), np.ones(span), "valid")
    return float(np.quantile(covered, share, method="higher"))
