"""All that the user has done since the app started. The page keeps nothing of its own."""

import threading
from collections import ChainMap, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from itertools import count
from pathlib import Path

from chainsim.app import uploads
from chainsim.app.inputs import Inputs
from chainsim.app.jobs import Job
from chainsim.app.studies import STUDIES, Plan
from chainsim.errors import ChainsimError
from chainsim.scenario.scenario import Scenario, from_toml
from chainsim.tables.samples import PREFIX, is_sample
from chainsim.web.refusal import Refusal, invalid
from chainsim.wording import quoted


class Session:
    """Requests change it one at a time, and may look at it at any time.

    A job's thread only adds to it, and puts a new dict in place of one that may be in use.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.inputs = Inputs(folder / uploads.FILES)
        self.chosen: str | None = None
        self.typed: dict[str, dict[str, str]] = defaultdict(dict)
        self.left_out: dict[str, set[int]] = defaultdict(set)
        self.job: Job | None = None
        """The latest, whatever became of it."""
        self.answers: dict[str, Job] = {}
        """Each study's latest job that gave a report."""
        self.scenarios: ChainMap[str, Scenario] = ChainMap({}, {})
        """For the sliders, by name: those dropped, and those imported."""
        self._plant_names: dict[str, str] = {}
        self._jobs: list[Job] = []
        self._numbers = count(1)
        self._changing = threading.Lock()
        self._starting = threading.Lock()

    def close(self) -> None:
        self.inputs.close()
        self.cancel()

    @contextmanager
    def changing_inputs(self) -> Iterator[Inputs]:
        """Let one request at a time change the inputs, and read them afterwards."""
        with self._changing:
            yield self.inputs
            self.inputs.read()
            texts = {each.title: each.found.scenario for each in self.inputs if each.found}
            self.scenarios.maps[0] = {name: from_toml(t, name) for name, t in texts.items() if t}

    def scratch_file(self) -> Path:
        """Return a free path. Saving a file locks its folder, and the session's own is locked."""
        (self.folder / "scratch").mkdir(exist_ok=True)
        return self.folder / "scratch" / str(next(self._numbers))

    def keep(self, name: str, arrived: Path) -> None:
        """Take an upload among the files, in place of any that had its name."""
        with self._changing:
            own = [each for each in self.inputs.names() if not is_sample(each)]
            name = next((each for each in own if each.casefold() == name.casefold()), name)
            sizes = [(self.inputs.folder / each).stat().st_size for each in own if each != name]
            total = sum(sizes) + arrived.stat().st_size
            if len(sizes) >= uploads.MAX_FILES or total > uploads.MAX_TOTAL_BYTES:
                text = f"{quoted(name)} would pass the limits at the foot of the page."
                raise Refusal(f"{text} Remove some files.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            (self.inputs.folder / name).parent.mkdir(parents=True, exist_ok=True)
            arrived.replace(self.inputs.folder / name)
            self.inputs.add(name)

    def take_samples(self, study: str) -> None:
        with self.changing_inputs() as inputs:
            if not all(map(is_sample, inputs.names())):
                raise Refusal("Remove your own files first, so that no sample mixes with them.")
            inputs.all = []
            for name in STUDIES[study].sample_files:
                inputs.add(PREFIX + name)
            self.chosen = study

    def clear(self) -> None:
        with self._starting:
            self.cancel()  # Before the inputs are locked, as a job that ends may wait for them.
            with self.changing_inputs() as inputs:
                for each in inputs:
                    inputs.remove(each)
                self.chosen = self.job = None
                self.answers, self.scenarios.maps[1] = {}, {}
                for held in (self.typed, self.left_out, self._plant_names):
                    held.clear()
                self._discard_old_jobs()

    def plan(self, study: str) -> Plan:
        return Plan(STUDIES[study], self.inputs, self.typed[study], self.left_out[study])

    def start(self, study: str) -> None:
        with self._starting, self._changing:
            if self.job and self.job.status == "running":
                raise Refusal("One job runs at a time. Wait for it, or cancel it.")
            plan = self.plan(study)
            if obstacles := [*(text for text, _ in plan.obstacles()), *plan.faults.values()]:
                raise invalid(obstacles[0])
            self._discard_old_jobs()
            folder = self.folder / f"job-{next(self._numbers)}"
            try:
                self.job = Job(plan, self.inputs.folder, folder, self._ended)
            except OSError as error:
                raise invalid(f"The job cannot be started: {error.strerror}.") from None
            self._jobs.append(self.job)

    def cancel(self) -> None:
        if (job := self.job) and job.status == "running":
            job.cancel()

    def is_current(self, job: Job) -> bool:
        """Say whether the files and the form would still give this job."""
        now = self.plan(job.plan.study.command)
        return (now.sources, now.commands) == (job.plan.sources, job.plan.commands)

    def _ended(self, job: Job) -> None:
        plan = job.plan
        if plan.plant:
            with suppress(OSError, ChainsimError):  # The import may not have come so far.
                text = (job.folder / plan.plant).read_text(encoding="utf-8")
                job.scenario = self._offer_plant(text, plan.held(plan.slots[0])[0].title)
        if not job.error:
            self.answers = self.answers | {plan.study.command: job}
        elif job.error.question and not job.is_cancelled:
            with self.changing_inputs() as inputs:
                if (now := self.plan(plan.study.command)).sources == plan.sources:
                    job.is_asking = inputs.put(job.error.question, now.inputs)

    def _offer_plant(self, text: str, title: str) -> str:
        """Return its name. No other plant gets that, so an answer's link keeps to its own."""
        if text not in self._plant_names:
            number = f" ({len(self._plant_names) + 1})" if self._plant_names else ""
            name = f"Plant of {title}{number}"
            self.scenarios.maps[1] = {**self.scenarios.maps[1], name: from_toml(text, name)}
            self._plant_names[text] = name
        return self._plant_names[text]

    def _discard_old_jobs(self) -> None:
        """Not as soon as an answer is replaced, when a download of it may be under way."""
        for job in set(self._jobs).difference(self.answers.values()):
            job.discard()
        self._jobs = list(self.answers.values())
