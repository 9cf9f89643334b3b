"""The report of one run: in brief for a terminal or a notebook, and in full for a page."""

from collections.abc import Iterator

import pandas as pd

from chainsim.model.rescheduling import KINDS
from chainsim.report.description import describe, extent, title
from chainsim.report.document import Block, Bullets, Report, Section, measures_table
from chainsim.report.summary import summary_blocks
from chainsim.report.text import number, shorten
from chainsim.studies.simulate.mrp_table import MrpRecord
from chainsim.studies.simulate.view import RunView
from chainsim.wording import counted

_MOST_ROWS_ON_A_PAGE = 200
_MOST_NOTES = 12


def brief_report(run: RunView) -> Report:
    return Report(title(run.chain), [Section("", _summary(run))], _subtitle(run))


def full_report(run: RunView, record: MrpRecord | None = None) -> Report:
    from chainsim.studies.simulate.charts import RunCharts

    charts = RunCharts(run)
    about = [text for text in [run.chain.settings.description] if text]
    sections = [Section("", about), Section("Summary", _summary(run, on_page=True))]
    if run.periods:
        sections.append(Section("Orders and stock", charts.of_flow()))
    if run.periods and run.senders:
        sections.append(Section("Nervousness", [*charts.of_schedules(), *_messages(run)]))
    if record is not None:
        sections.append(record.section())
    drawing = [charts.of_network()] if len(run.chain.stages) > 1 else []
    sections.append(Section("What was simulated", [*drawing, *describe(run.chain)]))
    sections.append(Section("To repeat it", [_how_to_repeat(run)]))
    return Report(title(run.chain), sections, _subtitle(run))


def _subtitle(run: RunView) -> str:
    chain, words = run.chain, f"{extent(run.chain)}."
    if chain.is_random:
        words += f" Seed {chain.settings.seed}, replication {run.results.replication}."
    if run.periods < chain.periods:
        words += f" So far, {counted(run.periods, 'period')} of them."
    return words


def _summary(run: RunView, *, on_page: bool = False) -> list[Block]:
    measured = run.periods - run.chain.warmup
    if measured <= 0:
        return ["No period has been measured yet."]
    summary, notes = run.results.summary, list(run.results.notes)
    tables = summary_blocks(summary, _MOST_ROWS_ON_A_PAGE) if on_page else summary_blocks(summary)
    if len(notes) > _MOST_NOTES and not on_page:
        notes[_MOST_NOTES:] = [f"And {len(notes) - _MOST_NOTES:,} more, listed in report.html."]
    findings = " ".join(_findings(summary, measured))
    blocks = [findings, *tables] if findings else tables
    return [*blocks, Bullets(notes, "Notes:")] if notes else blocks


def _findings(summary: pd.DataFrame, measured: int) -> Iterator[str]:
    bullwhip = summary["bullwhip"].dropna()
    if not bullwhip.empty:
        times = f"{number(bullwhip.max())} times the variance of market demand"
        if len(summary) == 1:
            yield f"Orders have {times}."
        else:
            stage = shorten(bullwhip.idxmax(), 40)
            yield f"Bullwhip is highest at {stage}: its orders have {times}."
    if cost := summary["cost"].sum():
        yield (
            f"The chain costs {number(cost)} a period, or {number(cost * measured)} over the "
            f"{counted(measured, 'period')} measured."
        )


def _messages(run: RunView) -> list[Block]:
    messages = run.results.reschedules
    messages = messages[messages["issued"] > run.chain.warmup]
    if messages.empty:
        return ["No schedule was changed in the periods measured."]
    counts = messages.groupby(["stage", "kind"]).size().unstack(fill_value=0)
    counts = counts.reindex(index=run.senders, columns=KINDS, fill_value=0).rename_axis("stage")
    caption = (
        "Rescheduling messages in the periods measured. A quantity that moves to an earlier "
        "period is expedited, and one that moves to a later period deferred."
    )
    return [measures_table(counts, caption)]


def _how_to_repeat(run: RunView) -> str:
    replication = run.results.replication
    command = f"chainsim run scenario.toml{f' --replication {replication}' if replication else ''}"
    return (
        "The folder of this report has the tables as CSV, the figures as PNG and PDF, and the "
        f"scenario with every setting worked out. In that folder, run: {command}"
    )
