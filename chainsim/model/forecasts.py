"""Forecasts: F[k], the demand expected k periods ahead."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from chainsim.model.limits import MAX_HORIZON, MAX_MEMORY
from chainsim.model.poles import unstable_radius
from chainsim.model.quantity import TOLERANCE, Quantity, total, where
from chainsim.model.rule import AnyCase, Rule, Whole

State = tuple[Quantity, ...]


class Forecast(Rule):
    """A way to forecast demand. Subclass it, with a `kind`, to add your own.

    The forecast's memory is a tuple of quantities, of a fixed length, that is passed in and
    handed back. By default it is one number, which is also the forecast for every period ahead,
    so the simplest subclass defines only `update`.
    """

    _default_kind: ClassVar[str | None] = "mean"

    source: Annotated[Literal["own", "market"], AnyCase] = "own"
    """What is forecast: the stage's `own` demand, or the `market`'s (shared sales data)."""

    def start(self, level: Quantity) -> State:
        """Return the memory of a stage whose demand has always been `level`."""
        return (level,)

    def update(self, state: State, demand: Quantity) -> State:
        """Return the memory after this period's demand."""
        raise NotImplementedError("a forecast must define update(self, state, demand)")

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        """Return F[1], …, F[periods]."""
        return [state[0]] * periods


def refuse_unstable(polynomial: Sequence[float], settings: str, stable_range: str) -> None:
    radius = unstable_radius(polynomial)
    if radius is not None:
        raise ValueError(
            f"the forecast is unstable with {settings} (a pole of size {radius:.6g}). "
            f"The stable range is {stable_range}."
        )


class Mean(Forecast):
    """A constant: `value`, or else the starting level of demand."""

    kind: Literal["mean"] = "mean"
    value: float | None = None
    """The forecast for every period. By default, the starting level of demand."""

    def start(self, level: Quantity) -> State:
        return (level if self.value is None else self.value,)

    def update(self, state: State, demand: Quantity) -> State:
        return state


class Naive(Forecast):
    """This period's demand."""

    kind: Literal["naive"] = "naive"

    def update(self, state: State, demand: Quantity) -> State:
        return (demand,)


class MovingAverage(Forecast):
    """The mean of the last `window` demands."""

    kind: Literal["moving_average"] = "moving_average"
    window: Whole = Field(ge=1, le=MAX_MEMORY)
    """How many demands are averaged, this period's included."""

    def start(self, level: Quantity) -> State:
        return (level,) * self.window

    def update(self, state: State, demand: Quantity) -> State:
        return (*state[1:], demand)

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        return [total(state) / self.window] * periods


class ExponentialSmoothing(Forecast):
    """Exponential smoothing: move a fraction `alpha` of the way to each new demand."""

    _alternatives: ClassVar[tuple[str, ...]] = ("alpha", "age")

    kind: Literal["exponential_smoothing"] = "exponential_smoothing"
    alpha: float | None = None
    """The weight of the newest demand, with 0 ≤ α < 2. Give this or `age`."""
    age: float | None = None
    """The average age of the data in periods, with α = 1/(1 + age). Give this or `alpha`."""

    @model_validator(mode="after")
    def _check_stable(self) -> Self:
        if (self.alpha is None) == (self.age is None):
            found = "neither" if self.alpha is None else "both"
            raise ValueError(f"give one of `alpha` and `age`; found {found}.")
        if self.age is not None and self.age <= -0.5:
            raise ValueError(f"age = {self.age:g} is unstable. The stable range is age > −0.5.")
        refuse_unstable([1.0, self.gain() - 1], f"alpha = {self.gain():g}", "0 ≤ alpha < 2")
        return self

    def gain(self) -> Quantity:
        if self.age is not None:
            return 1 / (1 + self.age)
        assert self.alpha is not None
        return self.alpha

    def update(self, state: State, demand: Quantity) -> State:
        (level,) = state
        return (level + self.gain() * (demand - level),)


def damped_trend_polynomial(alpha: float, beta: float, phi: float) -> list[float]:
    """Return the polynomial whose roots are the damped trend's poles."""
    return [1.0, alpha + alpha * beta * phi - 1 - phi, phi * (1 - alpha)]


