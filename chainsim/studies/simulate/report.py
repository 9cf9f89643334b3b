"""The report of one run: in brief for a terminal or a notebook, and in full for a page."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from chainsim.model.rescheduling import KINDS
from chainsim.report.description import describe, extent, title
from chainsim.report.document import Block, Bullets, Chart, Report, Section, measures_table
from chainsim.report.summary import summary_blocks
from chainsim.report.text import number, shorten
from chainsim.studies.simulate.tables import RunTables
from chainsim.wording import counted

_MOST_ROWS_ON_A_PAGE = 200
_MOST_NOTES = 12
_MOST_WATERFALLS = 6


def brief_report(run: RunTables, more: Sequence[Section]) -> Report:
    return Report(title(run._chain), [Section("", _summary(run)), *more], _subtitle(run))


def full_report(run: RunTables, more: Sequence[Section]) -> Report:
    chain = run._chain
    about = [text for text in [chain.settings.description] if text]
    sections = [Section("", about), Section("Summary", _summary(run, on_page=True))]
    if run._periods:
        sections.append(Section("Orders and stock", _flow_charts(run)))
    if run._periods and run._senders:
        sections.append(Section("Nervousness", [*_schedule_charts(run), *_messages(run)]))
    drawing = [_network_chart(run)] if len(chain.stages) > 1 else []
    sections += [
        *more,
        Section("What was simulated", [*drawing, *describe(chain)]),
        Section("To repeat it", [_how_to_repeat(run)]),
    ]
    return Report(title(chain), sections, _subtitle(run))


def _chart(run: RunTables, figure: str, caption: str) -> Chart:
    from chainsim.studies.simulate.figures import draw

    return Chart(figure, partial(draw, run, figure), caption.strip())


def _flow_charts(run: RunTables) -> list[Chart]:
    from chainsim.studies.simulate.timeline import Timeline

    timeline = Timeline(run)
    captions = {
        "orders": f"The demand on each stage and its orders, on one scale. {timeline.scope()}",
        "net_stock": f"Stock on hand less backlog, as each period ends. {timeline.scope()}",
        "bullwhip": "How much orders and net stock vary, against market demand. Beyond the "
        "dashed line, a stage amplifies what the market does.",
    }
    if timeline.close_up != timeline.whole:
        captions["whole_run"] = "Orders and net stock over the whole run."
    return [_chart(run, name, caption) for name, caption in captions.items()]


def _schedule_charts(run: RunTables) -> list[Chart]:
    from chainsim.report import schedule_figures, style
    from chainsim.studies.simulate.figures import waterfall

    senders = run._senders
    shown = [senders[position] for position in style.spread(len(senders), _MOST_WATERFALLS)]
    charts = [
        Chart(
            f"waterfall_{run._chain.number_of(name) + 1}",
            partial(waterfall, run, name),
            "" if name != shown[0] else schedule_figures.WATERFALL_CAPTION,
        )
        for name in shown
    ]
    if run.by_lag["variance"].notna().any():
        charts.append(_chart(run, "forecast_error", schedule_figures.ERROR_BY_LAG_CAPTION))
    return charts


def _network_chart(run: RunTables) -> Chart:
    units = any(link.units != 1 for stage in run._chain.stages for link in stage.inbound)
    caption = "Goods flow towards the market, and orders the other way."
    if units:
        caption += " ×2 on a link means two parts in each unit."
    return _chart(run, "network", caption)


def _subtitle(run: RunTables) -> str:
    chain, words = run._chain, f"{extent(run._chain)}."
    if chain.is_random:
        words += f" Seed {chain.settings.seed}, replication {run.replication}."
    if run._periods < chain.periods:
        words += f" So far, {counted(run._periods, 'period')} of them."
    return words


def _summary(run: RunTables, *, on_page: bool = False) -> list[Block]:
    measured = run._periods - run._chain.warmup
    if measured <= 0:
        return ["No period has been measured yet."]
    summary, notes = run.summary, list(run.notes)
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


def _messages(run: RunTables) -> list[Block]:
    messages = run.reschedules
    messages = messages[messages["issued"] > run._chain.warmup]
    if messages.empty:
        return ["No schedule was changed in the periods measured."]
    counts = messages.groupby(["stage", "kind"]).size().unstack(fill_value=0)
    counts = counts.reindex(index=run._senders, columns=KINDS, fill_value=0).rename_axis("stage")
    caption = (
        "Rescheduling messages in the periods measured. A quantity that moves to an earlier "
        "period is expedited, and one that moves to a later period deferred."
    )
    return [measures_table(counts, caption)]


def _how_to_repeat(run: RunTables) -> str:
    replication = run.replication
    command = f"chainsim run scenario.toml{f' --replication {replication}' if replication else ''}"
    return (
        "The folder of this report has the tables as CSV, the figures as PNG and PDF, and the "
        f"scenario with every setting worked out. In that folder, run: {command}"
    )
