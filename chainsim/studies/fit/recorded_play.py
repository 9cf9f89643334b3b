"""What each player knew when ordering, worked out where a record of play leaves it out."""

from typing import Any

import numpy as np
import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.model.names import path_to
from chainsim.model.opening import open_chain
from chainsim.notes import Note, caution
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.simulate import run_for
from chainsim.wording import listed, quoted

_BOARD = "If the game was played on another board, name it with --scenario."

_TEAM = ("round", "treatment", "team")


def seats_of(play: pd.DataFrame) -> Any:
    """Group the rows by seat. A team's rounds are games of their own."""
    return play.groupby([name for name in (*_TEAM, "role") if name in play], sort=False)


def completed(play: pd.DataFrame, board: Scenario, notes: list[str]) -> pd.DataFrame:
    """Return the play with demand, net_stock, frozen, and supply_line: all placed before the order.

    Each seat's rows are in the order of their weeks.
    """
    play = play.copy()
    if "frozen" not in play:
        play["frozen"] = _frozen_weeks(play, board, notes)
    if "demand" not in play and "customer_demand" in play and play["role"].nunique() == 1:
        play["demand"] = play["customer_demand"]
    if "demand" not in play or "net_stock" not in play or play["demand"].isna().any():
        _doubt_one_board(play, board, notes)
        games = play.groupby([name for name in _TEAM if name in play], sort=False)
        teams = [_replayed(team, board) for _, team in games]
        agrees = ", and gave the recorded stock in every week" if "net_stock" in play else ""
        notes.append(Note(f"The orders were replayed on {_named(board)}{agrees}."))
        play = pd.concat(teams).loc[play.index]
        play["supply_line"] = play["on_order"] - play["order"]
    elif "on_order" in play:
        own_order = play["order"] if _includes_own_order(play, notes) else 0
        play["supply_line"] = play["on_order"] - own_order
    else:
        play["supply_line"] = _tracked_supply_line(play, board, notes)
    return play


def _frozen_weeks(play: pd.DataFrame, board: Scenario, notes: list[str]) -> pd.Series:
    weeks = {stage.name.casefold(): stage.settings.frozen for stage in chain_of(board).stages}
    frozen = play["role"].str.casefold().map(weeks).fillna(next(iter(weeks.values())))
    if frozen.any():
        text = f"Orders are taken to be settled ahead, as on {_named(board)}."
        notes.append(Note(text, place="frozen", options=["scenario"]))
    return frozen


def _doubt_one_board(play: pd.DataFrame, board: Scenario, notes: list[str]) -> None:
    """A replay that has no recorded stock to agree with cannot tell if it has the wrong rules."""
    for name in ("round", "treatment"):
        if "net_stock" not in play and name in play and play[name].nunique() > 1:
            text = (
                f"The table does not give each {name}'s rules, so all are replayed on "
                f"{_named(board)}. If their delays differed, fit one at a time with --where and "
                "--scenario, or add demand and net_stock."
            )
            notes.append(caution(text, place=name))


def _named(board: Scenario) -> str:
    return f"the board of {quoted(board.name)}" if board.name else "the scenario's board"


def _history(
    board: Scenario, demand: list[float] | None, orders: list[list[float]]
) -> pd.DataFrame:
    """Return the history of a board on which each stage placed these orders."""
    changes: dict[str, object] = {"periods": len(orders[0]), "warmup": 0}
    if demand is not None:
        start = chain_of(board).stages[0].level
        changes |= {"demand": {"kind": "series", "values": demand, "start": start}}
        changes |= {"*.demand": None}
    for name, placed in zip(board.stages, orders, strict=True):
        changes[path_to(name, "fixed_orders")] = placed
    return run_for(board.replace(changes), len(orders[0])).history