class Trend(Forecast):
    """A level and a trend, smoothed by `alpha` and `beta`. Gardner & McKenzie (1985)."""

    alpha: float
    """How fast the level follows demand. Any stable value is allowed, even a negative one."""
    beta: float
    """How fast the trend follows the level. Any stable value is allowed, even a negative one."""

    def damping(self) -> Quantity:
        return 1.0

    def start(self, level: Quantity) -> State:
        return (level, 0.0)

    def update(self, state: State, demand: Quantity) -> State:
        level, trend = state
        carried = self.damping() * trend
        # In error-correction form, which stays exactly at rest when demand does.
        correction = self.alpha * (demand - level - carried)
        return (level + carried + correction, carried + self.beta * correction)

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        expected, trend = state
        damping = self.damping()
        path = []
        for _ in range(periods):
            trend = damping * trend
            expected = expected + trend
            path.append(expected)
        return path


class DampedTrend(Trend):
    """A level and a trend that fades by a factor `phi` each period."""

    kind: Literal["damped_trend"] = "damped_trend"
    phi: float
    """The share of the trend that carries over to the next period."""

    @model_validator(mode="after")
    def _check_stable(self) -> Self:
        refuse_unstable(
            damped_trend_polynomial(self.alpha, self.beta, self.phi),
            f"alpha = {self.alpha:g}, beta = {self.beta:g}, phi = {self.phi:g}",
            "|φ(1 − α)| < 1 and 0 ≤ α(1 − φ + βφ) < 2(1 + φ − αφ)",
        )
        return self

    def damping(self) -> Quantity:
        return self.phi


class Holt(Trend):
    """Holt's method: a level and a trend that goes on undamped."""

    kind: Literal["holt"] = "holt"

    @model_validator(mode="after")
    def _check_stable(self) -> Self:
        refuse_unstable(
            damped_trend_polynomial(self.alpha, self.beta, 1.0),
            f"alpha = {self.alpha:g}, beta = {self.beta:g}",
            "0 ≤ alpha < 2 and 0 ≤ beta < 4/alpha − 2",
        )
        return self


class HoltWinters(Trend):
    """Holt-Winters: a level, a trend and an added term for each period of the season."""

    kind: Literal["holt_winters"] = "holt_winters"
    gamma: float
    """How fast the seasonal terms follow demand."""
    season_length: Whole = Field(ge=2, le=MAX_MEMORY)
    """The periods in one season, such as 12 for months."""

    @model_validator(mode="after")
    def _check_stable(self) -> Self:
        alpha, gamma, slope = self.alpha, self.gamma, self.alpha * self.beta
        # Hyndman, Akram & Archibald (2008). With γ = 0 the season's poles are never reached.
        seasonal = [
            *(1.0, alpha + slope - 1),
            *[slope] * (self.season_length - 2),
            *(slope + gamma - 1, 1 - alpha - gamma),
        ]
        refuse_unstable(
            seasonal if gamma else damped_trend_polynomial(alpha, self.beta, 1.0),
            f"alpha = {alpha:g}, beta = {self.beta:g}, gamma = {gamma:g}",
            "0 ≤ gamma < 2 − alpha and 0 < alpha, with beta ≥ 0 small enough for the "
            "season's length; try a smaller beta",
        )
        return self

    def start(self, level: Quantity) -> State:
        return (*super().start(level), *[0.0] * self.season_length)

    def update(self, state: State, demand: Quantity) -> State:
        level, trend, current, *later = state
        revised = current + self.gamma * (demand - level - trend - current)
        return (*super().update((level, trend), demand - current), *later, revised)

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        season = state[2:]
        path = super().predict(state[:2], periods)
        return [value + season[ahead % len(season)] for ahead, value in enumerate(path)]


