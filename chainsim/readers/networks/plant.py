"""What the files say of a plant: its items, and what each is made of."""

import itertools
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from chainsim.errors import ChainsimError
from chainsim.wording import quoted


@dataclass
class Item:
    """One item. None stands for what no file gives. Times are in periods."""

    components: dict[str, float] = field(default_factory=dict)
    """The units of each component in one of this item."""
    lead_times: dict[int, float] | None = None
    """The probability of each lead time."""
    value: float | None = None
    """What a unit is worth."""
    added_value: float | None = None
    """What a unit is worth beyond its components."""
    demand: tuple[float, float] | None = None
    """The mean and the standard deviation of its own market's demand."""
    availability: float | None = None


@dataclass
class Plant:
    source: str
    items: dict[str, Item] = field(default_factory=dict)
    period: str | None = None
    """The length of a period, where the files settle it."""
    notes: list[str] = field(default_factory=list)
    """How the files were read, in sentences."""
    places: dict[tuple[str, str], str] = field(default_factory=dict)
    """Where each pair of a parent and a component first stands, such as "row 7"."""

    def link(self, parent: str, component: str, units: float, place: str) -> None:
        """Add units of a component to a parent."""
        components = self.items.setdefault(parent, Item()).components
        components[component] = components.get(component, 0.0) + units
        self.items.setdefault(component, Item())
        self.places.setdefault((parent, component), place)

    def bottom_up(self) -> list[str]:
        """Return the items, each after all of its components. A loop is refused."""
        graph = {name: item.components for name, item in self.items.items()}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            loop = error.args[1][::-1]
        steps = ", which needs ".join(
            f"{quoted(component)} ({self.places[parent, component]})"
            for parent, component in itertools.pairwise(loop)
        )
        raise ChainsimError(
            f"{self.source} has a loop: {quoted(loop[0])} needs {steps}. No item can be made "
            "from itself, so remove or correct one of these."
        )

    def levels(self) -> dict[str, int]:
        """Return each item's low-level code: the deepest place where it is used, from 0."""
        levels = dict.fromkeys(self.items, 0)
        for name in reversed(self.bottom_up()):
            for component in self.items[name].components:
                levels[component] = max(levels[component], levels[name] + 1)
        return levels
