"""The report of one run: in brief for a terminal or a notebook, and in full for a page."""

from collections.abc import Iterator, Sequence
from functools import partial

from chainsim.model.cautions import cautions
from chainsim.model.demand import Recorded
from chainsim.model.rescheduling import KINDS
from chainsim.notes import of_kind
from chainsim.report.description import about, describe, extent, title
from chainsim.report.document import Block, Bullets, Chart, Report, Section, measures_table
from chainsim.report.summary import MOST_ROWS, summary_blocks
from chainsim.report.text import listed, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.answer import answer
from chainsim.studies.simulate.large import is_large, large_summary, levels_of
from chainsim.studies.simulate.load import overload_cautions
from chainsim.studies.simulate.plant import is_plant, outage_sentences, plant_blocks
from chainsim.studies.simulate.shortages import shortage_blocks
from chainsim.studies.simulate.tables import RunTables, periods_of, senders_of
from chainsim.wording import counted

_MOST_NOTES = 12
_MOST_WATERFALLS = 3
_STEADY_RANGE_RATIO = 2.0
"""A steady series of any length stays within about this many times the range of its close-up."""


def brief_report(run: RunTables, more: Sequence[Section]) -> Report:
    sections = [Section("", _summary(run)), *more]
    warned = list(overload_cautions(run)) if _is_measured(run) else []
    doubts = [doubt for doubt in _doubts(run) if doubt not in warned]
    if more_doubts := len(doubts[_MOST_NOTES:]):
        doubts[_MOST_NOTES:] = [f"And {more_doubts:,} more, listed in report.html."]
    return Report(title(chain_of(run.scenario)), sections, _subtitle(run), answer(run, doubts))


def full_report(run: RunTables, more: Sequence[Section]) -> Report:
    chain = chain_of(run.scenario)
    sections = [Section("Summary", _summary(run, on_page=True))]
    if periods_of(run):
        sections.append(Section("Orders and stock", _flow(run)))
    if periods_of(run) and chain.settings.resource:
        caption = (
            "The work that joined each resource, set-ups included, and the periods that it would "
            "take to clear what is left undone. A long run is shown around its peak."
        )
        sections.append(Section("Load", [_chart(run, "load", caption)]))
    if periods_of(run) and senders_of(run):
        sections.append(Section("Nervousness", [*_schedule_charts(run), *_messages(run)]))
    drawing = [_network_chart(run)] if len(chain.stages) > 1 else []
    sections += [
        *more,
        Section("What was simulated", [*drawing, *about(chain), *describe(chain)]),
        Section("To repeat it", [_how_to_repeat(run)]),
    ]
    sections = [each for each in sections if each.blocks]
    # A terminal was warned of the scenario as it loaded. Whoever opens the page was not.
    doubts = list(dict.fromkeys([*cautions(chain), *_doubts(run)]))
    return Report(title(chain), sections, _subtitle(run), answer(run, doubts))


def usual_charts(run: RunTables) -> list[Chart]:
    """Return the figures that a folder always has, since programs may count on their files."""
    from chainsim.studies.simulate.timeline import Timeline

    if not periods_of(run):
        return []
    shown, names = Timeline(run, in_report=True), ["orders", "net_stock", "bullwhip", "network"]
    if shown.close_up != shown.whole:
        names.append("whole_run")
    if senders_of(run) and run.by_lag["variance"].notna().any():
        names.append("forecast_error")
    return [_chart(run, name, "") for name in names]


def _chart(run: RunTables, figure: str, caption: str) -> Chart:
    from chainsim.studies.simulate.figures import draw

    return Chart(figure, partial(draw, run, figure, in_report=True), caption.strip())


def _flow(run: RunTables) -> list[Block]:
    """Return the figures of orders and stock. One that would be flat lines becomes a sentence."""
    from chainsim.report.style import stretch_caption
    from chainsim.studies.simulate.timeline import Timeline

    shown, blocks = Timeline(run, in_report=True), list[Block]()
    scale = "" if shown.is_large else ", on one scale"
    orders = f"The demand on each stage and its orders{scale}."
    if same := [shown.names[at] for at in shown.passing_on()]:
        orders += f" They are the same at {listed(same)}."
    for figure, caption in (
        ("orders", orders),
        ("net_stock", "Stock on hand less backlog, as each period ends."),
    ):
        moving, flat = shown.moving(figure), ""
        if names := [shown.names[at] for at in shown.stages if at not in moving]:
            what = "Net stock does" if figure == "net_stock" else "Demand and orders do"
            flat = f" {what} not change at {listed(names)}."
        words = f"{flat} {shown.scope()}"
        blocks.append(_chart(run, figure, caption + words) if moving else words.strip())
    if run.summary["bullwhip"].count() > 1:  # One bar says no more than the summary.
        caption = (
            "How much orders and net stock vary, against market demand. Beyond the dashed line, a "
            "stage amplifies what the market does."
        )
        blocks.append(_chart(run, "bullwhip", caption))
    if shown.close_up != shown.whole:
        ratios = shown.beyond_close_up()
        markets = chain_of(run.scenario).markets.values()
        has_history = any(isinstance(each, Recorded) for each in markets)
        if max(ratios.values()) > (0 if has_history else _STEADY_RANGE_RATIO):
            where = ", where they stray furthest" if len(ratios) < len(shown.stages) else ""
            caption = f"Orders and net stock over the whole run{where}."
            blocks.append(_chart(run, "whole_run", f"{caption} {stretch_caption(periods_of(run))}"))
    return blocks


