"""The questions that the page offers, and the commands that answer them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import PurePosixPath

from chainsim.app.forms import Form
from chainsim.app.input import Input
from chainsim.app.inputs import Inputs
from chainsim.app.previews import SCENARIO
from chainsim.app.saved_readings import settings_of
from chainsim.app.uploads import free_name
from chainsim.options.audit import AuditOptions
from chainsim.options.experiments import RemediesOptions, StressOptions
from chainsim.options.item_trials import AdviseOptions
from chainsim.options.network import NetworkOptions
from chainsim.readers.reading import Reading
from chainsim.readers.roles import KINDS
from chainsim.tables.samples import PREFIX
from chainsim.wording import listed


@dataclass(frozen=True)
class Slot:
    """Where a command takes files of one kind. Those without a flag are needed."""

    kind: str
    flag: str | None = None
    takes_several: bool = True


@dataclass(frozen=True)
class Study:
    command: str
    question: str
    answer: str
    slots: tuple[Slot, ...]
    form: Form
    sample: str
    sample_files: tuple[str, ...]
    first_files: Mapping[str, str] = field(default_factory=dict)
    """The results to offer before the others, with what each is called."""

    @property
    def is_of_a_plant(self) -> bool:
        """Whether it takes a scenario, which `import` makes of the files unless one is dropped."""
        return self.slots is _PLANT


_PLANT = (
    Slot("bom"),
    Slot("items", "--items"),
    Slot("demand", "--demand", takes_several=False),
    Slot("schedules", "--releases", takes_several=False),
    Slot("orders", "--orders"),
)
_SCENARIO = Slot(SCENARIO, takes_several=False)
IMPORT_FORM = Form(NetworkOptions, only=("period", "ahead"))
"""Its other options say how to read the files, which the readings do."""

STUDIES = {
    study.command: study
    for study in (
        Study(
            "advise",
            "What should I order?",
            "Today's order for each item, and the evidence for it.",
            (
                Slot("demand", takes_several=False),
                Slot("items", "--items"),
                Slot("orders", "--orders"),
                Slot("events", "--events", takes_several=False),
                Slot("in_stock", "--in-stock", takes_several=False),
            ),
            Form(AdviseOptions, first=("availability", "lead_time", "review_period")),
            "sales and stock",
            ("sales.csv", "items.csv"),
            {"orders.xlsx": "Order list (Excel)", "orders.csv": "Order list (CSV)"},
        ),
        Study(
            "audit",
            "How nervous is this customer?",
            "How much their releases change, and how far ahead you can trust them.",
            (Slot("schedules", takes_several=False),),
            Form(AuditOptions, first=("bucket", "reschedule_tolerance", "flexibility")),
            "a customer's releases",
            ("releases",),
        ),
        Study(
            "remedies",
            "What would calm this plant?",
            "Each remedy for a nervous plan, priced at the same service.",
            _PLANT,
            Form(RemediesOptions, first=("fill_rate", "replications")),
            "a pump factory",
            ("pump-bom.csv", "pump-items.csv", "pump-sales.csv"),
        ),
        Study(
            "stress",
            "What if a supplier stops?",
            "Which outage hurts most, and the stock that rides it out.",
            _PLANT,
            Form(StressOptions, first=("duration", "start")),
            "the factory and its suppliers",
            ("pump-bom.csv", "pump-items.csv", "pump-stock.csv", "pump-sales.csv"),
        ),
    )
}
KIND_NAMES = KINDS | {SCENARIO: "a scenario"}


class Plan:
    """What a study would run on the inputs and its form, and what stands in the way.

    It holds copies of the inputs, so it stays as it is whatever becomes of them.
    """

    def __init__(
        self, study: Study, inputs: Inputs, typed: Mapping[str, str], left_out: Collection[int]
    ) -> None:
        self.study = study
        copies = [replace(each) for each in inputs]
        ticked = [each for each in copies if each.id not in left_out]
        self.has_scenario = study.is_of_a_plant and any(e.read_as == SCENARIO for e in ticked)
        self.slots = (_SCENARIO,) if self.has_scenario else study.slots
        self.imports = study.is_of_a_plant and not self.has_scenario
        self.forms = [study.form, *([IMPORT_FORM] if self.imports else [])]
        self.faults = {k: v for form in self.forms for k, v in form.faults(typed).items()}
        kinds = {slot.kind for slot in self.slots}
        self.offered = [
            each
            for each in copies
            if each.read_as in kinds or (study.is_of_a_plant and each.read_as == SCENARIO)
        ]
        self.inputs = [each for each in ticked if each.read_as in kinds]
        # Either may turn out to be one that the study takes.
        unknown = [e for e in ticked if not e.read_as or e.is_kind_open]
        self.unsettled = [] if self.has_scenario else [e for e in unknown if e not in self.inputs]
        self.files = [name for each in self.inputs for name in each.names]
        self.files = inputs.names() if self.has_scenario else list(dict.fromkeys(self.files))
        self.readings: dict[str, Reading] = {}
        for each in self.inputs:
            if each.reading:
                self.readings[self._free(reading_stem(each), ".reading.toml")] = each.reading
        self.sources = (
            {name: inputs.versions.get(name) for name in self.files},
            list(map(settings_of, self.readings.values())),
        )
        """Equal in two plans that read the same files in the same way."""
        self.results = self._free("results", "")
        self.plant = self._free("plant", ".toml") if self.imports else None
        self.commands = self._commands(typed)

    def _free(self, stem: str, suffix: str) -> str:
        return free_name(stem, suffix, [*self.files, *self.readings])

    def held(self, slot: Slot) -> list[Input]:
        return [each for each in self.inputs if each.read_as == slot.kind]

    def obstacles(self) -> list[tuple[str, Input | None]]:
        """Return what has to be done first, each with the input to do it on."""
        found: list[tuple[str, Input | None]] = []
        for slot in self.slots:
            held, name = self.held(slot), KIND_NAMES[slot.kind]
            if not held and not slot.flag:
                found.append((f"Add {name}{', or a scenario' if self.imports else ''}.", None))
            if held[1:] and not slot.takes_several:
                text = f"{len(held)} files are each {name}."
                found.append((f"{text} Untick all but one, or change what one is read as.", None))
            elif alike := _named_alike(held):
                text = f"{listed(each.title for each in alike)} cannot be told apart by name."
                found.append((f"{text} Save each as a file with its own, or untick one.", None))
        for each in [*self.inputs, *self.unsettled]:
            if each.questions:
                found.append((f"Answer the question on {each.title}.", each))
            elif not each.found:
                found.append((f"{each.title} is being read.", each))
            elif each.found.error:
                found.append((f"Mend {each.title}, or leave it out.", each))
        return found

    def _commands(self, typed: Mapping[str, str]) -> list[list[str]]:
        files = [
            word
            for slot in self.slots
            for name in dict.fromkeys(name for each in self.held(slot) for name in each.names)
            for word in filter(None, (slot.flag, name))
        ]
        files += [word for name in self.readings for word in ("--reading", name)]
        # Without it, the report opens with any question that is left.
        files += ["--strict"] if all(e.found and e.found.passes_strict for e in self.inputs) else []
        study = [*self.study.form.flags(typed), "--out", self.results]
        if not self.plant:
            return [[self.study.command, *files, *study]]
        return [
            ["import", *files, *IMPORT_FORM.flags(typed), "--to", self.plant],
            [self.study.command, self.plant, *study],
        ]


def _named_alike(inputs: list[Input]) -> list[Input]:
    """A command finds a file's reading by its bare name. Only item lists can share a workbook."""
    for one, other in combinations(inputs, 2):
        is_alike = PurePosixPath(one.names[0]).name == PurePosixPath(other.names[0]).name
        if is_alike and not (one.read_as == "items" and one.names == other.names):
            return [one, other]
    return []


def reading_stem(own: Input) -> str:
    stem = PurePosixPath(own.names[0].removeprefix(PREFIX)).stem.lstrip("-~.")
    return "releases" if own.names[1:] else stem.replace(":", "-") or "file"
