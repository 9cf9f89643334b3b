"""An analysis as tables and sentences, for a terminal, a notebook or a result folder."""

from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.engines.exact.long_run import processes_of
from chainsim.engines.exact.response import OUTPUTS
from chainsim.model.misplanning import misplanning_cautions
from chainsim.notes import Note, of_kind
from chainsim.report.description import title
from chainsim.report.document import (
    Answer,
    Block,
    Bullets,
    Chart,
    KeyNumber,
    Report,
    Section,
    Table,
    measures_table,
)
from chainsim.report.summary import MOST_ROWS, bullwhip_sentence, most_bullwhip, summary_blocks
from chainsim.report.text import listed, number, shorten
from chainsim.scenario.scenario import notes_of
from chainsim.studies.analyze.answers import Answers, linear_chain_of
from chainsim.studies.analyze.linear_chain import Path
from chainsim.studies.analyze.periodogram import predicted_bullwhip
from chainsim.studies.simulate import simulate
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEPS_CAPTION = "What follows when market demand rises by 1 in period 0, and stays there."
_MOST_LINES = 8
_MEANINGS = [
    "Largest pole: the share of a disturbance that is left after each period, in the end.",
    "Peak: the most that orders magnify a wave in demand, at that frequency in radians a period.",
    "Noise bandwidth: π times the bullwhip under independent demand.",
]


