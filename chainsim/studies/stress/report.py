"""A stress test in words and tables."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.notes import of_kind
from chainsim.report.document import Bullets, Chart, Report, Section, Table
from chainsim.report.text import listed, of_scenario, rounded
from chainsim.studies.stress.verdict import KINDS, Findings, advice, answer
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
    "A supplier (`vendor`) that stops sends nothing, and a machine (`resource`) makes nothing. In "
    "an in-house stop, a stage ships nothing, not even its own stock.",
)


def stress_report(found: Findings, files: Mapping[str, str] | None) -> Report:
    """Return the full report, given the files of the scenarios with stock, or else the brief."""
    name, outage = found.chain.settings.name, found.outage
    runs = (
        f"Each is run {counted(found.replications, 'time')}, on the same random numbers"
        if found.chain.is_random
        else "Nothing is random"
    )
    kinds = Counter(found.places["kind"])
    stopped = listed(
        counted(kinds[kind], "stage" if kind == "stage" else called)
        for kind, called in KINDS.items()
        if kinds[kind]
    )
    method = (
        f"{stopped} stop in turn, each for {counted(len(outage), found.noun)} from "
        f"{found.when(outage.start)}, in a run of {found.chain.periods:,}. {runs}."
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
    sections = [Section("Every stop, worst first", [ranking, shortage, *([] if files else stock)])]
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

    shown = pd.DataFrame({"Kind": places["kind"].map(KINDS)}).rename_axis("Stopped")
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
        captions.append(f"The worst of each kind: {len(places)} of {len(found.places):,}.")
    if len(held := found.understated["unmet_if_held"].reindex(places.index).dropna()):
        shown.loc[held.index, "Unmet"] += " (" + held.map(rounded) + ")"
        captions.append("In brackets: if the outage also holds up the supplier's open orders.")
    if places["needs_orders"].any():
        captions.append("*: if its open orders still come.")
    return Table(shown, " ".join(captions), most_rows=5_000, numeric=list(shown)[1:])


def _stock(found: Findings) -> Table:
    headings = {
        "place": "Against",
        "stage": "Stage",
        "stock": "More stock",
        "cost": f"Cost a {found.noun}",
    }
    caption = "The stock is there from the start, and the stage's target is raised by as much."
    return Table(found.stock[list(headings)].rename(columns=headings), caption, keys=2)


def charts(found: Findings) -> list[Chart]:
    settings = found.chain.settings

    def timeline() -> "Figure":
        from chainsim.studies.stress.figures import timeline_figure

        worst = found.worst(_ROWS_DRAWN)
        by_kind = pd.concat(worst[worst["kind"] == kind] for kind in KINDS)
        return timeline_figure(by_kind, found.shortage, found.outage, settings)

    def shortage() -> "Figure":
        from chainsim.studies.stress.figures import shortage_figure

        worst = found.shortage[found.worst(_LINES_DRAWN).index]
        return shortage_figure(worst, found.outage, settings)

    return [
        Chart("timeline", timeline, "In-house: that stage ships nothing, not even its stock."),
        Chart("shortage", shortage, "How short customers are, at mean demand."),
    ]
