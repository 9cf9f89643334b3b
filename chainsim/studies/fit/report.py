"""Sterman's fitted parameters: for a class, and in tables."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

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
from chainsim.report.text import number
from chainsim.studies.fit.meaning import is_pinned
from chainsim.studies.fit.rule import FEWEST_WEEKS, PARAMETERS
from chainsim.wording import counted

GLOSSARY = (
    "θ (theta): how fast the player's forecast follows demand, from 0 (never) to 1 (at once).",
    "α (alpha): the share of a gap in stock that the player corrects each week.",
    "β (beta): the share of what is already on order that the player counts. The rest gets "
    "ordered again.",
    "S′ (desired stock): what the player aims for, in stock plus the counted part of the orders.",
    "R²: the share of the variation in the orders that the rule explains. 1 is all of it.",
    "The range beside a value is its 95% interval. Where that is 0 to 1, the play says nothing.",
)
_TITLE = "Sterman's rule, fitted to each player"
_GROUPS = ("round", "treatment")
_HEADINGS = {
    **{n: n.capitalize() for n in (*_GROUPS, "team", "role", "player", "weeks", "meaning")},
    **PARAMETERS,
    "r_squared": "R²",
    "rmse": "RMSE",
}
_FORMATS = {"θ": ".2f", "α": ".2f", "β": ".2f", "R²": ".2f", "S′": ",.0f", "RMSE": ",.1f"}


def people(players: pd.DataFrame) -> pd.DataFrame:
    """Leave out the bots, unless nobody else could be fitted."""
    others = players[~players["bot"]]
    return others if others["rmse"].count() else players


def fit_table(players: pd.DataFrame, columns: Sequence[str], most_rows: int = 5_000) -> Table:
    keys = [n for n in (*_GROUPS, "team", "role", "player") if n in players and players[n].any()]
    frame = players[[*keys, *columns]].copy()
    for name in set(columns) & set(PARAMETERS):
        frame[name] = [_with_interval(fit, name) for fit in players.to_dict("records")]
    named = frame.rename(columns=_HEADINGS)
    return Table(named, formats=_FORMATS, most_rows=most_rows, keys=max(len(keys), 1))


def _with_interval(fit: Mapping[str, Any], name: str) -> str:
    value = number(fit[name], _FORMATS[PARAMETERS[name]])
    return value if math.isnan(fit[name]) else f"{value} ({_interval(fit, name)})"


def _interval(fit: Mapping[str, Any], name: str) -> str:
    low, high, spec = fit[f"{name}_low"], fit[f"{name}_high"], _FORMATS[PARAMETERS[name]]
    return f"{low:{spec}} or more" if math.isinf(high) else f"{low:{spec}}–{high:{spec}}"


def _groups(players: pd.DataFrame) -> list[str]:
    return [name for name in _GROUPS if name in players and players[name].nunique() > 1]


def _by_group(players: pd.DataFrame) -> list[Block]:
    """Return the medians of each round and treatment, if there are several."""
    keys, fitted = _groups(players), people(players).dropna(subset="rmse")
    if not keys or fitted.empty:
        return []
    groups = fitted.groupby(keys, sort=False)
    medians = groups[[*PARAMETERS, "r_squared"]].median().assign(Players=groups.size())
    frame = medians.reset_index().rename(columns=_HEADINGS)
    return [Table(frame, "The median player.", _FORMATS, keys=len(keys))]


def _chart(players: pd.DataFrame) -> Chart:
    from chainsim.studies.fit.figures import fit_figure

    caption = (
        "A dot is a player, hollow where the play does not pin the value down. A bar is the "
        "median, and an arrow a value beyond the scale."
    )
    return Chart("parameters", lambda: fit_figure(people(players)), caption)


def _tables(players: pd.DataFrame) -> list[Block]:
    return [
        *_by_group(players),
        fit_table(players, ["weeks", *PARAMETERS, "r_squared", "rmse"]),
        fit_table(players, ["meaning"]),
    ]


def fit_blocks(players: pd.DataFrame) -> list[Block]:
    """Return the whole fit, for a page."""
    answer = _answer(players)
    said = " ".join([answer.verdict, *answer.doubts])
    return [said, Bullets(GLOSSARY), _chart(players), *_tables(players)]


def _answer(players: pd.DataFrame) -> Answer:
    fitted = people(players).dropna(subset="rmse")
    if fitted.empty:
        return Answer(
            f"A fit takes {FEWEST_WEEKS} orders that are not all the same, and nobody chose them."
        )
    medians = fitted[[*PARAMETERS, "r_squared"]].apply(lambda each: each.dropna().median())
    noun, count = "bot" if fitted["bot"].all() else "player", len(fitted)
    first = fitted.iloc[0]

    def key_number(name: str) -> KeyNumber:
        symbol, value = PARAMETERS[name], number(medians[name], _FORMATS[PARAMETERS[name]])
        if count == 1:
            return KeyNumber(symbol, value, f"95% interval {_interval(first, name)}")
        pinned = is_pinned(fitted, name).sum()
        return KeyNumber(f"Median {symbol}", value, f"pinned down for {pinned:,} of {count:,}")

    verdict, *doubts = re.split(r"(?<=\.) ", first["meaning"])
    if count > 1:
        pooled = [f"{name}s" for name in _groups(fitted)]
        doubts = [f"The medians are over all {' and '.join(pooled)}."] if pooled else []
        if "rounds" in pooled:
            doubts.append(f"A {noun} counts once for each round.")
        under, over = (fitted["beta_high"] < 0.5).sum(), (fitted["beta_low"] > 0.5).sum()
        rest = count - under - over
        unknown = f"; for {rest:,} the play does not tell" if rest else ""
        verdict = (
            f"Of {counted(count, noun)}, {under:,} clearly counted under half of what they had on "
            f"order, and {over:,} over half{unknown}. "
            f"The median R² is {medians['r_squared']:.2f}."
        )
    return Answer(verdict, _chart(players), [*map(key_number, PARAMETERS)], doubts)


def fit_summary(players: pd.DataFrame) -> Report:
    table = fit_table(players, [*PARAMETERS, "r_squared"], 200)
    blocks: list[Block] = [*_by_group(players), table, Bullets(GLOSSARY)]
    return Report(_TITLE, [Section("", blocks)], answer=_answer(players))


def fit_report(players: pd.DataFrame, notes: Sequence[str]) -> Report:
    sections = [Section("", [Bullets(GLOSSARY), *_tables(players)])]
    if notes:
        sections.append(Section("How the file was read", [Bullets(notes)]))
    return Report(_TITLE, sections, answer=_answer(players))
