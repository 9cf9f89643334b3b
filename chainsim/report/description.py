"""What a scenario will simulate, in words."""

from collections.abc import Iterator, Sequence
from inspect import cleandoc
from typing import Any

import pandas as pd

from chainsim.model.chain import Chain
from chainsim.model.costs import Costs
from chainsim.model.demand import Demand, Recorded
from chainsim.model.failures import PlaceSettings, can_fail
from chainsim.model.limits import MAX_STAGES
from chainsim.model.policies import Policy
from chainsim.model.releases import Replayed
from chainsim.model.resources import Resource
from chainsim.model.rule import Rule
from chainsim.model.settings import StageSettings
from chainsim.model.stage import Stage
from chainsim.report.document import Block, Bullets, Report, Section, Table
from chainsim.report.structure import overview, part_tables
from chainsim.report.text import listed, shorten
from chainsim.wording import counted

_MOST_DESCRIBED = 30
_EXAMPLES = 2
_SHORTAGES = {
    "backlog": "When short, it ships what it has and owes the rest.",
    "lost": "When short, it ships what it has and loses the rest.",
    "borrow": "When short, it still ships in full, and its net stock goes below zero.",
}
_ALLOCATIONS = {
    "priority": "Scarce stock goes to its customers in the order listed.",
    "proportional": "Scarce stock is shared in proportion to what each customer is due.",
}
_CUTS = {
    "priority": "When it is short, customers claim before suppliers, and otherwise as listed.",
    "proportional": "When it is short, set-ups come first, and all orders are cut by one factor.",
}
_QUEUES = {
    "priority": "stages are served as listed",
    "runout": "the stage with the fewest periods of stock is served first",
    "proportional": "each stage gets the same share of its work done",
}


def title(chain: Chain) -> str:
    return chain.settings.name or "A supply chain"


def extent(chain: Chain) -> str:
    """Return the size of a run in a few words."""
    calendar, noun = chain.settings.calendar, chain.settings.period_noun
    size = f"{counted(len(chain.stages), 'stage')} over {counted(chain.periods, noun)}"
    if calendar:
        size += f" from {calendar.start}"
    return f"{size}, measured from {noun} {chain.warmup + 1:,}" if chain.warmup else size


def about(chain: Chain) -> list[Block]:
    """Return the scenario's own description. One of several lines, as imports have, is a list."""
    lines = [line for line in chain.settings.description.splitlines() if line.strip()]
    is_list = len(lines) > 2 and all(line.endswith((".", "…")) for line in lines)
    if is_list:
        return [Bullets(lines)]
    return [" ".join(lines)] if lines else []


def scenario_report(chain: Chain, notes: Sequence[str] = (), most_rows: int = MAX_STAGES) -> Report:
    """Return what `check` prints."""
    blocks = [*about(chain), *describe(chain, most_rows)]
    if notes:
        blocks.append(Bullets(notes, "Notes:"))
    return Report(title(chain), [Section("", blocks)])


def describe(chain: Chain, most_rows: int = MAX_STAGES) -> list[Block]:
    """Describe each stage, or a few of many, and then the structure of the whole."""
    is_large = len(chain.stages) > _MOST_DESCRIBED
    described = chain.stages[:_EXAMPLES] if is_large else chain.stages
    blocks: list[Block] = [" ".join(_setting(chain)), *([] if is_large else [_lead_times(chain)])]
    said: dict[tuple[str, ...], str] = {}
    for number, stage in enumerate(described):
        rules = tuple(_rules(stage))
        first = said.setdefault(rules, stage.name)
        own = rules if first == stage.name else [f"Its rules and costs are those of {first}."]
        market = chain.markets.get(number)
        demand = [] if market is None else [_demand(market)]
        blocks.append(Bullets([*demand, *_supply(chain, stage), *own], _role(chain, stage)))
    if is_large:
        blocks.append(f"And {counted(len(chain.stages) - _EXAMPLES, 'more stage')}.")
    if chain.settings.resource:
        blocks.append(Bullets(list(_resources(chain)), "Shared resources:"))
    if vendors := list(_vendors(chain)):
        blocks.append(Bullets(vendors, "Vendors:"))
    if is_large or any(stage.settings.supplier for stage in chain.stages):
        blocks += [*overview(chain), *part_tables(chain, most_rows)]
    return blocks


def _setting(chain: Chain) -> Iterator[str]:
    yield f"{extent(chain)}."
    if chain.is_random:
        yield f"Random numbers come from seed {chain.settings.seed}."
    else:
        yield "Nothing is random, so every run is the same."
    if chain.settings.linear:
        yield "The chain is linear: every stage ships in full, and orders may be negative."


def _lead_times(chain: Chain) -> Table:
    rows = [
        (
            stage.name,
            stage.settings.order_delay,
            stage.settings.planned_lead_time,
            stage.planner.delay,
            f"{'about ' if stage.random_lead_time else ''}t + {stage.planner.delay + 1}",
        )
        for stage in chain.stages
    ]
    headings = ["Stage", "Order delay", "Shipping", "Lead time (Tp)", "Usable in period"]
    caption = "Lead times, for an order placed in period t with a supplier that has stock:"
    return Table(pd.DataFrame(rows, columns=headings), caption)


