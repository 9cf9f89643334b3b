"""Who supplies whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.names import path_to
from chainsim.model.settings import StageSettings


@dataclass(frozen=True, eq=False)
class Link:
    """One stage buying from another, or with no `supplier` from a source that is never short."""

    customer: int
    supplier: int | None
    units: float = 1.0
    """Parts in one of the customer's units."""


class Network:
    """The links between stages, which are numbered in the order listed."""

    def __init__(self, stages: Sequence[StageSettings]) -> None:
        self.inbound = _inbound_links(stages)
        """For each stage, the links that bring it goods: at least one."""
        self.outbound: list[list[Link]] = [[] for _ in stages]
        """For each stage, the links to its customers, in the order listed."""
        for links in self.inbound:
            for link in links:
                if link.supplier is not None:
                    self.outbound[link.supplier].append(link)
        self.tiers = self._tiers([stage.name for stage in stages])
        """Groups of stages from the market up. A stage's customers are all in earlier tiers."""
        self.order = [stage for tier in self.tiers for stage in tier]
        self._places = {stage: place for place, stage in enumerate(self.order)}

    def downstream_of(self, number: int) -> list[int]:
        """Return a stage and all that it finally supplies, suppliers before their customers."""
        found, waiting = {number}, [number]
        while waiting:
            new = {link.customer for link in self.outbound[waiting.pop()]} - found
            found |= new
            waiting += new
        return sorted(found, key=self._places.__getitem__, reverse=True)

    def _tiers(self, names: list[str]) -> list[list[int]]:
        sorter = TopologicalSorter(
            {stage: [link.customer for link in links] for stage, links in enumerate(self.outbound)}
        )
        try:
            sorter.prepare()
        except CycleError as error:
            loop = " buys from ".join(f"'{names[stage]}'" for stage in error.args[1])
            raise ChainsimError(f"the suppliers form a loop: {loop}. Remove one link.") from None
        tiers = []
        while sorter.is_active():
            tiers.append(sorted(sorter.get_ready()))
            sorter.done(*tiers[-1])
        return tiers


def _inbound_links(stages: Sequence[StageSettings]) -> list[list[Link]]:
    numbers: dict[str, int] = {}
    for number, stage in enumerate(stages):
        if numbers.setdefault(stage.name, number) != number:
            raise ChainsimError(
                f"stages {numbers[stage.name] + 1} and {number + 1} are both named "
                f"'{stage.name}'. Rename one."
            )
    if all(stage.supplier is None for stage in stages):
        last = len(stages) - 1
        return [[Link(number, number + 1 if number < last else None)] for number in range(last + 1)]
    inbound = []
    for number, stage in enumerate(stages):
        parts = stage.supplier or {}
        for name in parts:
            if name not in numbers:
                raise ChainsimError(
                    f"{path_to(stage.name)}.supplier: no stage is named '{name}'. "
                    f"{suggestion(name, numbers)}"
                )
        links = [Link(number, numbers[name], units) for name, units in parts.items()]
        inbound.append(links or [Link(number, None)])
    return inbound
