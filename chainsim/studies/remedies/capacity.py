"""Whether capacity holds service down, where, and how much more would lift it.

Capacity binds if, with no limit at all, an item would gain over a point towards the wanted fill
rate. All capacities are then raised together in steps of 5%, and each is lowered again as far as it
can be, the least loaded first. Every case opens with today's stock, and has to make what it adds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chainsim.engines.events.engine import EventsEngine
from chainsim.model.chain import Chain
from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.notes import Note, caution
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.mean_demand import mean_flows
from chainsim.studies.remedies.evidence import Runs, mean
from chainsim.studies.remedies.service import TOLERANCE, FillRates
from chainsim.studies.remedies.trials import Trials

COLUMNS = ("path", "capacity", "needed", "fill_rate_alone", "load", "setups")
_STEPS = 1.05 ** np.arange(96)
"""The capacities that are tried, over today's or the mean load. The last stands for no limit."""
_LEAST_ROOM = 1.05
"""What is needed, over the mean load. A short run can do with less, by using up its stock."""
_PART_WAY = (0.1, 0.25, 0.5)
_SHARE_WON_BACK = 0.9
"""Of the service that capacity costs a market. The last of it would take a machine for a peak."""


@dataclass(frozen=True)
class Shortage:
    machines: pd.DataFrame
    """Those that need more, with the `COLUMNS`. The one that gains most by itself is first."""
    runs: Runs
    """With all that is needed."""
    part_way: dict[float, float]
    """The markets' mean fill rate if none of those machines gets more than this share on top."""


def find_shortage(
    scenario: Scenario, wanted: float, run: Callable[[Scenario], Runs], workers: int | None
) -> Shortage | None:
    """Find the least capacities at which each market has the `wanted` fill rate.

    A market that would not have it with no limit at all is to win back most of what it loses.
    """
    limits = _limits(chain_of(scenario))
    if limits.empty:
        return None
    today = limits["capacity"].to_numpy()
    sizes = np.outer(np.maximum(today, limits["load"].to_numpy()), _STEPS)
    ladders = np.column_stack([today, _rounded(sizes)])
    ladders = np.maximum(ladders, today[:, None])
    fill_rates = FillRates(scenario, list(limits["path"]), workers)
    machines = np.arange(len(limits))

    def rates_at(steps: Array) -> Array:
        rates: Array = fill_rates(ladders[machines, steps.astype(int)][None])[0]
        return rates

    steps = np.full(len(limits), float(len(_STEPS)))
    now, unlimited = rates_at(0 * steps), rates_at(steps)
    goals = np.minimum(
        wanted, unlimited - np.maximum((1 - _SHARE_WON_BACK) * (unlimited - now), TOLERANCE)
    )
    if not (now < goals - TOLERANCE).any() or mean(unlimited) <= mean(now):
        return None
    # All come down together, and then each alone, the least loaded first.
    order = np.argsort(limits["load"].to_numpy() / np.maximum(today, 1e-12), kind="stable")
    for chosen in (machines, *order[:, None]):
        too_few, enough = -1, int(steps[chosen][0])
        while enough - too_few > 1:
            steps[chosen] = trial = (too_few + enough) // 2 if too_few >= 0 else 0
            if (rates_at(steps) < goals).any():
                too_few = trial
            else:
                enough = trial
        steps[chosen] = enough
    limits["needed"] = ladders[machines, steps.astype(int)]
    unlimited_run = scenario.replace(
        dict(zip(limits["path"], ladders[:, -1].tolist(), strict=True))
    )
    limits["setups"] = _setups(unlimited_run, limits)
    limits["load"] += limits["setups"]
    short = limits[limits["needed"] > limits["capacity"]]
    short = short.assign(needed=np.maximum(short["needed"], _rounded(_LEAST_ROOM * short["load"])))
    changes = dict(zip(short["path"], short["needed"].tolist(), strict=True))
    runs = run(scenario.replace(changes))
    have, need = short["capacity"].to_numpy(), short["needed"].to_numpy()
    shares = [share for share in _PART_WAY if (have * (1 + share) < need).any()]
    points = np.array(
        [
            *np.where(np.eye(len(short), dtype=bool), need, have),
            *(np.minimum(have * (1 + share), need) for share in shares),
        ]
    )
    found = Trials(scenario, ["fill_rate"], workers, list(changes)).at(points, len(runs.values))
    rates = [float(mean(mean(each[:, list(chain_of(scenario).markets), 0]))) for each in found]
    short = short.assign(fill_rate_alone=rates[: len(short)])[list(COLUMNS)]
    return Shortage(
        short.sort_values("fill_rate_alone", ascending=False, kind="stable"),
        runs,
        dict(zip(shares, rates[len(short) :], strict=True)),
    )


def _rounded(sizes: Any) -> Array:
    found: Array = np.vectorize(lambda size: float(f"{size:.3g}"), otypes=[float])(sizes)
    return found


def _setups(unlimited: Scenario, limits: pd.DataFrame) -> list[float]:
    """Return what set-ups take of each machine in a period, where no limit changes the lots."""
    chain, taken = chain_of(unlimited), dict.fromkeys(limits["path"], 0.0)
    if any(use.setup for stage in chain.settings.stage for use in stage.uses.values()):
        engine = EventsEngine(chain, 0)
        engine.run(chain.periods)
        for number, stage in enumerate(chain.settings.stage):
            orders = engine.log.record(number, chain.periods).order
            for name, use in stage.uses.items():
                taken[_path(name)] += float(np.mean(use.setting_up(orders)))
    return list(taken.values())


def _path(resource: str) -> str:
    return f"resource.{path_to(resource, 'capacity')}"


def overload_cautions(chain: Chain) -> list[Note]:
    """A short run may hide an overload, by using up its stock."""
    return [
        caution(
            f"{row.Index}: mean demand takes {row.load:,.4g} a period of a capacity of "
            f"{row.capacity:,.4g}, before any set-up, so no stock holds service for long.",
            row.path,
            place=row.Index,
        )
        for row in _limits(chain).query("load > capacity").itertuples()
    ]


def _limits(chain: Chain) -> pd.DataFrame:
    """Return each resource and each stage with a capacity, and what mean demand takes of it."""
    stages, rows = list(zip(chain.settings.stage, mean_flows(chain), strict=True)), []
    for resource in chain.settings.resource:
        name = resource.name
        if loads := [each.uses[name].per_unit * flow for each, flow in stages if name in each.uses]:
            rows.append((name, _path(name), resource.capacity, sum(loads)))
    rows += [
        (stage.name, path_to(stage.name, "capacity"), stage.capacity, flow)
        for stage, flow in stages
        if stage.capacity is not None
    ]
    return pd.DataFrame(rows, columns=["machine", "path", "capacity", "load"]).set_index("machine")
