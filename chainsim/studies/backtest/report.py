"""A backtest as a report: brief for a terminal or a notebook, and in full for a page."""

from collections.abc import Callable, Sequence
from functools import partial
from math import isnan
from typing import TYPE_CHECKING, Any

import pandas as pd

from chainsim.notes import of_kind
from chainsim.options.item_trials import BacktestOptions
from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import glossary, listed, number, shorten
from chainsim.scenario.scenario import Scenario
from chainsim.studies.backtest.answer import answer, change
from chainsim.studies.backtest.candidates import CANDIDATES, OUT, PARAMETERS
from chainsim.studies.backtest.items import FLAGS, Item
from chainsim.studies.backtest.tables import comparison_table, summary_table
from chainsim.studies.item_trials import (
    BRIEF_ROWS,
    FULL_ROWS,
    flags_section,
    items_section,
    span_of_periods,
)
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 5
_SHARE = ".1%"
_LEVELS = {
    "First forecast": "start",
    "Safety stock": "safety_stock",
    "Regular capacity": "regular_capacity",
}

_TERMS = {
    "order_sd": "the standard deviation of orders",
    "net_stock_sd": "the standard deviation of net stock (on hand less backlog)",
    "cost": "the cost per period",
}
_ADVISE = (
    "A backtest asks which rule swings least. To learn what to order, with a service target kept, "
    "use chainsim advise (cs.advise)."
)
_SETTINGS = (
    "out, the baseline: smooth demand with weight alpha, and each period order up to the "
    "forecast over the lead time and one period more, plus safety stock. Alpha is the one that "
    "forecasts best.",
    "pout: the same kind of forecast, but order one period's forecast plus 1/Ti of the gap between "
    "the stock that you want and the stock on hand and on order. Ti = 1 is out.",
    "damped_trend: order as out does, from a damped-trend forecast (level alpha, trend beta, "
    "damping phi). Alpha and beta are negative on purpose: that is what calms the orders.",
    "First forecast: where the forecast starts in the history's first period. Start yours there "
    "and run it through the history, since a calm forecast remembers its start for long.",
)
_MEASURES = (
    *glossary(["bullwhip", "availability"]),
    "Nervousness: the variance of the errors in the order forecasts sent to the supplier. Without "
    "PFG they are your demand forecast. Proportional future guidance (PFG) adds the part of the "
    "gap that pout has yet to order. It changes no order, so use whichever is lower.",
)


