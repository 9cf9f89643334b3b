"""What a market asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from chainsim.model.limits import MAX_MEMORY
from chainsim.model.poles import unstable_radius
from chainsim.model.quantity import Array
from chainsim.model.rule import Rule, Settings, Whole

Draw = Callable[[int, int], Array]
"""Given the periods gone by and a count, returns a new array with the next base demands."""


@dataclass(frozen=True)
class Process:
    """An ARIMA model in statsmodels' signs. Independent demand has no `ar` and no `ma`."""

    mean: float
    sd: float
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    differences: int = 0

    def polynomials(self) -> tuple[Array, Array]:
        """Return the numerator and denominator, in the delay operator, from noise to demand."""
        denominator = np.array([1.0, *(-value for value in self.ar)])
        if self.differences:
            denominator = np.convolve(denominator, [1.0, -1.0])
        return np.array([1.0, *self.ma]), denominator


def check_stationary(ar: list[float]) -> None:
    radius = unstable_radius([1.0, *(-value for value in ar)], allow_one=False)
    if radius is not None:
        raise ValueError(
            f"ar = {ar} has a pole of size {radius:.4g}, so it never settles. Keep the poles "
            "inside the unit circle (−1 < ar < 1 for one term); for a random walk use "
            "differences = 1."
        )


class Shock(Settings):
    """A promotion or a slump: `add` more in each period from `first` to `last`."""

    first: Whole = Field(ge=1)
    """The first period."""
    last: Whole = Field(ge=1)
    """The last period."""
    add: float
    """What is added to the demand of each; below zero for a slump."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"last = {self.last} comes before first = {self.first}. Swap them.")
        return self


class Demand(Rule):
    """Demand in period t is (base + trend·(t − 1))·season + shocks."""

    start: float | None = None
    """The demand at which the chain starts at rest, in place of the kind's own mean."""
    trend: float = 0.0
    """What is added to demand from each period to the next."""
    season: list[float] = Field(default=[], max_length=MAX_MEMORY)
    """Factors that multiply the demand of periods 1, 2, …, and then repeat."""
    shocks: list[Shock] = Field(default=[])
    """Promotions and slumps."""

    def process(self) -> Process | None:
        """Return the model of a random base demand, or None if the demand is not random."""
        return None

    def declared_level(self, warmup: int) -> float:
        process = self.process()
        if process is None:
            raise NotImplementedError
        return process.mean

    def drawer(self, generator: np.random.Generator) -> Draw:
        raise NotImplementedError

    def starting_level(self, warmup: int) -> float:
        return self.declared_level(warmup) if self.start is None else self.start

    def shape(self, base: Array, gone: int) -> Array:
        """Add trend, season and shocks, in place, to the demands that follow period `gone`."""
        if self.trend:
            base += self.trend * np.arange(gone, gone + len(base))
        if self.season:
            base *= np.take(self.season, np.arange(gone, gone + len(base)) % len(self.season))
        for shock in self.shocks:
            base[max(shock.first - 1 - gone, 0) : max(shock.last - gone, 0)] += shock.add
        return base


class Normal(Demand):
    """Independent normal demand."""

    kind: Literal["normal"] = "normal"
    mean: float
    """The mean demand in a period."""
    sd: float = Field(ge=0)
    """Its standard deviation."""

    def process(self) -> Process:
        return Process(self.mean, self.sd)

    def drawer(self, generator: np.random.Generator) -> Draw:
        def draw(gone: int, count: int) -> Array:
            values = generator.standard_normal(count)
            values *= self.sd
            values += self.mean
            return values

        return draw


class Arima(Demand):
    """Correlated demand from an ARIMA model with normal noise."""

    kind: Literal["arima"] = "arima"
    mean: float
    """The mean; with a difference, where the demand starts."""
    sd: float = Field(ge=0)
    """The standard deviation of the noise, not of the demand."""
    ar: list[float] = Field(default=[], max_length=MAX_MEMORY)
    """The autoregressive coefficients, latest lag first."""
    ma: list[float] = Field(default=[], max_length=MAX_MEMORY)
    """The moving-average coefficients, in statsmodels' sign: the papers' θ is −`ma`."""
    differences: Whole = Field(default=0, ge=0, le=1)
    """1 if the model is of the change in demand from one period to the next."""

    @model_validator(mode="after")
    def _check_stationary(self) -> Self:
        check_stationary(self.ar)
        return self

    def process(self) -> Process:
        return Process(self.mean, self.sd, tuple(self.ar), tuple(self.ma), self.differences)

    def drawer(self, generator: np.random.Generator) -> Draw:
        from scipy.signal import lfilter

        numerator, denominator = self.process().polynomials()
        # A second term keeps lfilter on its recursive path, which rounds alike in any chunks.
        denominator = np.append(denominator, 0.0) if len(denominator) == 1 else denominator
        memory = np.zeros(max(len(numerator), len(denominator)) - 1)

        def draw(gone: int, count: int) -> Array:
            noise = generator.standard_normal(count)
            noise *= self.sd
            values: Array
            values, memory[:] = lfilter(numerator, denominator, noise, zi=memory)
            values += self.mean
            return values

        return draw


