"""Fitting Sterman's ordering rule to each player of a recorded game."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from chainsim.options import checked
from chainsim.report.document import Report
from chainsim.report.folder import Folder
from chainsim.report.result import Result
from chainsim.scenario.scenario import Scenario
from chainsim.studies.fit.meaning import meaning, pinned_parameters
from chainsim.studies.fit.recorded_play import completed, seats_of
from chainsim.studies.fit.report import GLOSSARY, fit_blocks, fit_report, fit_summary, people
from chainsim.studies.fit.rule import PARAMETERS, Observations, fit_orders

__all__ = ["GLOSSARY", "Fit", "fit", "fit_blocks", "pinned_parameters"]


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result):
    """Sterman's parameters for each player."""

    def __init__(self, players: pd.DataFrame, notes: list[str], warmup: int) -> None:
        self.players = players
        """team, role, player, weeks, theta, alpha, beta, desired_stock, r_squared, rmse, meaning;
        each parameter's _se, _low and _high; passed_on, bot; and any round and treatment."""
        self.notes = notes
        self.medians = people(players)[[*PARAMETERS, "r_squared"]].apply(
            lambda each: each.dropna().median()
        )
        """Of the people, unless only bots could be fitted."""
        self._warmup = warmup

    def plot(self) -> "Figure":
        from chainsim.studies.fit.figures import fit_figure

        return fit_figure(people(self.players))

    def short_report(self) -> Report:
        return fit_summary(self.players)

    def result_folder(self) -> Folder:
        report = fit_report(self.players, self.notes)
        return Folder(report, {"players": self.players}, details={"warmup": self._warmup})


def fit(
    play: pd.DataFrame,
    board: Scenario,
    *,
    warmup: int = 0,
    notes: Sequence[str] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Fit:
    """Fit each player of a table from `read_play`. `board` supplies what the table lacks.

    An order is fitted to what its player saw in the week in which they chose it. Those of the
    first `warmup` weeks, fixed ones, and those of a timer or a stand-in bot are nobody's choice.
    """
    warmup, notes = checked("warmup", warmup, int, ge=0), list(notes)
    seats = seats_of(completed(play, board, notes))
    rows = []
    for done, (_, seat) in enumerate(seats, start=1):
        first = seat.iloc[0]
        place = {name: first[name] for name in ("round", "treatment") if name in seat}
        for player, counted, is_bot in _choosers(seat, warmup):
            row = {"team": first["team"], "role": first["role"], "player": player}
            found = {"weeks": int(counted.sum())} | _fit_seat(seat, counted)
            row |= {name: found[name] for name in ("weeks", *PARAMETERS, "r_squared", "rmse")}
            row["meaning"] = meaning(found)
            del found["multiple"]
            rows.append(row | found | {"bot": is_bot, **place})
        if progress:
            progress(done, len(seats))
    return Fit(pd.DataFrame(rows), notes, warmup)


def _choosers(seat: pd.DataFrame, warmup: int) -> Iterator[tuple[str, Any, bool]]:
    """Yield each who held the seat, the orders that they chose, and whether they are a bot."""
    blank = pd.Series("", seat.index)
    by, holders = seat.get("decided_by", blank).str.lower(), seat.get("player", blank).to_numpy()
    nobodys = by.isin(["fixed", "timer"]).to_numpy()
    chosen = (np.arange(len(seat)) >= max(warmup, seat["frozen"].iloc[0])) & ~nobodys
    named = holders[chosen] if chosen.any() else holders[holders != ""]
    for player in dict.fromkeys(named if len(named) else [""]):
        held = chosen & (holders == player)
        own = held & (by != "bot").to_numpy()
        is_bot = bool(held.any() and not own.any())
        yield str(player), held if is_bot else own, is_bot


def _fit_seat(seat: pd.DataFrame, counted: Any) -> dict[str, float]:
    """Set each order beside the week that settled it, when the frozen ones were on order too."""
    frozen = int(seat["frozen"].iloc[0])
    weeks = max(len(seat) - frozen, 0)
    stock, supply_line, orders = seat[["net_stock", "supply_line", "order"]].to_numpy(float).T
    committed = sum(orders[ahead : weeks + ahead] for ahead in range(frozen))
    # A player who was also shown the market's demand may have forecast from either.
    views = [
        Observations(demand[:weeks], stock[:weeks], supply_line[:weeks] + committed)
        for demand in seat.filter(["demand", "shared_demand"]).to_numpy(float).T
        if not np.isnan(demand).any()
    ]
    orders, counted, demand = orders[frozen:], counted[frozen:], views[0].demand
    can_tell = np.diff(demand)[counted[1:]].any()
    passed_on = float(np.isclose(orders, demand)[counted].mean()) if can_tell else np.nan
    multiple = orders[counted].sum() / (demand[counted].sum() or np.nan) if can_tell else np.nan
    if not np.allclose(orders[counted], multiple * demand[counted]):
        multiple = np.nan
    habits = {"passed_on": round(passed_on, 6), "multiple": multiple}
    return fit_orders(views, orders, counted) | habits
