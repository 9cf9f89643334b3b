"""Who is served first when a machine or a part is short. Nothing goes by the files' rows.

No plan keeps up if, by some period, the sales less the opening stock take more than all the
capacity so far.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from chainsim.wording import listed

Table = dict[str, Any]

SMALL_SETUPS = 0.1
"""The share of a period that setting up for every item may take, if all are to be worked on."""
_SERVED = {
    "proportional": "each item gets the same share of its waiting work done",
    "runout": "the item with the fewest periods of stock goes first, which saves set-ups",
    "priority": "no plan keeps up with the history, so the product with the smallest load goes "
    'first, and the largest bears the shortage. To spread it, set allocation = "proportional"',
}


def share_parts(stages: list[Table]) -> bool:
    """Let each part with several takers be shared in proportion, and say whether there is one."""
    takers = Counter(stage["name"] for stage in stages if "demand" in stage)
    takers.update(part for stage in stages for part in stage["supplier"])
    shared = [stage for stage in stages if takers[stage["name"]] > 1]
    for stage in shared:
        stage["allocation"] = "proportional"
    return bool(shared)


def machines(stages: list[Table], capacities: Mapping[str, float]) -> list[Table]:
    """Return the resources that are used, and put the stages in the order that they need."""
    parts = {part for stage in stages for part in stage["supplier"]}
    resources = []
    for name, capacity in capacities.items():
        if places := [at for at, stage in enumerate(stages) if name in stage.get("uses", ())]:
            users = [stages[at] for at in places]
            allocation = _allocation(name, capacity, users, parts)
            if allocation == "priority":
                users.sort(key=lambda stage: (_work_due(stage, name)[-1], stage["name"]))
                for at, stage in zip(places, users, strict=True):
                    stages[at] = stage
            keys = {"queue": True, "allocation": allocation, "build_ahead": True}
            resources.append({"name": name, "capacity": capacity, **keys})
    return resources


def _allocation(machine: str, capacity: float, users: list[Table], parts: set[str]) -> str:
    # Runout fills one item's safety stock while another runs out, but it saves set-ups.
    setups = math.fsum(stage["uses"][machine].get("setup", 0.0) for stage in users)
    if setups > SMALL_SETUPS * capacity:
        return "runout"
    # A lasting shortage that is shared makes every product late. Parts get no priority, as an
    # assembly needs its large ones as much as its small ones.
    if users[1:] and all(_is_replayed_product(stage, parts) for stage in users):
        due = np.sum([_work_due(stage, machine) for stage in users], axis=0)
        if (due > capacity * np.arange(1, len(due) + 1)).any():
            return "priority"
    return "proportional"


def machine_notes(resources: list[Table]) -> Iterator[str]:
    if resources:
        yield "Default: work waits for its machine, and MRP builds ahead of a peak."
    for allocation, words in _SERVED.items():
        if names := [each["name"] for each in resources if each["allocation"] == allocation]:
            yield f"Default for {listed(names, 3)}: {words}."


def _is_replayed_product(stage: Table, parts: set[str]) -> bool:
    """A product with a second machine would take its priority there too."""
    is_replayed = stage.get("demand", {}).get("kind") == "series"
    return is_replayed and stage["name"] not in parts and len(stage["uses"]) == 1


def _work_due(stage: Table, machine: str) -> Any:
    """Return the least that a machine must have done for a product by each period."""
    stock = stage.get("initial", {}).get("net_stock", stage["safety_stock"])
    units = np.maximum(np.cumsum(stage["demand"]["values"]) - stock, 0.0)
    return units * stage["uses"][machine]["per_unit"]
