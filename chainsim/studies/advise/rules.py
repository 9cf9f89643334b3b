"""The three ways to order that are replayed: the advice, usual practice and the current rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtri

from chainsim.model.policies import (
    MinMax,
    OrderUpTo,
    Policy,
    ProportionalOrderUpTo,
    ReorderQuantity,
)
from chainsim.model.quantity import Array
from chainsim.studies.advise.forecasts import Forecasts
from chainsim.studies.advise.futures import Futures
from chainsim.studies.advise.risk import Risk
from chainsim.studies.advise.terms import Terms
from chainsim.studies.advise.usual import Usual
from chainsim.tables.cells import Indices


@dataclass(frozen=True)
class Group:
    """Items that differ only in their numbers, so that one array holds them all."""

    items: Indices
    lead_time: int
    review_period: int
    lost_sales: bool
    whole_units: bool
    in_packs: bool
    in_lots: bool
    """Whether the current rule orders fixed lots."""

    @property
    def cover(self) -> int:
        return self.lead_time + self.review_period


class Rule(Protocol):
    """A group's way to order. `rows` holds each item's present period."""

    policy: Policy

    def resting_level(self, rows: Indices) -> Array:
        """Return the position after ordering at which a replay starts."""

    def forecast(self, rows: Indices, periods: int) -> Sequence[Array]: ...

    def safety_stock(
        self, rows: Indices, forecast: Sequence[Array], stock: Array, arriving: Sequence[Array]
    ) -> Array: ...


class Advised:
    def __init__(
        self, group: Group, terms: Terms, forecasts: Forecasts, risk: Risk, calm: float
    ) -> None:
        self.policy: Policy = ProportionalOrderUpTo(ti=1.0 + calm)
        self._group, self._risk, self._forecasts = group, risk, forecasts.of(group.items)
        self._by_fill_rate = terms.by_fill_rate[group.items]
        self._target = target = terms.target[group.items]
        if group.lost_sales:
            # Lost sales come in runs, so a spare unit waits longer for its buyer than one period's
            # odds say. The power fits the cheapest setting on made-up demand, for lead times to 8.
            dearer = (group.cover / group.review_period) ** (1 / 3)
            cheapest = target / (target + dearer * (1 - target))
            self._target = np.where(terms.priced[group.items], cheapest, target)

    def resting_level(self, rows: Indices) -> Array:
        risk, items = self._risk, self._group.items
        return risk.quantile(rows, items, risk.calibrated(rows, items, self._target))

    def forecast(self, rows: Indices, periods: int) -> Sequence[Array]:
        return self._forecasts.ahead(rows, periods)

    def safety_stock(
        self, rows: Indices, forecast: Sequence[Array], stock: Array, arriving: Sequence[Array]
    ) -> Array:
        group, risk, items = self._group, self._risk, self._group.items
        forecast, by_fill_rate = forecast[: group.cover], self._by_fill_rate
        expected = np.sum(forecast, axis=0)
        if not (group.lost_sales or group.review_period > 1 or by_fill_rate.any()):
            return np.asarray(self.resting_level(rows) - expected)
        scale, target = risk.scale[rows, items], self._target
        futures = Futures(forecast, scale, stock, arriving, lost_sales=group.lost_sales)
        if by_fill_rate.any():
            target = np.where(by_fill_rate, futures.availability_at(target), target)
        share = risk.calibrated(rows, items, target)
        return np.asarray(risk.quantile(rows, items, share) - futures.relief(share) - expected)


class UsualPractice:
    def __init__(self, group: Group, terms: Terms, usual: Usual) -> None:
        self.policy: Policy = OrderUpTo()
        self._group, self._usual, self._z = group, usual, ndtri(terms.target[group.items])

    def resting_level(self, rows: Indices) -> Array:
        return self._usual.expected[rows, self._group.items] + self.safety_stock(rows)

    def forecast(self, rows: Indices, periods: int) -> Sequence[Array]:
        return [self._usual.expected[rows, self._group.items] / self._group.cover] * periods

    def safety_stock(self, rows: Indices, *_: Any) -> Array:
        return np.asarray(self._z * self._usual.error[rows, self._group.items])


class Current:
    """A level alone is base stock; so is a reorder point, if no quantity goes with it."""

    def __init__(self, group: Group, terms: Terms) -> None:
        point, level = terms.reorder_point[group.items], terms.level[group.items]
        self.policy: Policy
        if group.in_lots:
            quantity = terms.order_quantity[group.items]
            point = np.where(np.isnan(point), level - quantity, point)
            self.policy = ReorderQuantity.model_construct(reorder_point=point, quantity=quantity)
            self._level = point + quantity
        else:
            self._level, point = np.fmax(level, point), np.fmin(level, point)
            self.policy = MinMax.model_construct(reorder_point=point, level=self._level)

    def resting_level(self, rows: Indices) -> Array:
        return np.asarray(self._level)

    def forecast(self, rows: Indices, periods: int) -> Sequence[Array]:
        return [np.zeros(len(rows))] * periods

    def safety_stock(self, rows: Indices, *_: Any) -> Array:
        return np.zeros(len(rows))
