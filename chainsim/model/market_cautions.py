"""The set-ups that mislead where a market sends schedules, or fences hold them."""

from collections.abc import Iterator

from chainsim.model.chain import Chain
from chainsim.model.guidance import fences_of
from chainsim.model.names import path_to
from chainsim.model.patterns import forecast_reach
from chainsim.model.releases import Evolving, Replayed
from chainsim.notes import Note, caution
from chainsim.wording import counted, listed

_UNEVEN = 0.25
"""Releases are uneven if neighbouring forecasts differ, on average, by this share of their size."""


def uneven_market(chain: Chain, number: int) -> bool:
    """Whether a stage's own market sends schedules that go up and down, with lots or a season."""
    demand = chain.markets.get(number)
    if not isinstance(demand, Evolving | Replayed):
        return False
    if len(set(demand.season)) > 1:
        return True
    if isinstance(demand, Evolving):
        return False
    ends = [row[-2:] for row in demand.rows() if len(row) > 1]
    return sum(abs(a - b) for a, b in ends) > _UNEVEN * sum(abs(a + b) / 2 for a, b in ends)


def ends_too_soon(chain: Chain, number: int, horizon: int) -> Iterator[Note]:
    """Warn if what a stage with this horizon expects past its market's schedule is made up."""
    stage, demand = chain.stages[number], chain.markets[number]
    if stage.reader is None or stage.reader.forecast.trust[-1:] == [0]:
        return
    forecast, reach = stage.reader.forecast, forecast_reach(stage.settings, horizon)
    if isinstance(demand, Evolving):
        if reach > demand.horizon and (demand.trend or set(demand.season) - {1}):
            yield caution(
                f"{stage.name}: its market sends {counted(demand.horizon, 'forecast')}, but it "
                f"needs {reach}. Past them it expects `mean`, with no trend or season. Add zeros "
                f"to the demand's `sd` until that has {reach + 1} entries.",
                "demand.sd",
                place=stage.name,
            )
    elif isinstance(demand, Replayed) and not (forecast.beyond or forecast.cycle):
        sent = sorted(len(row) - 1 for row in demand.rows() if len(row) > 1)
        if sent and reach > (usual := sent[len(sent) // 2]) and uneven_market(chain, number):
            yield caution(
                f"{stage.name}: its market's releases are uneven and end after "
                f"{counted(usual, 'period')}, but it needs {reach}. Past the end the last forecast "
                "repeats, which makes up demand and nervousness. To plan with the release's "
                f'average, set {path_to(stage.name, "forecast", "beyond")} = "mean".',
                "forecast.beyond",
                place=stage.name,
            )


def starts_apart(chain: Chain) -> Iterator[Note]:
    starts = {
        demand.first_period(): chain.stages[number].name
        for number, demand in chain.markets.items()
        if isinstance(demand, Replayed) and demand.first_period()
    }
    if len(starts) > 1:
        found = listed(f"{start} at {name}" for start, name in starts.items())
        yield caution(
            f"The markets' releases start at different times ({found}), and each start is period "
            "1. To line them up, give each demand the same `first`.",
            "demand.first",
        )


def fences_over_limits(chain: Chain) -> Iterator[Note]:
    for stage in chain.stages:
        settings = stage.settings
        keys = ("whole_units", "min_order", "order_multiple", "capacity")
        limits = [key for key in keys if getattr(settings, key)]
        limits += ["review_period"] if settings.review_period > 1 else []
        if limits and fences_of(settings.guidance):
            yield caution(
                f"{stage.name}: the fences of guidance.flexibility come last, so a call-off that "
                f"they move need not keep to its {' or '.join(limits)}. For firm periods that "
                "do, use `frozen`.",
                "guidance.flexibility",
                place=stage.name,
            )