class Croston(Forecast):
    """Croston's method for intermittent demand: smoothed size over smoothed interval."""

    kind: Literal["croston"] = "croston"
    alpha: float
    """The weight of the newest size and of the newest interval, with 0 ≤ α < 2."""
    debias: bool = False
    """Whether to multiply the forecast by 1 − α/2, as Syntetos & Boylan (2005) do."""

    @model_validator(mode="after")
    def _check_stable(self) -> Self:
        refuse_unstable([1.0, self.alpha - 1], f"alpha = {self.alpha:g}", "0 ≤ alpha < 2")
        return self

    def start(self, level: Quantity) -> State:
        return (level, 1.0, 1.0)

    def update(self, state: State, demand: Quantity) -> State:
        size, interval, waited = state
        sold = demand > TOLERANCE
        return (
            where(sold, size + self.alpha * (demand - size), size),
            where(sold, interval + self.alpha * (waited - interval), interval),
            where(sold, 1.0, waited + 1.0),
        )

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        rate = state[0] / state[1]
        return [rate * (1 - self.alpha / 2) if self.debias else rate] * periods


class Informed(Forecast):
    """A forecast that is told the future, and so remembers nothing of demand."""

    def start(self, level: Quantity) -> State:
        return ()

    def update(self, state: State, demand: Quantity) -> State:
        return state


class CustomerSchedule(Informed):
    """The order forecasts that came with the customers' call-offs, or with the market's demand."""

    _alternatives: ClassVar[tuple[str, ...]] = ("beyond", "cycle")

    kind: Literal["customer_schedule"] = "customer_schedule"
    beyond: Annotated[Literal["last", "mean"], AnyCase] | None = None
    """What is expected past a customer's horizon: its `last` order forecast, or the `mean` of them
    all. By default the last, with a warning where the schedule is uneven."""
    cycle: Whole | None = Field(default=None, ge=1, le=MAX_HORIZON)
    """In place of `beyond`: so many last order forecasts repeat, as a review period's do."""

    bias: list[float] = Field(default=[], max_length=MAX_HORIZON)
    """The share of a customer's starting level to take off its order forecast 1, 2, … ahead."""
    trust: list[float] = Field(default=[], max_length=MAX_HORIZON)
    """The weight of the order forecasts 1, 2, … ahead, against the stage's own forecast. The last
    weight holds for later periods. By default they are believed in full."""
    value: float | None = None
    """With `trust`: the stage's own forecast. By default, the starting level of demand."""
    alpha: float = Field(default=0.0, ge=0, lt=2)
    """With `trust`: the own forecast moves this fraction of the way to each new demand."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.beyond and self.cycle:
            raise ValueError("give one of `beyond` and `cycle`; found both.")
        if not self.trust and (self.alpha or self.value is not None):
            raise ValueError(
                f"`{'alpha' if self.alpha else 'value'}` has no effect while the order forecasts "
                "are believed in full. Give `trust`, such as [1, 0.8, 0.5]."
            )
        return self

    def _unused(self) -> tuple[str, ...]:
        return ("source",) if self.trust else ("source", "value", "alpha")

    def start(self, level: Quantity) -> State:
        return (level if self.value is None else self.value,) if self.trust else ()

    def update(self, state: State, demand: Quantity) -> State:
        return tuple(level + self.alpha * (demand - level) for level in state)

    def trusted(self, path: Sequence[Quantity], own: Quantity) -> Sequence[Quantity]:
        """Shrink what the schedules say towards the stage's own forecast."""
        weights = (*self.trust, *self.trust[-1:] * (len(path) - len(self.trust)))
        return [own + w * (said - own) for said, w in zip(path, weights, strict=False)]

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        """Read a schedule, and carry it on past its horizon."""
        if periods <= len(state):
            return state[:periods]
        if self.beyond == "mean":
            repeated: State = (total(state) / len(state),)
        else:
            repeated = state[-(self.cycle or 1) :]
        return (*state, *repeated * ((periods - len(state)) // len(repeated) + 1))[:periods]


class Perfect(Informed):
    """The market's true future demand."""

    kind: Literal["perfect"] = "perfect"

    def predict(self, state: State, periods: int) -> Sequence[Quantity]:
        """Read the engine's view of the future, which gives any number of periods."""
        return state[:periods]
