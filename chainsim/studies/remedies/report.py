"""The remedies as a report: what to do and its numbers, then the evidence, then the terms."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.model.settings import stock_settings
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.structure import WORST
from chainsim.report.text import listed, of_scenario, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.remedies.answer import answer, grave
from chainsim.studies.remedies.resampling import block_length
from chainsim.studies.remedies.verdict import Findings, first_choice, origin, stock_instead
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TERMS = (
    "Schedule error, or error of planned orders: how far a stage's plans typically are from its "
    "later orders (the square root of nervousness), as a share of its mean demand, averaged over "
    "the stages.",
    "Messages: changes to scheduled quantities, per period, at all stages together.",
    "Fill rate: the share of demand met from stock at once, averaged over the items sold. Each "
    "one's is held by moving its safety stock, never below zero.",
)
_PFG = (
    "PFG: proportional future guidance. A stage corrects its stock a part at a time, and its plans "
    "show suppliers the corrections still to come."
)


def brief_report(found: Findings, notes: Sequence[str]) -> Report:
    sections = [
        Section("", _to_act_on(found, WORST, explained=True)),
        Section("All that was tried", _evidence(found, found.summary["efficient"])),
        Section("", [*filter(None, [origin(found)]), _closing(found, notes)]),
    ]
    return _report(found, sections, notes)


def full_report(found: Findings, notes: Sequence[str], files: Mapping[str, str]) -> Report:
    drawn = {chart.name: [chart] for chart in charts(found)}
    saved = [f"{case}: {file}" for case, file in files.items()]
    evidence = _evidence(found, pd.Series(True, found.summary.index))
    # The first screen's caption says what the choices are, unless it is about capacity.
    to_do = _to_act_on(found, len(found.service.markets), explained=bool(found.service.shortage))
    sections = [
        *([Section("What to change", to_do)] if to_do else []),
        Section("All that was tried", [*drawn["tradeoff"], *evidence]),
    ]
    if found.is_nervous:
        where = _where(found.by_level, found.by_stage)
        blocks = [origin(found), *drawn.get("levels", []), *where]
        sections.append(Section("Where the nervousness arises", blocks))
    if saved:
        lead = "These choices are in this folder, ready to run:"
        sections.append(Section("Scenario files", [Bullets(saved, lead)]))
    closing = Section("Terms and notes", [_closing(found, notes)])
    return _report(found, [*sections, closing], notes)


def _report(found: Findings, sections: Sequence[Section], notes: Sequence[str]) -> Report:
    baseline = found.baseline
    method = f"Each remedy was run {counted(len(baseline.values), 'time')}, on the same demands."
    if not chain_of(baseline.scenario).is_random:
        method = "Each remedy was run on the same demand."
    first = answer(found, notes, {chart.name: chart for chart in charts(found)})
    return Report(
        "Remedies for nervousness", sections, of_scenario(baseline.scenario.name, method), first
    )


def _closing(found: Findings, notes: Sequence[str]) -> Bullets:
    baseline, method = found.baseline, "± is half the 95% interval of the change in cost."
    if baseline.resampled is not None:
        length = block_length(baseline.scenario.periods)
        method += (
            " The figures are those of your history. Their intervals come from the spread over "
            f"{len(baseline.resampled):,} others, pieced together from its stretches of "
            f"{counted(length, 'period')}. They do not cover demand of another level or kind."
        )
    has_intervals = (found.summary["high"] > found.summary["low"]).any()
    pfg = [_PFG] if found.summary.index.str.contains("PFG").any() else []
    others = [note for note in notes if note not in grave(notes)]
    return Bullets([*_TERMS, *pfg, *([method] if has_intervals else []), *others])


def _to_act_on(found: Findings, most_items: int, *, explained: bool) -> list[Block]:
    blocks: list[Block] = [*_machines(found), first_choice(found)] if found.service.shortage else []
    if found.choices:
        chosen = found.summary.loc[[found.summary.index[0], *found.choices]]
        blocks.append(
            _table(chosen, "The choices, with today's machines:" if blocks else "The choices:")
        )
        meanings = [f"{name}: {meaning}." for name, meaning in chosen["meaning"][2:].items()]
        blocks += [Bullets(meanings)] if meanings and explained else []
        blocks += _stocks(found, next(iter(found.choices)), most_items)
    return blocks


def _machines(found: Findings) -> list[Block]:
    if not (shortage := found.service.shortage):
        return []
    machines = shortage.machines
    columns = {
        "Capacity": machines["capacity"],
        "Mean load": machines["load"],
        "Needed": machines["needed"],
        "More": machines["needed"] / machines["capacity"] - 1,
        "Fill rate with this alone": machines["fill_rate_alone"],
    }
    gain = shortage.runs.fill_rate - found.baseline.fill_rate
    margin = shortage.runs.margins(found.baseline).fill_rate
    interval = f" ± {100 * margin:.1f}" if margin >= 0.0005 else ""
    caption = f"Capacity a {found.noun}. This adds {100 * gain:.1f}{interval} points of fill rate."
    formats = {"Capacity": ",.10g", "Mean load": ",.1f", "Needed": ",.10g", "More": "+.0%"}
    table = pd.DataFrame(columns).rename_axis("Machine")
    if len(table) == 1:
        table = table[list(formats)]
    steps = [f"{rate:.1%} with {share:.0%} more" for share, rate in shortage.part_way.items()]
    part_way = f"Part of the way, the fill rate is {listed(steps)}." if steps else ""
    return [
        Table(table, caption, {**formats, "Fill rate with this alone": ".1%"}),
        *filter(None, [part_way]),
    ]


def _stocks(found: Findings, remedy: str, most_items: int) -> list[Table]:
    """Return the stocks that go with a remedy, the largest change first."""
    before, after = (
        chain_of(runs.scenario).settings.stage for runs in (found.baseline, found.runs[remedy])
    )
    rows = []
    for market in chain_of(found.baseline.scenario).markets:
        old = stock_settings(before[market])
        rows += [
            (before[market].name, key, old.get(key), value)
            for key, value in stock_settings(after[market]).items()
            if value != old.get(key)
        ]
    if not rows:
        return []
    rows.sort(key=lambda row: -abs(row[3] - (row[2] or 0)))
    table = pd.DataFrame(rows, columns=["Item", "Setting", "With no remedy", "Set it to"])
    caption = f"The stock settings that hold service under '{remedy}':"
    return [Table(table, caption, most_rows=max(most_items, WORST))]


def _evidence(found: Findings, explained: pd.Series) -> list[Block]:
    summary = found.summary
    ranked = pd.concat([summary[:1], summary[1:].sort_values("schedule_error")])
    ranked = ranked.rename(lambda name: f"{name} *" if summary.loc[name, "efficient"] else name)
    caption = "Calmest first; * marks those that no other beats on both cost and schedule error"
    blocks: list[Block] = [*filter(None, [stock_instead(found)])]
    blocks.append(_table(ranked[ranked["held"]], caption))
    if len(failed := ranked[~ranked["held"]]):
        columns = {
            "Item": [shorten(item, 24) for item in failed["short_item"]],
            "Points lost": 100 * failed["shortfall"],
            "Schedule error": failed["schedule_error"],
        }
        formats = {"Points lost": ".1f", "Schedule error": ".1%"}
        caption = "Rejected, as this item lost fill rate that no safety stock tried won back:"
        blocks.append(Table(pd.DataFrame(columns).rename_axis("Remedy"), caption, formats))
    meanings = summary["meaning"][explained].drop(
        [summary.index[0], *found.choices], errors="ignore"
    )
    if len(meanings):
        blocks.append(Bullets([f"{remedy}: {meaning}." for remedy, meaning in meanings.items()]))
    return blocks


def _table(summary: pd.DataFrame, caption: str) -> Table:
    base = summary["cost"].iloc[0] or float("nan")
    table = pd.DataFrame(
        {
            "Schedule error": summary["schedule_error"],
            "Messages": summary["reschedules"],
            "Cost": summary["cost"],
            "Change": summary["difference"] / base,
            "±": (summary["high"] - summary["difference"]) / base,
            "Fill rate": summary["fill_rate"],
        }
    )
    table = table.loc[:, table.ne(0).any() & table.notna().any()].rename_axis("Remedy")
    formats = dict.fromkeys(("Schedule error", "±", "Fill rate"), ".1%")
    return Table(table, caption, {**formats, "Change": "+.1%", "Messages": ",.1f"})


def _where(by_level: pd.DataFrame, by_stage: pd.DataFrame) -> list[Block]:
    levels = by_level.rename(columns=lambda level: f"Level {level}").rename_axis("Remedy")
    stages = by_stage[by_stage["remedy"] == by_level.index[0]].nlargest(10, "schedule_error")
    columns = {"stage": "Stage", "level": "Level", "schedule_error": "Schedule error"}
    worst = stages[[*columns, "reschedules"]].rename(columns={**columns, "reschedules": "Messages"})
    return [
        Table(levels, "Schedule error by level", dict.fromkeys(levels.columns, ".1%")),
        Table(worst, "The most nervous stages, with no remedy", {"Schedule error": ".1%"}),
    ]


def charts(found: Findings) -> list[Chart]:
    def draw(name: str) -> "Figure":
        from chainsim.studies.remedies.figures import FIGURES

        return FIGURES[name](found)

    captions = {
        "tradeoff": "Cost against nervousness, at the same service. The line joins the efficient "
        "choices, and a ring marks the one advised. A hollow mark could not hold service."
    }
    if found.by_level.shape[1] > 1:
        captions["levels"] = (
            "How nervousness grows upstream, with no remedy and with the efficient ones."
        )
    if found.service.shortage:
        captions["capacity"] = "The service of the items that gain most from more capacity."
    return [Chart(name, partial(draw, name), caption) for name, caption in captions.items()]