class Poisson(Demand):
    """Independent Poisson demand."""

    kind: Literal["poisson"] = "poisson"
    mean: float = Field(ge=0, le=1e15)
    """The mean demand in a period."""

    def process(self) -> Process:
        return Process(self.mean, self.mean**0.5)

    def drawer(self, generator: np.random.Generator) -> Draw:
        return lambda gone, count: generator.poisson(self.mean, count).astype(np.float64)


class Uniform(Demand):
    """Independent whole numbers from `low` to `high` inclusive."""

    kind: Literal["uniform"] = "uniform"
    low: Whole = Field(ge=-(10**15))
    """The least demand."""
    high: Whole = Field(le=10**15)
    """The greatest demand."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.high < self.low:
            raise ValueError(f"high = {self.high} is below low = {self.low}. Swap them.")
        return self

    def process(self) -> Process:
        choices = self.high - self.low + 1
        return Process((self.low + self.high) / 2, ((choices**2 - 1) / 12) ** 0.5)

    def drawer(self, generator: np.random.Generator) -> Draw:
        choices = self.high - self.low + 1
        return lambda gone, count: self.low + np.floor(generator.random(count) * choices)


class Step(Demand):
    """Demand that jumps once, from `before` to `after`, in period `at`."""

    kind: Literal["step"] = "step"
    before: float
    """The demand up to the jump."""
    after: float
    """The demand from then on."""
    at: Whole = Field(ge=1)
    """The first period of `after`."""

    def declared_level(self, warmup: int) -> float:
        return self.before

    def drawer(self, generator: np.random.Generator) -> Draw:
        return lambda gone, count: np.where(
            _periods(gone, count) < self.at, self.before, self.after
        )


class Sine(Demand):
    """A wave around the mean, with `frequency` in radians per period."""

    kind: Literal["sine"] = "sine"
    mean: float
    """The middle of the wave."""
    amplitude: float
    """How far it swings to each side."""
    frequency: float
    """Radians a period: 2π over the length of a cycle."""

    def declared_level(self, warmup: int) -> float:
        return self.mean

    def drawer(self, generator: np.random.Generator) -> Draw:
        return lambda gone, count: (
            self.mean + self.amplitude * np.sin(self.frequency * _periods(gone, count))
        )


class Recorded(Demand):
    """Demand that is given period by period."""

    def history(self) -> list[float]:
        raise NotImplementedError

    def declared_level(self, warmup: int) -> float:
        opening = np.array(self.history()[: max(warmup, 1)])
        # Around the first value, so that a constant series starts exactly at rest.
        return float(opening[0] + (opening - opening[0]).mean())

    def drawer(self, generator: np.random.Generator) -> Draw:
        return lambda gone, count: np.array(self.history()[gone : gone + count], dtype=np.float64)


class Series(Recorded):
    """Demand listed period by period."""

    kind: Literal["series"] = "series"
    values: list[float]
    """The demands of periods 1, 2, …; one below zero is a return."""

    @field_validator("values")
    @classmethod
    def _check_not_empty(cls, values: list[float]) -> list[float]:
        if not values:
            raise ValueError("the list is empty. Give one demand for each period.")
        return values

    def history(self) -> list[float]:
        return self.values


def _periods(gone: int, count: int) -> Array:
    return np.arange(gone + 1, gone + count + 1, dtype=np.float64)


class DemandStream:
    """One market's demand in one replication. Chunks of any size give the same numbers."""

    def __init__(self, demand: Demand, generator: np.random.Generator, *, linear: bool) -> None:
        self._demand = demand
        self._draw = demand.drawer(generator)
        self._cuts_off = not linear and demand.process() is not None
        self.taken = 0
        self.cut_off = 0
        """How many random demands were below zero and were raised to it."""

    def take(self, count: int) -> Array:
        # An overflow is found, with its stage and period, by the engine that meets it.
        with np.errstate(all="ignore"):
            values = self._demand.shape(self._draw(self.taken, count), self.taken)
        self.taken += count
        if self._cuts_off and count and values.min() < 0:
            self.cut_off += int(np.count_nonzero(values < 0))
            np.maximum(values, 0.0, out=values)
        return values
