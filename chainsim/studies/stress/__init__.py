"""Each stage, vendor and resource taken down in turn.

`cases` writes an outage as changes to the settings, and `runner` runs many of them as lanes of one
tape. `survival` has the searches.
"""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.cautions import cautions
from chainsim.model.chain import Chain
from chainsim.model.failures import Place
from chainsim.model.names import path_to
from chainsim.model.quantity import Array
from chainsim.notes import warn
from chainsim.options.experiments import StressOptions
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.mean_demand import at_mean_demand
from chainsim.studies.optimal import settle
from chainsim.studies.stress.cases import (
    Case,
    Stock,
    extra_stock,
    held_up,
    holders,
    with_sources_named,
)
from chainsim.studies.stress.caveats import find_caveats
from chainsim.studies.stress.result import Stress
from chainsim.studies.stress.runner import Outcomes, Runner
from chainsim.studies.stress.survival import Survival
from chainsim.studies.stress.verdict import Findings
from chainsim.studies.sweep import estimate
from chainsim.wording import counted

__all__ = ["Stress", "stress"]

_FEW = {"vendor": 3, "resource": 2, "stage": 2}
"""How many of each kind get advice on stock."""
_SIZING = 40
"""The most replications on which that stock is sized."""
_RUNS_AT_MEAN, _RUNS_FOR_STOCK = 5, 150
"""About how many a place takes, and each of those replications, for the progress bar."""


