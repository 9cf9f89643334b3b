"""One team's game: the events engine with every stage seated, and the decisions so far."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.seats import Turn
from chainsim.game.limits import MAX_ORDER
from chainsim.model.measures import Now
from chainsim.model.planner import Schedule
from chainsim.model.quantity import TOLERANCE, Array
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.web.refusal import invalid

BOT = "Bot"
Week = dict[str, Any]


class Decision(NamedTuple):
    """What a role sent in a week. For who chose the order of a week, see `Team.decider`."""

    week: int
    role: int
    schedule: Schedule
    decided_by: Literal["player", "bot", "timer", "fixed"]
    player: str
    """Who held the seat."""
    seconds: float | None = None
    """From the turn's opening to a person's order, without pauses; None where it is not known."""


class Team:
    """Roles are numbered from the market up. Giving the decisions again restores a game."""

    def __init__(
        self,
        scenario: Scenario,
        decisions: Iterable[Decision] = (),
        *,
        shown_market: Collection[int] = (),
    ) -> None:
        self.chain = chain = chain_of(scenario)
        self.engine = EventsEngine(chain)
        self.decisions: list[list[Decision]] = [[] for _ in chain.stages]
        """For each role, what it decided in each week."""
        self.log: list[Decision] = []
        """All decisions, in the order in which they were made."""
        self.asked: list[list[Schedule]] = [[] for _ in chain.stages]
        """For each role and each week that has begun for it, its demand and the forecasts."""
        self._weeks: list[list[Week]] = [[] for _ in chain.stages]
        self._shown_market = shown_market
        self.opening_orders = [self.engine.placed(role, 0) for role in range(len(chain.stages))]
        self.turns: dict[int, Turn] = {}
        """The roles that have shipped and have yet to order."""
        for role in range(len(chain.stages)):
            self.engine.seat(role, partial(self._open_turn, role))
        self.engine.run(chain.periods)
        for decision in decisions:
            self.decide(decision)

    @property
    def finished(self) -> bool:
        return self.engine.period == self.chain.periods

    @property
    def week(self) -> int:
        return min(self.engine.period + 1, self.chain.periods)

    @property
    def turns_opened(self) -> int:
        return sum(map(len, self.asked))

    def history(self, role: int) -> list[Week]:
        """Return what a role has seen and done in each week. A replay need not work it out."""
        weeks = self._weeks[role]
        if weeks and weeks[-1]["order"] is None:
            weeks.pop()
        weeks += [self._week(role, gone) for gone in range(len(weeks), len(self.asked[role]))]
        return weeks

    def decide(self, decision: Decision) -> None:
        role, schedule = decision.role, decision.schedule
        assert decision.week == self.week and role in self.turns, "a decision is out of turn"
        self.turns.pop(role).send(schedule)
        self.decisions[role].append(decision)
        self.log.append(decision)
        self.engine.run(self.chain.periods)

    def decides_for(self, role: int, week: int) -> int | None:
        """Return the week whose order a role chooses in this one, or None if it has no choice."""
        stage = self.chain.stages[role]
        frozen, practice = stage.settings.frozen, len(stage.settings.fixed_orders)
        is_set = frozen in stage.planner.settled(week) or week + frozen <= practice
        return None if is_set else week + frozen

    def decider(self, role: int, week: int) -> Decision | None:
        """Return the decision that chose the order placed in a week, or None if none has."""
        made, then = self.decisions[role], week - self.chain.stages[role].settings.frozen
        return made[then - 1] if 1 <= then <= len(made) and self.decides_for(role, then) else None

    def commitments(self, role: int) -> list[Week]:
        """Return the orders that are frozen and have yet to be placed."""
        settings, made = self.chain.stages[role].settings, self.decisions[role]
        if made:
            frozen = made[-1].schedule[1 : settings.frozen + 1]
        else:
            frozen = self.turns[role].commitments if role in self.turns else ()
        practice = dict(enumerate(settings.fixed_orders, start=1))
        return [
            {"week": week, "order": practice.get(week, order), "decided_by": self._by(role, week)}
            for week, order in enumerate(frozen, start=len(made) + 1)
        ]

    def last_sent(self, role: int) -> Week | None:
        """Return who took a role's latest turn, and the order that it chose or else placed."""
        if not self.decisions[role]:
            return None
        made = self.decisions[role][-1]
        chosen = self.decides_for(role, made.week)
        return {
            "week": made.week,
            "by": made.decided_by,
            "player": made.player,
            "for_week": chosen,
            "order": made.schedule[chosen - made.week if chosen else 0],
        }

    def fixed_cells(self, role: int) -> list[float | None]:
        """Return the role's next schedule as far as the scenario settles it; None is free."""
        turn, settled = self.turns[role], self.chain.stages[role].planner.settled(self.week)
        return [cell if place in settled else None for place, cell in enumerate(turn.proposal)]

    def check(self, role: int, schedule: Schedule) -> None:
        """Refuse a player's schedule if the stage could not have sent it."""
        planner, fixed = self.chain.stages[role].planner, self.fixed_cells(role)
        if len(schedule) != len(fixed):
            raise invalid(
                f"This seat sends {len(fixed) - 1} order forecasts, and {len(schedule) - 1} came."
            )
        for ahead, (cell, settled) in enumerate(zip(schedule, fixed, strict=True)):
            if settled is not None:
                if abs(cell - settled) > TOLERANCE:
                    raise invalid(
                        f"The order for week {self.week + ahead} is fixed at {settled:,.10g}."
                    )
            elif cell < 0:
                raise invalid("An order cannot be negative. To order nothing, enter 0.")
            elif cell > MAX_ORDER:
                raise invalid(f"That is too many. The most that can be ordered is {MAX_ORDER:,}.")
            elif (
                ahead <= planner.settings.frozen and abs(planner.constrain(cell) - cell) > TOLERANCE
            ):
                raise invalid(
                    f"You cannot order {cell:,.10g}. "
                    f"The nearest order allowed is {planner.constrain(cell):,.10g}."
                )

    def _open_turn(self, role: int, turn: Turn) -> None:
        self.turns = dict(sorted({**self.turns, role: turn}.items()))
        self.asked[role].append(turn.customer_schedules[0] if role else (turn.seen.demand,))

    def _week(self, role: int, gone: int) -> Week:
        """Until the role has ordered, the log holds an order of zero."""
        stage, record = self.chain.stages[role], self.engine.log.period(role, gone + 1)
        week = {
            "week": gone + 1,
            "demand": self.asked[role][gone][0],
            **{name: getattr(record, name) for name in ("received", "shipped", "lost")},
            "stock": record.on_hand,
            "backlog": record.backlog,
            "cost": Now(stage, gone + 1, record).cost,
            "order": None,
            "customer_forecasts": self.asked[role][gone][1:],
        }
        if role and (role in self._shown_market or stage.forecast.source == "market"):
            week["market_demand"] = float(self.engine.market_demands[role][gone])
        for made in self.decisions[role][gone : gone + 1]:
            order, *later = made.schedule
            by = self._by(role, made.week)
            week |= {"order": order, "order_forecasts": later, "decided_by": by}
        return week

    def _by(self, role: int, week: int) -> str:
        made = self.decider(role, week)
        return made.decided_by if made else "fixed"


def forecast_miss(schedules: Array, frozen: int) -> float:
    """Return how far off the order forecasts were. A frozen order is no forecast.

    Nervousness is a variance, to which a forecast that is always off by the same adds nothing.
    """
    lags = range(frozen + 1, schedules.shape[1])
    errors = np.concatenate([[], *(schedules[:-lag, lag] - schedules[lag:, 0] for lag in lags)])
    return float(np.abs(errors).mean()) if errors.size else np.nan


def played_by_bots(scenario: Scenario, weeks: int | None = None) -> EventsEngine:
    engine = EventsEngine(chain_of(scenario))
    engine.run(weeks or scenario.periods)
    engine.check_finite()
    return engine
