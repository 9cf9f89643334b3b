"""The stock and the capacity that a case needs to give a fill rate.

Every figure is kept for each sample, so that cases can be paired. The stocks are sized on all the
samples together, and a sample's figure includes what it adds to them, to first order (the delta
method): a stretch with shortages is charged for the stock that they call for.

A part's safety stock covers as many deviations of its stock as it does today in the earlier
periods, up to 99%. The peak load is that of the busiest tenth of periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chainsim.engines.batch.engine import Batch
from chainsim.engines.tape.recording import NotOnTape
from chainsim.errors import ChainsimError
from chainsim.model.measures import Now, mean_of
from chainsim.model.nervousness import ratio
from chainsim.model.quantity import TOLERANCE, Array, Quantity, maximum
from chainsim.model.settings import stock_settings
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.remedies import service
from chainsim.studies.remedies.contract.parties import Parties, Samples
from chainsim.studies.remedies.evidence import mean

PEAK = 0.1
"""The capacity needed is the mean load in this share of the periods, the busiest."""
MOST_COVER = 2.33
"""A part needs no more safety stock than so many deviations of its net stock, which cover 99%."""
_STEP = 0.1
"""In deviations of net stock, the change over which the price of service is measured."""


def _cost_of_supply(now: Now) -> Quantity:
    """Shortages are held equal and the same goods are bought, so neither is charged."""
    rates = now.stage.settings.costs
    left_out = rates.backlog * now.backlog + rates.lost * now.lost + rates.unit * now.order
    return now.cost - left_out


_OWN = (
    mean_of("cost_of_supply", _cost_of_supply),
    mean_of("mean_on_hand", lambda now: now.on_hand),
    mean_of("mean_wanted", lambda now: maximum(now.demand, 0.0)),
)
_MEASURES = (*_OWN, "fill_rate", "net_stock_mean", "net_stock_var")
Found = dict[str, Array]


@dataclass(frozen=True)
class Requirements:
    scenario: Scenario
    """With the safety stocks that were found."""
    cost: Array
    """By sample and stage, as is `stock`."""
    stock: Array
    peaks: dict[str, Array]
    """By sample, for each of the supplier's machines, or without any for each of its end items."""
    fill_rates: Array
    """By stage, as is `spread`, the deviation of net stock."""
    spread: Array
    held: bool

    def fill_rate(self, parties: Parties) -> float:
        """Return the mean of the supplier's own."""
        return float(mean(self.fill_rates[parties.serving[0]]))


def is_held(found: Array | float, wanted: float) -> NDArray[np.bool_]:
    """A quarter more may go unfilled than is meant to. With no demand, NaN, service is held."""
    return np.asarray(~np.less(found, wanted - (1 - wanted) / 4))


