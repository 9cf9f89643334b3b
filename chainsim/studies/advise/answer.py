"""The advice's first screen: what to order now, what needs a look, and how far to trust it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chainsim.notes import of_kind
from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.text import label, number, rounded
from chainsim.studies.advise.adviser import Adviser, Today
from chainsim.studies.advise.evidence import RULES, Evidence, overall
from chainsim.studies.advise.exceptions import CHASE, EXPEDITE, OVERSTOCK, RUNS_OUT, Exceptions
from chainsim.studies.advise.today_report import amount
from chainsim.wording import counted

_MOST_DRAWN = 8
_CLEARLY_CHEAPER = 0.02


class AdviceAnswer:
    def __init__(
        self,
        adviser: Adviser,
        today: Today,
        evidence: Evidence,
        exceptions: Exceptions,
        is_flagged: Any,
        service: str,
    ) -> None:
        self._adviser, self._today, self._evidence = adviser, today, evidence
        self._exceptions, self._is_flagged, self._service = exceptions, is_flagged, service
        self._orders = today.schedule[0]
        self._values = self._orders * adviser.terms.unit_cost
        self._placed = self._orders > 0
        self._forecast = adviser.forecast_today(1)[0]
        self._timeline = adviser.sales.timeline

    def answer(self) -> Answer:
        numbers = [self._to_order(), *self._overstock(), *self._replayed()]
        doubts = [*of_kind(self._adviser.notes, "doubt"), *self._beaten(), *self._unknowns()]
        return Answer(f"{self._order()} {self._shortages()}", self._picture(), numbers, doubts)

    def _order(self) -> str:
        count, placed = len(self._orders), self._placed
        if not placed.any():
            is_idle = not np.nansum(self._forecast)
            return (
                "Order nothing now, as no demand is forecast." if is_idle else "Order nothing now."
            )
        what = f"{placed.sum():,} of {counted(count, 'item')}"
        text = f"Order {what if count > 1 else amount(self._orders[0])} now"
        if doubted := self._is_flagged[placed].sum():
            return f"{text}, but check {counted(doubted, 'flagged order')} first."
        return f"{text}."

    def _shortages(self) -> str:
        exceptions = self._exceptions
        if not exceptions.checked.any():
            return "With no stock on hand given, nothing says what will run out."
        short = exceptions.of(RUNS_OUT)
        resting = len(set(exceptions.of(CHASE)["item"]) - set(short["item"]))
        clauses = [f"unless overdue orders come, {counted(resting, 'item')} will be short"]
        clauses = clauses if resting else []
        if len(short):
            when = self._timeline.when(short["period"].astype(str).iloc[0])
            clauses[:0] = [
                f"{counted(len(short), 'item')} will run out before a new order can help, "
                f"{'the first ' if len(short) > 1 else ''}{when}"
            ]
        if moves := len(exceptions.of(EXPEDITE, CHASE)):
            clauses.append(f"expedite or chase {counted(moves, 'open order')}")
        unchecked = self._adviser.advised & ~exceptions.checked
        known = " whose stock is given" if unchecked.any() else ""
        text = "; ".join(clauses) or (
            f"on the forecast, nothing{known} runs out before a new order can arrive"
        )
        return f"{text[0].upper()}{text[1:]}."

    def _to_order(self) -> KeyNumber:
        """Unlike items are added up by their value, and never by their units."""
        advised, placed, noun = self._adviser.advised, self._placed, self._timeline.noun
        forecast, worth = self._forecast, self._forecast * self._adviser.terms.unit_cost
        if not np.isnan(self._values[placed]).all():
            heading = f"Value to order{_unpriced(self._values[placed])}"
            beside = f"next {noun}'s forecast is worth {_money(worth[advised])}"
            return KeyNumber(heading, _money(self._values[placed]), beside)
        if len(placed) == 1:
            beside = f"next {noun}'s forecast: {rounded(forecast[0])}"
            return KeyNumber("Units to order", amount(self._orders[placed].sum()), beside)
        if (selling := placed & (forecast > 0)).any():
            lasts = np.median(self._orders[selling] / forecast[selling])
            beside = "for its value, give unit costs"
            return KeyNumber("The median order covers", f"{lasts:,.1f} {noun}s", beside)
        return KeyNumber("Items to order", f"{placed.sum():,}", f"of {len(placed):,}")

    def _overstock(self) -> Iterator[KeyNumber]:
        if len(excess := self._exceptions.of(OVERSTOCK)):
            among = f"of {self._exceptions.checked.sum():,}"
            if excess["value"].notna().any():
                among += f", with an excess worth {_money(excess['value'])}"
                among += _unpriced(excess["value"])
            yield KeyNumber("Overstocked", counted(len(excess), "item"), among)

    def _replayed(self) -> Iterator[KeyNumber]:
        terms, scored, service = self._adviser.terms, self._evidence.scored, self._service
        if not scored.any():
            return
        rules = ["", "usual_", *(["current_"] if terms.has_rule[scored].all() else [])]
        ours, *others = (overall(self._evidence.measures[rule], scored) for rule in rules)

        def beside(measure: str, written: Any) -> tuple[str, str]:
            pairs = zip(rules[1:], others, strict=True)
            said = [f"{RULES[rule]}: {written(own[measure])}" for rule, own in pairs]
            return written(ours[measure]), "; ".join(said)

        reached, rivals = beside(service, lambda share: number(share, ".1%"))
        target = f"target: {100 * round(terms.target[scored].mean(), 3):.4g}%"
        yield KeyNumber(f"{label(service)} in the replay", reached, f"{target}; {rivals}")
        if len(scored) == 1 or not all(own["on_hand"] > 0 for own in others):
            yield KeyNumber("Mean stock in the replay", *beside("on_hand", rounded))
            return
        first, *rest = (f"{ours['on_hand'] / own['on_hand'] - 1:+z.0%}" for own in others)
        against = "against usual practice" + "".join(f"; against your rule: {r}" for r in rest)
        yield KeyNumber("Units held in the replay", first, against)

    def _beaten(self) -> Iterator[str]:
        evidence = self._evidence
        if not evidence.scored.any():
            yield "Nothing was replayed, so there is no evidence for this advice."
            return
        for rule, name in (("usual_", "usual practice"), ("current_", "your current rule")):
            if rule not in evidence.measures:
                continue
            both = evidence.scored & ~np.isnan(evidence.measures[rule]["cost"])
            ours, theirs = (evidence.measures[each]["cost"][both] for each in ("", rule))
            if theirs.sum() < (1 - _CLEARLY_CHEAPER) * ours.sum():
                yield self._defeat(name, rule, both, ours, theirs)

    def _defeat(self, name: str, rule: str, items: Any, ours: Any, theirs: Any) -> str:
        """Say by how much a rival was cheaper, at what service, and what to make of it."""
        measures = self._evidence.measures
        own, rival = (overall(measures[each], items)[self._service] for each in ("", rule))
        where = f" It was cheaper for {(theirs < ours).sum():,} of {len(ours):,} items."
        return (
            f"In the replay, {name} cost {1 - theirs.sum() / ours.sum():.0%} less, with "
            f"{rival:.1%} {label(self._service).lower()} against this advice's {own:.1%}."
            f"{where * (len(ours) > 1)} A short replay can turn on chance. Before you choose "
            'between them, see which needs less stock for your target in "Stock against service".'
        )

    def _unknowns(self) -> Iterator[str]:
        unknown = self._adviser.advised & ~self._exceptions.checked
        if unknown.any():
            whose = (
                f" for {counted(unknown.sum(), 'item')}" if self._exceptions.checked.any() else ""
            )
            yield (
                f"No stock was given{whose}, so order the level less your stock and open orders. "
                "The orders shown assume that the advice has been followed so far."
            )
        if left_out := np.isnan(self._orders).sum():
            yield f"For {counted(left_out, 'item')} there is no advice; see the flags."

    def _picture(self) -> Chart:
        names, today = self._adviser.sales.names, self._today
        level = today.to_cover + today.safety_stock
        if len(names) == 1:
            assumed = "" if self._exceptions.checked.any() else " (assumed)"
            parts = {
                "Level to reach": level[0],
                f"In stock{assumed}": today.on_hand[0],
                f"On order{assumed}": today.on_order[0],
                "Order now": self._orders[0],
            }
            caption = "The level is what stock and open orders should come to."
            return bar_chart(
                "today", list(parts), [_bars("Units", [*parts.values()])], caption, ["Order now"]
            )
        if not self._placed.any():
            spare = today.on_hand + today.on_order - level
            shown = np.argsort(spare, kind="stable")[:_MOST_DRAWN]
            panel = _bars("Stock and open orders, less the level to reach", spare[shown])
            return bar_chart("today", list(names[shown]), [panel], "The least to spare first.")
        ranked = np.lexsort((-self._orders, -self._values))
        shown = ranked[self._placed[ranked]][:_MOST_DRAWN]
        orders, forecast = self._orders[shown], self._forecast[shown]
        panels = [Bars("Units to order now", orders.tolist(), list(map(amount, orders)))]
        if np.isnan(self._values[shown]).all():
            panels.append(_bars(f"Next {self._timeline.noun}'s forecast", forecast))
            panels = [replace(each, reach=max(*orders, *forecast)) for each in panels]
        else:
            panels.append(_bars("Their value, at unit cost", self._values[shown]))
        placed, is_flagged = self._placed.sum(), self._is_flagged[shown]
        caption = f"The {len(shown)} largest of {placed:,} orders." if placed > len(shown) else ""
        caption += " Grey orders are flagged: check them first." if is_flagged.any() else ""
        sure = list(names[shown[~is_flagged]])
        return bar_chart("today", list(names[shown]), panels, caption.strip(), sure)


def _bars(title: str, values: Any) -> Bars:
    return Bars(title, list(values), ["" if np.isnan(each) else rounded(each) for each in values])


def _money(values: Any) -> str:
    total = float(np.nansum(values))
    return number(total, ",.0f" if total >= 100 else ",.2f")


def _unpriced(values: Any) -> str:
    lacking = np.isnan(values).sum()
    return f" (and {counted(lacking, 'item')} with no unit cost)" if lacking else ""
