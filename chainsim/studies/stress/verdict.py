"""What a stress test found, and its first screen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from chainsim.model.calendar import period_name
from chainsim.model.chain import Chain
from chainsim.notes import Note, of_kind
from chainsim.report.document import Answer, Chart, KeyNumber, within_limit
from chainsim.report.text import listed, rounded, shorten
from chainsim.wording import counted

_NOTABLE = 0.01


@dataclass(frozen=True)
class Findings:
    chain: Chain
    outage: range
    replications: int
    places: pd.DataFrame
    """The summary and the intervals, worst first. A place that `is_named` is the scenario's own.
    `unmet_if_held` and `first_short_if_held` are with a vendor's open orders held up, and
    `needs_orders` says that some would leave within the time that it `survives`."""
    shortage: pd.DataFrame
    """At mean demand, the added backlog and lost sales: a row a period and a column a place."""
    stock: pd.DataFrame
    beyond_stock: list[str]
    """The places among the worst few whose outage no stock was found to ride out."""
    baseline: tuple[float, float, float]
    """With no outage: the unmet demand, all demand and the cost."""
    notes: list[Note | str]

    def when(self, period: float) -> str:
        return period_name(self.chain.settings.calendar, period)

    def worst(self, count: int) -> pd.DataFrame:
        """Return the worst places. The kinds take turns, while they have any that hurt."""
        places = self.places
        turn = places.groupby("kind").cumcount()
        hurts = (places["unmet"] > 0) | (places["unmet_if_held"] > 0) | (turn == 0)
        return places[turn.where(hurts, len(places)).rank(method="first") <= count]

    @property
    def hurting(self) -> pd.DataFrame:
        return self.places[(self.places["unmet"] > 0) | self.places["first_short"].notna()]

    @property
    def understated(self) -> pd.DataFrame:
        """The vendors whose outage hurts more if it holds up their open orders, the most first."""
        places = self.places
        more = places[places["unmet_if_held"] > places["unmet"] + _NOTABLE * places["unmet"].abs()]
        return more.sort_values("unmet_if_held", ascending=False, kind="stable")


def verdict(found: Findings) -> list[str]:
    return [*_worst_places(found), *_open_orders(found), *advice(found)]


def answer(found: Findings, picture: Chart) -> Answer:
    doubts = [*_open_orders(found), *of_kind(found.notes, "caution", "doubt")]
    return Answer(_in_short(found), picture, list(_numbers(found)), doubts)


def _in_short(found: Findings) -> str:
    if found.hurting.empty:
        return _harmless(found)
    name, row = next(found.hurting.iterrows())
    what = f"{row['kind']} {shorten(name, 40)}" if row["is_named"] else shorten(name, 50)
    first = row["first_short"]
    when = "only when demand runs high" if math.isnan(first) else f"from {found.when(first)}"
    harm = (
        f"Losing the {what} for {counted(len(found.outage), 'period')} hurts most"
        f"{_tied(found, row)}: customers go short {when}."
    )
    rows = found.stock[found.stock["place"] == name]
    if _ships_to_market(found, name):
        return f"{harm} It ships to them itself, so no stock helps."
    if rows.empty:
        return f"{harm} No stock at the next stages was found to ride that out."
    aim = "soften that" if rows["unmet"].iloc[0] > 0 else "ride that out"
    cost = f", for {rounded(rows['cost'].sum())} a period" if rows["cost"].any() else ""
    return within_limit(harm, f"To {aim}, hold {_where(rows, 2)}{cost}.")


def _ships_to_market(found: Findings, place: object) -> bool:
    return any(found.chain.stages[number].name == place for number in found.chain.markets)


def _harmless(found: Findings) -> str:
    proviso = ", if open orders still come" if len(found.understated) else ""
    weakest = found.places["survives"].idxmin()
    survival = _survival(found.places.loc[weakest], weakest)
    return f"No such outage leaves a market short{proviso}. {survival}"


def _numbers(found: Findings) -> Iterator[KeyNumber]:
    """Yield the harm done by the worst place of each kind, beside the run without an outage."""
    unmet, demand, _ = found.baseline
    for name, row in found.places.drop_duplicates("kind").iterrows():
        if row["unmet"] <= 0:
            yield KeyNumber(f"Any {row['kind']}", "no more unmet", "than with no outage")
            continue
        survives = "even one period hurts"
        if math.isinf(row["survives"]):
            survives = "no harm at mean demand"
        elif row["survives"]:
            survives = f"we survive {counted(row['survives'], 'period')}"
        yield KeyNumber(
            f"Worst {row['kind']}: {shorten(name, 24)}",
            f"+{rounded(row['unmet'])} units unmet",
            survives + (", if open orders come" if row["needs_orders"] else ""),
        )
    yield KeyNumber("With no outage", f"{rounded(unmet)} units unmet", f"of {rounded(demand)}")


def _tied(found: Findings, row: Any) -> str:
    rivals = found.hurting.loc[found.hurting["kind"] == row["kind"], "unmet"]
    others = sum(rounded(unmet) == rounded(row["unmet"]) for unmet in rivals) - 1
    return f" (tied with {counted(others, 'other')})" if others > 0 else ""


def _where(rows: pd.DataFrame, most: int) -> str:
    rows = rows.sort_values("stock", ascending=False, kind="stable")
    amounts = [f"{row.stock:,.0f} more at {row.stage}" for row in rows.itertuples()]
    if len(rows) <= most:
        return listed(amounts)
    total = f"{rows['stock'].sum():,.0f} more units over {len(rows)} stages"
    return f"{total}, such as {listed(amounts[: most // 2])}"


def _worst_places(found: Findings) -> Iterator[str]:
    places, hurting = found.places, found.hurting
    if hurting.empty:
        yield _harmless(found)
        return
    stages = found.chain.settings.stage
    described = {
        s.name: f"{s.name} ({shorten(s.description, 40)})" for s in stages if s.description
    }
    for rank, (name, row) in enumerate(hurting.drop_duplicates("kind").iterrows()):
        what = described.get(name, name)
        lead = f"Among {row['kind']}s, {what}" if rank else f"The {row['kind']} {what}"
        if not row["is_named"]:
            lead = f"Among vendors, the {what}" if rank else f"The {what}"
        cost = f", and the cost {_change(row['cost'])}" if row["cost"] else ""
        yield (
            f"{lead} hurts most{_tied(found, row)}: {rounded(row['unmet'])} more units are not met "
            f"at once{cost}. {_shortage(found, row)} {_survival(row, 'it')}"
        )
    for kind in places["kind"].unique():
        if kind not in hurting["kind"].to_numpy():
            weakest = places.loc[places["kind"] == kind, "survives"].idxmin()
            survival = _survival(places.loc[weakest], weakest)
            yield f"No {kind}'s outage leaves a market short. {survival}"


def _open_orders(found: Findings) -> Iterator[str]:
    if found.understated.empty:
        return
    said = []
    for name, row in found.understated[:3].iterrows():
        first = row["first_short_if_held"]
        since = "" if math.isnan(first) else f", short from {found.when(first)}"
        said.append(
            f"{name} leaves {rounded(row['unmet_if_held'])} units unmet in place of "
            f"{rounded(row['unmet'])}{since}"
        )
    more = len(found.understated) - len(said)
    yield (
        "These figures count on open orders coming when due. If an outage also holds up those "
        f"that would leave during it, {'; '.join(said)}"
        f"{f'; and {more:,} more are worse too' if more else ''}."
    )


def _change(cost: float) -> str:
    return f"{'rises' if cost > 0 else 'falls'} by {rounded(abs(cost))}"


def _shortage(found: Findings, row: Any) -> str:
    if math.isnan(row["first_short"]):
        return "That comes of chance: at mean demand no market runs short."
    end = (
        "have not recovered by the run's end"
        if math.isnan(row["recovered"])
        else f"recover in {found.when(row['recovered'])}"
    )
    return f"We first run short in {found.when(row['first_short'])}, and {end}."


def _survival(row: Any, name: object) -> str:
    proviso = ", if its open orders still come" if row["needs_orders"] else ""
    if math.isinf(row["survives"]):
        return f"We survive without {name} to the run's end{proviso}."
    if not row["survives"]:
        return f"Even one period without {name} leaves demand unmet."
    return f"We survive {counted(row['survives'], 'period')} without {name}{proviso}."


def advice(found: Findings) -> list[str]:
    lines = []
    for place, rows in found.stock.groupby("place", sort=False):
        where = _where(rows, 4)
        cost = rows["cost"].sum()
        price = f"Holding that costs {rounded(cost)} a period" if cost else "It has no holding cost"
        before, held = found.places.loc[place, ["unmet", "unmet_if_held"]]
        if not math.isnan(held):
            place, before = f"{place}, with its open orders held up", held
        check = "adds no unmet demand"
        if (left := rows["unmet"].iloc[0]) > 0:
            check = f"adds {rounded(left)} unmet units, in place of {rounded(before)}"
        lines.append(f"Against {place}: {where}. {price}. Run with it, the outage {check}.")
    if found.beyond_stock:
        lines.append(
            f"No stock at the next stages rides out {listed(found.beyond_stock)}, as happens where "
            "capacity is too tight to make up for what was lost, or where goods do not keep."
        )
    worst = found.places.index[0]
    if _ships_to_market(found, worst):
        lines.append(f"No stock helps against {worst}, which ships to a market itself.")
    return lines
