"""A finished round as files: JSON, HTML and CSV. And homework's comparison of its treatments."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import pandas as pd
from pydantic_core import to_json

from chainsim.game.debrief.experiment import compare_treatments
from chainsim.game.debrief.play import Homework, as_csv, games_of, play_table, students_games
from chainsim.game.debrief.result import Debrief, Experiment
from chainsim.game.rounds import Round
from chainsim.game.treatments import Treatment
from chainsim.report.document import Report
from chainsim.studies.fit import GLOSSARY, fit, pinned_parameters


class Downloads:
    """Holds the fit, which takes seconds, for whichever form is asked for next."""

    def __init__(self, played: Round) -> None:
        self._round, self._games = played, games_of(played)
        self._play = play_table(self._games)

    def csv(self, _: Debrief) -> bytes:
        return as_csv(self._play)

    def html(self, debrief: Debrief) -> bytes:
        from chainsim.game.debrief.report import debrief_report

        return _page(debrief_report(debrief, self.players, self.experiment(debrief)))

    def json(self, debrief: Debrief) -> bytes:
        fits = [row | {"pinned": pinned_parameters(row)} for row in self.players.to_dict("records")]
        fitted = {"players": fits, "glossary": GLOSSARY}
        whole = vars(debrief) | fitted | {"experiment": self.experiment(debrief)}
        return to_json(whole, inf_nan_mode="null")

    @cached_property
    def players(self) -> pd.DataFrame:
        """Sterman's rule, fitted to each. The table holds all that it needs of each board."""
        play = self._play if "frozen" in self._play else self._play.assign(frozen=0)
        return fit(play, self._round.setup.scenario).players

    def experiment(self, debrief: Debrief) -> Experiment | None:
        if not (treatments := self._round.treatments):
            return None
        return compare_treatments(treatments, self._games, debrief.weeks_compared, self.players)


def homework_comparison(
    kind: str, title: str, treatments: Sequence[Treatment], homework: Homework, role: int
) -> bytes:
    experiment = _compared(treatments, homework, role)
    if kind == "json":
        return to_json({"title": title, "experiment": experiment}, inf_nan_mode="null")
    from chainsim.game.debrief.experiment_report import experiment_report

    return _page(experiment_report(title, experiment))


@lru_cache(maxsize=1)
def _compared(treatments: Sequence[Treatment], homework: Homework, role: int) -> Experiment:
    weeks = treatments[0].setup.scenario.periods
    return compare_treatments(treatments, [*students_games(homework)], weeks, role=role)


def _page(report: Report) -> bytes:
    from chainsim.report.html import page

    return page(report).encode(errors="replace")
