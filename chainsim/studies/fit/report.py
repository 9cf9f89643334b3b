"""Sterman's fitted parameters: in a sentence, and in tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from chainsim.report.document import Block, Bullets, Chart, Report, Section, Table
from chainsim.report.text import number
from chainsim.studies.fit.rule import FEWEST_WEEKS, PARAMETERS
from chainsim.wording import counted

GLOSSARY = (
    "θ (theta): how fast the player's forecast follows demand, from 0 (never) to 1 (at once).",
    "α (alpha): the share of a gap in stock that the player corrects each week.",
    "β (beta): the share of what is already on order that the player counts. The rest gets "
    "ordered again.",
    "S′ (desired stock): what the player aims for, in stock plus the counted part of the orders.",
    "R²: the share of the variation in the orders that the rule explains. 1 is all of it.",
)
_HEADINGS = {
    **{name: name.capitalize() for name in ("team", "role", "player", "weeks", "meaning")},
    **PARAMETERS,
    "r_squared": "R²",
    "rmse": "RMSE",
}
_FORMATS = {"θ": ".2f", "α": ".2f", "β": ".2f", "R²": ".2f", "S′": ",.0f", "RMSE": ",.1f"}


def meaning(fit: Mapping[str, Any]) -> str:
    """Say in plain words how a player ordered."""
    theta, alpha, beta, stock = (fit[name] for name in PARAMETERS)
    if fit["weeks"] < FEWEST_WEEKS:
        return f"Chose {counted(fit['weeks'], 'order')}, and a fit takes {FEWEST_WEEKS}."
    if math.isnan(fit["r_squared"]):
        return "Ordered the same every week, whatever happened."
    if math.isnan(theta):
        follows = "Saw no change in demand"
    else:
        speed = "hardly at all" if theta < 0.1 else "gradually" if theta < 0.6 else "quickly"
        follows = f"Followed demand {speed}"
    if math.isnan(beta) or math.isnan(stock):
        sentence = f"{follows}, and paid no attention to stock."
    else:
        share = "none" if beta < 0.005 else "all" if beta > 0.995 else f"{beta:.0%}"
        sentence = (
            f"{follows}, corrected {alpha:.0%} of the gap to a stock of {number(stock, ',.0f')} "
            f"each week, and counted {share} of what was already on order."
        )
    poor = " The rule explains under half of this play, so take that loosely."
    return sentence + poor if fit["r_squared"] < 0.5 else sentence


def fit_table(players: pd.DataFrame, columns: Sequence[str], most_rows: int = 5_000) -> Table:
    keys = [name for name in ("team", "role", "player") if (players[name] != "").any()]
    frame = players[[*keys, *columns]].rename(columns=_HEADINGS)
    return Table(frame, formats=_FORMATS, most_rows=most_rows, keys=max(len(keys), 1))


def fit_blocks(players: pd.DataFrame) -> list[Block]:
    """Return the whole fit, for a page."""
    from chainsim.studies.fit.figures import fit_figure

    return [
        Bullets(GLOSSARY),
        Chart(
            "parameters",
            lambda: fit_figure(players),
            "A dot is a player, a bar the median, and an arrow a value beyond the scale.",
        ),
        fit_table(players, ["weeks", *PARAMETERS, "r_squared", "rmse"]),
        fit_table(players, ["meaning"]),
    ]


def _headline(players: pd.DataFrame, medians: pd.Series) -> str:
    fitted = int(players["rmse"].count())
    if not fitted:
        return (
            f"A fit takes {FEWEST_WEEKS} orders that are not all the same, and nobody chose them."
        )
    names = {**PARAMETERS, "r_squared": "R²"}
    values = ", ".join(f"{s} {number(medians[name], _FORMATS[s])}" for name, s in names.items())
    sentence = meaning({**medians, "weeks": FEWEST_WEEKS})
    lead = "The median of " + counted(fitted, "player") if fitted > 1 else "The player"
    return f"{lead}: {values}. {sentence}"


def fit_summary(players: pd.DataFrame, medians: pd.Series) -> Report:
    table = fit_table(players, [*PARAMETERS, "r_squared"], 200)
    blocks: list[Block] = [table, _headline(players, medians), Bullets(GLOSSARY)]
    return Report("Sterman's rule, fitted to each player", [Section("", blocks)])


def fit_report(players: pd.DataFrame, medians: pd.Series, notes: Sequence[str]) -> Report:
    sections = [Section("", [_headline(players, medians), *fit_blocks(players)])]
    if notes:
        sections.append(Section("How the file was read", [Bullets(notes)]))
    return Report("Sterman's rule, fitted to each player", sections)
