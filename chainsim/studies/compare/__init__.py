"""Cases side by side, on common random numbers."""

from collections.abc import Iterator, Mapping
from functools import partial

from chainsim.errors import ChainsimError
from chainsim.model.measures import MEASURES
from chainsim.model.own_measures import OwnMeasures, own_measures
from chainsim.notes import Note, as_note, caution
from chainsim.options.experiments import CompareOptions
from chainsim.report.progress import Progress, as_asked
from chainsim.scenario.scenario import Scenario, chain_of
from chainsim.studies.compare.result import Comparison
from chainsim.studies.compare.verdict import named
from chainsim.studies.simulate import Setup, check_setup
from chainsim.studies.sweep import sameness_caution, sweep
from chainsim.wording import counted

__all__ = ["Comparison", "compare"]

_STEPS = 1_000


def compare(
    cases: Mapping[str, Scenario],
    replications: int = 100,
    *,
    engine: str = "auto",
    workers: int | None = None,
    progress: bool | Progress = True,
    measures: OwnMeasures | None = None,
    setup: Setup | None = None,
) -> Comparison:
    """Run two or more scenarios on the same random numbers, and say how they differ.

    Args:
        cases: A name for each scenario. The first is the baseline, and all take its seed.
            Stages are matched by name.
        replications: Runs of each case. One is enough where nothing is random, and is then used.
        engine: "auto", "batch", "events" or "exact", as in `sweep`.
        workers: The most cores to use; by default all.
        progress: False for no bar, or a function to call with the work done and in all.
        measures: {name: function of one period of a stage}, as in `sweep`.
        setup: A function that is given each replication's `Simulation` before period 1. It selects
            the events engine.
    """
    options = CompareOptions.of(locals())
    _check(cases)
    check_setup(setup)
    columns = [*MEASURES, *(measure.name for measure in own_measures(measures))]
    is_random = engine != "exact" and (
        setup is not None or any(chain_of(case).is_random for case in cases.values())
    )
    replications = options.replications if is_random else 1
    notes: list[str] = [*_cautions(cases)]
    if setup is not None:
        notes.append(Note("Every case ran with your `setup`, which its scenario does not hold."))
    seed = next(iter(cases.values())).seed
    cases = {n: c if c.seed == seed else c.replace({"seed": seed}) for n, c in cases.items()}
    values = {}
    with as_asked(progress, "Comparing") as report:

        def share(finished: int, done: int, total: int) -> None:
            report(finished * _STEPS + done * _STEPS // max(total, 1), len(cases) * _STEPS)

        for finished, (name, case) in enumerate(cases.items()):
            bar = partial(share, finished)
            try:
                study = sweep(
                    case,
                    None,
                    replications,
                    engine=engine,
                    workers=workers,
                    progress=bar,
                    measures=measures,
                    setup=setup,
                )
            except ChainsimError as error:
                raise ChainsimError(f"case '{name}': {error}") from None
            measured = study.results[columns].to_numpy()
            values[name] = measured.reshape(replications, len(case.stages), len(columns))
            # Whether anything is random is said once, of all the cases.
            notes += [note for note in study.notes if "replications" not in as_note(note).options]
    if engine != "exact" and (same := sameness_caution([*values.values()], is_random=is_random)):
        notes.append(same)
    return Comparison(
        cases, values, list(dict.fromkeys(notes)), is_random, engine == "exact", columns, setup
    )


def _check(cases: Mapping[str, Scenario]) -> None:
    example = 'such as {"usual": a, "guided": b}'
    if not isinstance(cases, Mapping):
        raise ChainsimError(
            f"cases: found {type(cases).__name__}. Give a dict of names and scenarios, {example}."
        )
    if len(cases) < 2:
        raise ChainsimError(
            f"cases: found {counted(len(cases), 'case')}. Give two or more, {example}."
        )
    for name, case in cases.items():
        if not isinstance(case, Scenario):
            raise ChainsimError(
                f"case '{name}': found {case!r:.40}. Give a Scenario, from chainsim.load or from "
                "another's replace."
            )


def _cautions(cases: Mapping[str, Scenario]) -> Iterator[Note]:
    """Say where a case differs from the first in more than its rules."""
    (baseline, first), *others = cases.items()
    for name, case in others:
        about_case = partial(caution, place=name)
        if case.seed != first.seed:
            text = f"Case {named(name)} ran with the baseline's seed, {first.seed}, not its own."
            yield about_case(text, "seed")
        if (case.periods, case.warmup) != (first.periods, first.warmup):
            text = f"Case {named(name)} is measured over other periods than {named(baseline)}."
            yield about_case(text, "periods", "warmup")
        if _markets(case) != _markets(first):
            yield about_case(
                f"Case {named(name)} does not face the same demand as {named(baseline)}. Its "
                "markets differ in their settings, or in their names, which fix their random "
                "numbers.",
                "demand",
            )
        if alone := len(set(case.stages) ^ set(first.stages)):
            yield about_case(
                f"Cases {named(name)} and {named(baseline)} have {counted(alone, 'stage')} that "
                "the other lacks. These count in the chain's cost, and have no differences of "
                "their own."
            )


def _markets(case: Scenario) -> dict[str, object]:
    return {case.stages[n]: demand.model_dump() for n, demand in chain_of(case).markets.items()}
