"""One round of a room: its setup, its treatments, and each team's game."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from chainsim.errors import ChainsimError, suggestion
from chainsim.game.remedies import REMEDIES, remedied
from chainsim.game.setups import Setup
from chainsim.game.team import Decision, Team, played_by_bots
from chainsim.game.treatments import Treatment
from chainsim.web.refusal import Refusal, invalid

_Decisions = Sequence[Decision]


class Round:
    """It is replayed only when it is needed, which an earlier round seldom is.

    `teams` and `dealt` are replaced and never changed, as a debrief's thread may be reading them.
    """

    def __init__(
        self,
        number: int,
        text: str,
        remedies: Sequence[str] = (),
        decisions: Mapping[int, _Decisions] | Iterable[tuple[int, _Decisions]] | None = None,
        treatments: Sequence[Treatment] = (),
        dealt: Mapping[int, int] | Iterable[tuple[int, int]] | None = None,
    ) -> None:
        self.number = number
        self.text = text
        self.remedies = tuple(remedies)
        self.treatments = tuple(treatments)
        """Their setups have this round's remedies on top of their own."""
        self.dealt = dict(dealt or ())
        """Each team's place in `treatments`. It may name teams that did not play."""
        self._stored = dict(decisions or ())
        self._lacking: dict[str, list[bool]] = {}

    @property
    def plain(self) -> tuple[Any, ...]:
        """The arguments that make this round again, fit to hash and to send to another process."""
        made = self._stored
        if "teams" in vars(self):
            made = {number: team.log for number, team in self.teams.items()}
        decisions = tuple((number, tuple(log)) for number, log in sorted(made.items()) if log)
        treatments = tuple(map(replace, self.treatments))  # Without the setups that they have read.
        dealt = tuple(sorted(self.dealt.items()))
        return self.number, self.text, self.remedies, decisions, treatments, dealt

    @cached_property
    def setup(self) -> Setup:
        """What the treatments, if there are any, are variations of."""
        return Setup.read(self.text, f"round {self.number}")

    @cached_property
    def teams(self) -> dict[int, Team]:
        return {n: self._new_team(n, made) for n, made in sorted(self._stored.items())}

    @property
    def was_played(self) -> bool:
        """Whether any team completed a week."""
        return any(team.engine.period for team in self.teams.values())

    def treatment_of(self, team: int) -> Treatment | None:
        return self.treatments[self.dealt[team]] if self.treatments else None

    def setup_of(self, team: int) -> Setup:
        return (self.treatment_of(team) or self).setup

    def set_out(self, teams: Iterable[int]) -> None:
        """Give a game to those of these teams that have none."""
        if missing := sorted(set(teams) - set(self.teams)):
            self.teams = self.teams | {number: self._new_team(number) for number in missing}

    def deal(self, dealt: dict[int, int]) -> None:
        """Take a new deal. A team whose treatment it changes loses its game."""
        kept = {n: team for n, team in self.teams.items() if dealt.get(n) == self.dealt[n]}
        self.dealt, self.teams = dealt, kept

    def unplayed(self) -> "Round":
        return Round(self.number, self.text, self.remedies, None, self.treatments, self.dealt)

    def lacks(self, remedy: str, treatment: int | None = None) -> bool:
        """Say whether a remedy would change a treatment, or else any.

        None lacks one that the rules of some treatment cannot take.
        """
        if remedy not in self._lacking:
            setups = [each.setup for each in self.treatments] or [self.setup]
            try:
                self._lacking[remedy] = [REMEDIES[remedy].apply(each) != each for each in setups]
            except ChainsimError:
                self._lacking[remedy] = [False] * len(setups)
        lacking = self._lacking[remedy]
        return any(lacking) if treatment is None else lacking[treatment]

    def with_remedies(
        self, number: int, remedies: Collection[str], dealt: dict[int, int]
    ) -> "Round":
        """Return a later round of the same game."""
        for name in set(remedies) - set(REMEDIES):
            raise invalid(f"There is no remedy {name!r:.40}. {suggestion(name, REMEDIES)}")
        names = [name for name in REMEDIES if name in remedies]
        for name in names:
            if not self.lacks(name):
                raise Refusal(f"{REMEDIES[name].title}: that would change nothing in this game.")

        def text_of(setup: Setup) -> str:
            changed = remedied(setup, names)
            played_by_bots(changed.scenario)
            return changed.text

        treatments = [replace(each, text=text_of(each.setup)) for each in self.treatments]
        return Round(number, text_of(self.setup), names, None, treatments, dealt)

    def _new_team(self, number: int, decisions: _Decisions = ()) -> Team:
        setup = self.setup_of(number)
        roles = range(len(setup.scenario.stages))
        shown = [role for role in roles if "market" in setup.aids_of(role)]
        return Team(setup.scenario, decisions, shown_market=shown)
