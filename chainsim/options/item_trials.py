"""The options of `advise` and `backtest`."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_serializer

from chainsim.errors import suggestion
from chainsim.model.costs import Costs
from chainsim.model.guidance import DEFAULT_HORIZON
from chainsim.model.limits import MAX_HORIZON, MAX_LEAD_TIME, MAX_MEMORY
from chainsim.options import AnyCase, Flag, Needs, Options, Switch, checked

LARGEST = 1e15
"""No rate, weight or quantity to order is this large."""
_DEFAULT_AVAILABILITY, _DEFAULT_WEIGHT = 0.95, 0.5
_DEVIATIONS = ("order_sd", "net_stock_sd")
_TERMS = (*_DEVIATIONS, "cost")

Amount = Annotated[float, Field(ge=0, lt=LARGEST), Needs("a number from 0")]
Weight = Annotated[float, Field(gt=0, lt=LARGEST), Needs("a number above 0")]
Share = Annotated[float, Field(gt=0, lt=1), Needs("a share below 1, such as 0.95")]
Periods = Annotated[int, Field(ge=2, lt=int(LARGEST))]

_A_HOLDOUT = Needs(
    "the share of each history to hold out, such as 0.25, or a whole number of periods, such as 12"
)
_A_DICT = Needs('a dict such as {"holding": 1, "backlog": 9}')


def _none_is(default: object) -> BeforeValidator:
    return BeforeValidator(lambda given: default if given is None else given)


def _holdout_flag(meaning: str, examples: str = "1/3, 25% or 12") -> Flag:
    return Flag("SIZE", meaning, examples=examples, default="1/3")


class Rates(Options):
    holding: Annotated[
        Amount | None, Flag("RATE", "Cost of a unit in stock for a period.", label="Holding cost")
    ] = None
    backlog: Annotated[
        Amount | None, Flag("RATE", "Cost of a unit owed for a period.", label="Backlog cost")
    ] = None

    @model_serializer
    def above_zero(self) -> dict[str, float]:
        """Return the rates that count. A rate of zero is as good as none."""
        return {name: rate for name, rate in self if rate}


class AdviseRates(Rates):
    lost: Annotated[
        Amount | None, Flag("RATE", "Cost of a sale that is lost.", label="Cost of a lost sale")
    ] = None


class BacktestRates(Rates):
    regular: Annotated[
        Amount | None, Flag("RATE", "Cost of a unit of regular capacity, used or not.")
    ] = None
    overtime: Annotated[
        Amount | None, Flag("RATE", "Cost of a unit ordered beyond regular capacity.")
    ] = None


class TrialOptions(Options):
    lead_time: Annotated[
        int,
        Field(ge=0, le=MAX_LEAD_TIME),
        Flag(
            "N",
            "An order is usable N + 1 periods after it is placed.",
            label="Lead time, in periods",
            hint="Where no item list gives one. At 0, an order is usable next period.",
        ),
    ] = 1
    horizon: Annotated[
        int,
        Field(ge=1, le=MAX_HORIZON),
        Flag("N", "Order forecasts sent with an order.", label="Periods of forecast for suppliers"),
    ] = DEFAULT_HORIZON


class AdviseOptions(TrialOptions):
    availability: Annotated[
        Share,
        Flag(
            "SHARE",
            "Periods that should end with no demand unmet.",
            default="95%",
            label="Service target",
        ),
    ] = _DEFAULT_AVAILABILITY
    fill_rate: Annotated[
        Share | None,
        Flag("SHARE", "Demand to meet at once, as the target instead.", label="Fill rate"),
    ] = None
    costs: Annotated[AdviseRates, _none_is({}), _A_DICT] = AdviseRates()
    holdout: Annotated[
        Annotated[float, Field(ge=0, lt=1)] | Periods,
        Needs(f"{_A_HOLDOUT.text}, or 0 for no replay"),
        _holdout_flag("The last part, to replay: 1/4, 25%, 12 periods, or 0.", "1/3, 25%, 12 or 0"),
    ] = 1 / 3
    review_period: Annotated[int, Field(ge=1, le=366), Flag("N", "Periods between orders.")] = 1
    shortage: Annotated[
        Literal["backlog", "lost"] | None,
        AnyCase,
        Flag("KIND", "What unmet demand becomes: backlog or lost.", label="Unmet demand"),
    ] = None
    min_order: Annotated[
        Amount | None, Flag("UNITS", "The least order.", label="Minimum order")
    ] = None
    order_multiple: Annotated[Amount | None, Flag("UNITS", "The pack size.")] = None
    whole_units: Annotated[
        Switch | None, Flag(None, "Whether orders are whole. If unset, where demand is.")
    ] = None
    calm: Annotated[Amount, Flag("X", "From 0 up: smoother orders, for more stock.")] = 0
    season_length: Annotated[
        int | None,
        Field(ge=1, le=MAX_MEMORY),
        Flag("N", "Periods in a season, or 1. If unset, by the dates."),
    ] = None


class BacktestOptions(TrialOptions):
    """Once checked, `objective` and `availability` hold what the rates imply, if not given."""

    warmup: Annotated[
        int | None,
        Field(ge=0),
        Flag("N", "First periods not to score: 12, or fewer in a short history."),
    ] = None
    holdout: Annotated[
        Share | Periods,
        _A_HOLDOUT,
        _holdout_flag("The last part, to test on: 1/4, 25%, or 12 periods."),
    ] = 1 / 3
    costs: Annotated[BacktestRates, _none_is({}), _A_DICT] = BacktestRates()
    objective: Annotated[
        dict[str, float],
        Flag(
            "TERMS",
            "What to keep low: order_sd+net_stock_sd (the default), either alone, or cost (the "
            "default once rates are given).",
        ),
    ] = Field(default=None, validate_default=True)
    availability: Annotated[
        float,
        Field(gt=0, le=1),
        Needs("a share up to 1, such as 0.95"),
        Flag("SHARE", "Periods that the safety stock keeps in stock; 95% if unset."),
    ] = Field(default=None, validate_default=True)
    negative_orders: Annotated[Switch, Flag(None, "Whether an order may be below zero.")] = True
    nervousness_weight: Annotated[
        float,
        Field(gt=0, le=1),
        _none_is(_DEFAULT_WEIGHT),
        Flag("W", "How much of nervousness is the next period's."),
    ] = _DEFAULT_WEIGHT

    @field_validator("costs")
    @classmethod
    def _check_optimum_exists(cls, costs: BacktestRates) -> BacktestRates:
        holding, backlog, regular, overtime = (rate or 0 for _, rate in costs)
        if bool(holding) != bool(backlog):
            raise ValueError(
                f"no safety stock is cheapest with holding = {holding:g} and backlog = "
                f"{backlog:g}. Set both above 0."
            )
        if (regular or overtime) and not 0 < regular < overtime:
            raise ValueError(
                f"no capacity is cheapest with regular = {regular:g} and overtime = "
                f"{overtime:g}. Set regular above 0, and overtime above regular."
            )
        return costs

    @field_validator("objective", mode="before")
    @classmethod
    def _as_weights(cls, objective: Any, info: ValidationInfo) -> dict[str, float]:
        rates = _rates_in(info)
        if objective is None:
            objective = ["cost"] if rates else _DEVIATIONS
        if isinstance(objective, str):
            objective = objective.split("+")
        if isinstance(objective, list | tuple):
            objective = dict.fromkeys(map(str, objective), 1.0)
        if not isinstance(objective, Mapping) or not objective:
            raise ValueError(
                f"found {objective!r:.40}. Give order_sd, net_stock_sd, order_sd+net_stock_sd or "
                "cost."
            )
        weights = {}
        for given, weight in objective.items():
            term = str(given).strip().lower().replace("costs", "cost")
            if term not in _TERMS:
                raise ValueError(f"found {given!r:.40}. {suggestion(term, _TERMS)}")
            weights[term] = checked(f"the weight of {term}", weight, Weight)
        if "cost" in weights and not rates:
            raise ValueError(
                'cost needs rates. Give costs={"holding": 1, "backlog": 9} (--holding 1 '
                "--backlog 9), and for capacity regular and overtime too."
            )
        return weights

    @field_validator("availability", mode="wrap")
    @classmethod
    def _or_implied(cls, given: Any, check: Callable[[Any], Any], info: ValidationInfo) -> Any:
        rates = _rates_in(info)
        if "holding" not in rates:
            return _DEFAULT_AVAILABILITY if given is None else check(given)
        implied = Costs(**rates).share_in_stock()
        if given is not None:
            raise ValueError(
                f"the holding and backlog rates already set it, to {implied:.1%}. Leave out either "
                "availability or those rates."
            )
        return implied


def _rates_in(info: ValidationInfo) -> dict[str, float]:
    """Rates that were refused are absent, and that refusal is the one reported."""
    return info.data["costs"].above_zero() if "costs" in info.data else {}
