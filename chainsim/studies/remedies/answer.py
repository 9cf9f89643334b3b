"""The remedies' first screen. Service comes before calm."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from chainsim.notes import Note, of_kind
from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.text import number, rounded, shorten
from chainsim.studies.remedies.capacity import Shortage
from chainsim.studies.remedies.verdict import (
    Findings,
    advice,
    lost_elsewhere,
    no_choice,
    service_remarks,
)
from chainsim.wording import counted


def answer(found: Findings, notes: Sequence[str], drawn: Mapping[str, Chart]) -> Answer:
    doubts = [*service_remarks(found), *grave(notes)]
    if shortage := found.service.shortage:
        verdict, numbers = _capacity(found, shortage)
        return Answer(verdict, drawn["capacity"], numbers, doubts)
    if not found.choices:
        return Answer(no_choice(found), _each_family(found), _as_it_is(found), doubts)
    name = next(iter(found.choices))
    verdict = " ".join(advice(found, name, interval=False))
    doubts[:0] = filter(None, [lost_elsewhere(found, name)])
    return Answer(verdict, _choices(found), list(_numbers(found, found.summary.loc[name])), doubts)


def grave(notes: Sequence[str]) -> list[Note]:
    """Return the cautions about the whole study, and not about one remedy or item."""
    return [note for note in of_kind(notes, "doubt", "caution") if not note.place]


def _capacity(found: Findings, shortage: Shortage) -> tuple[str, list[KeyNumber]]:
    machines, name = shortage.machines, shorten(shortage.machines.index[0], 40)
    first = machines.iloc[0]
    more = len(machines) - 1
    others = f", with more at {counted(more, 'other machine')}" if more else ""
    verdict = (
        f"Capacity holds service down: raise that of {name} to {first['needed']:,.10g} a "
        f"{found.noun}{others}. That comes before calming the plan, and its cost is not counted."
    )
    rate = f"with today's capacity: {found.baseline.fill_rate:.1%}"
    numbers = [KeyNumber("Fill rate with more capacity", f"{shortage.runs.fill_rate:.1%}", rate)]
    numbers += [
        KeyNumber(
            f"Capacity needed at {shorten(machine, 20)}",
            f"{row['needed']:,.10g} a {found.noun}",
            f"today: {row['capacity']:,.10g}",
        )
        for machine, row in machines[:3].iterrows()
    ]
    return verdict, numbers


def _measures(found: Findings, row: pd.Series) -> dict[str, str]:
    return {
        "Error of planned orders": number(row["schedule_error"], ".0%") + " of demand",
        "Rescheduling messages": f"{rounded(row['reschedules'])} a {found.noun}",
        "Cost": f"{rounded(row['cost'])} a {found.noun}",
        "Fill rate": number(row["fill_rate"], ".1%"),
    }


def _numbers(found: Findings, row: pd.Series) -> Iterator[KeyNumber]:
    before = _measures(found, found.summary.iloc[0])
    for heading, value in _measures(found, row).items():
        baseline = f"with no remedy: {before[heading].split()[0]}"
        if heading == "Cost" and row["high"] > row["low"]:
            low, high = (f"{'+' if end > 0 else ''}{rounded(end)}" for end in row[["low", "high"]])
            baseline += f"; likely change: {low} to {high}"
        yield KeyNumber(heading, value, baseline)


def _as_it_is(found: Findings) -> list[KeyNumber]:
    summary = found.summary
    rivals = summary[1:][summary["held"][1:]].sort_values("schedule_error")
    best = _measures(found, rivals.iloc[0]) if len(rivals) else {}
    return [
        KeyNumber(
            heading,
            value,
            f"calmest remedy: {best[heading].split()[0]}" if best else "no remedy held service",
        )
        for heading, value in _measures(found, summary.iloc[0]).items()
    ]


def _choices(found: Findings) -> Chart:
    rows = found.summary.loc[[found.summary.index[0], *found.choices]]
    caption = " ".join(f"'{name}': {meaning}." for name, meaning in rows["meaning"][2:].items())
    return _chart(found, rows, list(rows.index), caption, rows.index[1])


def _each_family(found: Findings) -> Chart:
    summary = found.summary
    calmest = summary[1:][summary["held"][1:]].sort_values("schedule_error", kind="stable")
    rows = pd.concat([summary[:1], calmest.drop_duplicates("family")])
    caption = "The calmest remedy of each kind that held service."
    return _chart(found, rows, list(rows["family"]), caption, rows["family"].iloc[0])


def _chart(
    found: Findings, rows: pd.DataFrame, names: list[str], caption: str, advised: str
) -> Chart:
    if any("PFG" in name for name in names):
        caption = f"{caption} PFG is proportional future guidance.".strip()
    panels = [
        Bars("Error of planned orders", rows["schedule_error"].tolist(), ".0%"),
        Bars(f"Cost a {found.noun}", rows["cost"].tolist()),
    ]
    return bar_chart("choices", names, panels, caption, [advised])
