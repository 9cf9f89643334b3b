"""A finished game as files: JSON, HTML and CSV."""

from functools import cached_property
from io import BytesIO
from typing import Any

import pandas as pd
from pydantic_core import to_json

from chainsim.game.debrief.result import Debrief
from chainsim.game.rounds import Round
from chainsim.game.team import Team
from chainsim.output import write_csv
from chainsim.studies.fit import GLOSSARY, fit


class Downloads:
    """Holds the fit, which takes seconds, for whichever form is asked for next."""

    def __init__(self, played: Round) -> None:
        self._scenario = played.setup.scenario
        self._play = pd.DataFrame(
            _row(number, team, week, role)
            for number, team in sorted(played.teams.items())
            for week in range(team.engine.period)
            for role in range(len(team.asked))
        ).dropna(axis="columns", how="all")

    def csv(self, _: Debrief) -> bytes:
        file = BytesIO()
        write_csv(self._play, file)
        return file.getvalue()

    def html(self, debrief: Debrief) -> bytes:
        from chainsim.game.debrief.report import debrief_report
        from chainsim.report.html import page

        return page(debrief_report(debrief, self.players)).encode(errors="replace")

    def json(self, debrief: Debrief) -> bytes:
        fitted = {"players": self.players.to_dict("records"), "glossary": GLOSSARY}
        return to_json(vars(debrief) | fitted, inf_nan_mode="null")

    @cached_property
    def players(self) -> pd.DataFrame:
        """Sterman's rule, fitted to each."""
        return fit(self._play, self._scenario).players


def _row(number: int, team: Team, week: int, role: int) -> dict[str, Any]:
    """Return a role's week, in the form that `chainsim fit` reads."""
    history, decision = team.history(role), team.decisions[role][week]
    seen = history[week]
    return {
        "team": f"Team {number}",
        "week": week + 1,
        "role": team.chain.stages[role].name,
        "player": decision.player,
        "decided_by": decision.decided_by,
        "customer_demand": team.engine.market_demands[0][week],
        **{name: seen[name] for name in ("demand", "received", "shipped", "lost")},
        "net_stock": seen["stock"] - seen["backlog"],
        "order": seen["order"],
        "on_order": team.engine.log.columns["on_order"][week, role],
        "cost": seen["cost"],
        "cumulative_cost": sum(each["cost"] for each in history[: week + 1]),
        "shared_demand": seen.get("market_demand"),
        **{f"order_forecast_{n}": cell for n, cell in enumerate(decision.schedule[1:], start=1)},
    }