class Reports:
    """Builds the reports and figures from tables of its own, which a user cannot alter."""

    def __init__(
        self,
        options: BacktestOptions,
        items: Sequence[Item],
        results: pd.DataFrame,
        reading: Sequence[str],
        scenario: Callable[[Any, str | None], Scenario],
    ) -> None:
        self._options, self._results, self._reading, self._scenario = (
            options,
            results,
            reading,
            scenario,
        )
        self._summary = summary_table(options, items, results)
        self._flags = flags_section(self._summary["flags"], FLAGS)
        self._comparison = comparison_table(results)
        self._tested = [item for item in items if item.testable]
        self._chosen = results[results["recommended"]].reset_index(drop=True)
        self._baseline = results[results["candidate"] == OUT.name].reset_index(drop=True)

    def brief(self) -> Report:
        shown = self._largest(BRIEF_ROWS)
        compared = self._each_rule() if len(self._tested) == 1 else self._over_all_items()
        terms = [_score(self._options), *_MEASURES]
        more = "--out FOLDER, or save(folder), writes a report and a scenario file for each item."
        return self._report(
            Section("", [compared, _ADVISE]),
            Section("Settings to use", [self._settings(shown)]),
            Section("In the held-out periods", self._outcomes(shown)),
            *self._flags,
            Section("Terms", [Bullets([*_SETTINGS, *terms]), more]),
        )

    def full(self) -> Report:
        shown, options = self._largest(FULL_ROWS), self._options
        compared: list[Block] = [self._each_rule()]
        if len(self._tested) > 1:
            caption = "Each rule with its own best settings, whichever was recommended."
            compared = [self._over_all_items(), Chart("overview", self.overview_figure, caption)]
        files = (
            "Each item's scenario file is in the folder scenarios. Given to chainsim run, it "
            "repeats the held-out figures; change it to try other settings."
        )
        outcomes = [*self._outcomes(shown), Bullets(_MEASURES)]
        return self._report(
            Section("The rules compared", [_score(options), *compared, _ADVISE]),
            *self._flags,
            Section("Settings to use", [Bullets(_SETTINGS), self._settings(shown)]),
            Section("In the held-out periods", outcomes),
            self._item_charts(),
            Section("Scenario files", [files, self._files(shown)]),
            Section(
                "Method",
                [Bullets([*of_kind(self._reading, "fact"), *_method(options, self._tested)])],
            ),
        )

    def overview_figure(self) -> "Figure":
        from chainsim.studies.backtest.figures import overview

        ratios = self._results["ratio"].to_numpy().reshape(-1, len(CANDIDATES))
        return overview(pd.DataFrame(ratios, self._chosen["item"], list(CANDIDATES)))

    def item_figure(self, item: Item) -> "Figure":
        from chainsim.studies.backtest.figures import item_run
        from chainsim.studies.simulate import simulate

        place = [each.name for each in self._tested].index(item.name)
        rules = dict.fromkeys([OUT.name, self._chosen["candidate"].iloc[place]])
        histories = {rule: simulate(self._scenario(item.name, rule)).history for rule in rules}
        return item_run(item.name, histories, item.training)

    def _report(self, *sections: Section) -> Report:
        count = len(self._summary)
        subject = counted(count, "item") if count > 1 else shorten(self._tested[0].name, 50)
        first = answer(self._options, self._results, count, self._reading)
        outline = _outline(self._options, self._tested)
        return Report(f"Backtest of {subject}", sections, outline, first).headed_by(self._reading)

    def _largest(self, most: int) -> list[int]:
        """Return the places of all the tested items, or if they are too many, of the largest."""
        places = list(range(len(self._tested)))
        if len(places) <= most:
            return places
        return sorted(places, key=lambda place: -self._tested[place].demand.mean())[:most]

    def _by_item(
        self, shown: Sequence[int], columns: dict[str, Any], caption: str = "", **options: Any
    ) -> Table:
        names = self._chosen["item"].map(partial(shorten, width=40))
        frame = pd.DataFrame({"Item": names, **columns}).iloc[list(shown)]
        return Table(frame, caption, most_rows=len(frame), **options)

    def _settings(self, shown: Sequence[int]) -> Table:
        chosen = self._chosen
        parameters = _parameter_columns(chosen.iloc[list(shown)])
        for heading, name in _LEVELS.items():
            if chosen[name].notna().any():
                parameters[heading] = chosen[name].map(lambda level: _trimmed(number(level)))
        columns = {"Rule": chosen["candidate"], **parameters}
        count = len(self._tested)
        some = f"The {len(shown):,} of {count:,} items with most demand; summary.csv has them all."
        return self._by_item(shown, columns, some if len(shown) < count else "", numeric=parameters)

    def _files(self, shown: Sequence[int]) -> Table:
        tested = self._summary.dropna(subset="scenario_file").reset_index(drop=True)
        return self._by_item(shown, {"File": tested["scenario_file"], "Flags": tested["flags"]})

    def _outcomes(self, shown: Sequence[int]) -> list[Block]:
        chosen, baseline = self._chosen, self._baseline
        own = {
            "Score against baseline": chosen["ratio"].map(change),
            "Baseline bullwhip": baseline["bullwhip"].map(partial(number, spec=",.2f")),
            "New bullwhip": chosen["bullwhip"].map(partial(number, spec=",.2f")),
            "Baseline availability": baseline["availability"].map(partial(number, spec=_SHARE)),
            "New availability": chosen["availability"].map(partial(number, spec=_SHARE)),
        }
        suppliers = {
            "Baseline": baseline["nervousness"],
            "New, without PFG": chosen["nervousness_without_pfg"],
            "New, with PFG": chosen["nervousness"],
        }
        return [
            self._by_item(shown, own, "The baseline beside the new settings.", numeric=own),
            self._by_item(shown, suppliers, "Nervousness passed to the supplier."),
        ]

    def _each_rule(self) -> Table:
        results = self._results
        parameters = _parameter_columns(results)
        columns = {
            "Rule": results["candidate"],
            **parameters,
            "Training score": results["train_objective"],
            "Held-out score": results["test_objective"],
            "Against baseline": results["ratio"].map(change),
            "Availability": results["availability"],
        }
        formats = {"Availability": _SHARE}
        return Table(
            pd.DataFrame(columns), formats=formats, numeric=[*parameters, "Against baseline"]
        )

    def _over_all_items(self) -> Table:
        rules = self._comparison.reset_index()
        columns = {
            "Rule": rules["candidate"].replace("recommended", "as chosen"),
            "Chosen for": rules["chosen"],
            "Better than baseline": rules["wins"],
            "Worse than baseline": rules["losses"],
            "Median score against baseline": rules["median_ratio"].map(change),
            "Median bullwhip": rules["median_bullwhip"],
            "Mean availability": rules["mean_availability"],
        }
        return Table(
            pd.DataFrame(columns),
            "The held-out periods of all items.",
            {"Mean availability": _SHARE, "Median bullwhip": ",.2f"},
            numeric=["Median score against baseline"],
        )

    def _item_charts(self) -> Section:
        items = [self._tested[place] for place in self._largest(_MOST_DRAWN)]
        caption = "Each rule has its own safety stock; net stock below zero is backlog."
        drawings = [
            (partial(self.item_figure, item), f"{shorten(item.name, 50)}. {caption}")
            for item in items
        ]
        return items_section(drawings, len(self._tested))


