"""Set-ups in which a stage plans for something other than what it will meet.

Their numbers are right for the scenario as written, and easily taken for a finding about its rules.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from chainsim.model.chain import Chain
from chainsim.model.forecasts import CustomerSchedule, Forecast, HoltWinters, Mean, Perfect
from chainsim.model.guidance import Projected, fences_of
from chainsim.model.limits import MAX_HORIZON
from chainsim.model.market_cautions import (
    ends_too_soon,
    fences_over_limits,
    starts_apart,
    uneven_market,
)
from chainsim.model.mmse import Mmse
from chainsim.model.names import path_to
from chainsim.model.patterns import Pattern, forecast_reach, pattern_of
from chainsim.model.policies import Apiobpcs, Sterman, traits_of
from chainsim.model.releases import Replayed
from chainsim.model.stage import Stage
from chainsim.notes import Note, caution
from chainsim.wording import counted, listed

_LEAST_LEAD_TIME_ERROR = 0.05
_MOST_IN_FULL = 4
_PERIODS_SAMPLED = 1_000


def may_misplan(chain: Chain) -> bool:
    """Whether any stage has one of the settings that these cautions are about."""
    return any(
        stage.random_lead_time
        or isinstance(stage.forecast, CustomerSchedule | HoltWinters | Perfect)
        or _reads_market(stage)
        or fences_of(stage.settings.guidance)
        for stage in chain.stages
    ) or any(isinstance(demand, Replayed) for demand in chain.markets.values())


def misplanning_cautions(chain: Chain) -> Iterator[Note]:
    if may_misplan(chain):
        patterns = [pattern_of(stage.settings, stage.level) for stage in chain.stages]
        for find in _FINDERS:
            yield from _summed_up(list(find(chain, patterns)))
        yield from _summed_up(list(fences_over_limits(chain)))
        yield from starts_apart(chain)


def _summed_up(notes: list[Note]) -> list[Note]:
    """Keep a large network to one caution of a kind."""
    if len(notes) <= _MOST_IN_FULL:
        return notes
    others = [note.place for note in notes[1:]]
    more = f" The like holds for {counted(len(others), 'more stage')}: {listed(others)}."
    return [notes[0].within(after=more)]


def _repeats_last(stage: Stage) -> bool:
    forecast = stage.forecast
    if not isinstance(forecast, CustomerSchedule) or forecast.trust[-1:] == [0]:
        return False
    return not (forecast.beyond or forecast.cycle)


def _reads_market(stage: Stage) -> bool:
    forecast = stage.forecast
    # Sterman's rule covers no lead time with its forecast. It takes just the level of demand from
    # it, and that is the market's.
    shares = forecast.source == "market" and not isinstance(stage.settings.policy, Sterman)
    reads = isinstance(forecast, Perfect) or (shares and not _is_constant(forecast))
    return reads and bool(stage.outbound)


def _is_constant(forecast: Forecast) -> bool:
    if isinstance(forecast, Mmse):
        return not any([*(forecast.ar or ()), *(forecast.ma or ()), forecast.differences])
    return isinstance(forecast, Mean)


def _short_horizons(chain: Chain, patterns: Sequence[Pattern]) -> Iterator[Note]:
    """A longer horizon reads further ahead in turn, so the needs add up towards the market."""
    stages, uneven = chain.stages, _uneven_schedules(chain, patterns)
    needed = [stage.settings.horizon for stage in stages]
    readers: dict[int, Stage] = {}
    for number in reversed(chain.network.order):
        supplier = stages[number]
        if _repeats_last(supplier):
            reach = forecast_reach(supplier.settings, needed[number])
            for link in supplier.outbound:
                if uneven[link.customer] and reach > needed[link.customer]:
                    needed[link.customer], readers[link.customer] = reach, supplier
    for number in chain.markets:
        yield from ends_too_soon(chain, number, needed[number])
    for number in filter(readers.__contains__, chain.network.order):
        customer, supplier = stages[number], readers[number]
        horizon, reach = customer.settings.horizon, needed[number]
        is_later = reach > forecast_reach(supplier.settings, supplier.settings.horizon)
        cure = f"Set {path_to(customer.name, 'guidance', 'horizon')} = {reach}"
        if reach > MAX_HORIZON:
            cure = "Shorten the horizons upstream"
        key, value, effect = "beyond", '"mean"', "plan with the schedule's average"
        has_rhythm = patterns[number].lumped_by == "review_period" and len(supplier.outbound) == 1
        if has_rhythm and (cycle := customer.settings.review_period) <= horizon:
            key, value, effect = "cycle", str(cycle), "carry its rhythm on"
        yield caution(
            f"{customer.name}: its schedule is uneven ({uneven[number]}) and ends after "
            f"{counted(horizon, 'period')}, but '{supplier.name}' needs {reach}"
            f"{' once its own horizon is long enough' if is_later else ''}. Past the end the last "
            f"order forecast repeats, which makes up demand and nervousness. {cure}; or, to "
            f"{effect}, {path_to(supplier.name, 'forecast', key)} = {value}.",
            "guidance.horizon",
            f"forecast.{key}",
            place=customer.name,
        )


def _uneven_schedules(chain: Chain, patterns: Sequence[Pattern]) -> list[str]:
    """Return why the far end of each stage's schedule goes up and down, or ""."""
    why = [""] * len(chain.stages)
    for number in chain.network.order:
        stage = chain.stages[number]
        settings = stage.settings
        shows_lots = isinstance(settings.guidance, Projected) or settings.frozen == settings.horizon
        if shows_lots and patterns[number].lumped_by:
            why[number] = f"from its {patterns[number].lumped_by}"
        else:
            why[number] = _uneven_forecast(chain, number, why)
    return why