class Case:
    """A scenario, recorded once with its stocks left open."""

    def __init__(self, scenario: Scenario, parties: Parties, workers: int | None) -> None:
        self._scenario, self._parties, self._workers = scenario, parties, workers
        self._stages = chain_of(scenario).settings.stage
        settings = [
            (number, parties.path(number, key), value)
            for number, stage in enumerate(self._stages)
            for key, value in stock_settings(stage).items()
        ]
        self._owners, self._paths, self._start = map(list, zip(*settings, strict=True))
        self._has_safety_stock = np.array(
            ["safety_stock" in stock_settings(stage) for stage in self._stages]
        )
        self._safety_stocks = np.array([stage.safety_stock for stage in self._stages], dtype=float)
        try:
            self._batch = Batch(scenario, self._paths, _MEASURES)
        except NotOnTape as error:
            raise ChainsimError(f"terms can be priced only on the batch engine: {error}") from None

    def as_it_is(self, samples: Samples) -> Requirements:
        shifts = np.zeros(len(self._stages))
        found = self._at(shifts, samples)
        return self._requirements(shifts, samples, found, _outlay(found), held=True)

    def covers(self, samples: Samples) -> Array:
        """Return each stage's safety stock in deviations of its net stock."""
        spread = _spread(self._at(np.zeros(len(self._stages)), samples))
        covers: Array = np.nan_to_num(ratio(self._safety_stocks, spread), nan=MOST_COVER)
        return np.clip(covers, 0, MOST_COVER) * (self._safety_stocks > 0)

    def sized(self, samples: Samples, fill_rate: float, covers: Array) -> Requirements:
        """Give parts these `covers`, and the stages that serve the stock for the fill rate."""
        first = self._at(np.zeros(len(self._stages)), samples)
        spread = _spread(first)
        is_part = self._has_safety_stock.copy()
        is_part[np.concatenate(self._parties.serving)] = False
        shifts = np.where(is_part, covers * spread - self._safety_stocks, 0.0)
        scale = np.maximum(spread, 0.02 * first["mean_wanted"].mean(axis=0) + TOLERANCE)
        for group in self._parties.serving:
            start = -first["net_stock_mean"].mean(axis=0)
            shifts[group] = np.maximum(start, self._floors(scale))[group]
            shifts[group] += self._search(shifts, group, scale, samples, fill_rate)
        found = self._at(shifts, samples)
        outlay = _outlay(found)
        holding = np.array([stage.costs.holding for stage in self._stages])
        more = np.nan_to_num(ratio(_variances(first) - spread**2, 2 * spread)) * covers * is_part
        outlay += [holding * more, more]
        held = True
        for group in self._parties.serving:
            excess = _unfilled(found) - (1 - fill_rate) * found["mean_wanted"]
            is_short = ~is_held(_fill_rates(found), fill_rate)
            held &= not is_short[group].any()
            # Where a stage gives more than it must with no safety stock, nothing can be taken off.
            is_free = (shifts > self._floors(scale) + _STEP * scale / 10) & ~is_short
            prices = self._prices(shifts, group, scale, samples)
            outlay[..., group] += (prices[:, None] * excess * is_free)[..., group]
        return self._requirements(shifts, samples, found, outlay, held=held)

    def _floors(self, scale: Array) -> Array:
        """No planner can set a safety stock below zero."""
        is_bounded = self._has_safety_stock & (not chain_of(self._scenario).settings.linear)
        return np.where(is_bounded, -self._safety_stocks, -1_000 * scale)

    def _search(
        self, shifts: Array, group: list[int], scale: Array, samples: Samples, fill_rate: float
    ) -> Array:
        def rates_at(moves: Array) -> Array:
            points = np.tile(shifts, (len(moves), 1))
            points[:, group] += moves * scale[group]
            return _fill_rates(self._at(points, samples))[:, group]

        floors = ((self._floors(scale) - shifts) / scale)[group]
        search = service.StockSearch(rates_at, np.full(len(group), fill_rate), floors)
        search.move_together()
        moves: Array = search.best()[0] * scale[group]
        return moves

    def _prices(self, shifts: Array, group: list[int], scale: Array, samples: Samples) -> Array:
        """Return by stage the cost, and the stock, that it takes to fill one more unit a period."""
        points = np.tile(shifts, (2, 1))
        points[:, group] += np.outer([-_STEP, _STEP], scale[group])
        found = self._at(points, samples)
        less, more = _outlay(found).mean(axis=-2).swapaxes(0, 1)
        short, shorter = _unfilled(found).mean(axis=-2)
        prices: Array = np.nan_to_num(ratio(more - less, (short - shorter).round(9)))
        return prices

    def _values(self, shifts: Array) -> Array:
        values: Array = self._start + shifts[..., self._owners]
        return values

    def _at(self, shifts: Array, samples: Samples) -> Found:
        """Run one row of shifts by stage, or several. The last axes are sample and stage."""
        settings = dict(zip(self._paths, self._values(shifts).T[..., None], strict=True))
        outcome = self._batch.run(settings, **samples._asdict(), workers=self._workers)
        if outcome.overflowed.any():
            raise ChainsimError("the run overflowed. Look for an unstable policy.")
        return outcome.measures

    def _requirements(
        self, shifts: Array, samples: Samples, found: Found, outlay: Array, *, held: bool
    ) -> Requirements:
        values = [float(f"{round(value, 9):.5g}") for value in self._values(shifts)]
        settings = dict(zip(self._paths, values, strict=True))
        peaks = {name: _peak(load) for name, load in self._loads(settings, samples).items()}
        scenario, (cost, stock) = self._scenario.replace(settings), outlay
        return Requirements(scenario, cost, stock, peaks, _fill_rates(found), _spread(found), held)

    def _loads(self, settings: dict[str, float], samples: Samples) -> dict[str, Array]:
        """Return what is wanted of each machine, by sample and period."""
        replications, lanes = np.unique(samples.replication, return_inverse=True)
        history = self._batch.history(
            lambda now: [now.order + now.cut], settings, replication=replications
        )
        periods = samples.after[:, None] + np.arange(samples.until[0] - samples.after[0])
        orders = history[lanes[:, None], periods - self._batch.chain.warmup, :, 0]
        loads: dict[str, Array] = {}
        for number in self._parties.ours:
            for name, use in self._stages[number].uses.items():
                wanted = orders[..., number]
                load = use.per_unit * wanted + use.setup * (wanted > TOLERANCE)
                loads[name] = loads.get(name, 0.0) + load
        return loads | {
            self._parties.name(number): orders[..., number]
            for number in self._parties.receivers
            if not self._stages[number].uses and self._parties.name(number) not in loads
        }


def total(by_stage: Array, stages: Sequence[int]) -> Array:
    summed: Array = by_stage[..., list(stages)].sum(axis=-1)
    return summed


def _outlay(found: Found) -> Array:
    return np.array([found["cost_of_supply"], found["mean_on_hand"]])


def _unfilled(found: Found) -> Array:
    unfilled: Array = np.nan_to_num(1 - found["fill_rate"]) * found["mean_wanted"]
    return unfilled


def _fill_rates(found: Found) -> Array:
    return 1 - ratio(_unfilled(found).sum(axis=-2), found["mean_wanted"].sum(axis=-2))


def _variances(found: Found) -> Array:
    """Return each sample's mean square of net stock, about the mean of all the samples."""
    means = found["net_stock_mean"]
    variances: Array = found["net_stock_var"] + (means - means.mean(axis=0)) ** 2
    return variances


def _spread(found: Found) -> Array:
    spread: Array = np.sqrt(_variances(found).mean(axis=0)).round(9)
    return spread


def _peak(loads: Array) -> Array:
    """Return each sample's part in the mean of the highest loads (Rockafellar and Uryasev)."""
    threshold = np.quantile(loads, 1 - PEAK)
    peak: Array = threshold + np.maximum(loads - threshold, 0).mean(axis=1) / PEAK
    return peak