def _schedule_charts(run: RunTables) -> list[Chart]:
    """Return the figures of the schedules that change: of the least stable, if there are many."""
    from chainsim.report import schedule_figures, style
    from chainsim.studies.simulate.figures import waterfall

    # A stage that only passes its customer's schedule on would show the same picture.
    senders = senders_of(run)
    own = run.summary.loc[senders, ["instability", "nervousness"]].round(9).drop_duplicates()
    changing = own["instability"][own["instability"] != 0]
    names = list((changing.nlargest(_MOST_WATERFALLS) if is_large(run) else changing).index)
    charts = [
        Chart(
            f"waterfall_{chain_of(run.scenario).number_of(names[place]) + 1}",
            partial(waterfall, run, names[place]),
            "" if place else schedule_figures.WATERFALL_CAPTION,
        )
        for place in style.spread(len(names), _MOST_WATERFALLS)
    ]
    if (run.by_lag["variance"] > 0).any():
        charts.append(_chart(run, "forecast_error", schedule_figures.ERROR_BY_LAG_CAPTION))
    return charts


def _network_chart(run: RunTables) -> Chart:
    from chainsim.studies.simulate.network_figure import MOST_BOXES

    if len(chain_of(run.scenario).stages) > MOST_BOXES:
        return _chart(run, "network", "The stages on each level. End items are on level 0.")
    caption = "Goods flow towards the market, and orders the other way."
    if any(link.units != 1 for stage in chain_of(run.scenario).stages for link in stage.inbound):
        caption += " ×2 on a link means two parts in each unit."
    return _chart(run, "network", caption)


def _subtitle(run: RunTables) -> str:
    chain = chain_of(run.scenario)
    words = f"{extent(chain)}."
    if chain.is_random:
        words += f" Seed {chain.settings.seed}, replication {run.replication}."
    if periods_of(run) < chain.periods:
        words += f" So far, {counted(periods_of(run), 'period')} of them."
    return words


def _is_measured(run: RunTables) -> bool:
    return periods_of(run) > run.scenario.warmup


def _doubts(run: RunTables) -> list[str]:
    flows = [*outage_sentences(run), *_side_flows(run)] if _is_measured(run) else []
    return [*of_kind(run.notes, "doubt", "caution"), *flows]


def _summary(run: RunTables, *, on_page: bool = False) -> list[Block]:
    if not _is_measured(run):
        return []
    summary, notes = run.summary, list[str](of_kind(run.notes, "fact"))
    if len(notes) > _MOST_NOTES and not on_page:
        notes[_MOST_NOTES:] = [f"And {len(notes) - _MOST_NOTES:,} more, listed in report.html."]
    blocks = shortage_blocks(run, len(summary) if on_page else MOST_ROWS)
    if is_plant(run):
        blocks += plant_blocks(run, len(run.resources) if on_page else MOST_ROWS)
    blocks += large_summary(run, on_page=on_page) if is_large(run) else summary_blocks(summary)
    return [*blocks, Bullets(notes, "Notes:")] if notes else blocks


def _side_flows(run: RunTables) -> Iterator[str]:
    """Orders and their bullwhip show neither a second source nor rejects, however large."""
    has_second_source = any(stage.settings.expedite for stage in chain_of(run.scenario).stages)
    if has_second_source and (said := _shares(run, "expedited", "order")):
        yield f"Orders leave out the second source, whose share of all units is {listed(said)}."
    if run._may_reject and (said := _shares(run, "rejected", "received")):
        yield f"Of the units that arrived, the share rejected is {listed(said)}."


def _shares(run: RunTables, part: str, rest: str) -> list[str]:
    """Return one history column's share of the sum of two, at each stage that has any."""
    rows = run.history[run.history["period"] > run.scenario.warmup]
    totals = rows.groupby("stage", sort=False)[[rest, part]].sum()
    shares = (totals[part] / totals.sum(axis=1))[totals[part] > 0]
    return [f"{share:.1%} at {shorten(name, 40)}" for name, share in shares.items()]


def _messages(run: RunTables) -> list[Block]:
    messages = run.reschedules
    messages = messages[messages["issued"] > run.scenario.warmup]
    if messages.empty:
        return ["No schedule was changed in the periods measured."]
    counts = messages.groupby(["stage", "kind"]).size().unstack(fill_value=0)
    counts = counts.reindex(index=senders_of(run), columns=KINDS, fill_value=0).rename_axis("stage")
    if is_large(run):
        counts = counts.groupby(levels_of(run), observed=True).sum()
    caption = (
        "Rescheduling messages in the periods measured. A quantity that moves to an earlier "
        "period is expedited, and one that moves to a later period deferred."
    )
    return [measures_table(counts, caption)]


def _how_to_repeat(run: RunTables) -> str:
    replication = run.replication
    command = f"chainsim run scenario.toml{f' --replication {replication}' if replication else ''}"
    words = (
        "The folder of this report has the tables as CSV, the figures as PNG and PDF, and the "
        f"scenario with every setting worked out. In that folder, run: {command}"
    )
    if run._changes:
        words += (
            ". That gives other numbers, as the scenario, described above, lacks this run's "
            "carriers and seats. To repeat the run, give the same set-up to "
            f'cs.simulate(cs.load("scenario.toml"), {replication}, setup=…).'
        )
    return words
