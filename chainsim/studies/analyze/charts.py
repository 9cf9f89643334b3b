"""Which figures an analysis has, and what goes into each."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from chainsim.errors import ChainsimError, suggestion
from chainsim.report import schedule_figures, style
from chainsim.report.description import describe
from chainsim.report.document import Block, Chart, Report, Section
from chainsim.scenario.scenario import Scenario
from chainsim.studies.analyze import figures
from chainsim.studies.analyze.answers import Answers, linear_chain_of
from chainsim.studies.analyze.figures import Line
from chainsim.studies.analyze.report import STEPS_CAPTION, AnalysisReport

_FIGURES = (
    *("overview", "frequency", "steps", "impulse", "poles"),
    *("periodogram", "forecast_error", "variance_difference"),
)
_MOST_ROWS = 1_000


class _Subject(NamedTuple):
    """What one line of a figure shows."""

    label: str
    position: int
    analysis: Answers
    stage: str
    market: str


def draw(
    analysis: Answers,
    figure: str,
    stage: str | None = None,
    compare: Mapping[str, Any] | None = None,
    series: ArrayLike | None = None,
) -> Figure:
    if not isinstance(figure, str) or figure not in _FIGURES:
        advice = suggestion(str(figure), _FIGURES)
        if str(figure) in linear_chain_of(analysis).scenario.stages:
            advice = f"To draw that stage, write plot(stage={figure!r})."
        raise ChainsimError(f"plot: there is no figure named {figure!r:.40}. {advice}")
    if series is not None and figure != "periodogram":
        raise ChainsimError(f"plot: '{figure}' takes no series. Ask for 'periodogram'.")
    subjects = _stages(analysis, stage) if compare is None else _rules(analysis, stage, compare)
    subjects = [subjects[place] for place in style.spread(len(subjects))]
    if figure == "poles":
        return figures.poles_and_zeros([_line(s, _roots(s)) for s in subjects])
    if figure == "periodogram":
        return figures.periodogram(_periodograms(subjects, series))
    if figure == "forecast_error":
        return _forecast_error(subjects)
    if figure == "variance_difference":
        lines = [_line(s, s.analysis.variance_difference(s.stage)) for s in subjects]
        return figures.variance_difference(lines)
    rows = []
    if figure in ("overview", "frequency"):
        rows.append(("frequency", [_line(s, _frequency_response(s)) for s in subjects]))
    if figure != "frequency":
        respond = Answers.impulse_response if figure == "impulse" else Answers.step_response
        periods = max(map(_settling_time, subjects))
        lines = [_line(s, respond(s.analysis, s.stage, periods, market=s.market)) for s in subjects]
        rows.append(("impulse" if figure == "impulse" else "step", lines))
    return figures.responses(rows)


def full_report(report: AnalysisReport) -> Report:
    analysis = report.answers
    linear = linear_chain_of(analysis)

    def chart(name: str, caption: str) -> Chart:
        return Chart(name, partial(draw, analysis, name), caption)

    measures: list[Block] = report.measures(_MOST_ROWS)
    if not linear.why_no_summary and np.isfinite(analysis.by_lag["variance"].astype(float)).any():
        measures.append(chart("forecast_error", schedule_figures.ERROR_BY_LAG_CAPTION))
    if len(linear.series) == 1:
        caption = "The waves that make up demand, and how much each stage's orders magnify them."
        measures.append(chart("periodogram", caption))
    if report.integrated:
        caption = "Order variance less demand variance, as each stage's own lead time changes."
        measures.append(chart("variance_difference", caption))
    dynamics = [
        *report.dynamics(_MOST_ROWS),
        chart(
            "frequency",
            "The size of the waves in orders and net stock for a wave of size 1 in market "
            "demand. Orders above the dashed line are bullwhip.",
        ),
        *([] if report.has_few_paths else [chart("steps", STEPS_CAPTION)]),
        chart(
            "poles", "Poles (×) and zeros (○) of the orders. Stable poles are inside the circle."
        ),
    ]
    sections = [Section("Measures", measures)] if measures else []
    sections += [Section("Responses", dynamics), Section("The chain", describe(linear.chain))]
    return report.report(sections)


def _stages(analysis: Answers, stage: str | None) -> list[_Subject]:
    if stage is not None:
        linear_chain_of(analysis).chain.number_of(stage)
    paths = linear_chain_of(analysis).paths()
    # A stage keeps its own colour, unless some stage needs a line for each of its markets.
    return [
        _Subject(path.label, position, analysis, path.stage, path.market)
        for position, path in enumerate(paths)
        if stage in (None, path.stage)
    ]


def _rules(analysis: Answers, stage: str | None, compare: Mapping[str, Any]) -> list[_Subject]:
    rules = compare.values() if isinstance(compare, Mapping) else ()
    if not rules or not all(isinstance(rule, Mapping | Scenario | Answers) for rule in rules):
        raise ChainsimError(
            f"compare: found {compare!r:.60}. Give each line a label and its changes, as in "
            "{'as it is': {}, 'slower': {'*.lead_time': 5}}."
        )
    subjects: list[_Subject] = []
    for label, rule in compare.items():
        rule = (
            rule
            if isinstance(rule, Answers | Scenario)
            else linear_chain_of(analysis).scenario.replace(rule)
        )
        other = rule if isinstance(rule, Answers) else Answers(rule)
        own = _stages(other, stage)
        for subject in own:
            name = f"{label}: {subject.label}" if len(own) > 1 else str(label)
            subjects.append(subject._replace(label=name, position=len(subjects)))
    return subjects


def _line(subject: _Subject, table: pd.DataFrame) -> Line:
    return Line(subject.label, subject.position, table)


def _frequency_response(subject: _Subject) -> pd.DataFrame:
    analysis, stage, market = subject[2:]
    # Long delays ripple, and smoothing acts close to zero.
    even = np.linspace(0, np.pi, 1_025)
    points = np.union1d(even, np.geomspace(1e-4, even[8], 30))
    return analysis.frequency_response(stage, points, market=market)


def _settling_time(subject: _Subject) -> int:
    """Return how many periods show all that happens after an impulse, within reason."""
    analysis, stage, market = subject[2:]
    linear = linear_chain_of(analysis)
    if not linear.responses.is_stable(linear.chain.number_of(stage)):
        return 40
    table = analysis.impulse_response(stage, 1_000, market=market)
    sizes = table[["order", "net_stock"]].abs()
    moving = table["period"][(sizes > 0.005 * sizes.max()).any(axis="columns")]
    return int(np.clip(1.2 * max(moving, default=0), 20, 1_000))


def _roots(subject: _Subject) -> pd.DataFrame:
    analysis, stage, market = subject[2:]
    poles, zeros = analysis.poles(stage, market=market), analysis.zeros(stage, market=market)
    is_pole = np.arange(len(poles) + len(zeros)) < len(poles)
    return pd.DataFrame({"root": np.concatenate([poles, zeros]), "is_pole": is_pole})


def _periodograms(subjects: list[_Subject], series: ArrayLike | None) -> list[Line]:
    if series is None:
        first = linear_chain_of(subjects[0].analysis)
        if not first.series:
            raise ChainsimError(
                "plot: a periodogram needs a series, and this scenario has none. Pass series=[…]."
            )
        series = first.series[first.chain.number_of(subjects[0].market)]
    return [_line(s, s.analysis.periodogram(s.stage, series, market=s.market)) for s in subjects]


def _forecast_error(subjects: list[_Subject]) -> Figure:
    labels = [""] * (max(subject.position for subject in subjects) + 1)
    tables = []
    for label, position, analysis, stage, _ in subjects:
        labels[position] = label
        table = analysis.by_lag[analysis.by_lag["stage"] == stage].assign(stage=label)
        tables.append(table.replace(np.inf, np.nan))
    if not any(table["variance"].notna().any() for table in tables):
        raise ChainsimError(
            "plot: there are no order forecasts with a finite error to draw. Give a stable stage "
            "`guidance`."
        )
    return schedule_figures.error_by_lag(pd.concat([t for t in tables if len(t)]), labels)
