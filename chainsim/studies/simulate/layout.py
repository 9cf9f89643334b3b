"""Where a drawing of a network puts each stage and link."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from chainsim.model.network import Link, Network

Node = int | tuple[Link, int]
"""A stage's number, or the place where a link passes through a tier."""


@dataclass(frozen=True)
class Layout:
    places: dict[Node, tuple[int, float]]
    """Each node's tier, and its place across the tier."""
    routes: dict[Link, list[Node]]
    """The nodes that each link passes, from supplier to customer."""


def lay_out(links: Network) -> Layout:
    """Put each node level with its customers, as far as its neighbours leave room."""
    tier_of = {stage: tier for tier, stages in enumerate(links.tiers) for stage in stages}
    tiers: list[list[Node]] = [list(stages) for stages in links.tiers]
    routes: dict[Link, list[Node]] = {}
    customers: dict[Node, list[Node]] = defaultdict(list)
    for supplier, outbound in enumerate(links.outbound):
        for link in outbound:
            passed = range(tier_of[supplier] - 1, tier_of[link.customer], -1)
            waypoints = [(link, tier) for tier in passed]
            for waypoint in waypoints:
                tiers[waypoint[1]].append(waypoint)
            routes[link] = [supplier, *waypoints, link.customer]
            for source, target in pairwise(routes[link]):
                customers[source].append(target)
    # Markets that share a supplier go side by side.
    markets = sorted(links.tiers[0], key=lambda stage: _line_of_supply(links, stage))
    places: dict[Node, tuple[int, float]] = {n: (0, place) for place, n in enumerate(markets)}
    for tier, nodes in enumerate(tiers[1:], start=1):
        targets = {node: fmean(places[each][1] for each in customers[node]) for node in nodes}
        nodes.sort(key=targets.__getitem__)
        wanted = np.array([targets[node] for node in nodes])
        steps = np.arange(len(nodes))
        spaced = np.maximum.accumulate(wanted - steps) + steps
        spaced -= (spaced - wanted).mean()
        places |= {node: (tier, float(place)) for node, place in zip(nodes, spaced, strict=True)}
    return Layout(places, routes)


def _line_of_supply(links: Network, stage: int) -> list[int]:
    line = [stage]
    while (supplier := links.inbound[line[-1]][0].supplier) is not None:
        line.append(supplier)
    return line[::-1]
