"""The contract's first screen: what to do alone, and what to ask of the customer."""

from collections.abc import Iterator, Sequence

import pandas as pd

from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.studies.remedies.answer import grave
from chainsim.studies.remedies.contract import verdict
from chainsim.studies.remedies.contract.findings import Findings
from chainsim.studies.remedies.contract.planning import (
    BELIEVE,
    CORRECT,
    CORRECT_AND_BLEND,
    IGNORE,
)
from chainsim.studies.remedies.contract.verdict import number, pieces, with_margin

_TO_DO = {
    BELIEVE: "plan by the customer's forecasts as they come",
    IGNORE: "ignore the customer's forecasts and plan by its past call-offs",
    CORRECT: "correct the customer's forecasts for their bias",
    CORRECT_AND_BLEND: "correct the customer's forecasts for their bias, and trust far ones less",
}


def answer(found: Findings, summary: pd.DataFrame, notes: Sequence[str]) -> Answer:
    request = verdict.first_request(found, summary)
    doubts = [*verdict.warnings(found), *grave(notes), *verdict.service(found)]
    return Answer(
        f"{_alone(found, summary)} {_ask(found, summary, request)}",
        _picture(found, summary, request),
        list(_numbers(found, summary, request)),
        doubts,
    )


def _alone(found: Findings, summary: pd.DataFrame) -> str:
    advised = found.advised
    other = IGNORE if advised == BELIEVE else BELIEVE
    to_do = _TO_DO.get(advised, advised).capitalize()
    doing = "believing them" if other == BELIEVE else "ignoring them"
    if not summary.at[advised, "held"]:
        return f"No safety stock delivers {100 * found.fill_rate:.3g}% on time: check the machines."
    if not summary.at[other, "held"]:
        return f"{to_do}: {doing} cannot hold your service."
    if not found.beats(advised, other):
        return f"{to_do}, though that is not clearly cheaper than {doing}."
    saving = number(found.saving(advised, other).mean)
    return f"{to_do}: that saves {saving} a {found.parties.noun} on {doing}."


def _ask(found: Findings, summary: pd.DataFrame, request: str | None) -> str:
    if request is None:
        return "No request to the customer clearly saves more."
    row = summary.loc[request]
    if found.parties.customer is not None and not row["deal"]:
        return (
            "There is no clear deal: no request surely saves you more than it costs the customer."
        )
    return f"Then ask for {request}, worth {number(row['worth'])} a {found.parties.noun} to you."


def _numbers(found: Findings, summary: pd.DataFrame, request: str | None) -> Iterator[KeyNumber]:
    advised, noun = summary.loc[found.advised], found.parties.noun
    other, doing = (IGNORE, "ignoring") if found.advised == BELIEVE else (BELIEVE, "believing")
    than = summary.loc[other]
    yield KeyNumber(
        f"Cost a {noun}, at {100 * advised['fill_rate']:.3g}% on time",
        number(advised["cost"]),
        f"{doing} the releases: {number(than['cost'])}",
    )
    for key, heading in (
        ("end_stock", "Finished pieces in stock"),
        ("part_stock", "Parts in stock"),
    ):
        if advised[key] or than[key]:
            baseline = f"{doing} the releases: {pieces(found, than[key])}"
            yield KeyNumber(heading, pieces(found, advised[key]), baseline)
    if request is not None:
        row = summary.loc[request]
        amount = with_margin(abs(row["customer_cost"]), row["customer_cost_margin"])
        theirs = f"{'costs' if row['customer_cost'] > 0 else 'saves'} the customer {amount}"
        if found.parties.customer is None:
            early, short = (pieces(found, row[key]) for key in ("taken_early", "gone_without"))
            theirs = f"the customer takes up to {early} pieces early, or lacks {short}"
        worth = with_margin(row["worth"], row["worth_margin"])
        yield KeyNumber(f"Worth of {request}, a {noun}", worth, theirs)


def _picture(found: Findings, summary: pd.DataFrame, request: str | None) -> Chart:
    plans = dict.fromkeys([BELIEVE, IGNORE, found.advised, found.reference])
    rows = summary.loc[[*plans, *filter(None, [request])]]
    names = [f"… with {name}" if name == request else name for name in rows.index]
    costs = [
        number(row.cost) + ("" if row.held else f", but only {row.fill_rate:.1%} on time")
        for row in rows.itertuples()
    ]
    panel = Bars(f"Your cost a {found.parties.noun}", rows["cost"].tolist(), costs)
    caption = "The cost of stock, set-ups and capacity, at the same service."
    if request is not None:
        caption += f" With {request}, {summary.at[request, 'meaning']}."
    is_advised = request and (found.parties.customer is None or summary.at[request, "deal"])
    marked = [found.advised, *(names[-1:] if is_advised else [])]
    return bar_chart("advised", names, [panel], caption, marked)
