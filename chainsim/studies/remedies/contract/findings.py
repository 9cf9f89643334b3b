"""The cases that were run, their paired differences, and the rule for what is advised.

The plan that is cheapest on the earlier releases is chosen, and advised if on the later ones it
beats believing and ignoring by 1% and by more than its interval. A bias that is beyond chance, in
the earlier part and in the whole, is corrected unless it has changed sides, that is clearly dearer,
or the releases are best ignored: safety stock can hide a low bias, but the parts then always come
late.

A request must have gained on the earlier releases too, and beat the advised plan in the same way;
if that ignores the releases, it must also beat reading them without the request. The one to ask for
first asks the fewest pieces of the customer, of those with over half the best earlier gain. A
random market is chosen on some replications and judged on others.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chainsim.model.quantity import Array
from chainsim.notes import Note
from chainsim.studies.remedies.candidates import Remedy
from chainsim.studies.remedies.contract.parties import Parties, Split
from chainsim.studies.remedies.contract.planning import BELIEVE, CORRECT, CORRECT_AND_BLEND, IGNORE
from chainsim.studies.remedies.contract.requirements import Requirements, total
from chainsim.studies.sweep import estimate

_LEAST_SAVING = 0.01
"""Of the cost, or of the better baseline's if more. Less is not worth a change, however sure."""


class Amount(NamedTuple):
    mean: float
    margin: float
    """Half the width of the 95% interval; NaN with one sample."""

    @classmethod
    def of(cls, samples: Array) -> "Amount":
        found = estimate(samples[None], is_random=True)
        mean, margin = found.mean[0], found.high[0] - found.mean[0]
        return cls(round(float(mean), 9) + 0.0, round(float(margin), 9))

    @property
    def is_clear(self) -> bool:
        return abs(self.mean) > self.margin


@dataclass
class Findings:
    parties: Parties
    split: Split
    fill_rate: float
    today: Requirements
    """The scenario with its own stocks, whatever service they give."""
    notes: list[Note]
    tried: dict[str, Remedy] = field(default_factory=dict)
    needs: dict[str, Requirements] = field(default_factory=dict)
    """On the later releases, as are `unbiased` and `foreseen`."""
    earlier: dict[str, Requirements] = field(default_factory=dict)
    """The same cases on the earlier releases."""
    without_hindsight: Requirements | None = None
    """The advised plan on the later part of a record, with the stocks that the earlier needed."""
    biases: dict[int, float] = field(default_factory=dict)
    """By market, the share by which forecasts are too high, if that is beyond chance."""
    turned: list[int] = field(default_factory=list)
    """The markets whose bias changed sides."""
    chosen: str = BELIEVE
    """The plan that was cheapest on the earlier releases."""
    advised: str = BELIEVE
    reference: str = BELIEVE
    """The plan against which requests are priced: the advised one, or one that is no dearer."""
    unbiased: Requirements | None = None
    """Believing releases that have no bias, if these have one."""
    foreseen: Requirements | None = None
    """Believing releases that all come true."""

    def add(self, remedy: Remedy, earlier: Requirements, later: Requirements) -> None:
        name = remedy.name
        self.tried[name], self.earlier[name], self.needs[name] = remedy, earlier, later

    def choose(self) -> None:
        """Advise the earlier releases' choice if on the later it beats the better baseline."""
        ranks = {name: self._rank(needs) for name, needs in self.earlier.items()}
        self.chosen = min(ranks, key=ranks.__getitem__)
        ranks = {name: self._rank(needs) for name, needs in self.needs.items()}
        # Nobody should give up the releases for next to nothing.
        believing = self._rank(self.needs[BELIEVE], 1 - _LEAST_SAVING)
        baseline = IGNORE if ranks[IGNORE] < believing else BELIEVE
        self.advised = self.chosen if self.beats(self.chosen, baseline) else baseline
        self.advised = self._sure_correction() or self.advised
        # A request makes it pay to read the releases, and gets no credit for the reading alone.
        reading = [name for name in self.needs if name != IGNORE][-1]
        is_better = self.advised == IGNORE and ranks[reading] < ranks[IGNORE]
        self.reference = reading if is_better else self.advised

    def _sure_correction(self) -> str | None:
        """Return the plan that corrects a sure bias, unless it is clearly worse.

        Safety stock can hide a bias at little cost, but leaves the parts always short or over.
        """
        plans = [name for name in (CORRECT, CORRECT_AND_BLEND) if name in self.needs]
        if self.turned or not (self.biases and plans) or self.advised in (IGNORE, *plans):
            return None
        plan = min(plans, key=lambda name: self._rank(self.earlier[name]))
        is_worse = any(self.beats(other, plan) for other in (self.advised, BELIEVE, IGNORE))
        is_judged = len(self.split.later.after) > 1
        return plan if is_judged and not is_worse else None

    def _rank(self, needs: Requirements, scale: float = 1.0) -> tuple[bool, float]:
        return not needs.held, scale * float(self.cost(needs).mean())

    def cost(self, needs: Requirements) -> Array:
        return total(needs.cost, self.parties.ours)

    def saving(self, name: str, on: str) -> Amount:
        return Amount.of(self.cost(self.needs[on]) - self.cost(self.needs[name]))

    def beats(self, name: str, other: str) -> bool:
        """Whether a case gives the service, and clearly costs less than one that does too."""
        baseline = min(self.cost(self.needs[each]).mean() for each in (BELIEVE, IGNORE))
        least = _LEAST_SAVING * max(baseline, self.cost(self.needs[other]).mean())
        saving = self.saving(name, other)
        is_cheaper = saving.is_clear and saving.mean > least
        return self.needs[name].held and (is_cheaper or not self.needs[other].held)

    def pays(self, name: str) -> bool:
        """Whether a request gained on the earlier releases, and clearly does on the later."""
        gained = self._rank(self.earlier[name]) < self._rank(self.earlier[self.reference])
        return gained and self.beats(name, self.reference)

    def best(self, names: Iterable[str]) -> str:
        """Return the case that cost all parties least on the earlier releases.

        The best of many on the later releases would owe some of its saving there to luck.
        """
        return min(names, key=lambda name: self.earlier[name].cost.mean(axis=0).sum())

    def earlier_gain(self, name: str) -> float:
        before, after = (self.cost(self.earlier[each]).mean() for each in (self.reference, name))
        return float(before - after)

    def customer_cost(self, name: str) -> Amount:
        """Return what a request adds to the customer's cost, if it is a stage."""
        if self.parties.customer is None:
            return Amount(np.nan, np.nan)
        added = self.needs[name].cost - self.needs[self.reference].cost
        return Amount.of(total(added, self.parties.theirs))

    def joint_saving(self, name: str) -> Amount:
        if self.parties.customer is None:
            return Amount(np.nan, np.nan)
        return Amount.of((self.needs[self.reference].cost - self.needs[name].cost).sum(axis=1))
