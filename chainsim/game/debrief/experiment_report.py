"""The comparison of treatments, in a page to download."""

from functools import partial

import pandas as pd

from chainsim.game.debrief.figures import treatments_figure
from chainsim.game.debrief.result import Experiment, Measure, as_projected
from chainsim.report.document import (
    Answer,
    Block,
    Bullets,
    Chart,
    KeyNumber,
    Report,
    Section,
    Table,
)
from chainsim.report.text import number
from chainsim.wording import counted


def experiment_report(title: str, experiment: Experiment) -> Report:
    counts = sum(len(each.values) for each in experiment.measures[0].samples)
    played = f"{counted(counts, experiment.unit)}, {counted(experiment.weeks, 'week')}"
    sections, answer = experiment_sections(experiment), experiment_answer(experiment)
    return Report(f"{title}: the treatments", sections, played, answer)


def experiment_answer(experiment: Experiment) -> Answer:
    cost = experiment.measures[0]
    numbers = [
        KeyNumber(
            each.treatment,
            number(as_projected(each.median), ",.0f"),
            f"median cost of {counted(len(each.values), experiment.unit)}; "
            f"bots: {number(as_projected(each.bots), ',.0f')}",
        )
        for each in cost.samples
    ]
    return Answer(experiment.verdict, _chart(cost, experiment.unit), numbers, experiment.doubts)


def experiment_sections(experiment: Experiment) -> list[Section]:
    cost, *others = experiment.measures
    first, *_ = experiment.treatments
    described = [
        f"{name}: {' '.join(how) or f'The same as “{first}”.'}"
        for name, how in experiment.treatments.items()
        if name != first
    ]
    left_out = [f"{name}: {why}." for name, why in experiment.left_out.items()]
    blocks = [
        *_blocks(cost, experiment.unit),
        Bullets(described, f"How each differs from “{first}”:"),
        *([Bullets(left_out, "Not counted:")] if left_out else []),
        Bullets(experiment.notes),
    ]
    secondary = [block for each in others for block in _blocks(each, experiment.unit)]
    sections = {"The treatments compared": blocks, "Secondary measures": secondary}
    return [Section(heading, own) for heading, own in sections.items() if own]


def _blocks(measure: Measure, unit: str) -> list[Block]:
    headings = ["Treatment", f"{unit.capitalize()}s", "Median", "Bots"]
    shown = partial(as_projected, digits=measure.digits)
    rows = [[s.treatment, len(s.values), shown(s.median), shown(s.bots)] for s in measure.samples]
    formats = dict.fromkeys(headings[2:], f",.{measure.digits}f")
    verdicts = [f"{each.treatment}: {each.verdict}" for each in measure.contrasts]
    return [
        Bullets(verdicts, f"{measure.title}. {measure.about}"),
        *([] if measure.primary else [_chart(measure, unit)]),
        Table(pd.DataFrame(rows, columns=headings), formats=formats),
    ]


def _chart(measure: Measure, unit: str) -> Chart:
    caption = (
        f"A dot is a {unit}, a bar the median, a diamond the bots, and an arrow a value beyond "
        "the scale."
    )
    return Chart(f"treatments-{measure.name}", partial(treatments_figure, measure), caption)