def _replayed(team: pd.DataFrame, board: Scenario) -> pd.DataFrame:
    name = team["team"].iloc[0]
    who = f"team {quoted(name)}" if name else "the table"
    who += f" in round {team['round'].iloc[0]}" if "round" in team else ""
    seats = {str(role).casefold(): seat for role, seat in team.groupby("role", sort=False)}
    roles = [stage.casefold() for stage in board.stages]
    if set(seats) != set(roles) or any(seat["week"].iloc[0] != 1 for seat in seats.values()):
        raise ChainsimError(
            f"Without each player's demand and net_stock, the game has to be replayed, and that "
            f"takes the orders of {listed(board.stages)} from week 1. But {who} has the roles "
            f"{listed(seats)}, from week {team['week'].min()}. Add those columns. {_BOARD}"
        )
    weeks = min(map(len, seats.values()))
    in_line = [seats[role].iloc[:weeks].copy() for role in roles]
    try:
        history = _history(board, _market(team, in_line[0]), [s["order"].tolist() for s in in_line])
    except ChainsimError as error:
        raise ChainsimError(f"Cannot replay {who}: {error}") from None
    for stage, seat in zip(board.stages, in_line, strict=True):
        own = history[history["stage"] == stage]
        stock = own["net_stock"].to_numpy()
        recorded = seat["net_stock"].to_numpy() if "net_stock" in seat else stock
        for at in np.flatnonzero(~np.isclose(recorded, stock, rtol=1e-9, atol=0.01))[:1]:
            raise ChainsimError(
                f"In week {at + 1}, the {stage} of {who} has a net stock of {recorded[at]:,.10g}, "
                f"but the recorded orders give {stock[at]:,.10g} on {_named(board)}. Correct "
                f"the record, or add a demand column. {_BOARD}"
            )
        for column in ("demand", "net_stock", "on_order"):
            seat[column] = own[column].to_numpy()
    return pd.concat(in_line).reindex(team.index)


def _market(team: pd.DataFrame, first_seat: pd.DataFrame) -> list[float] | None:
    """Return the customers' demand, or None if the record leaves it to the board."""
    if "customer_demand" in team:
        demand = team.groupby("week")["customer_demand"].first().iloc[: len(first_seat)]
    elif "demand" in team:
        demand = first_seat["demand"]
    else:
        return None
    for at in np.flatnonzero(demand.isna())[:1]:
        raise ChainsimError(f"the customers' demand in week {at + 1} is blank. Fill it in.")
    return list(demand)


def _includes_own_order(play: pd.DataFrame, notes: list[str]) -> bool:
    """Say whether on_order holds the week's own order, from which way the stock balance holds."""
    seats = seats_of(play).ngroup()
    ordered = (play["net_stock"] + play["on_order"]).groupby(seats).diff() + play["demand"]
    with_own = np.isclose(ordered, play["order"], atol=0.01).sum()
    without = np.isclose(ordered, play["order"].groupby(seats).shift(), atol=0.01).sum()
    if without > with_own:
        notes.append(
            Note("What is on order is recorded before the week's own order.", place="on_order")
        )
    elif with_own < 0.5 * ordered.count():
        notes.append(
            caution(
                "Stock, demand and what is on order do not add up from week to week. What is on "
                "order is taken to include the week's own order.",
                place="on_order",
            )
        )
    return bool(with_own >= without)


def _tracked_supply_line(play: pd.DataFrame, board: Scenario, notes: list[str]) -> pd.Series:
    """Follow the position, which rises by each order and falls by each demand."""
    opening = {
        name.casefold(): start.state.on_order - start.in_transit[0]
        for name, start in zip(board.stages, open_chain(chain_of(board)), strict=True)
    }
    first = play["role"].str.casefold().map(opening).fillna(next(iter(opening.values())))
    amounts = " or ".join(f"{amount:g}" for amount in first.unique())
    notes.append(
        Note(
            f"There is no on_order column, so each player is taken to start with {amounts} on "
            f"order, as on {_named(board)}. Another start would change only the desired stock.",
            place="on_order",
            options=["scenario"],
        )
    )
    seats = seats_of(play)
    ordered = seats["order"].cumsum() - play["order"]
    asked = seats["demand"].cumsum() - seats["demand"].transform("first")
    return first + ordered - asked - (play["net_stock"] - seats["net_stock"].transform("first"))
