"""A backtest's first screen. A rule can win on swings and run out of stock, so both are told."""

from collections.abc import Iterator, Sequence
from math import isnan

import pandas as pd

from chainsim.notes import of_kind
from chainsim.options.item_trials import BacktestOptions
from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.text import listed, number, shorten
from chainsim.studies.backtest.candidates import OUT
from chainsim.studies.backtest.tables import comparison_table
from chainsim.studies.item_trials import SHORTFALL, falls_short
from chainsim.wording import counted

_RULES = {
    "out": "ordering up to a level",
    "pout": "closing the stock gap a part at a time",
    "damped_trend": "ordering by a damped-trend forecast",
}
_BASELINE = f"the baseline, {_RULES[OUT.name]}"


def answer(
    options: BacktestOptions, results: pd.DataFrame, count: int, reading: Sequence[str]
) -> Answer:
    """`results` has a row for each tested item and rule, of `count` items in all."""
    chosen = results[results["recommended"]].set_index("item")
    baseline = results[results["candidate"] == OUT.name].set_index("item")
    overall = comparison_table(results).to_dict("index")["recommended"]
    kept, target = chosen["availability"], options.availability
    short = kept[falls_short(kept, target)].sort_values(kind="stable")
    if len(chosen) == 1:
        verdict = _one_item(chosen["candidate"].iloc[0], overall["median_ratio"])
    else:
        losses = f"{overall['losses']:,}" if overall["losses"] else "none"
        verdict = (
            f"In periods that they had not seen, the recommended rules beat {_BASELINE}, on "
            f"{overall['wins']:,} of {len(chosen):,} items and did worse on {losses}."
        )
    doubts: list[str] = [*of_kind(reading, "doubt")]
    if len(short):
        names = [f"{shorten(name, 30)} ({share:.0%})" for name, share in short.items()]
        verdict += f" But {counted(len(short), 'item')} ran short of stock: {listed(names, 3)}."
        if names[3:]:
            below = f"more than {100 * SHORTFALL:.0f} points below the target"
            doubts.append(
                f"An item ran short if it was {below}. The others are {listed(names[2:], 25)}."
            )
    if untested := count - len(chosen):
        doubts.append(f"{counted(untested, 'item')} could not be tested; see the flags.")
    numbers = list(_numbers(options, chosen, baseline, overall["median_ratio"]))
    return Answer(verdict, _picture(results, chosen, target, overall), numbers, doubts)


def _one_item(rule: str, ratio: float) -> str:
    if rule == OUT.name:
        return f"Keep to {_BASELINE} (out): no rule beat it in training."
    name = f"{_RULES[rule]} ({rule})"
    if isnan(ratio):
        return f"The best rule in training was {name}, but the later periods could not judge it."
    if abs(ratio - 1) < 0.0005:
        outcome = "the same as"
    else:
        outcome = f"{abs(ratio - 1):,.1%} {'better' if ratio < 1 else 'worse'} than"
    return (
        f"The best rule in training was {name}, {'and' if ratio < 1 else 'but'} in periods that "
        f"it had not seen it scored {outcome} the baseline."
    )


def _numbers(
    options: BacktestOptions, chosen: pd.DataFrame, baseline: pd.DataFrame, ratio: float
) -> Iterator[KeyNumber]:
    median = ", median item" if len(chosen) > 1 else ""
    what = "Cost" if set(options.objective) == {"cost"} else "Score"
    if set(options.objective) == {"order_sd", "net_stock_sd"}:
        what = "Swings of orders and stock"
    yield KeyNumber(f"{what}{median}", change(ratio), "against the baseline")
    new, old = (number(each["bullwhip"].dropna().median(), ",.2f") for each in (chosen, baseline))
    yield KeyNumber(f"Bullwhip{median}", new, f"baseline: {old}")
    yield KeyNumber(
        "Availability" + (", on average" if median else ""),
        f"{chosen['availability'].mean():.1%}",
        f"baseline: {baseline['availability'].mean():.1%}; target: {options.availability:.1%}",
    )


def _picture(
    results: pd.DataFrame, chosen: pd.DataFrame, target: float, overall: dict[str, float]
) -> Chart:
    if len(chosen) > MOST_BARS:
        counts = {
            "Better than the baseline": overall["wins"],
            "No different": len(chosen) - overall["wins"] - overall["losses"],
            "Worse than the baseline": overall["losses"],
            "Of them all, short of stock": falls_short(chosen["availability"], target).sum(),
        }
        panel = Bars("Items", list(counts.values()), ",.0f")
        return bar_chart("outcome", list(counts), [panel], marked=list(counts)[:1])
    rows = chosen if len(chosen) > 1 else results.set_index("candidate")
    ratios = rows["ratio"].tolist()
    panels = [
        Bars("Score against the baseline", [r - 1 for r in ratios], list(map(change, ratios))),
        Bars("Availability", rows["availability"].tolist(), ".0%", line=target),
    ]
    is_good = (rows["ratio"] < 1) & ~falls_short(rows["availability"], target)
    caption = "A lower score is better. In colour: better, and not short. The line is the target."
    return bar_chart("outcome", list(rows.index), panels, caption, list(rows.index[is_good]))


def change(ratio: float) -> str:
    """Return a ratio to the baseline as a signed percentage."""
    return number(ratio) if isnan(ratio) else f"{ratio - 1:+z,.1%}".replace("+0.0%", "0.0%")