def _uneven_forecast(chain: Chain, number: int, schedules: Sequence[str]) -> str:
    """Likewise for one stage's forecast, given that for its customers' schedules."""
    stage = chain.stages[number]
    forecast = stage.forecast
    if isinstance(forecast, CustomerSchedule):
        if uneven_market(chain, number):
            return "as its market's is"
        is_uneven = any(schedules[link.customer] for link in stage.outbound)
        return "as its customers' are" if is_uneven else ""
    is_uneven = bool(isinstance(forecast, HoltWinters) and forecast.gamma) or (
        isinstance(forecast, Perfect) and _demand_varies(chain, number)
    )
    return f"from its {forecast.kind} forecast" if is_uneven else ""


def _moving_targets(chain: Chain, patterns: Sequence[Pattern]) -> Iterator[Note]:
    moving = [
        n for n, s in enumerate(chain.stages) if patterns[n].target_moves and s.planner.horizon
    ]
    uneven = _uneven_schedules(chain, patterns) if moving else []
    for number in moving:
        if _uneven_forecast(chain, number, uneven):
            name = chain.stages[number].name
            yield caution(
                f"{name}: with safety_periods its target follows next period's forecast, which "
                "goes up and down, but its order forecasts keep today's target. That makes up "
                "nervousness even where the forecast is right. Give the margin as "
                f"{path_to(name, 'safety_stock')}.",
                "safety_periods",
                "safety_stock",
                place=name,
            )


def _long_cycles(chain: Chain, patterns: Sequence[Pattern]) -> Iterator[Note]:
    for stage in chain.stages:
        if isinstance(stage.forecast, CustomerSchedule) and (cycle := stage.forecast.cycle):
            horizons = [chain.stages[link.customer].settings.horizon for link in stage.outbound]
            if stage.reader and stage.reader.market_mean is None:
                horizons.append(stage.reader.market_horizon)
            if 0 < (longest := max(horizons, default=0)) < cycle:
                yield caution(
                    f"{stage.name}: forecast.cycle is {cycle}, but its customers send at most "
                    f"{counted(longest, 'order forecast')}, so those repeat in its place. Give "
                    f"them a guidance.horizon of {cycle} or more.",
                    "forecast.cycle",
                    "guidance.horizon",
                    place=stage.name,
                )


