"""Random lead times."""

from math import isclose
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from chainsim.model.limits import MAX_LEAD_TIME
from chainsim.model.quantity import DUST, Array, Quantity, maximum, round_down, where
from chainsim.model.rule import Settings, Whole

Delay = Annotated[Whole, Field(ge=0, le=MAX_LEAD_TIME)]


class RandomLeadTime(Settings):
    """A lead time drawn for each shipment."""

    values: list[Delay] = Field(min_length=1)
    """The lead times that can occur. Policies plan with their mean, rounded half up."""
    probabilities: list[Annotated[float, Field(ge=0)]]
    """The probability of each; they add up to 1."""
    crossover: bool = True
    """Whether a shipment may overtake an earlier one."""

    @model_validator(mode="after")
    def _check_probabilities(self) -> Self:
        if len(self.values) != len(self.probabilities):
            raise ValueError(
                f"found {len(self.values)} values and {len(self.probabilities)} probabilities. "
                "Give one probability for each value."
            )
        if not isclose(sum(self.probabilities), 1.0, abs_tol=1e-6):
            raise ValueError(
                f"the probabilities add up to {sum(self.probabilities):.7g}. Make them add up to 1."
            )
        return self

    def planned(self) -> int:
        """Return the mean, rounded half up."""
        return int(round_down(float(np.average(self.values, weights=self.probabilities)) + 0.5))

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        edges = np.cumsum(self.probabilities)
        chosen = np.searchsorted(edges / edges[-1], generator.random(count), side="right")
        return np.array(self.values, dtype=np.float64)[chosen]

    def opening_wait(self) -> float:
        """Return the least lead time that keeps a first shipment behind the opening ones."""
        return self.planned() - 1.0

    def travel(
        self, quantity: Quantity, drawn: Quantity, wait: Quantity
    ) -> tuple[Quantity, Quantity]:
        """Return a shipment's lead time, and the least that next period's may have.

        Without crossover a shipment waits for those ahead of it. An empty one holds up nothing.
        """
        if self.crossover:
            return drawn, wait
        lead_time = maximum(drawn, wait)
        return lead_time, where(abs(quantity) > DUST, lead_time, wait) - 1.0
