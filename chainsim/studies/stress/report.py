"""A stress test in words and tables."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.notes import of_kind
from chainsim.report.document import Bullets, Chart, Report, Section, Table
from chainsim.report.text import of_scenario, rounded
from chainsim.studies.stress.verdict import Findings, advice, answer
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_IN_BRIEF, _ROWS_DRAWN, _LINES_DRAWN = 10, 8, 5
_TERMS = (
    "Unmet and Cost: what the outage adds, over the run, to the market demand that is not met at "
    "once and to the chain's cost.",
    "First short and Recovered: the first period with more market backlog or lost sales, and the "
    "first from which there is no more. Survives: the longest outage that adds no unmet demand. "
    "All three are at mean demand.",
    "A vendor that is down sends nothing, and a resource makes nothing. A stage that is down ships "
    "nothing, not even its own stock.",
)


def stress_report(found: Findings, files: Mapping[str, str] | None) -> Report:
    """Return the full report, given the files of the scenarios with stock, or else the brief."""
    name, outage = found.chain.settings.name, found.outage
    runs = (
        f"{counted(found.replications, 'replication')} of each, on the same random numbers"
        if found.chain.is_random
        else "Nothing is random, so one run of each"
    )
    method = (
        f"Each of {counted(len(found.places), 'place')} is down for "
        f"{counted(len(outage), 'period')} from {found.when(outage.start)}, in a run of "
        f"{found.chain.periods:,}. {runs}."
    )
    timeline, shortage = charts(found)
    report = partial(
        Report, "Stress test", subtitle=of_scenario(name, method), answer=answer(found, timeline)
    )
    stock = [Bullets(lines, "Stock that would ride it out:")] if (lines := advice(found)) else []
    terms = Section("Terms", [Bullets([*_baseline(found), *_TERMS, *of_kind(found.notes, "fact")])])
    if files is None:
        table = _ranking(found, found.worst(_ROWS_IN_BRIEF), brief=True)
        return report([Section("", [table, *stock]), terms])
    ranking = _ranking(found, found.places, brief=False)
    sections = [Section("Every place, worst first", [ranking, shortage, *([] if files else stock)])]
    if files:
        saved = [f"{place}: {file}" for place, file in files.items()]
        lead = "This folder has the scenario with the stock against each outage:"
        sections.append(
            Section("Where to hold stock", [*stock, _stock(found), Bullets(saved, lead)])
        )
    return report([*sections, terms])


def _baseline(found: Findings) -> list[str]:
    *_, cost = found.baseline
    return [f"With no outage, the run costs {rounded(cost)}."] if cost else []


def _ranking(found: Findings, places: pd.DataFrame, *, brief: bool) -> Table:
    calendar = found.chain.settings.calendar

    def period(value: float, otherwise: str) -> str:
        if math.isnan(value):
            return otherwise
        return calendar.label(value) if calendar else f"{value:,.0f}"

    shown = pd.DataFrame({"Kind": places["kind"]}).rename_axis("Place")
    for column in ("unmet", "cost"):
        shown[column.capitalize()] = places[column].map(rounded)
        if not brief and found.replications > 1:
            shown[f"{column.capitalize()} ±"] = (places[f"{column}_high"] - places[column]).map(
                rounded
            )
    shown["First short"] = [period(value, "never") for value in places["first_short"]]
    shown["Recovered"] = [
        period(value, "" if math.isnan(first) else "not yet")
        for first, value in zip(places["first_short"], places["recovered"], strict=True)
    ]
    shown["Survives"] = [
        ("all" if math.isinf(n) else f"{n:,.0f}") + ("*" if needs_orders else "")
        for n, needs_orders in zip(places["survives"], places["needs_orders"], strict=True)
    ]
    captions = ["± is half the width of a 95% interval."] if "Unmet ±" in shown else []
    if len(places) < len(found.places):
        captions.append(f"The worst of each kind: {len(places)} of {len(found.places):,} places.")
    if len(held := found.understated["unmet_if_held"].reindex(places.index).dropna()):
        shown.loc[held.index, "Unmet"] += " (" + held.map(rounded) + ")"
        captions.append("In brackets: if the outage also holds up the vendor's open orders.")
    if places["needs_orders"].any():
        captions.append("*: if its open orders still come.")
    return Table(shown, " ".join(captions), most_rows=5_000, numeric=list(shown)[1:])


def _stock(found: Findings) -> Table:
    headings = {
        "place": "Against",
        "stage": "Stage",
        "stock": "More stock",
        "cost": "Cost a period",
    }
    caption = "The stock is there from the start, and the stage's target is raised by as much."
    return Table(found.stock[list(headings)].rename(columns=headings), caption, keys=2)


def charts(found: Findings) -> list[Chart]:
    calendar = found.chain.settings.calendar

    def timeline() -> "Figure":
        from chainsim.studies.stress.figures import timeline_figure

        return timeline_figure(found.worst(_ROWS_DRAWN), found.shortage, found.outage, calendar)

    def shortage() -> "Figure":
        from chainsim.studies.stress.figures import shortage_figure

        worst = found.shortage[found.worst(_LINES_DRAWN).index]
        return shortage_figure(worst, found.outage, calendar)

    return [
        Chart("timeline", timeline, "When the markets are short, for the worst places."),
        Chart("shortage", shortage, "How short the markets are, at mean demand."),
    ]