def _role(chain: Chain, stage: Stage) -> str:
    customers = listed(chain.stages[link.customer].name for link in stage.outbound)
    about = stage.settings.description
    name = f"{stage.name} ({shorten(about, 60)})" if about else stage.name
    if not customers:
        return f"{name} faces the market."
    own = ", and has a market of its own, which counts as its first customer"
    return f"{name} supplies {customers}{own if stage.has_market else ''}."


def _when_down(place: PlaceSettings) -> str:
    times = [f"in {listed(_span(*outage) for outage in place.outages)}"] if place.outages else []
    if chances := place.breakdowns:
        times.append(
            f"during breakdowns, which start with a chance of {chances.fail:g} a period and end "
            f"with one of {chances.recover:g}"
        )
    return ", and ".join(times)


def _vendors(chain: Chain) -> Iterator[str]:
    """Describe those that can fail, and the others too where they are few."""
    vendors = chain.settings.vendor
    shown = [vendor for vendor in vendors if can_fail(vendor) or len(vendors) <= 10]
    for vendor in shown:
        buyers = [stage.name for stage in chain.settings.stage if stage.vendor == vendor.name]
        down = f" It ships nothing {_when_down(vendor)}." if can_fail(vendor) else ""
        yield f"{vendor.name} supplies {listed(buyers) if buyers else 'no stage'}.{down}"
    if len(shown) < len(vendors):
        yield f"{counted(len(vendors) - len(shown), 'vendor')} with no outages or breakdowns."


def _resources(chain: Chain) -> Iterator[str]:
    for resource in chain.settings.resource:
        users = [stage for stage in chain.stages if resource.name in stage.settings.uses]
        load = sum(stage.level * stage.settings.uses[resource.name].per_unit for stage in users)
        words = f"{resource.name} has {_value(resource.capacity)} a period"
        if can_fail(resource):
            words += f" (none {_when_down(resource)})"
        if not users:
            yield f"{words}, and no stage uses it."
            continue
        verdict = ", which is more than there is" if load > resource.capacity else ""
        yield (
            f"{words}, for {listed(stage.name for stage in users)}. At the starting demand they "
            f"need {load:,.4g} before set-ups{verdict}. {_when_short(resource)}"
        )


def _when_short(resource: Resource) -> str:
    if not resource.queue:
        return f"{_CUTS[resource.allocation]} Frozen and fixed orders are cut too."
    ahead = " MRP releases early what would not fit when it is due." if resource.build_ahead else ""
    return f"Work that has its parts waits for room, and {_QUEUES[resource.allocation]}.{ahead}"


def _supply(chain: Chain, stage: Stage) -> Iterator[str]:
    parts = {
        chain.stages[link.supplier].name: link.units
        for link in stage.inbound
        if link.supplier is not None
    }
    if stage.settings.vendor is not None:
        yield f"It buys from the vendor {stage.settings.vendor}."
    elif not parts:
        yield "It produces, or buys from a source that never runs short."
    elif list(parts.values()) == [1]:
        yield f"It buys from {listed(parts)}."
    else:
        yield f"Each unit takes {listed(f'{n:g} from {name}' for name, n in parts.items())}."
    if len(stage.outbound) + stage.has_market > 1 and stage.shortage != "borrow":
        yield _ALLOCATIONS[stage.settings.allocation]


def _demand(demand: Demand) -> str:
    shaping = ("start", "trend", "season", "shocks")
    if isinstance(demand, Recorded):
        values = demand.history()
        words = (
            f"Demand: a series of {counted(len(values), 'value')} from {min(values):,.6g} to "
            f"{max(values):,.6g}, with a mean of {sum(values) / len(values):,.6g}."
        )
        if isinstance(demand, Replayed):
            words += f" It comes in releases, with up to {counted(demand.horizon, 'forecast')}."
            if demand.flexibility:
                words += f" They are held to flexibility = {_value(demand.flexibility)}."
    else:
        words = _rule("Demand", demand, *shaping)
    sentences = [words]
    if demand.start is not None:
        sentences.append(f"The chain starts at rest on a demand of {demand.start:g}.")
    if demand.trend:
        sentences.append(f"It changes by {demand.trend:+g} a period.")
    if demand.season:
        sentences.append(f"Its season lasts {counted(len(demand.season), 'period')}.")
    if demand.shocks:
        shocks = (f"{shock.add:+g} in {_span(shock.first, shock.last)}" for shock in demand.shocks)
        sentences.append(f"Shocks: {listed(shocks)}.")
    return " ".join(sentences)


