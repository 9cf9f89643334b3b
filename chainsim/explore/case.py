"""One setting of the controls: its scenario, and all that the page draws of it."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError, ChainsimWarning
from chainsim.explore.controls import NO_RULE, RULES, Control, shared_controls, stage_controls
from chainsim.model.cautions import instability_caution
from chainsim.model.misplanning import misplanning_cautions
from chainsim.model.names import split_path
from chainsim.scenario.paths import parse_value
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.analyze import Analysis, linear_chain_of, report_of
from chainsim.studies.simulate import run_for, simulate

MEASURES = ("bullwhip", "nsamp", "nervousness", "fill_rate", "cost")
_MOST_STAGES = 8
"""As many as there are colours."""
_WHOLE_RUN, _FIRST_PERIODS, _UNSTABLE_PERIODS = 160, 80, 30
_MOST_STAGE_PERIODS = 50_000
"""About a second of simulation."""
_FREQUENCIES = np.linspace(0, np.pi, 129)[1:]
_SEVERAL = "A stage that answers its markets in different ways has no one frequency response."
_OVERCORRECTION = (
    " With ti at 0.5 or below, the rule is unstable: each order makes up at least twice the gap, "
    "so the next gap is at least as large, and of the other sign."
)


class Case:
    """A scenario with the changes of an address: rules first, since they decide the sliders."""

    def __init__(self, name: str, base: Scenario, changes: Mapping[str, str]) -> None:
        self.name = name
        self.words = ", ".join(f"{path} = {text}" for path, text in changes.items())
        """What was changed, or nothing."""
        # One stage's setting outweighs that of all, so it comes later.
        paths = sorted(changes, key=lambda path: not path.startswith("*."))
        rules = {path: changes[path] for path in paths if _is_rule(path)}
        self._check(base, rules)
        self.start = base.replace(_rule_tables(base, rules)) if rules else base
        """Where the sliders start from."""
        others = {path: changes[path] for path in paths if path not in rules}
        self._check(self.start, others)
        self.values: dict[str, Any] = {path: parse_value(text) for path, text in others.items()}

    def scenario(self) -> Scenario:
        try:
            return self.start.replace(self.values) if self.values else self.start
        except ChainsimError as error:
            ti = [value for path, value in self.values.items() if path.endswith(".policy.ti")]
            if any(value <= 0.5 for value in ti):
                raise ChainsimError(f"{error}{_OVERCORRECTION}") from None
            raise

    @staticmethod
    def _check(scenario: Scenario, changes: Mapping[str, str]) -> None:
        """An address may come from anyone, so it can move the controls and do nothing else."""
        chain, known = chain_of(scenario), dict[str, Control]()
        for head in {split_path(path)[0] for path in changes}:
            if head == "*" or head in scenario.stages:
                known |= {control.path: control for control in stage_controls(chain, head)}
        known |= {control.path: control for control in shared_controls(chain)}
        for path, text in changes.items():
            if path not in known:
                raise ChainsimError(f"{path}: this scenario has no such control. Start again.")
            if not known[path].choices and not _is_number(parse_value(text)):
                raise ChainsimError(f"{path}: found {text!r:.40}. Give a number.")
            if (choices := known[path].choices) and text not in choices:
                raise ChainsimError(
                    f"{path}: found {text!r:.40}. Choose from: {', '.join(choices)}."
                )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e100


def _is_rule(path: str) -> bool:
    steps = split_path(path)
    return len(steps) == 2 and steps[1] in RULES


def _rule_tables(base: Scenario, rules: Mapping[str, str]) -> dict[str, Any]:
    """A stage's own kind keeps its parameters."""
    tables: dict[str, Any] = {}
    for path, kind in rules.items():
        stage, family = split_path(path)
        number = 0 if stage == "*" else base.stages.index(stage)
        own = getattr(chain_of(base).settings.stage[number], family)
        if own is not None and own.kind == kind:
            tables[path] = own
        else:
            tables[path] = None if kind == NO_RULE else {"kind": kind, **RULES[family][kind]}
    return tables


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
    """Return all stages, or of a large network the chosen one and those nearest upstream."""
    if len(scenario.stages) <= _MOST_STAGES:
        return list(scenario.stages)
    chain = chain_of(scenario)
    found = [0 if stage == "*" else chain.number_of(stage)]
    for number in found:
        suppliers = [link.supplier for link in chain.network.inbound[number]]
        found += [n for n in suppliers if n is not None and n not in found]
        if len(found) >= _MOST_STAGES:
            break
    return [scenario.stages[number] for number in found[:_MOST_STAGES]]


def work_out(scenario: Scenario, stages: list[str]) -> Outcome:
    """Analyse the scenario exactly where that can be done, and simulate it where not."""
    frequency, unstable, no_frequency = {}, "", ""
    try:
        analysis = Analysis(scenario)
    except ChainsimError:
        no_frequency = "Only a linear chain has a frequency response."
    else:
        with suppress(ChainsimError):  # A stage may answer each of its markets in its own way.
            for stage in stages:
                if analysis.stability["stable"][stage]:
                    frequency[stage] = list(
                        analysis.frequency_response(stage, _FREQUENCIES)["order"]
                    )
        unstable = "" if analysis.stable else report_of(analysis).verdict()
        if not frequency:
            no_frequency = "An unstable chain has no frequency response." if unstable else _SEVERAL
        if not linear_chain_of(analysis).why_no_summary:
            periods = _UNSTABLE_PERIODS if unstable else _periods_drawn(scenario)
            history = run_for(analysis.scenario, min(periods, scenario.periods)).history
            method = "Exact, for the long run."
            exact = Outcome(method, analysis.summary, history, frequency, no_frequency, unstable)
            exact.notes = list(misplanning_cautions(chain_of(scenario)))
            return exact
    outcome = _simulated(scenario, _UNSTABLE_PERIODS if unstable else scenario.periods)
    outcome.frequency, outcome.no_frequency = frequency, no_frequency
    outcome.unstable = unstable or outcome.unstable
    return outcome


def _simulated(scenario: Scenario, most_periods: int) -> Outcome:
    most = min(most_periods, max(_MOST_STAGE_PERIODS // len(scenario.stages), _UNSTABLE_PERIODS))
    cautions = [text for s in chain_of(scenario).stages if (text := instability_caution(s))]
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


def _figure(value: float) -> float | str:
    """JSON has no infinity."""
    return "∞" if np.isinf(value) else value
