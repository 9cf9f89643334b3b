"""Goods that keep for a limited time."""

from dataclasses import dataclass

from chainsim.model.quantity import Quantity, maximum, minimum, total

Lots = tuple[Quantity, ...]
"""Stock on hand by the period in which it arrived, oldest first."""


@dataclass(frozen=True)
class Shelf:
    life: int
    """Goods can be shipped in the period in which they arrive, and in `life` − 1 more."""
    newest_first: bool

    def opening(self) -> Lots:
        """Return empty lots, so that the opening stock counts as arriving in period 1."""
        return (0.0,) * (self.life - 1)

    def age(self, lots: Lots, before: Quantity, after: Quantity) -> tuple[Lots, Quantity]:
        """Return the lots that are kept and the waste, given the stock before and after shipping.

        Stock that was not in last period's `lots` is new, be it received or returned.
        """
        left = maximum(after, 0.0)
        new = maximum(maximum(before, left) - total(lots), 0.0)
        # What is left belongs to the lots that are shipped last.
        direction = 1 if self.newest_first else -1
        kept = []
        for lot in (*lots, new)[::direction]:
            kept.append(minimum(lot, left))
            left = left - kept[-1]
        waste, *younger = kept[::direction]
        return tuple(younger), waste
