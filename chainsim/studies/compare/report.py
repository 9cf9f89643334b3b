"""A comparison as a report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.model.measures import SHARES
from chainsim.model.names import path_to
from chainsim.model.quantity import TOLERANCE
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import cell, glossary, label, listed
from chainsim.scenario.scenario import Scenario
from chainsim.studies.compare.answer import answer
from chainsim.studies.compare.verdict import Findings, named, verdict
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def comparison_report(
    found: Findings, replications: int, notes: Sequence[str], *, brief: bool
) -> Report:
    method = (
        "Long-run values from exact analysis, with no sampling error."
        if found.is_exact
        else f"{counted(replications, 'replication')} of each case, on the same random numbers."
    )
    if replications == 1 and not found.is_exact:
        method = "One run of each case."
    title = f"Side by side: {listed(map(named, found.cases), 3)}"
    blocks: list[Block] = [_side_by_side(found)]
    if found.costs["cost"].any():
        blocks.append(_costs(found))
    first = answer(found, notes)
    notes = [note for note in notes if note not in first.doubts]
    explained = Bullets([*glossary(found.shown["measure"].unique()), *notes])
    if brief:
        return Report(title, [Section("", [*blocks, explained])], method, first)
    cases = [
        f"{named(name)} (case-{number}.toml): {_what_differs(found.cases[found.baseline], case)}."
        for number, (name, case) in enumerate(found.cases.items(), 1)
    ]
    sections = [
        Section("The cases", [Bullets(cases), *charts(found)]),
        Section("The numbers", [*blocks, Bullets(list(verdict(found)))]),
        Section("Terms and notes", [explained]),
    ]
    return Report(title, sections, method, first)


def _what_differs(first: Scenario, case: Scenario) -> str:
    if case is first:
        return "the baseline"
    before, after = (dict(_settings(each)) for each in (first, case))
    changed = [
        f"{path} is {after.get(path, 'not set')!s:.40} (was {before.get(path, 'not set')!s:.40})"
        for path in {**after, **before}
        if after.get(path) != before.get(path) and path not in ("name", "description")
    ]
    return listed(changed) or "the same settings"


def _settings(scenario: Scenario) -> Iterator[tuple[str, object]]:
    """Yield each setting that was given, with its path."""

    def within(start: str, table: Mapping[str, object]) -> Iterator[tuple[str, object]]:
        for key, value in table.items():
            if isinstance(value, Mapping):
                yield from within(f"{start}{key}.", value)
            else:
                yield start + key, value

    table = scenario.to_dict()
    for stage in table.pop("stage"):
        yield from within(f"{path_to(stage['name'])}.", stage)
    yield from within("", table)


def _side_by_side(found: Findings) -> Table:
    means = found.shown.set_index(["stage", "measure", "case"])["mean"].to_dict()
    rows = [
        [stage, label(measure)]
        + [
            cell(means.get((stage, measure, name)), ".1%" if measure in SHARES else None)
            for name in found.cases
        ]
        for stage in found.stages
        for measure in found.shown["measure"].unique()
        if any(pd.notna(means.get((stage, measure, name))) for name in found.cases)
    ]
    caption = "Each stage, with a column for each case"
    if len(found.stages) < found.summary["stage"].nunique():
        caption = f"The {len(found.stages)} stages that change most"
    frame = pd.DataFrame(rows, columns=["Stage", "Measure", *found.cases])
    return Table(frame, caption, keys=2, numeric=list(found.cases))


def _costs(found: Findings) -> Table:
    costs = found.costs
    if not ((costs["high"] - costs["low"]) > TOLERANCE).any():
        costs = costs[["cost", "difference"]]
    names = {"cost": "Cost", "difference": "Less the first", "low": "From", "high": "To"}
    return Table(costs.rename(columns=names).rename_axis("Case"), "The whole chain, per period")


def charts(found: Findings) -> list[Chart]:
    ends = "" if found.is_exact else " Whiskers are 95% intervals."
    captions = {
        "orders": "Some periods of demand, and what each case orders in them.",
        "measures": f"The measures in which the cases differ visibly.{ends}",
        "gains": f"Who gains: the change in cost a period against case {named(found.baseline)}. "
        f"Bars to the left are savings.{ends}",
    }
    if not found.changes.query("measure == 'cost'")["mean"].abs().between(TOLERANCE, 1e300).any():
        del captions["gains"]
    if not found.visibly_different:
        del captions["measures"]
    return [Chart(name, partial(_draw, name, found), text) for name, text in captions.items()]


def _draw(name: str, found: Findings) -> "Figure":
    figures = import_module("chainsim.studies.compare.figures")  # matplotlib is slow to load.
    figure: Figure = getattr(figures, name)(found)
    return figure