def _demand_varies(chain: Chain, number: int) -> bool:
    periods = min(chain.periods, _PERIODS_SAMPLED)
    markets = chain.served_markets(number)
    return any(np.ptp(chain.demand_stream(market, 0).take(periods)) for market in markets)


def _lead_time_errors(chain: Chain, patterns: Sequence[Pattern]) -> Iterator[Note]:
    for stage, pattern in zip(chain.stages, patterns, strict=True):
        rule, settings = stage.random_lead_time, stage.settings
        if rule is None or rule.plan_with is not None:
            continue
        if traits_of(settings.policy).has_own_level or settings.wants_optimal_stock:
            continue  # Its level does not come from the planned lead time.
        mean, planned = rule.realized_mean(pattern.interval, len(stage.inbound)), rule.planned()
        if abs(mean - planned) < _LEAST_LEAD_TIME_ERROR:
            continue
        waits = [] if rule.crossover else ["shipments wait for those ahead"]
        waits += ["a unit waits for its last part"] if len(stage.inbound) > 1 else []
        every = "period" if pattern.interval == 1 else f"{pattern.interval:,} periods"
        why = f" ({' and '.join(waits)}, with an order every {every})" if waits else ""
        times = " × tn/tw" if isinstance(settings.policy, Apiobpcs) else ""
        shown = f"{round(mean, 2):g}"
        yield caution(
            f"{stage.name}: its lead time is planned as {planned} but averages {shown}{why}, so "
            f"mean stock lies {'below' if mean > planned else 'above'} its target by about "
            f"{abs(mean - planned):.2f}{times} periods of demand. Set "
            f"{path_to(stage.name, 'lead_time', 'plan_with')} = {shown}.",
            "lead_time.plan_with",
            place=stage.name,
        )


def _market_forecasts(chain: Chain, patterns: Sequence[Pattern]) -> Iterator[Note]:
    # For each stage, a key downstream that keeps its demand from being the market's.
    reshaped, delayed = [""] * len(chain.stages), [""] * len(chain.stages)
    for number in chain.network.order:
        stage = chain.stages[number]
        for link in stage.outbound:
            buyer, key = chain.stages[link.customer], patterns[link.customer].reshaped_by
            customer = buyer.settings
            if key == "forecast" and _is_constant(buyer.forecast):
                as_mean = customer.model_copy(update={"forecast": Mean()})
                key = pattern_of(as_mean, buyer.level).reshaped_by
            here = key and path_to(customer.name, *key.split("."))
            reshaped[number] = reshaped[number] or here or reshaped[link.customer]
            here = path_to(customer.name, "order_delay") if customer.order_delay else ""
            delayed[number] = delayed[number] or here or delayed[link.customer]
        # A delay matters only to a forecast of single periods.
        is_perfect = isinstance(stage.forecast, Perfect)
        cause = reshaped[number] or (delayed[number] if is_perfect else "")
        reach = forecast_reach(stage.settings, stage.settings.horizon)
        if cause and reach and _reads_market(stage):
            setting = "`perfect`" if is_perfect else 'source = "market"'
            yield caution(
                f"{stage.name}: {setting} forecasts the market's demand, but the stage has to ship "
                f"its customers' call-offs, which differ from that because of {cause}. Unless that "
                f"is what you study, set {path_to(stage.name, 'forecast')} = "
                '"customer_schedule", and give its customers projected `guidance` with a horizon '
                f"of {reach}.",
                "forecast",
                "guidance",
                place=stage.name,
            )


_FINDERS = (_short_horizons, _long_cycles, _moving_targets, _lead_time_errors, _market_forecasts)
