"""What a stress test found, and its first screen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from chainsim.model.chain import Chain
from chainsim.notes import Note, of_kind
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.text import listed, rounded, shorten
from chainsim.studies.stress.caveats import with_assumed_orders
from chainsim.wording import counted

_NOTABLE = 0.01
KINDS = {"vendor": "supplier", "resource": "machine", "stage": "in-house"}
"""What a planner calls each kind of place."""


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

    @property
    def noun(self) -> str:
        return self.chain.settings.period_noun

    def when(self, period: float) -> str:
        return self.chain.settings.period_name(period)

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
    """Suppliers come first: a stop of whatever ships to the customers is always the worst."""
    hurting = found.hurting
    if hurting.empty:
        return _harmless(found)
    suppliers = hurting[hurting["kind"] == "vendor"]
    name, row = next((suppliers if len(suppliers) else hurting).iterrows())
    stop, first = counted(len(found.outage), found.noun), row["first_short"]
    who = f"{'' if row['is_named'] else 'the '}{shorten(name, 40)}{_tied(found, row)}"
    when = "in some runs, not at mean demand" if math.isnan(first) else f"from {found.when(first)}"
    harm = f"Of the suppliers, {who} hurts most: if it stops for {stop}, customers go short"
    if suppliers.empty:
        harm = (
            f"Any supplier can stop for {stop}{_if_orders_come(found)}, but if {who} does, "
            "customers go short"
        )
    return f"{harm} {when}. {_what_helps(found, name)}".strip()


def _what_helps(found: Findings, place: object) -> str:
    if _ships_to_market(found, place):
        return "It ships to them itself, so no stock helps."
    rows = found.stock[found.stock["place"] == place]
    if rows.empty:
        return "No extra stock was found to cover that." * (place in found.beyond_stock)
    aim, cost = "soften" if rows["unmet"].iloc[0] > 0 else "cover", rows["cost"].sum()
    price = f", at a holding cost of {rounded(cost)} a {found.noun}" if cost else ""
    return f"To {aim} that, keep {_where(rows, 2)}{price}."


def _if_orders_come(found: Findings) -> str:
    if with_assumed_orders(found.chain):
        return ", with the deliveries assumed"
    return ", if open orders still come" if len(found.understated) else ""


def _ships_to_market(found: Findings, place: object) -> bool:
    return any(found.chain.stages[number].name == place for number in found.chain.markets)


def _harmless(found: Findings) -> str:
    return (
        f"No stop of {counted(len(found.outage), found.noun)} adds to unmet demand"
        f"{_if_orders_come(found)}. {_weakest(found, found.places)}"
    )


def _weakest(found: Findings, places: pd.DataFrame) -> str:
    name = places["survives"].idxmin()
    return f"The least margin is at {shorten(name, 40)}: {_survival(found, places.loc[name])}."


def _numbers(found: Findings) -> Iterator[KeyNumber]:
    """Yield the harm done by the worst place of each kind, beside the run without an outage."""
    unmet, demand, _ = found.baseline
    worst = found.places.drop_duplicates("kind")
    for kind, called in KINDS.items():
        for name, row in worst[worst["kind"] == kind].iterrows():
            if row["unmet"] > 0:
                harm = f"+{rounded(row['unmet'])} units unmet"
                yield KeyNumber(f"Worst {called}: {shorten(name, 24)}", harm, _survival(found, row))
            else:
                proviso = _if_orders_come(found) * (kind == "vendor")
                yield KeyNumber(f"Any {called} stop", "no more unmet", f"than with none{proviso}")
    yield KeyNumber("With no stop", f"{rounded(unmet)} units unmet", f"of {rounded(demand)} wanted")


def _tied(found: Findings, row: Any) -> str:
    rivals = found.hurting.loc[found.hurting["kind"] == row["kind"], "unmet"]
    others = sum(rounded(unmet) == rounded(row["unmet"]) for unmet in rivals) - 1
    return f" (tied with {counted(others, 'other')})" if others > 0 else ""


def _where(rows: pd.DataFrame, most: int) -> str:
    rows = rows.sort_values("stock", ascending=False, kind="stable")
    amounts = [
        f"{counted(round(row.stock), 'more unit')} at {shorten(row.stage, 40)}"
        for row in rows.itertuples()
    ]
    if len(rows) <= most:
        return listed(amounts)
    return f"more stock at {len(rows)} stages, such as {listed(amounts[: most // 2])}"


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
            f"at once{cost}. {_shortage(found, row)} {_survival(found, row).capitalize()}."
        )
    for kind in places["kind"].unique():
        if kind not in hurting["kind"].to_numpy():
            weakest = _weakest(found, places[places["kind"] == kind])
            yield f"No {kind}'s outage adds to unmet demand. {weakest}"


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
    return f"Customers first go short in {found.when(row['first_short'])}, and {end}."


def _survival(found: Findings, row: Any) -> str:
    """Say how long a stop can be, at mean demand."""
    proviso = ", if its open orders still come" if row["needs_orders"] else ""
    if math.isinf(row["survives"]):
        return f"at mean demand, stock covers a stop to the run's end{proviso}"
    if not row["survives"]:
        return f"even a stop of one {found.noun} hurts"
    return f"stock covers a stop of {counted(row['survives'], found.noun)}{proviso}"


def advice(found: Findings) -> list[str]:
    lines = []
    for place, rows in found.stock.groupby("place", sort=False):
        where = _where(rows, 4)
        cost = rows["cost"].sum()
        price = (
            f"Holding that costs {rounded(cost)} a {found.noun}"
            if cost
            else "It has no holding cost"
        )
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
