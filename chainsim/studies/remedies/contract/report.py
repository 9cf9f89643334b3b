"""The contract's report: its answer, what to set, and then the evidence."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import listed, shorten
from chainsim.scenario.scenario import settings_of
from chainsim.studies.remedies.candidates import file_name
from chainsim.studies.remedies.contract.answer import answer
from chainsim.studies.remedies.contract.findings import Findings
from chainsim.studies.remedies.contract.planning import BELIEVE
from chainsim.studies.remedies.contract.requirements import PEAK
from chainsim.studies.remedies.contract.verdict import (
    counts_whole,
    number,
    other_requests,
    pieces,
    required,
    with_margin,
)
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS_IF_BRIEF = 12
_SHOWN_IF_ZERO = ("Cost", "Required", "Safety stock", "Alpha")


def contract_report(
    found: Findings,
    summary: pd.DataFrame,
    requirements: pd.DataFrame,
    notes: Sequence[str],
    *,
    brief: bool,
) -> Report:
    parties, noun = found.parties, found.parties.noun
    items = listed((shorten(parties.name(number), 24) for number in parties.receivers), 3)
    title, first = f"What the customer's schedules cost: {items}", answer(found, summary, notes)
    rows = _MOST_ROWS_IF_BRIEF if brief else 200
    terms, settings = _terms(found, summary), _settings(found, rows)
    others = [Bullets(said)] if (said := list(other_requests(found, summary))) else []
    needs = " ".join(s for s in required(found, summary, requirements) if s not in first.doubts)
    causes: list[Block] = [needs, _causes(found, requirements, rows)]
    notes = [note for note in notes if note not in first.doubts]
    if brief:
        blocks = [settings, terms, *others, *causes, Bullets([*_definitions(found)[:2], *notes])]
        return Report(title, [Section("", blocks)], _method(found), first)

    def draw() -> "Figure":
        from chainsim.studies.remedies.contract.figures import terms_figure

        return terms_figure(summary, requirements.loc["cost"].iloc[0], found.reference, noun)

    caption = (
        "The cost at the same service. A whisker is the 95% interval of a plan's difference from "
        f"believing the releases, or of a request's from {found.reference!r}, which is the line."
    )
    meanings = [f"{remedy}: {meaning}." for remedy, meaning in summary["meaning"].items()]
    files = [f"{remedy}: {file_name(remedy)}" for remedy in summary.index[summary["advised"]]]
    sections = [
        Section("What to set", [settings, Bullets(files, "Each advised case is a scenario file:")]),
        Section("Every plan and request", [*others, Chart("terms", draw, caption), terms]),
        Section("What the schedules require, and why", [*causes, _capacities(found)]),
        Section("Terms", [Bullets(meanings), Bullets([*_definitions(found), *notes])]),
    ]
    return Report(title, sections, _method(found), first)


def _method(found: Findings) -> str:
    split, parties = found.split, found.parties
    if not split.is_recorded:
        runs = counted(len(split.later.after), "replication")
        return f"Judged on {runs} with the same random numbers, and chosen on others."
    start = parties.chain.settings.period_name(split.known + 1)
    return (
        f"Chosen on the first {counted(split.known, parties.noun)}, and judged on the "
        f"{split.periods - split.known} from {start}."
    )


def _definitions(found: Findings) -> list[str]:
    today, noun = found.today, found.parties.noun
    return [
        f"With its own safety stocks, the scenario delivers {today.fill_rate(found.parties):.1%} "
        f"on time and costs {number(found.cost(today).mean())} a {noun}. ± is a 95% interval.",
        f"Capacity is the mean load in the busiest {PEAK:.0%} of {noun}s: a machine's in its own "
        "unit, and an item's in pieces.",
        "Cost is that of holding, set-ups, capacity and waste. Shortages are held equal and the "
        "same goods are bought, so neither is charged.",
        "Service is held by the end items' safety stocks, never below zero. A part's safety stock "
        "covers as many deviations of its stock as it does today, up to 99%.",
        "Under firm periods or fences a market's forecasts get no better. It takes what it is "
        "bound to, and makes up the difference later, which may make its call-offs more uneven.",
        "Bias is what believing the releases costs beyond releases without their bias. Nervousness "
        "is what those cost beyond releases that come true. The rest is needed even then, as for "
        "lots or a short horizon.",
    ]


def _amounts(table: pd.DataFrame, column: str, whole: pd.Series) -> list[str]:
    return list(map(with_margin, table[column], table[f"{column}_margin"], whole))


def _text_table(columns: dict[str, Any], index: pd.Index, caption: str, **more: Any) -> Table:
    frame = pd.DataFrame({name: list(cells) for name, cells in columns.items()}, index=index)
    is_empty = frame.eq("").all() | (
        frame.isin(["", "0"]).all() & ~frame.columns.isin(_SHOWN_IF_ZERO)
    )
    frame = frame.loc[:, ~is_empty]
    return Table(frame, caption, numeric=list(frame.columns), **more)


def _terms(found: Findings, summary: pd.DataFrame) -> Table:
    is_plan = summary["worth"].isna()
    savings = summary.assign(
        saves=summary["worth"].where(~is_plan, -summary["difference"]),
        saves_margin=summary["worth_margin"].where(
            ~is_plan, summary["high"] - summary["difference"]
        ),
    )
    savings.loc[BELIEVE, "saves"] = np.nan
    largest = pd.Series(summary.at[BELIEVE, "cost"], summary.index)
    columns = {
        "Finished": [pieces(found, each) for each in summary["end_stock"]],
        "Parts": [pieces(found, each) for each in summary["part_stock"]],
        "Cost": [with_margin(cost, 0, largest.iloc[0]) for cost in summary["cost"]],
        "Saves": _amounts(savings, "saves", largest),
        "Costs them": _amounts(summary, "customer_cost", largest),
        "Early": [pieces(found, each) for each in summary["taken_early"]],
        "Short": [pieces(found, each) for each in summary["gone_without"]],
        "Only fills": ["" if row.held else f"{row.fill_rate:.1%}" for row in summary.itertuples()],
    }
    names = [f"{name} *" if mark else name for name, mark in summary["advised"].items()]
    caption = (
        f"Pieces in stock, and money a {found.parties.noun}. * marks what clearly pays. A plan's "
        f"saving is on believing the releases, and a request's on {found.reference!r}."
    )
    if (summary[["taken_early", "gone_without"]] > 0).any(axis=None):
        caption += " Early and Short are the most that the customer would take early or go without."
    return _text_table(columns, pd.Index(names, name="Plan or request"), caption)


def _causes(found: Findings, requirements: pd.DataFrame, most_rows: int) -> Table:
    order = {"cost": 0, "capacity": 1, "stock": 2}
    table = requirements.sort_index(level=0, key=lambda m: m.map(order), sort_remaining=False)

    def cells(name: str, *, margins: bool = True) -> list[str]:
        return [
            with_margin(
                row[name],
                row[f"{name}_margin"] if margins else 0,
                row["required"],
                whole=measure == "stock" and counts_whole(found),
                floor=name == "required",
            )
            for measure, row in zip(
                table.index.get_level_values(0), table.to_dict("records"), strict=True
            )
        ]

    columns = {name.capitalize(): cells(name) for name in ("required", "nervousness", "bias")}
    columns["Rest"] = cells("rest", margins=False)
    if found.advised != BELIEVE:
        columns["As advised"] = cells("advised", margins=False)
    names = [measure if measure == "cost" else f"{measure}: {at}" for measure, at in table.index]
    caption = "What believing the releases requires, and what it is due to:"
    return _text_table(columns, pd.Index(names, name="What"), caption, most_rows=most_rows)


def _settings(found: Findings, most_rows: int) -> Table:
    parties = found.parties
    today, advised = (
        [settings_of(needs.scenario).stage[each] for each in parties.ours]
        for needs in (found.today, found.needs[found.advised])
    )

    forecasts: list[Any] = [stage.forecast for stage in advised]

    def by_lag(key: str, spec: str) -> list[str]:
        lists = [getattr(forecast, key, None) or [] for forecast in forecasts]
        return [" ".join(format(100 * x, spec) for x in each[: parties.reach]) for each in lists]

    columns = {
        "Safety stock": [pieces(found, float(stage.safety_stock)) for stage in advised],
        "Was": [pieces(found, float(stage.safety_stock)) for stage in today],
        "Too high, %": by_lag("bias", "z.0f"),
        "Trust, %": by_lag("trust", ".0f"),
        "Alpha": [f"{each.alpha:g}" if getattr(each, "trust", None) else "" for each in forecasts],
    }
    caption = f"Settings to {found.advised}."
    if found.split.is_recorded:
        caption += " The safety stocks are sized in hindsight, with no margin."
    if found.advised != BELIEVE:
        caption += f" Lists go by {parties.noun}s ahead, from 1."
    if any(columns["Too high, %"]):
        caption += " A bias is a share of mean demand."
    if any(columns["Alpha"]):
        caption += " What is not trusted comes from smoothing the call-offs with alpha."
    index = pd.Index([stage.name for stage in advised], name="Item")
    return _text_table(columns, index, caption, most_rows=most_rows)


def _capacities(found: Findings) -> Table:
    peaks = {
        name: {place: loads.mean() for place, loads in needs.peaks.items()}
        for name, needs in found.needs.items()
    }
    table = pd.DataFrame(peaks).T.iloc[:, :8].rename_axis("Plan or request")
    return Table(table, "The capacity that each needs:")
