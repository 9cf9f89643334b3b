"""The options of a backtest, checked, and the one-stage scenario that they describe."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from chainsim.errors import ChainsimError, suggestion, whole_number
from chainsim.model.costs import Costs
from chainsim.model.limits import MAX_HORIZON, MAX_LEAD_TIME
from chainsim.scenario.scenario import Scenario, settings_of
from chainsim.studies.item_trials import checked_holdout, checked_rates, is_number

STAGE = "stock"
_SWINGS = ("order_sd", "net_stock_sd")
_TERMS = (*_SWINGS, "cost")
_RATES = ("holding", "backlog", "regular", "overtime")
_USUAL_AVAILABILITY = 0.95


@dataclass(frozen=True)
class Plan:
    """The arguments of `backtest`, with the defaults filled in."""

    lead_time: int
    warmup: int | None
    holdout: float
    objective: dict[str, float]
    costs: dict[str, float]
    availability: float
    negative_orders: bool
    horizon: int
    nervousness_weight: float

    @property
    def prices_stock(self) -> bool:
        return bool(self.costs.get("holding"))

    @property
    def prices_capacity(self) -> bool:
        return bool(self.costs.get("regular"))

    def scenario(self, stage: Mapping[str, Any], **keys: Any) -> Scenario:
        """Return the scenario whose stage has these settings, and which has these other keys."""
        costs = {"costs": self.costs} if self.costs else {}
        return Scenario.from_dict(
            {
                "linear": self.negative_orders,
                "nervousness_weight": self.nervousness_weight,
                "demand": {"kind": "series", "values": [0.0]},
                **keys,
                "stage": [{"name": STAGE, "lead_time": self.lead_time, **stage, **costs}],
            }
        )


def make_plan(
    lead_time: Any,
    warmup: Any,
    holdout: Any,
    objective: Any,
    costs: Any,
    availability: Any,
    negative_orders: Any,
    horizon: Any,
    nervousness_weight: Any,
) -> Plan:
    if negative_orders not in (True, False):
        raise ChainsimError(f"negative_orders: found {negative_orders!r:.40}. Give True or False.")
    rates = _rates(costs)
    plan = Plan(
        lead_time=whole_number("lead_time", lead_time, least=0, most=MAX_LEAD_TIME),
        warmup=None if warmup is None else whole_number("warmup", warmup, least=0),
        holdout=checked_holdout(holdout),
        objective=_objective(objective, rates),
        costs=rates,
        availability=_availability(availability, rates),
        negative_orders=bool(negative_orders),
        horizon=whole_number("horizon", horizon, least=1, most=MAX_HORIZON),
        nervousness_weight=nervousness_weight,
    )
    # The scenario checks the weight.
    return replace(plan, nervousness_weight=settings_of(plan.scenario({})).nervousness_weight)


def _objective(objective: Any, rates: Mapping[str, float]) -> dict[str, float]:
    if objective is None:
        objective = ["cost"] if rates else _SWINGS
    if isinstance(objective, str):
        objective = objective.split("+")
    if isinstance(objective, list | tuple):
        objective = dict.fromkeys(map(str, objective), 1.0)
    if not isinstance(objective, Mapping) or not objective:
        raise ChainsimError(
            f"objective: found {objective!r:.40}. Give order_sd, net_stock_sd, "
            "order_sd+net_stock_sd or cost."
        )
    weights = {}
    for given, weight in objective.items():
        term = str(given).strip().lower().replace("costs", "cost")
        if term not in _TERMS:
            raise ChainsimError(f"objective: found {given!r:.40}. {suggestion(term, _TERMS)}")
        if not (is_number(weight) and weight > 0):
            raise ChainsimError(
                f"objective: the weight of {term} is {weight!r:.40}. Give a number above 0."
            )
        weights[term] = float(weight)
    if "cost" in weights and not rates:
        raise ChainsimError(
            'objective: cost needs rates. Give costs={"holding": 1, "backlog": 9} '
            "(--holding 1 --backlog 9), and for capacity regular and overtime too."
        )
    return weights


def _rates(costs: Any) -> dict[str, float]:
    rates = checked_rates(costs, _RATES)
    holding, backlog, regular, overtime = (rates.get(name, 0) for name in _RATES)
    if bool(holding) != bool(backlog):
        raise ChainsimError(
            f"costs: no safety stock is cheapest with holding = {holding:g} and backlog = "
            f"{backlog:g}. Set both above 0."
        )
    if (regular or overtime) and not 0 < regular < overtime:
        raise ChainsimError(
            f"costs: no capacity is cheapest with regular = {regular:g} and overtime = "
            f"{overtime:g}. Set regular above 0, and overtime above regular."
        )
    return rates


def _availability(availability: Any, rates: Mapping[str, float]) -> float:
    if "holding" in rates:
        implied = Costs.model_validate(rates).share_in_stock()
        if availability is not None:
            raise ChainsimError(
                f"availability: the holding and backlog rates already set it, to {implied:.1%}. "
                "Leave out either availability or those rates."
            )
        return implied
    if availability is None:
        return _USUAL_AVAILABILITY
    if not (is_number(availability) and 0 < availability <= 1):
        raise ChainsimError(
            f"availability: found {availability!r:.40}. Give a share up to 1, such as 0.95."
        )
    return float(availability)