class AnalysisReport:
    def __init__(self, answers: Answers) -> None:
        self.answers = answers
        self._linear = linear = linear_chain_of(answers)
        self._chain, self._names = linear.chain, linear.scenario.stages

    @cached_property
    def notes(self) -> list[str]:
        cautions = misplanning_cautions(self._chain)
        return [*notes_of(self._linear.scenario), *cautions, *self._remarks()]

    def responses(self, paths: list[Path]) -> pd.DataFrame:
        rows = []
        for stage, market, _ in paths:
            order, stock = (self._linear.response(stage, output, market) for output in OUTPUTS)
            rows.append(
                (
                    *(stage, market, order.is_stable and stock.is_stable),
                    max(order.largest_pole(), stock.largest_pole()),
                    *(*order.peak, order.noise_bandwidth),
                )
            )
        columns = ["stable", "largest_pole", "peak", "peak_frequency", "noise_bandwidth"]
        return pd.DataFrame(rows, columns=["stage", "market", *columns])

    def roots(self, paths: list[Path]) -> pd.DataFrame:
        answers = self.answers
        rows = [
            (stage, market, output, kind, root.real, root.imag, abs(root))
            for stage, market, _ in paths
            for output in OUTPUTS
            for kind, find in (("pole", answers.poles), ("zero", answers.zeros))
            for root in find(stage, output, market=market)
        ]
        columns = ["stage", "market", "output", "kind", "real", "imaginary", "size"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def prediction(self) -> pd.DataFrame:
        """The bullwhip that the periodogram predicts, and that a run on the same periods gives."""
        responses = self._linear.responses
        predicted = [
            predicted_bullwhip(
                responses,
                n,
                {m: self._linear.series[m] * units for m, units in responses.served(n).items()},
            )
            for n in range(len(self._names))
        ]
        table = pd.DataFrame({"predicted": predicted}, index=pd.Index(self._names, name="stage"))
        # An unstable chain could overflow.
        run = simulate(self._linear.scenario) if self.answers.stable else None
        return table.assign(simulated=np.nan if run is None else run.summary["bullwhip"])

    @cached_property
    def integrated(self) -> list[str]:
        """The stages that face integrated demand, where variances can be had."""
        processes = {} if self._linear.why_no_summary else processes_of(self._chain)
        return [self._names[market] for market, process in processes.items() if process.differences]

    @cached_property
    def differences(self) -> pd.DataFrame:
        return self._stacked("variance_difference", [(name, {}) for name in self.integrated])

    def _remarks(self) -> Iterator[Note]:
        if names := self._linear.forewarned:
            yield Note(
                f"{listed(names)}: responses, peaks and noise bandwidths are to demand that the "
                "market's order forecasts did not announce."
            )
        if self._linear.why_no_summary:
            given = "Long-run measures need normal, arima or evolving demand. A run measures this."
            text = given if self._linear.series else self._linear.why_no_summary
            yield Note(text, options=["demand"])
            return
        if any(demand.shocks for demand in self._chain.markets.values()):
            yield Note("Shocks pass, so they leave the long-run measures as they are.")
        if any(stage.settings.fixed_orders for stage in self._chain.stages):
            yield Note("The long run starts after the fixed orders.")
        for name in self.integrated[:MOST_ROWS]:
            roots = self.answers.demand_roots(name)
            ordering = f" Its poles and zeros are ordered {roots.ordering}"
            case = f" (case {roots.case})" if roots.case else ""
            yield Note(
                f"{name}: demand is integrated, so its variance is infinite and bullwhip is "
                f"undefined.{f'{ordering}{case}.' if roots.ordering else ''}",
                place=name,
            )

    def verdict(self) -> str:
        if self.answers.stable:
            swings = bullwhip_sentence(self._bullwhip())
            return f"The chain is stable: every disturbance dies away. {swings}".strip()
        table = self.answers.stability
        return (
            f"The chain is unstable at {listed(table.index[~table['stable']], 3)}, with a pole of "
            f"size {number(table['largest_pole'].max())}: swings there never die away. Correct "
            "stock more gently, but do correct it, and count what is on order."
        )

    def answer(self) -> Answer:
        poles = self.answers.stability["largest_pole"]
        numbers = [KeyNumber("Largest pole", number(poles.max()), "stable below 1")]
        stage = str(poles.idxmax())
        if self.answers.stable:
            stage = next(iter(most_bullwhip(self._bullwhip())), stage)
            numbers[:0] = self._numbers(stage)
        only = None if self.has_few_paths else stage

        def draw() -> "Figure":
            charts = import_module("chainsim.studies.analyze.charts")  # matplotlib is slow to load.
            figure: Figure = charts.draw(self.answers, "steps", only)
            return figure

        picture = Chart("steps" if only is None else "worst_steps", draw, STEPS_CAPTION)
        return Answer(self.verdict(), picture, numbers, of_kind(self.notes, "doubt", "caution"))

    @cached_property
    def has_few_paths(self) -> bool:
        return not list(islice(self._linear.paths(), _MOST_LINES, _MOST_LINES + 1))

    def _bullwhip(self) -> pd.Series:
        if not self._linear.why_no_summary:
            return self.answers.summary["bullwhip"]
        return self.prediction["predicted"] if self._linear.series else pd.Series(dtype=float)

    def _numbers(self, stage: str) -> Iterator[KeyNumber]:
        at = f" at {shorten(stage, 20)}" if self._names[1:] else ""
        path = next((path for path in self._linear.paths() if path.stage == stage), None)
        if path:
            peak = number(self.responses([path])["peak"].iloc[0])
            yield KeyNumber(f"Most that orders magnify a wave{at}", peak, "passing demand on: 1")
        if not self._linear.why_no_summary and (cost := self.answers.summary["cost"]).any():
            dearest = f"most at {shorten(cost.idxmax(), 20)}: {number(cost.max())}"
            beside = dearest if self._names[1:] else "in the long run"
            yield KeyNumber("The chain's cost a period", number(cost.sum()), beside)

    def measures(self, most_rows: int = MOST_ROWS) -> list[Block]:
        blocks: list[Block] = []
        if not self._linear.why_no_summary:
            blocks += summary_blocks(self.answers.summary, most_rows)
        if self._linear.series:
            periods = counted(self._chain.periods - self._chain.warmup, "period")
            caption = f"Bullwhip over {periods} of this demand, from its periodogram and a run:"
            blocks.append(measures_table(self.prediction, caption, most_rows=most_rows))
        if self.integrated:
            wide = self.differences.pivot(index="lead_time", columns="stage").droplevel(0, axis=1)
            caption = "Order variance less demand variance. Above zero, there is bullwhip:"
            blocks.append(Table(wide.iloc[:, :MOST_ROWS].rename_axis(index="Lead time"), caption))
        return blocks

    def dynamics(self, most_rows: int = MOST_ROWS) -> list[Block]:
        found = list(islice(self._linear.paths(), most_rows + 1))
        paths = found[:most_rows]
        table = self.responses(paths).drop(columns="market").assign(stage=[p.label for p in paths])
        caption = "How each stage's orders answer market demand:"
        blocks: list[Block] = [measures_table(table, caption, most_rows=most_rows)]
        if len(found) > most_rows:
            blocks.append(
                f"These are the first {most_rows:,} rows of responses.csv, which --out writes."
            )
        if not table["stable"].all():
            unstable = self.roots(paths).query(
                "kind == 'pole' and size > 1 - 1e-7 and imaginary >= 0"
            )
            poles = unstable[["stage", "real", "imaginary", "size"]].round(9).drop_duplicates()
            caption = "The poles on or outside the unit circle, one of each complex pair:"
            blocks.append(measures_table(poles, caption, most_rows=most_rows))
        return [*blocks, Bullets(_MEANINGS)]

    def report(self, sections: list[Section]) -> Report:
        notes = of_kind(self.notes, "fact")
        last = [Section("", [Bullets(notes, "Notes:")])] if notes else []
        subtitle = f"Exact analysis of {counted(len(self._names), 'stage')}, in the long run."
        return Report(title(self._chain), [*sections, *last], subtitle, self.answer())

    def brief(self) -> Report:
        return self.report([Section("", [*self.measures(), *self.dynamics()])])

    def small_tables(self) -> dict[str, pd.DataFrame]:
        """Return the small tables."""
        answers = self.answers
        tables = {} if self._linear.why_no_summary else {"summary": answers.summary}
        if tables and len(answers.by_lag):
            tables["by_lag"] = answers.by_lag
        paths = list(self._linear.paths())
        tables |= {"responses": self.responses(paths), "poles_and_zeros": self.roots(paths)}
        if self._linear.series:
            tables["prediction"] = self.prediction
        if self.integrated:
            tables["variance_difference"] = self.differences
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        paths = [(path.stage, {"market": path.market}) for path in self._linear.paths()]
        tables = self.small_tables()
        for name in ("frequency_response", "impulse_response", "step_response"):
            tables[name] = self._stacked(name, paths)
        faced = [
            (self._names[market], {"series": series})
            for market, series in self._linear.series.items()
        ]
        return tables | ({"periodogram": self._stacked("periodogram", faced)} if faced else {})

    def _stacked(self, method: str, calls: list[tuple[str, dict[str, Any]]]) -> pd.DataFrame:
        """Put a method's tables one below another, each headed by its stage and any market."""
        tables = []
        for stage, options in calls:
            table = getattr(self.answers, method)(stage, **options)
            keys = {"stage": stage} | {key: options[key] for key in options.keys() & {"market"}}
            tables.append(table.assign(**keys)[[*keys, *table]])
        return pd.concat(tables, ignore_index=True)
