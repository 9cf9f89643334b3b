"""All that the page draws of a scenario."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.model.cautions import instability_caution
from chainsim.model.misplanning import misplanning_cautions
from chainsim.notes import Note
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.analyze import Analysis, report_of
from chainsim.studies.simulate import run_for, simulate
from chainsim.wording import listed

MEASURES = ("bullwhip", "nsamp", "nervousness", "fill_rate", "cost")
_MOST_STAGES = 8
"""As many as there are colours."""
_WHOLE_RUN, _FIRST_PERIODS = 160, 80
UNSTABLE_PERIODS = 30
"""With no limit on its swings, a chain's later ones would flatten all that came before."""
_MOST_STAGE_PERIODS = 50_000
"""About a second of simulation."""
_FREQUENCIES = np.linspace(0, np.pi, 129)[1:]


@dataclass
class Outcome:
    """What is drawn. Each mapping has the stages that are shown."""

    method: str
    summary: pd.DataFrame
    history: pd.DataFrame
    frequency: dict[str, list[float]] = field(default_factory=dict)
    no_frequency: str = ""
    unstable: str = ""
    notes: list[str] = field(default_factory=list)


def shown_stages(scenario: Scenario, stage: str) -> list[str]:
    """Return all stages, or of a large network the chosen one and those nearest upstream.

    For every stage, they are some that sell to a market and a spread of the tiers above.
    """
    if len(scenario.stages) <= _MOST_STAGES:
        return list(scenario.stages)
    chain = chain_of(scenario)
    if stage == "*":
        lowest, *above = chain.network.tiers
        others = [number for tier in above for number in tier]
        sellers = _spread(lowest, max(_MOST_STAGES // 2, _MOST_STAGES - len(others)))
        return [scenario.stages[n] for n in sellers + _spread(others, _MOST_STAGES - len(sellers))]
    found = [chain.number_of(stage)]
    for number in found:
        suppliers = [link.supplier for link in chain.network.inbound[number]]
        found += [n for n in suppliers if n is not None and n not in found]
        if len(found) >= _MOST_STAGES:
            break
    return [scenario.stages[number] for number in found[:_MOST_STAGES]]


def _spread(numbers: Sequence[int], most: int) -> list[int]:
    places = np.linspace(0, len(numbers) - 1, min(most, len(numbers)))
    return [numbers[round(place)] for place in places]


def instability_of(scenario: Scenario) -> list[Note]:
    return [note for stage in chain_of(scenario).stages if (note := instability_caution(stage))]


def work_out(scenario: Scenario, stages: list[str]) -> Outcome:
    """Analyse the scenario exactly where that can be done, and simulate it where not."""
    try:
        analysis = Analysis(scenario)
    except ChainsimError:
        outcome = _simulated(scenario, scenario.periods)
        outcome.no_frequency = "Only a linear chain has a frequency response."
        return outcome
    outcome = _linear(scenario, analysis)
    if not analysis.stable:
        outcome.unstable = report_of(analysis).verdict()
    several = []
    for stage in stages:
        if analysis.stability["stable"][stage]:
            try:
                response = analysis.frequency_response(stage, _FREQUENCIES)
            except ChainsimError:
                several.append(stage)
            else:
                outcome.frequency[stage] = list(response["order"])
    why = (
        f"A stage that answers its markets in different ways has no one frequency response: "
        f"{listed(several)}."
    )
    if not outcome.frequency:
        outcome.no_frequency = why if several else "An unstable chain has no frequency response."
    elif several:
        outcome.notes.append(why)
    return outcome


def _linear(scenario: Scenario, analysis: Analysis) -> Outcome:
    try:
        summary = analysis.summary
    except ChainsimError:  # Its demand has no model, as a series has none.
        return _simulated(scenario, scenario.periods if analysis.stable else UNSTABLE_PERIODS)
    periods = _periods_drawn(scenario) if analysis.stable else UNSTABLE_PERIODS
    history = run_for(analysis.scenario, min(periods, scenario.periods)).history
    notes: list[str] = [*misplanning_cautions(chain_of(scenario))]
    return Outcome("Exact, for the long run.", summary, history, notes=notes)


def _simulated(scenario: Scenario, most_periods: int) -> Outcome:
    most = min(most_periods, max(_MOST_STAGE_PERIODS // len(scenario.stages), UNSTABLE_PERIODS))
    cautions = instability_of(scenario)
    if scenario.periods > most:
        scenario = scenario.replace({"periods": most, "warmup": min(scenario.warmup, most // 5)})
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", ChainsimWarning)
        run = simulate(scenario)
    notes = [str(w.message) for w in heard if getattr(w.message, "note", None) not in cautions]
    return Outcome(
        f"From one run, over periods {scenario.warmup + 1:,} to {scenario.periods:,}.",
        run.summary,
        run.history[run.history["period"] <= _periods_drawn(scenario)],
        unstable=cautions[0] if cautions else "",
        notes=notes[:3],
    )


def _periods_drawn(scenario: Scenario) -> int:
    return scenario.periods if scenario.periods <= _WHOLE_RUN else _FIRST_PERIODS


def drawing(scenario: Scenario, stage: str) -> dict[str, Any]:
    """Return a case's outcome as the page takes it."""
    stages = shown_stages(scenario, stage)
    outcome = work_out(scenario, stages)
    history, summary = outcome.history, outcome.summary
    rows = {name: history["stage"].to_numpy() == name for name in stages}
    series = {column: history[column].to_numpy() for column in ("demand", "order", "net_stock")}
    return {
        "method": outcome.method,
        "unstable": outcome.unstable,
        "notes": outcome.notes,
        "no_frequency": outcome.no_frequency,
        "frequencies": _FREQUENCIES,
        "worst": _worst(summary["bullwhip"].dropna()),
        "cost": _figure(summary["cost"].sum(skipna=False)),
        "stages": [
            {
                "name": name,
                "measures": {measure: _figure(summary.at[name, measure]) for measure in MEASURES},
                **{column: values[rows[name]] for column, values in series.items()},
                "frequency": outcome.frequency.get(name),
            }
            for name in stages
        ],
    }


def _worst(bullwhip: "pd.Series[float]") -> dict[str, Any] | None:
    if bullwhip.empty:
        return None
    return {"name": bullwhip.idxmax(), "bullwhip": _figure(bullwhip.max())}


def _figure(value: float) -> float | str:
    """JSON has no infinity."""
    return "∞" if np.isinf(value) else value
