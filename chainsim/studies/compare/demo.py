"""Li & Disney's (2017) three ordering rules side by side, under plain names."""

from dataclasses import replace

from chainsim.report.document import Answer, KeyNumber, Report, Section
from chainsim.report.folder import Folder
from chainsim.studies.compare.answer import picture
from chainsim.studies.compare.result import Comparison, findings_of

_OUT, _SMOOTHED, _PFG = "Order-up-to", "Smoothed orders", "Smoothed, with PFG"
SCENARIOS = {_OUT: "nervousness-out", _SMOOTHED: "nervousness-pout", _PFG: "nervousness"}
_TERMS = [("retailer", "nervousness"), ("manufacturer", "inventory_cost")]
_CAPTION = (
    "Order-up-to closes a gap in stock at once, and smoothed orders a part at a time. Nervousness "
    "is how much the retailer's order forecasts differ from what it then orders."
)


def demo(side: Comparison) -> tuple[Report, Folder]:
    """Return the short report and the folder of a comparison of `SCENARIOS`."""
    found = findings_of(side)
    means = side.summary.set_index(["stage", "measure", "case"])["mean"].sort_index()
    nervousness = means[_TERMS[0]]
    cut = 1 - nervousness / nervousness[_OUT]
    verdict = (
        f"A retailer that smooths its orders makes its supplier's schedule {cut[_SMOOTHED]:.0%} "
        "less nervous. Proportional future guidance (PFG), which tells the supplier of the stock "
        f"corrections still to come, takes that to {cut[_PFG]:.0%} while the retailer orders "
        "just the same."
    )
    drawn = replace(picture(found, _TERMS, _PFG), caption=_CAPTION)
    costs, swings = side.costs["cost"], means["manufacturer", "bullwhip"]
    changes = {
        "Retailer's inventory cost": means["retailer", "inventory_cost"],
        "Manufacturer's inventory cost": means[_TERMS[1]],
        "Variance of its orders": swings,
        "The chain's cost": costs,
    }
    numbers = [
        KeyNumber(
            heading,
            f"{own[_PFG] / own[_OUT] - 1:+.1%}",
            f"smoothing alone: {own[_SMOOTHED] / own[_OUT] - 1:+.1%}",
        )
        for heading, own in changes.items()
    ]
    price = (
        f"PFG is not free: the chain costs {costs[_PFG] / costs[_SMOOTHED] - 1:.1%} more than with "
        "smoothing alone. The manufacturer needs less stock, but its own orders have "
        f"{swings[_PFG] / swings[_SMOOTHED]:.1f} times the variance."
    )
    answer = Answer(verdict, drawn, numbers, [price])

    def retitled(report: Report) -> Report:
        subtitle = (
            "Li & Disney's retailer and manufacturer, exactly. The changes in cost and variance "
            "are for smoothing with PFG, against order-up-to."
        )
        return replace(report, title="Three ways to order", subtitle=subtitle, answer=answer)

    folder = side.result_folder()
    brief = retitled(Report("", [Section("", [_CAPTION])]))
    return brief, replace(folder, report=retitled(folder.report))
