"""All that the user has done since the app started. The page keeps nothing of its own."""

import threading
from collections import defaultdict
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
        self.scenarios: dict[str, Scenario] = {}
        """For the sliders, by name."""
        self.imported: str | None = None
        self._versions: dict[str, int] = {}
        self._grounds: dict[Job, object] = {}
        self._numbers = count(1)
        self._changing = threading.Lock()

    def close(self) -> None:
        self.inputs.close()
        self.cancel()

    @contextmanager
    def changing_inputs(self) -> Iterator[Inputs]:
        """Let one request at a time change the inputs, and read them afterwards."""
        with self._changing:
            yield self.inputs
            self.inputs.read()
            self._offer_scenarios()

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
            self._versions[name] = next(self._numbers)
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
        self.cancel()
        with self.changing_inputs() as inputs:
            for each in inputs:
                inputs.remove(each)
            for job in list(self._grounds):
                self._discard(job)
            self.chosen = self.job = self.imported = None
            for held in (self.typed, self.left_out, self.answers):
                held.clear()

    def plan(self, study: str) -> Plan:
        return Plan(STUDIES[study], self.inputs, self.typed[study], self.left_out[study])

    def start(self, study: str) -> None:
        with self._changing:
            if self.job and self.job.status == "running":
                raise Refusal("One job runs at a time. Wait for it, or cancel it.")
            plan = self.plan(study)
            if obstacles := [*(text for text, _ in plan.obstacles()), *plan.faults.values()]:
                raise invalid(obstacles[0])
            if self.job and self.job not in self.answers.values():
                self._discard(self.job)
            folder = self.folder / f"job-{next(self._numbers)}"
            self.job = Job(plan, self.inputs.folder, folder, self._ended)
            self._grounds[self.job] = self._grounds_of(plan)

    def cancel(self) -> None:
        if self.job and self.job.status == "running":
            self.job.cancel()

    def is_current(self, job: Job) -> bool:
        """Say whether the files and the form would still give this job."""
        return self._grounds.get(job) == self._grounds_of(self.plan(job.plan.study.command))

    def _grounds_of(self, plan: Plan) -> object:
        readings = [(r.kind, r.roles, r.units, r.options, r.tables) for r in plan.readings.values()]
        return plan.commands, readings, [self._versions.get(name) for name in plan.files]

    def _ended(self, job: Job) -> None:
        plan = job.plan
        if not job.error:
            before = self.answers.get(plan.study.command)
            self.answers[plan.study.command] = job
            if before:
                self._discard(before)
        elif job.error.question:
            with self.changing_inputs() as inputs:
                job.is_asking = inputs.put(job.error.question, plan.inputs)
        if plan.plant:
            with suppress(OSError, ChainsimError):  # The import may not have come so far.
                text = (job.folder / plan.plant).read_text(encoding="utf-8")
                name = f"Plant of {plan.held(plan.slots[0])[0].title}"
                self.scenarios[name], self.imported = from_toml(text, name), name
                job.scenario = name

    def _discard(self, job: Job) -> None:
        self._grounds.pop(job, None)
        job.discard()

    def _offer_scenarios(self) -> None:
        texts = {each.title: each.found.scenario for each in self.inputs if each.found}
        kept = {self.imported, *(job.scenario for job in self.answers.values())}
        for name in self.scenarios.keys() - kept:
            del self.scenarios[name]
        self.scenarios |= {name: from_toml(text, name) for name, text in texts.items() if text}
