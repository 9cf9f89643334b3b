"""A comparison's first screen: which case costs least, and what it gains and gives up."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chainsim.model.cautions import cautions
from chainsim.model.measures import BUILT_IN, HIGHER_IS_BETTER, SHARES
from chainsim.model.quantity import TOLERANCE
from chainsim.notes import of_kind
from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber, within_limit
from chainsim.report.text import label, listed, number, rounded, shorten
from chainsim.scenario.scenario import chain_of, settings_of
from chainsim.studies.compare.verdict import (
    IF_CHANGED,
    Findings,
    change,
    is_significant_change,
    named,
)
from chainsim.studies.sweep import as_good_as


def answer(found: Findings, notes: Sequence[str]) -> Answer:
    case = _featured(found)
    changes = _main_changes(found, case)
    said = [f"{change(row)} at {shorten(row.stage, 30)}" for row in changes]
    joint = ", but " if len({_is_gain(row) for row in changes}) > 1 else ", and "
    where = "There" if found.costs.at[case, "high"] < -TOLERANCE else f"In case {named(case)}"
    effects = f"{where}, {joint.join(said)}." if said else ""
    if not effects and not found.costs["difference"].any():
        effects = "No stage's measures clearly differ."
    return Answer(
        within_limit(_cost(found, case), effects),
        picture(found, [(row.stage, row.measure) for row in changes], case),
        list(_numbers(found, case, changes)),
        [*_cautions(found, notes), *of_kind(notes, "doubt", "caution")],
    )


def _cautions(found: Findings, notes: Sequence[str]) -> Iterator[str]:
    """Yield what each scenario warned of as it loaded, such as an unstable rule."""
    cases: dict[str, list[str]] = {}
    for name, case in found.cases.items():
        for note in cautions(chain_of(case)):
            cases.setdefault(note, []).append(named(name))
    for text, names in cases.items():
        if text not in notes:
            yield text if len(names) == len(found.cases) else f"In {listed(names, 3)}, {text}"


def _noun(found: Findings) -> str:
    return settings_of(found.cases[found.baseline]).period_noun


def _featured(found: Findings) -> str:
    """Return the cheapest case but the baseline; of several, the one that differs most."""
    costs = found.costs["cost"][1:].fillna(np.inf)
    cheapest = costs.index[costs <= costs.min() + TOLERANCE]
    return str(max(cheapest, key=lambda c: sum(map(_size, _main_changes(found, c)))))


def _size(row: Any) -> float:
    """Return a change as a share of the larger of before and after."""
    if not np.isfinite(row.mean):
        return 1.0
    return float(abs(row.mean) / max(abs(row.base), abs(row.base + row.mean), TOLERANCE))


def _is_gain(row: Any) -> bool:
    return bool(row.mean > 0) == (row.measure in HIGHER_IS_BETTER)


def _main_changes(found: Findings, case: str) -> list[Any]:
    """Return a case's largest clear gain and its largest clear loss, or else its two largest."""
    rows = found.changes[found.changes["case"] == case].itertuples()
    clear = sorted(filter(is_significant_change, rows), key=_size, reverse=True)
    clear = [row for row in clear if row.measure not in IF_CHANGED] or clear
    if not clear:
        return []
    first, *rest = clear
    others = [row for row in rest if row.measure != first.measure]
    against = [row for row in rest if _is_gain(row) != _is_gain(first)]
    return [first, *(against or others)[:1]]


def _cost(found: Findings, case: str) -> str:
    base, (cost, difference, low, high) = found.costs["cost"].iloc[0], found.costs.loc[case]
    first, ours = f"case {named(found.baseline)}", f"Case {named(case)}"
    if not found.costs["cost"].any():
        return f"There are no costs to compare with {first}."
    if not np.isfinite(base + cost):
        return f"{ours} has a cost of {number(cost)}, against {number(base)} for {first}."
    if np.isnan(low) and abs(difference) > TOLERANCE:
        return f"One replication cannot tell whether {first} costs more or less than another."
    if not (high < -TOLERANCE or low > TOLERANCE):
        if not high - low > TOLERANCE:
            others = ", and no case costs less" if len(found.cases) > 2 else ""
            return f"{ours} costs the same as {first}{others}."
        if len(found.cases) > 2:
            return f"No case clearly costs less than {first}."
        return f"{ours} does not clearly differ in cost from {first}."
    size = f"{number(abs(difference))} a {_noun(found)}"
    if base > 0 and abs(difference) / base >= 0.0005:
        size = f"{abs(difference) / base:,.1%}"
    if difference > 0:
        return f"The baseline, {first}, is cheapest: {named(case)} costs {size} more."
    if len(found.cases) == 2:
        return f"{ours} costs the chain {size} less than {first}."
    is_tied = as_good_as(found.totals, list(found.cases).index(case), is_random=found.is_random)
    tied = [named(name) for name in found.costs.index[is_tied] if name != case]
    rivals = f", with {listed(tied, 2)} as good" if tied else ""
    return f"{ours} is cheapest{rivals}: it costs the chain {size} less than {first}."


