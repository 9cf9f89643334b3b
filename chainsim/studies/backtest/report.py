"""A backtest as a report: brief for a terminal or a notebook, and in full for a page."""

from collections.abc import Callable, Sequence
from functools import partial
from math import isnan
from typing import TYPE_CHECKING, Any

import pandas as pd

from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import listed, number, shorten
from chainsim.scenario.scenario import Scenario
from chainsim.studies.backtest import wording
from chainsim.studies.backtest.candidates import CANDIDATES, OUT, PARAMETERS
from chainsim.studies.backtest.items import FLAGS, Item
from chainsim.studies.backtest.plan import Plan
from chainsim.studies.backtest.tables import comparison_table, summary_table
from chainsim.studies.item_trials import SHORTFALL, explained_flags, falls_short
from chainsim.wording import CHECK, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BRIEF_ROWS, _FULL_ROWS = 10, 500
_MOST_DRAWN = 5
_SHARE = ".1%"
_LEVELS = {
    "First forecast": "start",
    "Safety stock": "safety_stock",
    "Regular capacity": "regular_capacity",
}


class Reports:
    """Builds the reports and figures from tables of its own, which a user cannot alter."""

    def __init__(
        self,
        plan: Plan,
        items: Sequence[Item],
        results: pd.DataFrame,
        reading: Sequence[str],
        scenario: Callable[[Any, str | None], Scenario],
    ) -> None:
        self._plan, self._results, self._reading, self._scenario = plan, results, reading, scenario
        self._summary = summary_table(plan, items, results)
        self._comparison = comparison_table(results)
        self._tested = [item for item in items if item.testable]
        self._chosen = results[results["recommended"]].reset_index(drop=True)
        self._usual = results[results["candidate"] == OUT.name].reset_index(drop=True)

    def brief(self) -> Report:
        shown = self._largest(_BRIEF_ROWS)
        compared = self._each_rule() if len(self._tested) == 1 else self._over_all_items()
        terms = [wording.score(self._plan), *wording.MEASURES]
        more = "--out FOLDER, or save(folder), writes a report and a scenario file for each item."
        return self._report(
            Section("", [self._headline(), wording.ADVISE, compared]),
            Section("Settings to use", [self._settings(shown)]),
            Section("In the held-out periods", self._outcomes(shown)),
            *self._flags(),
            Section("Terms", [Bullets([*wording.SETTINGS, *terms]), more]),
        )

    def full(self) -> Report:
        shown, plan = self._largest(_FULL_ROWS), self._plan
        compared: list[Block] = [self._each_rule()]
        if len(self._tested) > 1:
            caption = "Each rule with its own best settings, whichever was recommended."
            compared = [self._over_all_items(), Chart("overview", self.overview_figure, caption)]
        files = (
            "Each item's scenario file is in the folder scenarios. Given to chainsim run, it "
            "repeats the held-out figures; change it to try other settings."
        )
        outcomes = [*self._outcomes(shown), Bullets(wording.MEASURES)]
        return self._report(
            Section("", [self._headline(), wording.ADVISE, wording.score(plan), *compared]),
            *self._flags(),
            Section("Settings to use", [Bullets(wording.SETTINGS), self._settings(shown)]),
            Section("In the held-out periods", outcomes),
            Section("Orders and stock", self._item_charts()),
            Section("Scenario files", [files, self._files(shown)]),
            Section("Method", [Bullets([*self._reading, *wording.method(plan, self._tested)])]),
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
        return Report(f"Backtest of {subject}", sections, wording.outline(self._plan, self._tested))

    def _headline(self) -> str:
        count, overall = len(self._tested), self._comparison.to_dict("index")["recommended"]
        ratio, untested = overall["median_ratio"], len(self._summary) - count
        rule = self._chosen["candidate"].iloc[0]
        if count > 1:
            losses = f"{overall['losses']:,}" if overall["losses"] else "none"
            text = (
                "In periods that it had not seen, the recommended rule beat usual practice (out) "
                f"on {overall['wins']:,} of {count:,} items and did worse on {losses}."
            )
            result = f" The median item scored {wording.compared(ratio)}."
        elif rule == OUT.name:
            text, result = "Keep to usual practice (out): no rule beat it in training.", ""
        else:
            text = f"The recommended rule is {rule}, which scored best in the training part."
            result = f" In periods that it had not seen, it scored {wording.compared(ratio)} (out)."
        left_out = f" {counted(untested, 'item')} could not be tested." if untested else ""
        return text + ("" if isnan(ratio) else result) + self._service() + left_out

    def _service(self) -> str:
        """A rule can win on swings while it runs out of stock, so no win is told without this."""
        kept, target = self._chosen.set_index("item")["availability"], self._plan.availability
        text = (
            f" Its availability was {kept.mean():.1%}{' on average' * (len(kept) > 1)}, against "
            f"{self._usual['availability'].mean():.1%} for usual practice and a target of "
            f"{target:.1%}."
        )
        short = kept[falls_short(kept, target)].sort_values(kind="stable")
        worst = listed((f"{shorten(name, 30)} ({share:.0%})" for name, share in short.items()), 25)
        warning = (
            f" But {counted(len(short), 'item')} ran short of stock, more than "
            f"{100 * SHORTFALL:.0f} points below the target: {worst}."
        )
        return text + warning * (len(short) > 0)

    def _flags(self) -> list[Section]:
        sentences = [note for note in self._reading if note.startswith(CHECK)]
        sentences += explained_flags(self._summary.index, self._summary["flags"], FLAGS)
        return [Section("Flags", [Bullets(sentences)])] if sentences else []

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
        typed = _typed(chosen.iloc[list(shown)])
        for heading, name in _LEVELS.items():
            if chosen[name].notna().any():
                typed[heading] = chosen[name].map(lambda level: _trimmed(number(level)))
        columns = {"Rule": chosen["candidate"], **typed}
        count = len(self._tested)
        some = f"The {len(shown):,} of {count:,} items with most demand; summary.csv has them all."
        return self._by_item(shown, columns, some * (len(shown) < count), numeric=typed)

    def _files(self, shown: Sequence[int]) -> Table:
        tested = self._summary.dropna(subset="scenario_file").reset_index(drop=True)
        return self._by_item(shown, {"File": tested["scenario_file"], "Flags": tested["flags"]})

    def _outcomes(self, shown: Sequence[int]) -> list[Block]:
        chosen, usual = self._chosen, self._usual
        own = {
            "Score against usual": chosen["ratio"].map(wording.change),
            "Usual bullwhip": usual["bullwhip"].map(partial(number, spec=",.2f")),
            "New bullwhip": chosen["bullwhip"].map(partial(number, spec=",.2f")),
            "Usual availability": usual["availability"].map(partial(number, spec=_SHARE)),
            "New availability": chosen["availability"].map(partial(number, spec=_SHARE)),
        }
        suppliers = {
            "Usual": usual["nervousness"],
            "New, without PFG": chosen["nervousness_without_pfg"],
            "New, with PFG": chosen["nervousness"],
        }
        return [
            self._by_item(shown, own, "Usual practice beside the new settings.", numeric=own),
            self._by_item(shown, suppliers, "Nervousness passed to the supplier."),
        ]

    def _each_rule(self) -> Table:
        results = self._results
        typed = _typed(results)
        columns = {
            "Rule": results["candidate"],
            **typed,
            "Training score": results["train_objective"],
            "Held-out score": results["test_objective"],
            "Against usual": results["ratio"].map(wording.change),
            "Availability": results["availability"],
        }
        formats = {"Availability": _SHARE}
        return Table(pd.DataFrame(columns), formats=formats, numeric=[*typed, "Against usual"])

    def _over_all_items(self) -> Table:
        rules = self._comparison.reset_index()
        columns = {
            "Rule": rules["candidate"].replace("recommended", "as chosen"),
            "Chosen for": rules["chosen"],
            "Better than usual": rules["wins"],
            "Worse than usual": rules["losses"],
            "Median score against usual": rules["median_ratio"].map(wording.change),
            "Median bullwhip": rules["median_bullwhip"],
            "Mean availability": rules["mean_availability"],
        }
        return Table(
            pd.DataFrame(columns),
            "The held-out periods of all items.",
            {"Mean availability": _SHARE, "Median bullwhip": ",.2f"},
            numeric=["Median score against usual"],
        )

    def _item_charts(self) -> list[Block]:
        items = [self._tested[place] for place in self._largest(_MOST_DRAWN)]
        charts: list[Block] = [
            Chart(
                f"item_{place}",
                partial(self.item_figure, item),
                f"{shorten(item.name, 50)}. Each rule has its own safety stock; net stock below "
                "zero is backlog.",
            )
            for place, item in enumerate(items, 1)
        ]
        some = f"The {len(items)} items with most demand. In Python, plot(item) draws any other."
        return [some, *charts] if len(items) < len(self._tested) else charts


def _typed(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the parameters that these rows use, with every digit, and blank where unused."""
    return {
        name.capitalize(): rows[name].map(lambda value: "" if isnan(value) else f"{value:.10g}")
        for name in PARAMETERS
        if rows[name].notna().any()
    }


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
