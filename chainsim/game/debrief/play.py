"""Games as one table, with a row for each team, week and role, which `chainsim fit` reads."""

import hmac
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from itertools import accumulate
from typing import Any, NamedTuple

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.game.rounds import Round
from chainsim.game.setups import Setup
from chainsim.game.team import BOT, Team
from chainsim.game.treatments import Treatment
from chainsim.output import write_csv

_COLUMNS = [
    *("round", "treatment", "remedies", "team", "week", "role", "player", "decided_by"),
    *("decided_in", "seconds", "customer_demand", "demand", "received", "shipped", "lost"),
    *("net_stock", "order", "on_order", "cost", "cumulative_cost", "frozen", "shared_demand"),
]
_EXPORT_ONLY = ["round", "remedies", "decided_in", "seconds"]

Homework = Sequence[tuple[str, Treatment | None, tuple[Any, ...]]]
"""Each student's name, treatment and `Round.plain`."""


class Game(NamedTuple):
    """One team's, or one student's."""

    name: str
    team: Team
    setup: Setup
    treatment: Treatment | None
    round: Round

    @property
    def weeks(self) -> int:
        return self.team.engine.period


def games_of(played: Round) -> list[Game]:
    return [
        Game(f"Team {n}", team, played.setup_of(n), played.treatment_of(n), played)
        for n, team in sorted(played.teams.items())
    ]


def students_games(homework: Homework) -> Iterator[Game]:
    for name, treatment, plain in homework:
        played = Round(*plain)
        played.set_out([1])  # For one who has begun, and not ordered.
        yield games_of(played)[0]._replace(name=name, treatment=treatment)


def play_table(games: Iterable[Game]) -> pd.DataFrame:
    """Return one round's play, in the columns that it has a use for."""
    table = _table(games).drop(columns=_EXPORT_ONLY).dropna(axis="columns", how="all")
    frozen = table.pop("frozen")  # Last, so that the others are where they are without it.
    return table.assign(frozen=frozen) if frozen.any() else table


def export_room(rounds: Sequence[tuple[Any, ...]], key: str, names: bool) -> bytes:
    games = [game for plain in rounds for game in games_of(Round(*plain))]
    return _exported(games, key, names)


def export_homework(homework: Homework, key: str, names: bool) -> bytes:
    games = [game._replace(name=_pseudonym(game.name, key)) for game in students_games(homework)]
    # In no order that tells who began when.
    return _exported(sorted(games, key=lambda game: game.name), key, names)


def as_csv(table: pd.DataFrame) -> bytes:
    file = BytesIO()
    write_csv(table, file)
    return file.getvalue()


def _exported(games: Sequence[Game], key: str, names: bool) -> bytes:
    table = _table(games)
    if table.empty:
        raise ChainsimError("Nobody has completed a week, so there is nothing to export yet.")
    if not names:
        pseudonyms = {name: _pseudonym(name, key) for name in table["player"].unique()}
        table["player"] = table["player"].map(pseudonyms | {BOT: BOT})
    return as_csv(table)


def _pseudonym(name: str, key: str) -> str:
    """It is keyed by a secret of the room, so that a class list does not give it away."""
    digest = hmac.digest(key.encode(), name.encode(errors="replace"), "sha256")
    return f"P-{digest.hex()[:10]}"


def _table(games: Iterable[Game]) -> pd.DataFrame:
    table = pd.DataFrame(row for game in games for row in _rows(game))
    table = table.reindex(columns=[*dict.fromkeys([*_COLUMNS, *table])])
    return table.astype({"decided_in": "Int64"})


def _rows(game: Game) -> Iterator[dict[str, Any]]:
    team, treatment = game.team, game.treatment
    remedies = dict.fromkeys([*(treatment.remedies if treatment else ()), *game.round.remedies])
    histories = [team.history(role) for role in range(len(team.asked))]
    totals = [[*accumulate(week["cost"] for week in history)] for history in histories]
    for gone in range(game.weeks):
        for role, stage in enumerate(team.chain.stages):
            seen, sent = histories[role][gone], team.decisions[role][gone]
            chosen = team.decider(role, gone + 1)
            yield {
                "round": game.round.number,
                "treatment": treatment and treatment.name,
                "remedies": " ".join(remedies),
                "team": game.name,
                "week": gone + 1,
                "role": stage.name,
                "player": (chosen or sent).player,
                "decided_by": chosen.decided_by if chosen else "fixed",
                "decided_in": chosen and chosen.week,
                "seconds": chosen and chosen.seconds,
                "customer_demand": team.engine.market_demands[0][gone],
                **{n: seen[n] for n in ("demand", "received", "shipped", "lost", "order", "cost")},
                "net_stock": seen["stock"] - seen["backlog"],
                "on_order": team.engine.log.columns["on_order"][gone, role],
                "cumulative_cost": totals[role][gone],
                "frozen": stage.settings.frozen,
                "shared_demand": seen.get("market_demand"),
                **{f"order_forecast_{n}": cell for n, cell in enumerate(sent.schedule[1:], 1)},
            }