def _rules(stage: Stage) -> Iterator[str]:
    settings = stage.settings
    shared = " It reads market demand, not its own." if stage.forecast.source == "market" else ""
    yield _rule("Forecast", stage.forecast, "source") + shared
    yield _rule("Policy", settings.policy)
    yield from _targets(settings)
    yield from _limits(settings)
    if settings.guidance is not None:
        yield _rule("Order forecasts", settings.guidance)
    if settings.frozen:
        yield (
            f"Its orders are frozen {counted(settings.frozen, 'period')} ahead, so it plans with "
            f"a lead time of {stage.planner.lead_time}."
        )
    if random := stage.random_lead_time:
        planned = random.planned() if random.plan_with is None else random.plan_with
        odds = zip(random.values, random.probabilities, strict=True)
        yield (
            f"Shipping times are drawn from {listed(f'{n} ({p:.0%})' for n, p in odds)}; "
            f"shipments {'may' if random.crossover else 'never'} overtake each other. "
            f"It plans with {_value(planned)}."
        )
    yield from _sources(settings)
    if stage.shortage == "lost" and stage.outbound:
        yield "When short, it loses the market's sales and owes its other customers."
    elif not stage.linear:
        yield _SHORTAGES[stage.shortage]
    if settings.shelf_life:
        yield (
            f"Goods keep for {counted(settings.shelf_life, 'period')}, counting the one in which "
            f"they arrive, and are then scrapped. The "
            f"{'newest' if settings.issue == 'lifo' else 'oldest'} are shipped first."
        )
    if can_fail(settings):
        yield f"It ships nothing {_when_down(settings)}."
    if share := settings.yield_:
        spread = f" on average, with a deviation of {share.sd:.3g}" if share.sd else ""
        yield (
            f"Of what it receives, {share.mean:.1%} is good{spread}. Its orders make up for the "
            "rest only once that is rejected."
        )
    opening = {"net stock": settings.initial.net_stock, "open orders of": settings.initial.pipeline}
    if given := [f"{what} {_value(value)}" for what, value in opening.items() if value is not None]:
        yield f"It starts with {listed(given)}."
    if (arriving := settings.initial.arriving) is not None:
        due = [f"{_value(q)} in period {t}" for t, q in enumerate(arriving, start=1) if q]
        yield f"Open orders bring {listed(due)}." if due else "It starts with no open orders."
    keys = Costs.model_fields
    if rates := [f"{_value(rate)} {keys[key].title}" for key, rate in settings.costs if rate]:
        yield f"Costs, each period: {listed(rates, most=len(keys))}."


def _sources(settings: StageSettings) -> Iterator[str]:
    for name, use in settings.uses.items():
        setup = f", and {_value(use.setup)} to set up" if use.setup else ""
        yield f"An order takes {_value(use.per_unit)} of {name} for each unit{setup}."
    if fast := settings.expedite:
        words = (
            f"It has a second source, usable in period t + {fast.lead_time + 1}, at a premium of "
            f"{_value(fast.premium)} a unit"
        )
        is_idle = type(settings.policy).expedited_order is Policy.expedited_order
        yield f"{words}, which this policy never uses; dual_index does." if is_idle else f"{words}."


def _targets(settings: StageSettings) -> Iterator[str]:
    parts = []
    if settings.wants_optimal_stock:
        parts.append("the level that costs least")
    elif settings.safety_stock:
        parts.append(f"{_value(settings.safety_stock)} units")
    if settings.safety_periods:
        parts.append(f"{counted(settings.safety_periods, 'period')} of forecast demand")
    if parts:
        yield f"Safety stock: {parts[0] if settings.wants_optimal_stock else ' plus '.join(parts)}."
    if settings.wants_optimal_capacity:
        yield "Regular capacity: the level that costs least."
    elif settings.regular_capacity is not None:
        yield f"Regular capacity: {_value(settings.regular_capacity)} units a period."


def _limits(settings: StageSettings) -> Iterator[str]:
    limits = {
        f"placed every {settings.review_period} periods": settings.review_period > 1,
        "in whole units": settings.whole_units,
        f"at least {_value(settings.min_order)}": settings.min_order is not None,
        f"in multiples of {_value(settings.order_multiple)}": settings.order_multiple is not None,
        f"at most {_value(settings.capacity)}": settings.capacity is not None,
    }
    if any(limits.values()):
        yield f"Orders are {listed(words for words, applies in limits.items() if applies)}."
    if settings.fixed_orders:
        yield f"Its first orders are fixed: {_value(settings.fixed_orders)}."


def _rule(role: str, rule: Rule, *left_out: str) -> str:
    """Return a rule's kind, its parameters and the first line of its docstring."""
    fields = type(rule).model_fields
    parameters = [
        f"{key} = {_value(value)}"
        for key, value in rule
        if key not in ("kind", *left_out)
        and value not in (None, [])
        and (value or value != fields[key].default)
    ]
    settings = f" ({', '.join(parameters)})" if parameters else ""
    summary = cleandoc(type(rule).__doc__ or "").partition("\n")[0].replace("`", "")
    return f"{role}: {rule.kind}{settings}. {summary}".rstrip()


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value[:8]))}{', …' if len(value) > 8 else ''}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else shorten(value, 40)


def _span(first: int, last: int) -> str:
    return f"period {first}" if first == last else f"periods {first} to {last}"
