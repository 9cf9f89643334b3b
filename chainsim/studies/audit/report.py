"""An audit as a report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from chainsim.notes import of_kind
from chainsim.options.audit import AuditOptions
from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import (
    Answer,
    Block,
    Bullets,
    Chart,
    Report,
    Section,
    Table,
    measures_table,
)
from chainsim.report.text import glossary, label, listed
from chainsim.studies.audit.answer import numbers, verdict
from chainsim.studies.audit.errors import NAIVE_WINDOW
from chainsim.studies.audit.fitting import Fit
from chainsim.studies.audit.misfits import list_misfits
from chainsim.studies.audit.verdict import Words, amount, judged, percent, signed
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ITEM_CHARTS = 3
_ITEMS_DRAWN = 6
_WORST_ROWS = 5


@dataclass(frozen=True)
class Contents:
    subtitle: str
    words: Words
    options: AuditOptions
    bias: list[str]
    has_turned: bool
    late: list[str]
    findings: list[str]
    tables: dict[str, pd.DataFrame]
    fits: dict[str, Fit]
    notes: list[str]
    reading: list[str]
    plot: Callable[[str], Figure]


def audit_report(audit: Contents, *, brief: bool) -> Report:
    """Describe an audit. A brief report suits a terminal or a notebook, and has no figures."""
    rows = 15 if brief else 200
    words, first = audit.words, _answer(audit)
    if words.beside_orders:
        charts = [] if brief or len(audit.fits) == 1 else _item_charts(audit)
        blocks = [*audit.findings[:1], *audit.bias, *_bias_by_item(audit, rows), *charts]
        sections = [Section("Forecasts against orders", blocks)]
    else:
        sections = [
            Section(f"Errors by {words.noun}s ahead", _errors(audit, rows, brief)),
            Section("Commitments", _commitments(audit, brief)),
        ]
        if len(audit.tables["firm_changes"]) or len(audit.tables["breaches"]):
            sections.reverse()
    sections += [
        Section("News and noise", _models(audit, rows, brief)),
        Section("Items, the most nervous first", _ranking(audit, rows, brief)),
    ]
    rules: list[Block] = [Bullets(audit.notes)]
    if not audit.words.beside_orders:
        sections.append(Section("Rescheduling messages", _messages(audit, brief)))
        rules += [] if brief else [measures_table(audit.tables["coverage"])]
    if audit.reading and not brief:
        rules.append(Bullets(audit.reading, "What was read:"))
    sections.append(Section("How the releases were counted", rules))
    sections = [each for each in sections if each.blocks]
    return Report("Schedule audit", sections, audit.subtitle, first)


def _answer(audit: Contents) -> Answer:
    tables, words = audit.tables, audit.words
    return Answer(
        verdict(tables, words, has_turned=audit.has_turned, is_late=bool(audit.late)),
        _picture(audit),
        list(numbers(tables, words)),
        [*of_kind(audit.reading, "doubt"), *audit.late],
    )


def _picture(audit: Contents) -> Chart:
    summary = audit.tables["summary"]
    if not audit.words.beside_orders:
        changed = summary["instability"].nlargest(MOST_BARS)
        changed = changed if len(changed) else summary["instability"][:MOST_BARS]
        panel = Bars("Scheduled quantity changed, a release", changed.tolist(), ".1%")
        return _error_chart(audit) or bar_chart("changes", list(changed.index), [panel])
    if len(summary) == 1:
        return Chart("forecasts", partial(audit.plot, summary.index[0]))
    bias = _largest_gap_first(audit)[:MOST_BARS]
    panels = [
        Bars("Forecast over ordered", bias["ratio"].tolist(), ",.2f", line=1),
        Bars("Miss", bias["error"].tolist(), ".0%"),
    ]
    return bar_chart("items", list(bias.index), panels, "The largest gaps first.")


def _error_chart(audit: Contents) -> Chart | None:
    total = judged(audit.tables["total_errors"]).query("call_off > 0")
    if len(total) < 2 or not total["miss"].any():
        return None

    def draw() -> Figure:
        from chainsim.studies.audit.figures import errors_ahead

        return errors_ahead(total, audit.words)

    caption = (
        "All the items together. The band is the 95% margin of the bias. The dashed line is the "
        "miss of going by past call-offs instead."
    )
    return Chart("errors", draw, caption)


def _commitments(audit: Contents, brief: bool) -> list[Block]:
    totals, blocks = audit.tables["commitments"], list[Block]()
    changes = audit.tables["firm_changes"].assign(change=lambda table: table["new"] - table["old"])
    for table, size, caption in (
        (changes, "change", "Changes to firm quantities, the largest first."),
        (audit.tables["breaches"], "excess", "Breaches of the fences, the largest first."),
    ):
        if len(table):
            worst = table.sort_values(size, key=abs, ascending=False, kind="stable")
            shown = measures_table(worst, caption, most_rows=_WORST_ROWS if brief else 10, keys=3)
            blocks.append(replace(shown, formats={label("fence"): ".1%"}))
    if blocks and len(totals) > 1 and not brief:
        worst = totals.sort_values(["breaches", "firm_changes"], ascending=False, kind="stable")
        blocks.append(
            measures_table(
                worst.loc[:, worst.any()].round(),
                "By item. firm_changes.csv and breaches.csv list every case.",
            )
        )
    return [" ".join(audit.words.commitments(totals, audit.options.flexibility)), *blocks]


def _errors(audit: Contents, rows: int, brief: bool) -> list[Block]:
    total, errors = (audit.tables[name].query("count > 0") for name in ("total_errors", "errors"))
    if total.empty:
        return []
    words = audit.words
    caption = f"All the items together, in {words.per_bucket} and as shares of the call-offs."
    blocks: list[Block] = [
        *audit.bias,
        _error_table(total, words, caption, rows),
        "The miss is the mean gap between a forecast and its call-off, either way. The bias is the "
        "mean of forecast − call-off. The naive miss is that of ignoring the forecasts: the "
        f"better of the last call-off and the mean of the last {NAIVE_WINDOW}.",
    ]
    if len(audit.fits) > 1 and not brief:
        blocks.append(_error_table(errors, words, "Item by item.", rows))
    return blocks


def _error_table(errors: pd.DataFrame, words: Words, caption: str, rows: int) -> Table:
    columns = {
        f"{words.noun.capitalize()}s ahead": errors["lag"],
        "Forecasts": errors["count"],
        "Miss": errors["miss"].map(amount),
        "Miss, %": errors["miss_share"].map(percent),
        "Bias": errors["bias"].map(lambda bias: signed(bias, amount)),
        "Bias, %": errors["bias_share"].map(lambda bias: signed(bias, percent)),
        "Beyond chance": errors["biased"],
        "Naive miss": errors["naive_share"].map(percent),
    }
    item = {"Item": errors["item"]} if "item" in errors else {}
    numeric = set(columns) - {"Beyond chance"}
    return Table(pd.DataFrame(item | columns), caption, {}, rows, 1 + len(item), numeric)


def _models(audit: Contents, rows: int, brief: bool) -> list[Block]:
    fits = {item: fit for item, fit in audit.fits.items() if len(fit.noise)}
    if not fits:
        return []
    faults = {item: list_misfits(fit, audit.words.noun) for item, fit in fits.items()}
    table = pd.DataFrame(
        {
            "Mean call-off": [amount(fit.mean) for fit in fits.values()],
            "Noise in the changes": [percent(fit.noise_share) for fit in fits.values()],
            "Errors matched within": [percent(fit.largest_gap) for fit in fits.values()],
            "Beware": [", ".join(each) for each in faults.values()],
        },
        index=pd.Index(list(fits), name="Item"),
    )
    examples: dict[str, str] = {}
    for item, found in faults.items():
        for kind, text in found.items():
            examples.setdefault(kind, f"{kind.capitalize()}, as for {item}: {text}")
    blocks: list[Block] = [
        "News is a change that lasts, and noise is one that a later release takes back. Each item "
        "has a market fitted to both and to its bias, to simulate: see models.toml in the results.",
        Table(table, most_rows=rows, numeric=list(table.columns[:3])),
        Bullets(list(examples.values())),
    ]
    if not brief:
        caption = f"By {audit.words.noun}s ahead. All but the bias are standard deviations."
        fit = measures_table(audit.tables["fit"], caption, keys=2)
        digits = ",.0f" if audit.tables["fit"]["change"].median() >= 10 else ",.2f"
        blocks.append(replace(fit, formats=dict.fromkeys(fit.frame.columns[2:], digits)))
    return blocks


def _ranking(audit: Contents, rows: int, brief: bool) -> list[Block]:
    summary = audit.tables["summary"]
    if audit.words.beside_orders:  # The sum over one lag is the nervousness again.
        summary = summary.drop(columns="nervousness_sum")
    weight = f"The nervousness weight is {audit.options.nervousness_weight:g}."
    blocks: list[Block] = [
        measures_table(summary, "" if audit.words.beside_orders else weight, most_rows=rows),
        Bullets(glossary(summary.columns)),
    ]
    if summary["nervousness"].isna().any():
        blocks.append("Nervousness is undefined until two call-offs have a forecast at one lag.")
    if brief or audit.words.beside_orders:
        return blocks
    return blocks + _item_charts(audit) + _variance_chart(audit)


def _item_charts(audit: Contents) -> list[Block]:
    """Draw the most nervous items. After the first, one that never changed has nothing to show."""
    from chainsim.report.schedule_figures import WATERFALL_CAPTION

    top = audit.tables["summary"].head(_ITEM_CHARTS)
    items = [top.index[0], *top.index[1:][top["instability"].iloc[1:] > 0]]
    name, caption = (
        ("forecasts", "") if audit.words.beside_orders else ("waterfall", WATERFALL_CAPTION)
    )
    return [
        Chart(f"{name}-{at + 1}" if at else name, partial(audit.plot, item), "" if at else caption)
        for at, item in enumerate(items)
    ]


def _largest_gap_first(audit: Contents) -> pd.DataFrame:
    bias = audit.tables["bias"]
    gaps = (bias["forecast"] - bias["ordered"]).abs()
    return bias.loc[gaps.sort_values(ascending=False, kind="stable").index]


def _bias_by_item(audit: Contents, rows: int) -> list[Block]:
    table = measures_table(
        _largest_gap_first(audit),
        "The largest gap between forecasts and orders first.",
        most_rows=rows,
    )
    shares = {label(name): ".1%" for name in ("error", "naive_error")}
    return [
        replace(table, formats={**shares, label("ratio"): ",.2f"}),
        "Ratio is forecast over ordered. Error is the forecast's miss as a share of the orders, "
        "and naive error is that of repeating the last order.",
    ]


def _variance_chart(audit: Contents) -> list[Block]:
    from chainsim.report.schedule_figures import ERROR_BY_LAG_CAPTION, error_by_lag

    by_lag = audit.tables["by_lag"].query("count > 0")
    drawn = by_lag[by_lag["item"].isin(audit.tables["summary"].index[:_ITEMS_DRAWN])]
    # A single lag is a point, and forecasts that never miss are a flat line.
    if drawn.dropna()["lag"].nunique() < 2 or not (drawn["variance"] > 0).any():
        return []
    return [Chart("error-by-lag", partial(error_by_lag, drawn), ERROR_BY_LAG_CAPTION)]


def _messages(audit: Contents, brief: bool) -> list[Block]:
    tolerance = audit.options.reschedule_tolerance
    log = audit.tables["reschedules"]
    limit = f"A rise or a fall of up to {100 * tolerance:g}% is no message."
    small = [limit] if tolerance > 0 else []
    if log.empty:
        return [f"There are none. {small[0]}" if small else "No scheduled quantity changed."]
    kinds = listed(f"{count:,} {kind}" for kind, count in log["kind"].value_counts().items())
    if log["moved_to"].isna().all():
        log = log.drop(columns="moved_to")
    return [
        " ".join([f"{counted(len(log), 'message')}: {kinds}.", *small]),
        measures_table(log, most_rows=_WORST_ROWS if brief else 200, keys=3),
    ]