def _written(value: float, measure: str) -> str:
    return number(value, ".1%" if measure in SHARES else None)


def _means(found: Findings, stage: str, measure: str) -> dict[str, float]:
    rows = found.summary[(found.summary["stage"] == stage) & (found.summary["measure"] == measure)]
    return dict(rows.set_index("case")["mean"].reindex(list(found.cases)))


def _numbers(found: Findings, case: str, changes: Sequence[Any]) -> Iterator[KeyNumber]:
    """The picture has each case's values. These are the differences, and how sure they are."""

    def key_number(heading: str, measure: str, mean: float, low: float, high: float) -> KeyNumber:
        def signed(value: float) -> str:
            text = f"{100 * value:z.1f}" if measure in SHARES else rounded(value)
            return f"+{text}" if value > TOLERANCE else text

        which = f"in {shorten(case, 20)}; " if len(found.cases) > 2 else ""
        beside = f"{which}against {shorten(found.baseline, 20)}"
        if high - low > TOLERANCE:
            beside += f"; 95% interval: {signed(low)} to {signed(high)}"
        return KeyNumber(heading, signed(mean) + " points" * (measure in SHARES), beside)

    if found.costs["cost"].any():
        _, *difference = found.costs.loc[case]
        yield key_number(f"The chain's cost a {_noun(found)}", "cost", *difference)
    own = found.differences[found.differences["case"] == case].set_index(["stage", "measure"])
    terms = _or_usual(found, [(row.stage, row.measure) for row in changes])
    for (stage, measure), row in zip(terms, own.reindex(terms).itertuples(), strict=True):
        heading = f"{label(measure)} at {shorten(stage, 20)}"
        yield key_number(heading, measure, *map(float, (row.mean, row.low, row.high)))


def _or_usual(found: Findings, terms: Sequence[tuple[str, str]]) -> Sequence[tuple[str, str]]:
    """Where nothing differs, show that by the first measure that is defined."""
    rows = found.shown[found.shown["measure"].isin(BUILT_IN)].dropna(subset="mean")
    usual = list(zip(rows["stage"], rows["measure"], strict=True))
    return terms or usual[:1] or [(found.stages[0], "order_mean")]


def picture(found: Findings, terms: Sequence[tuple[str, str]], case: str) -> Chart:
    """Draw each case's value of these (stage, measure) terms, and its cost."""
    costs = found.costs
    kept = {found.baseline, case, *costs["cost"].nsmallest(MOST_BARS - 2).index}
    cases = [name for name in found.cases if name in kept or len(found.cases) <= MOST_BARS]
    panels = []
    for stage, measure in _or_usual(found, terms):
        means = [_means(found, stage, measure)[name] for name in cases]
        title = f"{label(measure)}\nat {shorten(stage, 16)}"
        panels.append(Bars(title, means, [_written(mean, measure) for mean in means]))
    if costs["cost"].any():
        totals = costs["cost"][cases].tolist()
        panels.append(
            Bars(f"The chain's cost\na {_noun(found)}", totals, list(map(number, totals)))
        )
    titles = {name: found.cases[name].name for name in cases}
    caption = ""
    if len(set(titles.values())) == len(cases) <= 3 and all(titles.values()):
        caption = " ".join(f"{shorten(n, 40)}: {shorten(t, 70)}." for n, t in titles.items())
    is_cheaper, is_dearer = costs.at[case, "high"] < -TOLERANCE, costs.at[case, "low"] > TOLERANCE
    marked = [case] if is_cheaper else [found.baseline] if is_dearer else None
    return bar_chart("cases", cases, panels, caption, marked)
