"""The remedies, each as changes to a scenario.

Freezing, lot-for-lot below the end items, safety stock and change costs are those that Blackburn,
Kropp and Millen (1986) compared. The proportional rule with PFG is Li and Disney's (2017).
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.mrp import Mrp
from chainsim.model.names import path_to
from chainsim.model.policies import OrderUpTo
from chainsim.model.settings import StageSettings, stock_settings
from chainsim.scenario.scenario import Scenario, chain_of, settings_of
from chainsim.wording import counted

Changes = dict[str, Any]
_LOT_RULES = {
    "lot_for_lot": "lot-for-lot",
    "period_order": "period order quantity",
    "silver_meal": "Silver-Meal",
    "part_period": "part-period balancing",
    "wagner_whitin": "Wagner-Whitin",
}


@dataclass(frozen=True)
class Remedy:
    family: str
    name: str
    meaning: str
    """What to do, in plain words that can follow "to"."""
    changes: Changes


def file_name(remedy: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", remedy.lower())) + ".toml"


def candidates(scenario: Scenario, means: pd.DataFrame) -> Iterator[Remedy]:
    """Yield the remedies that would change something. `means` holds each stage's mean measures."""
    seen = [settings_of(scenario).model_dump(serialize_as_any=True)]
    for remedy in _Candidates(scenario, means).remedies():
        try:
            changed = settings_of(scenario.replace(remedy.changes))
        except ChainsimError:
            yield remedy  # Trying it will say why it cannot run.
            continue
        if (settings := changed.model_dump(serialize_as_any=True)) not in seen:
            seen.append(settings)
            yield remedy


