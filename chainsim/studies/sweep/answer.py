"""A sweep's first screen: the best point by one measure, and how sure that is."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chainsim.model.measures import SHARES
from chainsim.model.quantity import Array
from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber, within_limit
from chainsim.report.text import label, shorten
from chainsim.studies.sweep.estimates import Means, Term, as_good_as, describe, with_interval
from chainsim.wording import counted

_LONGEST_NAME = 20


def leading_term(view: Means, measures: Sequence[str], cost: Term, *, were_asked: bool) -> Term:
    """Return the chain's cost, or else the first measure at the stage where it is worst."""
    if np.nan_to_num(cost.mean).any() and (not were_asked or measures[0] == "cost"):
        return cost
    return _at_worst_stage(view, measures[0])


def _at_worst_stage(view: Means, measure: str) -> Term:
    terms = [view.term(stage, measure) for stage in view.stages_with(measure) or [0]]
    return max(terms, key=lambda term: np.nan_to_num(np.fmax.reduce(_loss(view, term))))


def _loss(view: Means, term: Term) -> Array:
    return -term.mean if term.measure in view.higher_is_better else term.mean


def _best(view: Means, term: Term) -> int:
    return int(np.nan_to_num(_loss(view, term), nan=np.inf).argmin())


def answer(
    view: Means,
    term: Term,
    values: Array,
    measures: Sequence[str],
    doubts: Sequence[str],
    *,
    is_random: bool,
) -> Answer:
    """`values` are the term's, by point and replication."""
    best, count, what = _best(view, term), len(view.settings), _name(view, term)
    others = [_at_worst_stage(view, name) for name in measures if name != term.measure]
    numbers = list(_numbers(view, [term, *others[:3]], best))
    is_tied = as_good_as(values, best, is_random=is_random)
    if not np.isfinite(term.mean).any():
        verdict = f"{what} has no finite value at any point."
    elif not view.factors:
        verdict = f"{what} is {_value(term, best)}. No setting takes more than one value."
    elif is_tied.all():
        verdict = f"{what} does not clearly differ between the {count:,} points."
    else:
        end = "highest" if term.measure in view.higher_is_better else "lowest"
        verdict = within_limit(
            f"{what} is {end} with {_point(view, best)}, of the {count:,} points that ran.",
            _caveat(view, best, int(is_tied.sum()) - 1, others if term.measure != "cost" else []),
        )
    return Answer(verdict, _picture(view, term, best), numbers, doubts)


def _caveat(view: Means, best: int, ties: int, others: Sequence[Term]) -> str:
    if ties:
        return f"These runs cannot tell it from {counted(ties, 'other point')}."
    for other in others:
        rival = _best(view, other)
        if not np.isclose(other.mean[rival], other.mean[best], equal_nan=True):
            return f"{_name(view, other)} is best with {_point(view, rival)}."
    for factor in view.factors:
        ends = (0, len(factor.levels) - 1)
        if factor.is_numeric and factor.levels[2:] and factor.codes[best] in ends:
            return f"That is at an end of the range of {factor.path}, so a wider one may do better."
    return ""


def _name(view: Means, term: Term) -> str:
    if term.stage is None:
        return f"The chain's {label(term.measure).lower()}"
    return label(term.measure) + (f" at {shorten(term.stage, 24)}" if view.stages[1:] else "")


def _point(view: Means, point: int) -> str:
    return shorten(describe(view.factors, point), 90)


def _value(term: Term, point: int) -> str:
    with np.errstate(invalid="ignore"):
        half = term.high[point] - term.mean[point]
    return with_interval(term.mean[point], half, is_share=term.measure in SHARES)


def _numbers(view: Means, terms: Sequence[Term], best: int) -> Iterator[KeyNumber]:
    rival = 0 if best else len(view.settings) - 1
    name = _point(view, rival)
    if len(name) > _LONGEST_NAME:
        name = f"the {'last' if rival else 'first'} point"
    for term in terms:
        beside = f"{name}: {_value(term, rival).split(' ±')[0]}"
        yield KeyNumber(
            _name(view, term), _value(term, best), beside if view.factors else "the only point"
        )


def _picture(view: Means, term: Term, best: int) -> Chart:
    caption = "With 95% intervals." if np.any(term.high > term.low) else ""
    if len(view.factors) == 1 and view.factors[0].is_numeric and len(view.settings) > 2:

        def draw() -> Any:
            from chainsim.studies.sweep.figures import best_figure

            return best_figure(view.factors[0], term, best, _name(view, term))

        return Chart("best", draw, f"The star is the best point. {caption}".strip())
    ranked = np.argsort(_loss(view, term), kind="stable").tolist()
    if ranked[MOST_BARS:]:
        caption = f"The best {MOST_BARS - 1} points, and the worst. {caption}"
        ranked[MOST_BARS - 1 : -1] = []
    names = [describe(view.factors, point) or "as given" for point in ranked]
    with np.errstate(invalid="ignore"):
        margins = (term.high - term.mean)[ranked].tolist()
    texts = [_value(term, point).split(" ±")[0] for point in ranked]
    panel = Bars(shorten(_name(view, term), 44), term.mean[ranked].tolist(), texts, margins)
    return bar_chart("best", names, [panel], caption.strip(), names[:1])
