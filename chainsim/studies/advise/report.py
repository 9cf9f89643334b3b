"""The advice as a report: brief for a terminal or a notebook, and in full for a page."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.notes import of_kind
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import glossary, label, number, shorten
from chainsim.studies.advise.adviser import Adviser, Today
from chainsim.studies.advise.answer import AdviceAnswer
from chainsim.studies.advise.event_report import EventReport
from chainsim.studies.advise.evidence import RULES, Evidence, overall
from chainsim.studies.advise.exceptions import Exceptions
from chainsim.studies.advise.flags import FLAGS
from chainsim.studies.advise.lead_times_report import lead_times_section
from chainsim.studies.advise.today_report import TodayReport
from chainsim.studies.advise.usual import RECENT
from chainsim.studies.item_trials import (
    BRIEF_ROWS,
    FULL_ROWS,
    SHORTFALL,
    falls_short,
    flags_section,
    items_section,
    span_of_periods,
)
from chainsim.tables.cells import Mask
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 4
_HEADINGS = {"on_hand": "Mean stock", "cost": "Cost"}
_FORMATS = dict.fromkeys(["Availability", "Fill rate", "Target", "Reached", "Usual"], ".1%")
_FORMATS |= dict.fromkeys(["Bullwhip", "Nervousness"], ",.2f")

_TERMS = (
    "Level: what stock and open orders should come to after ordering. It is the forecast over the "
    "lead time and the review period, plus safety stock.",
    *glossary(["availability", "fill_rate", "bullwhip"]),
    "Cost: holding and shortage, per period. Without cost rates, a unit held costs 1 and a unit "
    "short what the target implies: 19 for 95%.",
    "Usual practice: order up to a level set by exponential smoothing, with a season if that fits "
    f"better, plus z times the root mean square of the last {RECENT} errors.",
)
_CURVE = (
    "The replay again, with one target for all items. Less stock for the same service is better."
)
_CALM = (
    "With calm (--calm), each order closes only 1/(1 + calm) of the gap to the level, the order "
    "forecasts tell the supplier of the rest, and the safety stock grows to hold service. "
    "Nervousness is the variance of the errors in those forecasts, over that of demand."
)


class Reports:
    def __init__(
        self, adviser: Adviser, today: Today, evidence: Evidence, exceptions: Exceptions
    ) -> None:
        self._adviser, self._evidence = adviser, evidence
        self._today = TodayReport(adviser, today, exceptions, evidence.summary["flags"])
        self._events = EventReport(adviser, today)
        self._names = adviser.sales.names.map(partial(shorten, width=40))
        by_fill_rate = adviser.terms.by_fill_rate[adviser.advised].mean() > 0.5
        self._service = "fill_rate" if by_fill_rate else "availability"
        self._answer = AdviceAnswer(
            adviser, today, evidence, exceptions, self._today.is_flagged, self._service
        )
        self._lead_times = partial(lead_times_section, adviser, today, self._names)

    def brief(self) -> Report:
        more = (
            "--out FOLDER, or save(folder), writes the orders for Excel, the order forecasts, and "
            "a report that shows what calmer orders would cost."
        )
        calm = [self._calm()] if self._adviser.options.calm else []
        evidence = [self._misses(BRIEF_ROWS), self._curve(), *calm]
        return self._report(evidence, BRIEF_ROWS, Section("Terms", [Bullets(_TERMS), more]))

    def full(self) -> Report:
        method = [*of_kind(self._adviser.notes, "fact", "caution"), *_method(self._adviser)]
        evidence = [self._misses(FULL_ROWS), self._curve(), self._calm(), self._item_charts()]
        return self._report(
            evidence,
            FULL_ROWS,
            Section("Terms", [Bullets(_TERMS)]),
            Section("Method", [Bullets(method)]),
        )

    def service_figure(self) -> "Figure":
        from chainsim.studies.advise.figures import service_curve

        return service_curve(self._evidence.service_curve, self._service)

    def item_figure(self, place: int) -> "Figure":
        from chainsim.studies.advise.figures import item_replay

        evidence = self._evidence
        histories = {
            RULES[rule]: evidence.held_out.history(replay, place)
            for rule, replay in evidence.replays.items()
            if not np.isnan(replay.order[-1, place])
        }
        return item_replay(self._adviser.sales.names[place], histories)

    def _calm_figure(self) -> "Figure":
        from chainsim.studies.advise.figures import calm_curve

        return calm_curve(self._evidence.calm_curve)

    def _report(self, evidence: list[Section], rows: int, *closing: Section) -> Report:
        count, faults = len(self._names), list(self._adviser.terms.faults.values())
        flags = self._evidence.summary["flags"]
        replay = Section("How the advice would have done", self._replay())
        behind = [self._events.section(rows), replay, self._lead_times(rows), *evidence]
        sections = [
            *self._today.sections(rows),
            *(section for section in behind if section.blocks),
            *flags_section(flags, FLAGS, *faults[:BRIEF_ROWS]),
            *closing,
        ]
        subject = counted(count, "item") if count > 1 else self._names[0]
        answer = self._answer.answer()
        report = Report(f"Advice for {subject}", sections, self._outline(), answer)
        return report.headed_by(self._adviser.notes)

    def _span(self, lengths: Any) -> str:
        return span_of_periods(lengths.tolist(), self._adviser.sales.timeline.noun)

    def _outline(self) -> str:
        adviser, scored = self._adviser, self._evidence.scored
        timeline, advised = adviser.sales.timeline, adviser.advised
        (today,) = timeline.labels(np.array([adviser.sales.last.max()])).astype(str)
        text = (
            f"From {self._span(adviser.lengths[advised])} of history, ending "
            f"{timeline.when(today)}. An order is usable "
            f"{self._span(adviser.terms.lead_time[advised] + 1)} after it is placed."
        )
        if scored.any():
            text += (
                f" A replay of the last {self._span(adviser.held_out[scored])} compares the "
                "advice with usual practice: exponential smoothing, with a textbook safety stock."
            )
        return text

    def _replay(self) -> list[Block]:
        adviser, scored = self._adviser, self._evidence.scored
        if not scored.any():
            return []
        caption = f"Replayed on the last {self._span(adviser.held_out[scored])}."
        if scored.sum() > 1:
            caption += " Stock and cost are totals, and the bullwhip is the median item's."
        ruled = scored & adviser.terms.has_rule
        if ruled.sum() == scored.sum():
            return [_table(self._over(scored, list(RULES)), caption)]
        tables: list[Block] = [_table(self._over(scored, ["", "usual_"]), caption)]
        if ruled.any():
            some = f"Only the {counted(ruled.sum(), 'item')} with a current rule."
            tables.append(_table(self._over(ruled, list(RULES)), some))
        return tables

    def _over(self, items: Mask, rules: list[str]) -> pd.DataFrame:
        rows = {RULES[rule]: overall(self._evidence.measures[rule], items) for rule in rules}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")

    def _misses(self, most: int) -> Section:
        terms, evidence = self._adviser.terms, self._evidence
        if not evidence.scored.any():
            return Section("", [])
        service = {
            rule: np.where(terms.by_fill_rate, own["fill_rate"], own["availability"])
            for rule, own in evidence.measures.items()
        }
        gap, heading = terms.target - service[""], "Items below their target"
        missed = np.flatnonzero(gap > 0.0005)
        if not len(missed):
            return Section(heading, ["None."])
        columns = {
            "Item": self._names,
            "Target": terms.target,
            "Reached": service[""],
            "Usual": service["usual_"],
            "Periods": self._adviser.held_out,
            "Flags": evidence.summary["flags"].to_numpy(),
        }
        table = pd.DataFrame(columns).iloc[missed[np.argsort(-gap[missed], kind="stable")]]
        text = (
            f"{len(missed):,} of {counted(evidence.scored.sum(), 'item')} fell below the target, "
            f"{falls_short(service[''], terms.target).sum():,} by more than "
            f"{100 * SHORTFALL:.0f} points. In a replay this short, chance alone puts some below."
        )
        return Section(heading, [text, Table(table, "Worst first.", _FORMATS, most)])

    def _curve(self) -> Section:
        if not self._evidence.scored.any():
            return Section("", [])
        curve = self._evidence.service_curve.dropna(subset="target")
        columns: dict[str, Any] = {}
        for rule, own in curve.groupby("rule", sort=False):
            columns["Target"] = own["target"].map(_percent).tolist()
            columns[f"{label(str(rule))}: reached"] = own[self._service].tolist()
            columns[f"{label(str(rule))}: stock"] = own["on_hand"].tolist()
        formats = {name: ".1%" for name in columns if name.endswith("reached")}
        blocks: list[Block] = [
            _CURVE + self._sampled(),
            Chart("service", self.service_figure, "Each point is marked with its target."),
            Table(pd.DataFrame(columns), formats=formats),
        ]
        return Section("Stock against service", blocks)

    def _calm(self) -> Section:
        if not self._evidence.scored.any():
            return Section("", [])
        curve = self._evidence.calm_curve
        table = curve[[self._service, "on_hand", "bullwhip", "nervousness"]].rename(
            index="{:g}".format
        )
        more = (curve["on_hand"] / curve["on_hand"].iloc[0] - 1).map(partial(number, spec="+.0%"))
        table.insert(2, "more_stock", ["", *more.iloc[1:]])
        blocks: list[Block] = [
            _CALM + self._sampled(),
            Chart("calm", self._calm_figure, "Each point is marked with its calm."),
            _table(table, numeric=["More stock"]),
        ]
        return Section("The price of calmer orders", blocks)

    def _sampled(self) -> str:
        drawn, scored = self._evidence.in_curves.sum(), self._evidence.scored.sum()
        sample = f" These are {drawn:,} of the {scored:,} items, evenly spread."
        return sample if drawn < scored else ""

    def _item_charts(self) -> Section:
        scored = np.flatnonzero(self._evidence.scored)
        sold = self._adviser.sales.sold[:, scored].sum(axis=0)
        largest = scored[np.argsort(-sold, kind="stable")][:_MOST_DRAWN].tolist()
        return items_section([(partial(self.item_figure, at), "") for at in largest], len(scored))


def _table(measures: pd.DataFrame, caption: str = "", **options: Any) -> Table:
    headed = measures.reset_index().rename(columns=lambda name: _HEADINGS.get(name) or label(name))
    return Table(headed, caption, _FORMATS, **options)


def _percent(share: float) -> str:
    """Return "95%" or "97.5%"."""
    return f"{100 * share:.4g}%"


def _method(adviser: Adviser) -> list[str]:
    options, lost = adviser.options, adviser.terms.lost_sales[adviser.advised]
    season = (
        f"A season of {adviser.season:g} periods is looked for in each item and in all together."
        if adviser.season > 1
        else "No season is looked for. If there is one, date the periods or give --season-length."
    )
    shortage = "is lost" if lost.all() else "waits as backlog"
    if lost.any() and not lost.all():
        shortage += f", but is lost for {counted(lost.sum(), 'item')}"
    return [
        "The forecast combines quick and slow smoothers and a damped trend, weighted by their "
        f"recent errors. {season}",
        "The safety stock follows each item's recent errors, and is corrected by how often such "
        "stocks have been enough for all items.",
        "In the replay, each order rests on demand up to its period alone. Every rule has the same "
        "lead times, minimum orders and packs, and starts a lead time before the held-out periods.",
        f"Unmet demand {shortage}. The supplier delivers in full, and on time unless the item list "
        "has a lead_time_sd.",
        f"Calm is {options.calm:g}. Each order goes with {counted(options.horizon, 'forecast')}.",
    ]