def stress(
    scenario: Scenario,
    duration: int = 4,
    start: int | str = 1,
    replications: int = 100,
    *,
    workers: int | None = None,
    progress: bool | Progress = True,
) -> Stress:
    """Take each stage, vendor and resource down in turn, and find what the markets suffer.

    Args:
        scenario: The network as it is run today.
        duration: How many periods each place is down.
        start: The first of them. With a `calendar`, it may be a date such as "2027-01-04".
        replications: Runs of each outage, each beside a run without it on the same random
            numbers. Where nothing is random, one is enough.
        workers: The most cores to use; by default all.
        progress: False for no bar, or a function to call with the work done and in all.
    """
    options = StressOptions.of(locals())
    given = chain_of(scenario)
    start = _period(given, options.start)
    _check(given, start)
    warn(warned := list(cautions(given)))
    outage = range(start, min(start + options.duration, given.periods + 1))
    with as_asked(progress, "Taking each place down") as report:
        settled, how = settle(scenario)
        chain = with_sources_named(chain_of(settled))
        names = _names(chain)
        count = options.replications if chain.is_random else 1
        done, work = 0, len(names) * (count + _RUNS_AT_MEAN) + _RUNS_FOR_STOCK * min(count, _SIZING)

        def advance(runs: int) -> None:
            nonlocal done
            done += runs
            report(min(done, work - 1), work)

        calm = random = Runner(chain, outage, options.workers, advance)
        if chain.is_random:
            calm = Runner(at_mean_demand(chain), outage, options.workers, advance)
        survival = Survival(calm)
        table, shortage, baseline = _outages(random, calm, survival, count)
        order = _worst_first(table)
        few = _worst_few(chain, table.iloc[order], len(outage))
        # Stock is sized on replications of its own, so that the others check it.
        sizing = range(count, count + min(count, _SIZING if random.has_lanes else _SIZING // 5))
        found = survival.stock_to_ride_out(few, random, sizing)
        stocks = {place: stock for place, stock in found.items() if stock}
        left = random.added_unmet(list(stocks.items()), range(count))
        left[np.abs(left) <= survival.tolerance] = 0.0
        report(work, work)
    table["is_named"] = [place in given.places for place in names]
    unnamed = [chain.stages[n].name for n in chain.vendors if n not in given.vendors]
    already = baseline[0] / max(baseline[1], survival.tolerance)
    last = start + options.duration - 1
    ranked = table.set_axis(pd.Index(names.values(), name="place")).iloc[order]
    findings = Findings(
        chain,
        outage,
        count,
        ranked,
        pd.DataFrame(
            shortage.T, pd.RangeIndex(1, chain.periods + 1, name="period"), names.values()
        ),
        _stock_table(chain, {names[place]: stock for place, stock in stocks.items()}, left),
        [names[place] for place in few if place not in found],
        baseline,
        [*warned, *how, *find_caveats(chain, ranked, last, already, unnamed)],
    )
    scenarios = {names[p]: _with_stock(settled, stock) for p, stock in stocks.items()}
    return Stress(scenario, findings, scenarios)


def _outages(
    random: Runner, calm: Runner, survival: Survival, count: int
) -> tuple[pd.DataFrame, Array, tuple[float, float, float]]:
    """Return the `places`, `shortage` and `baseline` of `Findings`, in the chain's order."""
    chain, outage = random.chain, random.outage
    places = list(chain.places)
    cases = [Case(place, len(outage)) for place in places]
    holding = [n for n, place in enumerate(places) if held_up(chain, place, outage)]
    cases += [Case(places[n], len(outage), holds_orders=True) for n in holding]
    runs = random.replicated([Case(), *cases], range(count))
    shortage = calm.run(cases, by_period=True).shortage - survival.baseline.shortage
    shortage[np.abs(shortage) <= survival.negligible] = 0.0
    rows = _intervals(runs, survival.tolerance, chain.is_random).assign(**_timing(shortage > 0))
    held = rows[len(places) :].set_axis(holding)
    survives = survival.times_to_survive(places)
    survived = (range(outage.start, outage.start + int(min(n, chain.periods))) for n in survives)
    table = rows[: len(places)].assign(
        place=pd.Series(places),
        kind=[place.kind for place in places],
        survives=survives,
        needs_orders=[bool(held_up(chain, *pair)) for pair in zip(places, survived, strict=True)],
        unmet_if_held=held["unmet"],
        first_short_if_held=held["first_short"],
    )
    unmet, cost, demand = (float(values[0].mean()) for values in runs[:3])
    return table, shortage[: len(places)], (unmet, demand, cost)


def _period(chain: Chain, start: int | str) -> int:
    if isinstance(start, int):
        return start
    if re.fullmatch(r"[1-9][0-9]{0,8}", start):  # From a command line.
        return int(start)
    try:
        day = date.fromisoformat(start).isoformat()
    except ValueError:
        day = None
    if day is None or (calendar := chain.settings.calendar) is None:
        fault = "Give a period from 1, or for a scenario with a `calendar` a date as 2027-01-04."
    elif (period := int(calendar.period_of(day))) < 1:
        fault = f"The run starts on {calendar.start}."
    else:
        return period
    raise ChainsimError(f"start: found {start!r:.40}. {fault}").answered_by("start")


def _check(chain: Chain, start: int) -> None:
    if chain.settings.linear:
        raise ChainsimError(
            "linear: every stage of a linear chain ships in full, so nothing can fail. "
            "Set linear = false."
        )
    if start > chain.periods:
        raise ChainsimError(
            f"start: found period {start:,}, but the run has {counted(chain.periods, 'period')}. "
            "Start earlier, or raise `periods`."
        ).answered_by("start")


def _names(chain: Chain) -> dict[Place, str]:
    """A vendor or resource that shares its name has its kind before it, as in a path."""
    uses = Counter(own.name for own in chain.places.values())
    names = {}
    for place, own in chain.places.items():
        name = own.name
        while place.kind != "stage" and uses[name] > (name == own.name):
            name = f"{place.kind}.{name}"
        names[place] = name
    return names


def _intervals(runs: Outcomes, tolerance: float, is_random: bool) -> pd.DataFrame:
    """Return what each case but the first adds to the first."""
    columns: dict[str, Array] = {}
    rounding = {"unmet": tolerance, "cost": 1e-12 * np.abs(runs.cost[0]).max()}
    for name, least in rounding.items():
        added = getattr(runs, name)[1:] - getattr(runs, name)[0]
        added[np.abs(added) <= least] = 0.0
        mean, low, high, _ = estimate(added, is_random=is_random)
        columns |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns)


def _timing(is_short: Any) -> dict[str, Array]:
    """`is_short` has a row a place and a column a period."""
    ever, after_last = (
        is_short.any(axis=1),
        is_short.shape[1] + 1 - is_short[:, ::-1].argmax(axis=1),
    )
    return {
        "first_short": np.where(ever, is_short.argmax(axis=1) + 1, np.nan),
        "recovered": np.where(ever & ~is_short[:, -1], after_last, np.nan),
    }


def _worst_first(table: pd.DataFrame) -> list[int]:
    # Rounded, so that places that do the same harm are not ordered by rounding error.
    keys = table[["unmet", "cost"]].astype("float32").assign(survives=-table["survives"])
    return list(keys.sort_values(list(keys), ascending=False, kind="stable").index)


def _worst_few(chain: Chain, ranked: pd.DataFrame, duration: int) -> list[Place]:
    """Of the places that stock could help against, take the worst of each kind."""
    harm = ranked["unmet_if_held"].fillna(ranked["unmet"])
    hurts = (ranked["survives"] < duration) | ranked["first_short_if_held"].notna()
    hurts |= (harm >= 1) & (ranked["unmet_low"] > 0)
    worst = harm[hurts].astype("float32").sort_values(ascending=False, kind="stable").index
    few: list[Place] = []
    for place in ranked["place"][worst]:
        if holders(chain, place) and sum(p.kind == place.kind for p in few) < _FEW[place.kind]:
            few.append(place)
    return few


def _stock_table(chain: Chain, stocks: Mapping[str, Stock], left: Array) -> pd.DataFrame:
    stages = chain.settings.stage
    rows = [
        (place, stages[number].name, units, units * stages[number].costs.holding, unmet)
        for (place, stock), unmet in zip(stocks.items(), left, strict=True)
        for number, units in stock.items()
    ]
    return pd.DataFrame(rows, columns=["place", "stage", "stock", "cost", "unmet"])


def _with_stock(scenario: Scenario, stock: Stock) -> Scenario:
    changes = extra_stock(chain_of(scenario), stock).items()
    names = scenario.stages
    return scenario.replace({path_to(names[int(n)], *keys): v for (_, n, *keys), v in changes})
