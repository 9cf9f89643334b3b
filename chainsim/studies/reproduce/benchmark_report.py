"""The standard problems, in tables and one figure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import (
    Answer,
    Block,
    Bullets,
    Chart,
    KeyNumber,
    Report,
    Section,
    Table,
)
from chainsim.studies.reproduce.problems import FAMILIES
from chainsim.studies.reproduce.published import AGREES, MISMATCH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAPTION = "How far each problem's cost lies above its published optimum, with 95% intervals."


def benchmark_report(rows: pd.DataFrame, replications: int) -> Report:
    """It ends with the outcome, which stays on a terminal's screen."""
    families = [
        Section(FAMILIES[name].title, [FAMILIES[name].method, _table(own)])
        for name, own in rows.groupby("family", sort=False)
    ]
    return Report(
        "The standard problems",
        [*families, _outcome(rows)],
        f"Cost per period, from {replications:,} replications that the search never saw. "
        "± gives a 95% interval.",
        _answer(rows),
    )


def _answer(rows: pd.DataFrame) -> Answer:
    tuned, thumb = rows["tuned_gap"], rows["baseline_gap"]
    verdict = (
        f"Tuned from cold, chainsim's rules cost {tuned.mean():z.2%} more than the published "
        f"optima on average, where a rule of thumb costs {thumb.mean():.0%} more."
    )
    if checked := rows["verdict"].isin([AGREES, MISMATCH]).sum():
        agreeing = (rows["verdict"] == AGREES).sum()
        verdict += f" {agreeing} of {checked} published costs agree within sampling error."
    worst = KeyNumber(
        f"Worst of {len(rows)} problems",
        f"{tuned.max():+.2%}",
        f"rule of thumb: {thumb.max():+.0%}",
    )
    means = rows.groupby("family", sort=False)[["tuned_gap", "baseline_gap"]].mean()
    panels = [
        Bars(title, means[column].tolist(), "+.1%", reach=means.max(axis=None))
        for title, column in zip(("Tuned from cold", "Rule of thumb"), means, strict=True)
    ]
    caption = "Mean cost above the published optimum, by family of problems."
    return Answer(verdict, bar_chart("families", list(means.index), panels, caption), [worst])


def _gaps(rows: pd.DataFrame, cost: str, reference: str) -> list[str | None]:
    gaps, margins = rows[f"{cost}_gap"], rows[f"{cost}_margin"] / rows[reference]
    return [
        None if np.isnan(gap) else f"{gap:+.2%} ±{100 * margin:.2f}"
        for gap, margin in zip(gaps, margins, strict=True)
    ]


def _table(rows: pd.DataFrame) -> Table:
    columns = {
        "Problem": rows["problem"],
        "Published rule": rows["published"],
        "Simulated, gap": pd.Series(_gaps(rows, "simulated", "published"), rows.index, object),
        "Optimum": rows["optimum"],
        "Tuned, gap": _gaps(rows, "tuned", "optimum"),
        "Rule of thumb": rows["baseline_gap"],
    }
    formats = {"Published rule": ".2f", "Optimum": ".2f", "Rule of thumb": "+.0%"}
    return Table(pd.DataFrame(columns), "", formats, numeric=["Simulated, gap", "Tuned, gap"])


def _outcome(rows: pd.DataFrame) -> Section:
    by_family = rows.groupby(rows["family"].rename("Family"), sort=False)
    means = by_family.agg(
        **{
            "Problems": ("problem", "size"),
            "Tuned, mean": ("tuned_gap", "mean"),
            "Tuned, worst": ("tuned_gap", "max"),
            "Rule of thumb, mean": ("baseline_gap", "mean"),
        }
    )
    wrong = rows[rows["verdict"] == MISMATCH]
    lines = [
        f"{row.family}, {row.problem}: published as {row.published:.5g}, and simulated as "
        f"{row.simulated:.5g} ± {row.simulated_margin:.2g}."
        for row in wrong.itertuples()
    ]
    blocks: list[Block] = [
        Chart("gaps", lambda: _figure(rows), _CAPTION),
        Table(means, "Above the optimum:", dict.fromkeys(means.columns[1:], ".2%")),
    ]
    if lines:
        blocks.append(Bullets(lines, "Mismatches:"))
    return Section("Outcome", blocks)


def _figure(rows: pd.DataFrame) -> "Figure":
    from matplotlib.ticker import PercentFormatter

    from chainsim.report import style

    figure, panels = style.new_figure(2, 1, 4.4, sharex=True)
    families = rows["family"].unique()
    places = np.arange(len(rows)) + 3 * pd.factorize(rows["family"])[0]
    for number, name in enumerate(families):
        own, colour = rows["family"] == name, style.stage_colour(number)
        margins = (rows["tuned_margin"] / rows["optimum"])[own]
        panels[0].errorbar(places[own], rows["tuned_gap"][own], margins, fmt=".", color=colour)
        panels[1].plot(places[own], rows["baseline_gap"][own], ".", color=colour)
    for axes, title in zip(panels, ("Tuned from cold", "Rule of thumb"), strict=True):
        style.set_title(axes, title)
        axes.axhline(0, color=style.INK, linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylabel("Above the optimum")
    panels[1].set_xticks([places[rows["family"] == name].mean() for name in families], families)
    return figure
