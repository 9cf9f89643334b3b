"""Running a scenario on the events engine."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from inspect import isgenerator, isgeneratorfunction

import numpy as np
import simpy

from chainsim.engines.events.engine import EventsEngine
from chainsim.engines.events.environment import failure
from chainsim.engines.events.messages import Message
from chainsim.engines.events.monitors import check_history_size
from chainsim.engines.events.seats import Decide, ask
from chainsim.errors import ChainsimError
from chainsim.model.cautions import cautions, cut_off_caution
from chainsim.model.own_measures import OwnMeasures, own_measures
from chainsim.model.streams import stream
from chainsim.notes import Note, warn
from chainsim.options import checked
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of, notes_of
from chainsim.studies.optimal import settle, wants_optimal
from chainsim.studies.simulate.layout import lay_out
from chainsim.studies.simulate.load import overload_cautions, pulled_lots_notes
from chainsim.studies.simulate.messages import delay_cautions, sent_by_line
from chainsim.studies.simulate.result import Run, run_for
from chainsim.studies.simulate.views import Agent, Directory, Pipeline, check_function

__all__ = [
    "Run",
    "Setup",
    "Simulation",
    "check_setup",
    "lay_out",
    "run_for",
    "run_replication",
    "sent_by_line",
    "simulate",
]

_STAGE_PERIODS_BETWEEN_REPORTS = 20_000
_STAGE_PERIODS_SAMPLED = 5_000


class Simulation:
    """A run that is advanced by hand. Any sequence of steps gives the same as `simulate`.

    Your own simpy processes can [run beside its agents](../researcher/simulator.md).
    """

    def __init__(self, scenario: Scenario, replication: int = 0) -> None:
        replication = checked("replication", replication, int, ge=0)
        check_history_size(chain_of(scenario))
        warn(cautions(chain_of(scenario)), stacklevel=3)
        with as_asked(wants_optimal(scenario), 'Pilot run for "optimal"') as progress:
            settled, notes = settle(scenario, progress)
        self._start(settled, replication)
        self._notes = [*notes_of(scenario), *notes]
        self._had_pilots = wants_optimal(scenario)
        chain = self._engine.chain
        for market, count in self._engine.cut_off.items():
            if cut_off := cut_off_caution(chain.stages[market].name, count, chain.periods):
                warn([cut_off], stacklevel=3)

    def _start(self, scenario: Scenario, replication: int) -> None:
        self._scenario, self._replication = scenario, replication
        self._engine = EventsEngine(chain_of(scenario), replication)
        self._streams: dict[str, np.random.Generator] = {}
        self._notes, self._had_pilots = [], False

    @property
    def env(self) -> simpy.Environment:
        """The simpy environment. Period t happens at time t, after your own events of that time."""
        return self._engine.env

    @cached_property
    def agents(self) -> Mapping[str, Agent]:
        """Each stage's `Agent`, by name."""
        names = enumerate(self._scenario.stages)
        return Directory("agents", {name: Agent(self._engine, n) for n, name in names})

    @cached_property
    def pipelines(self) -> Mapping[tuple[str | None, str | None], Pipeline]:
        """Each `Pipeline`, by sender and receiver. An outside source is None."""
        pipelines = [Pipeline(self._engine, line) for line in self._engine.lines()]
        return Directory("pipelines", {(each.sender, each.receiver): each for each in pipelines})

    def monitor(self, function: Callable[[Message], object]) -> None:
        """Call a function with each `Message` as it is sent."""
        check_function("monitor", function, "a message")
        if isgeneratorfunction(function):
            raise ChainsimError(
                "monitor: found a function that yields. Let a plain one start it with env.process."
            )
        self._engine.monitor(function)

    def seat(self, stage: str, decide: Decide | None) -> None:
        """Let a function decide a stage's call-offs, from the next period.

        Args:
            stage: The stage's name.
            decide: Is called once a period with the `Situation`, and returns the call-off or
                [call-off, *order forecasts]. The stage's limits hold. None gives the stage back
                to its own rules.
        """
        number = self._engine.chain.number_of(stage)
        if decide is None:
            self._engine.seat(number, None)
            return
        check_function("decide", decide, "what the stage sees")
        self._engine.seat(number, partial(ask, decide))
        self._engine.share_stocks([number])

    def random(self, name: str) -> np.random.Generator:
        """Return the generator of that name, which the seed and the replication fix."""
        name = name if type(name) is str else checked("name", name, str)
        if name not in self._streams:
            seed = self._engine.chain.settings.seed
            self._streams[name] = stream(seed, self._replication, "own", name)
        return self._streams[name]

    @property
    def period(self) -> int:
        """How many periods have been run."""
        return self._engine.period

    def step(self, periods: int = 1) -> None:
        """Run the next period, or the next several."""
        left = self._scenario.periods - self.period
        if type(periods) is not int or periods < 0:  # The full check takes as long as a period.
            periods = checked("periods", periods, int, ge=0)
        if periods > left:
            raise ChainsimError(
                f"step: asked for {periods!r} periods, but {left:,} of the scenario's "
                f"{self._scenario.periods:,} are left. Ask for fewer, or raise `periods`."
            )
        self._engine.run(self.period + periods)

    def result(self, measures: OwnMeasures | None = None) -> Run:
        """Return the run so far, with any `measures` of your own in its summary."""
        notes = list(self._notes)
        if changes := list(self._engine.changes):
            more = f" and {len(changes) - 3:,} more" if len(changes) > 3 else ""
            notes.append(f"Beyond its scenario, this run had {', '.join(changes[:3])}{more}.")
            if self._had_pilots:
                notes.append('The "optimal" settings were worked out without those.')
            notes += delay_cautions(self._engine)
        run = Run(self._scenario, self._replication, self._engine, notes, own_measures(measures))
        overloads = list(overload_cautions(run))
        run.notes += [*overloads, *pulled_lots_notes(self._engine.chain)]
        warn(overloads)
        return run