def _parameter_columns(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the parameters that these rows use, with every digit, and blank where unused."""
    return {
        name.capitalize(): rows[name].map(lambda value: "" if isnan(value) else f"{value:.10g}")
        for name in PARAMETERS
        if rows[name].notna().any()
    }


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def _score(options: BacktestOptions) -> str:
    terms = " plus ".join(
        _TERMS[term] if weight == 1 else f"{weight:g} times {_TERMS[term]}"
        for term, weight in options.objective.items()
    )
    return f"The score is {terms}; lower is better."


def _outline(options: BacktestOptions, items: Sequence[Item]) -> str:
    held_out = span_of_periods(len(item.demand) - item.training for item in items)
    return (
        f"Tuned on the first {span_of_periods(item.training for item in items)} and scored on the "
        f"last {held_out}. Lead time {options.lead_time}: an order is usable "
        f"{counted(options.lead_time + 1, 'period')} after it is placed."
    )


def _method(options: BacktestOptions, items: Sequence[Item]) -> list[str]:
    rates = listed(f"{name} {rate:g}" for name, rate in options.costs.above_zero().items())
    capacity = ", and the regular capacity is the cheapest there" if options.costs.regular else ""
    return [
        "Each rule runs once through the whole history. Its settings and the recommendation come "
        "from the training part alone, so the held-out periods are a fair test.",
        f"The warm-up ({span_of_periods(item.warmup for item in items)}) is not scored. The run "
        "starts at rest at its mean demand, or with no warm-up at the first demand.",
        f"The safety stock keeps at least {options.availability:.1%} of the training periods in "
        f"stock{capacity}.",
        *([f"The cost rates per unit and period are {rates}."] if rates else []),
        "Orders may go below zero, as in the papers' linear model; an item is flagged if they did."
        if options.negative_orders
        else "An order below zero is cut off at zero.",
        "Unmet demand waits as backlog, and the supplier always delivers in full and on time.",
        f"Each order goes with {counted(options.horizon, 'order forecast')}.",
    ]