class _Candidates:
    def __init__(self, scenario: Scenario, means: pd.DataFrame) -> None:
        chain = chain_of(scenario)
        self.means, self.noun = means, chain.settings.period_noun
        self.stages = chain.settings.stage
        self.ends = [self.stages[number] for number in chain.network.tiers[0]]
        self.parts = [self.stages[number] for tier in chain.network.tiers[1:] for number in tier]
        # Lot-for-lot MRP orders as order-up-to does, so either can take MRP's remedies.
        self.planned = {
            stage.name
            for stage in self.stages
            if type(stage.policy) in (Mrp, OrderUpTo)
            and stage.review_period == 1
            and not chain.settings.linear
        }

    def remedies(self) -> Iterator[Remedy]:
        horizon, noun = min(stage.horizon for stage in self.ends), self.noun
        lengths = sorted({1, *(max(horizon * quarters // 4, 1) for quarters in (1, 2, 3))})
        for periods in lengths:
            meaning = _freezing(periods, noun)
            yield Remedy("Freezing", f"freeze {periods}", meaning, self._frozen(periods))
        for share in (0.1, 0.3):
            meaning = f"keep each planned order unless it would change by over {share:.0%}"
            changes = _each(self.stages, self._mrp, dampening=share)
            yield Remedy("Dampening", f"dampen {share:.0%}", meaning, changes)
        meaning = f"hold one more {noun}'s demand of each part"
        yield Remedy("Buffers", "safety stock", meaning, _each(self.parts, self._more_stock))
        meaning = f"plan each part to arrive one {noun} earlier"
        yield Remedy("Buffers", "safety lead time", meaning, _each(self.parts, self._earlier))
        for times in (1, 4):
            meaning = _penalising(times)
            changes = _each(self.stages, self._change_cost, times=times)
            yield Remedy("Change cost", f"change cost ×{times}", meaning, changes)
        for rule, name in _LOT_RULES.items():
            changes = _each(self.stages, self._lots, rule=rule)
            yield Remedy("Lot rule", name, _sizing(rule, noun), changes)
        # Wagner-Whitin fits its lots to the horizon, so one period less can change them all.
        cheapest = _each(self.stages, self._lots, rule="wagner_whitin")
        penalised = _each(self.stages, self._change_cost, times=1)
        for family, name, meaning, changes in (
            ("Lot rule", "Wagner-Whitin", _sizing("wagner_whitin", noun), cheapest),
            ("Change cost", "change cost ×1", _penalising(1), penalised),
        ):
            if changes and horizon > 1:
                changes |= _each(self.ends, lambda stage: {"guidance.horizon": stage.horizon - 1})
                shorter = f"{meaning}, and plan the end items one {noun} less far ahead"
                yield Remedy(family, f"{name}, horizon {horizon - 1}", shorter, changes)
        meaning = f"order just each {noun}'s need of every part, and keep lots for the end items"
        changes = _each(self.parts, self._lots, rule="lot_for_lot")
        yield Remedy("Lot rule", "lot-for-lot parts", meaning, changes)
        for where, stages in (("end items", self.ends), ("all stages", self.stages)):
            for ti in (2, 4):
                meaning = (
                    f"have {where} make up only 1/{ti} of a stock shortfall or excess each "
                    f"{noun}, and show the rest in their plans"
                )
                changes = _each(stages, self._proportional, ti=ti)
                yield Remedy("Proportional rule with PFG", f"PFG {ti}, {where}", meaning, changes)
        periods = max(horizon // 4, 1)
        if changes := _each(self.stages, self._change_cost, times=4):
            name, changes = f"freeze {periods}, change cost ×4", changes | self._frozen(periods)
            yield Remedy(
                "Combined", name, f"{_freezing(periods, noun)}, and {_penalising(4)}", changes
            )

    def _frozen(self, periods: int) -> Changes:
        return _each(self.ends, lambda stage: {"frozen": periods})

    def _mrp(self, stage: StageSettings, **settings: Any) -> Changes:
        if stage.name not in self.planned:
            return {}
        policy = {**stage.policy.model_dump(exclude_unset=True), "kind": "mrp", **settings}
        return {"policy": policy, "guidance": {"kind": "projected", "horizon": stage.horizon}}

    def _more_stock(self, stage: StageSettings) -> Changes:
        more = self.means.loc[stage.name, "demand_mean"]
        return {key: float(f"{value + more:.4g}") for key, value in stock_settings(stage).items()}

    def _earlier(self, stage: StageSettings) -> Changes:
        return self._mrp(stage, safety_lead_time=getattr(stage.policy, "safety_lead_time", 0) + 1)

    def _change_cost(self, stage: StageSettings, times: float) -> Changes:
        changes = self._lots(stage, "wagner_whitin")
        if changes:
            changes["policy"]["change_cost"] = times * stage.costs.order
        return changes

    def _lots(self, stage: StageSettings, rule: str) -> Changes:
        costs, demand = stage.costs, self.means.loc[stage.name, "demand_mean"]
        can_weigh = costs.order > 0 and costs.holding > 0 and demand > 0
        sizes_lots = getattr(stage.policy, "lot_sizing", "lot_for_lot") != "lot_for_lot"
        if not (can_weigh or (sizes_lots and rule == "lot_for_lot")):
            return {}
        cover = None
        if rule == "period_order":  # The periods that an economic order quantity lasts.
            cover = round(math.sqrt(2 * costs.order / (costs.holding * demand)))
            cover = min(max(cover, 1), stage.horizon)
        return self._mrp(stage, lot_sizing=rule, cover=cover, change_cost=None)

    def _proportional(self, stage: StageSettings, ti: float) -> Changes:
        if stage.expedite:  # The rule would never use the second source.
            return {}
        kind = "proportional" if stage.review_period == 1 else "projected"
        changes: Changes = {
            "policy": {"kind": "pout", "ti": ti},
            "guidance": {"kind": kind, "horizon": stage.horizon},
        }
        if "safety_stock" not in stock_settings(stage):
            changes["safety_stock"] = float(f"{self.means.loc[stage.name, 'net_stock_mean']:.4g}")
        return changes


def _freezing(periods: int, noun: str) -> str:
    return f"fix the end items' orders {counted(periods, noun)} ahead"


def _sizing(rule: str, noun: str) -> str:
    return {
        "lot_for_lot": f"order just each {noun}'s need of every item",
        "period_order": f"order a fixed number of {noun}s' need at a time",
        "silver_meal": f"add {noun}s to each lot while its cost a {noun} falls",
        "part_period": f"add {noun}s to each lot until holding it costs about one set-up",
        "wagner_whitin": "have MRP pick the lots that cost least over its whole horizon",
    }[rule]


def _penalising(times: int) -> str:
    least = "a set-up costs" if times == 1 else f"{times} set-ups cost"
    return (
        f"have MRP pick the cheapest lots, but change an order date only to save more than {least}"
    )


def _each(stages: Iterable[StageSettings], change: Callable[..., Changes], **how: Any) -> Changes:
    return {
        f"{path_to(stage.name)}.{key}": value
        for stage in stages
        for key, value in change(stage, **how).items()
    }