Setup = Callable[[Simulation], object]


def check_setup(setup: Setup | None) -> None:
    if setup is not None:
        check_function("setup", setup, "a Simulation")


def _set_up(simulation: Simulation, setup: Setup | None) -> None:
    try:
        if setup is not None and isgenerator(setup(simulation)):
            raise ChainsimError("nothing ran, as it yields. Start a process with sim.env.process.")
    except Exception as error:
        raise failure("", simulation.env.now, "setup", error).answered_by("setup") from error


def run_replication(scenario: Scenario, replication: int, setup: Setup | None) -> EventsEngine:
    """Run a scenario to its end as it stands: nothing is worked out or warned of."""
    simulation = Simulation.__new__(Simulation)
    simulation._start(scenario, replication)
    _set_up(simulation, setup)
    simulation._engine.run(scenario.periods)
    return simulation._engine


def early_overloads(scenario: Scenario) -> list[Note]:
    """Return what replication 0 would warn of its resources, at the cost of a short run."""
    if all(resource.queue for resource in chain_of(scenario).settings.resource):
        return []
    settled, _ = settle(scenario)
    engine = EventsEngine(chain_of(settled), 0)
    engine.run(min(scenario.periods, max(_STAGE_PERIODS_SAMPLED // len(scenario.stages), 1)))
    return list(overload_cautions(Run(settled, 0, engine, [], [])))


def simulate(
    scenario: Scenario,
    replication: int = 0,
    *,
    progress: bool | Progress | None = None,
    setup: Setup | None = None,
    measures: OwnMeasures | None = None,
) -> Run:
    """Run one replication on the simpy engine, with its full history.

    `progress` is True for a bar, or a function to call now and then with the periods done and the
    periods in all. `setup` is given the `Simulation` before period 1, to add carriers, monitors,
    seats and processes. `measures` is {name: function of one period of a stage}; each one's mean
    joins the summary.
    """
    check_setup(setup)
    own_measures(measures)  # Refused before the run, and not after it.
    simulation = Simulation(scenario, replication)
    _set_up(simulation, setup)
    stride = max(_STAGE_PERIODS_BETWEEN_REPORTS // len(scenario.stages), 1)
    with as_asked(progress, "Simulating") as report:
        while simulation.period < scenario.periods:
            simulation.step(min(stride, scenario.periods - simulation.period))
            report(simulation.period, scenario.periods)
    return simulation.result(measures)
