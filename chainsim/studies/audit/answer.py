"""An audit's first screen: how far the forecasts can be trusted, and which promises were broken."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from chainsim.model.quantity import TOLERANCE
from chainsim.report.document import KeyNumber, within_limit
from chainsim.report.text import listed, shorten
from chainsim.studies.audit.verdict import FEW, Words, amount, judged, percent, signed


def verdict(
    tables: Mapping[str, pd.DataFrame], words: Words, *, has_turned: bool, is_late: bool
) -> str:
    """`is_late` says that lags count from a line that is later than its release."""
    total, broken = judged(tables["total_errors"]), _broken(tables["commitments"])
    if total.empty:
        first = "No forecast has met its call-off yet, so errors cannot be judged."
    elif not (total["miss"] > TOLERANCE).any():
        first = f"Every forecast that has met its {words.order} was exact."
        if total["count"].max() < FEW:
            first = f"{first[:-1]}, though there are too few releases to judge by."
        if (judged(tables["errors"])["miss"] > TOLERANCE).any():
            first = "The items' forecasts miss, though their total is exact."
    else:
        misses = " and ".join(_miss(row, words) for row in _ends(total))
        origin = " (counted from each release's first line)" if is_late else ""
        first = f"The forecasts miss by {misses}{origin}, {_bias(tables, words, has_turned)}."
    naive = []
    if len(beaten := words.beaten_by_naive(total)):
        where = words.ahead(beaten["lag"], total["lag"].max(), " for ")
        naive = [f"past {words.order}s are a better guide{where}"]
    whole = within_limit(first, _sentence([*broken, *naive]))
    # Broken commitments are told, however long that makes it.
    return whole if whole != first else f"{first} {_sentence(broken)}".strip()


def _sentence(clauses: list[str]) -> str:
    text = listed(clauses)
    return text and f"{text[0].upper()}{text[1:]}."


def _ends(total: pd.DataFrame) -> list[Any]:
    """Return the nearest lag with a miss and the farthest."""
    missed = total[total["miss"] > TOLERANCE]
    return list(missed.iloc[sorted({0, len(missed) - 1})].itertuples()) if len(missed) else []


def _miss(row: Any, words: Words) -> str:
    size = percent(row.miss_share) if row.call_off else f"{amount(row.miss)} {words.per_bucket}"
    return size + words.ahead([row.lag], before=" at ")


def _bias(tables: Mapping[str, pd.DataFrame], words: Words, has_turned: bool) -> str:
    total = judged(tables["total_errors"])
    biased = total[total["biased"]]
    if has_turned:
        return "and their bias has changed sides"
    if biased.empty:
        if tables["errors"]["biased"].any() and len(tables["summary"]) > 1:
            return "with a bias in some items though not in their total"
        is_early = total["count"].max() < FEW
        return "with too few releases to tell a bias" if is_early else "with no bias beyond chance"
    if (biased["bias"] > 0).nunique() > 1:
        return f"and run too high some {words.noun}s ahead and too low others"
    side = "too high" if biased["bias"].iloc[0] > 0 else "too low"
    return f"and run {side}{words.ahead(biased['lag'], total['lag'].max(), ' at ')}"


def _broken(commitments: pd.DataFrame) -> list[str]:
    total = commitments.sum()
    kinds = {
        "firm quantities were changed in": ("firm_changes", "firm"),
        "fences were breached in": ("breaches", "fenced"),
    }
    return [
        f"{what} {_share(total[broken] / total[tested])} of cases"
        for what, (broken, tested) in kinds.items()
        if total.get(broken)
    ]


def _share(share: float) -> str:
    return percent(share) if share >= 0.001 else "under 0.1%"


def numbers(tables: Mapping[str, pd.DataFrame], words: Words) -> Iterator[KeyNumber]:
    total, summary = judged(tables["total_errors"]), tables["summary"]
    for row in _ends(total):
        beside = f"mean {words.order}: {amount(row.call_off)}"
        if pd.notna(row.naive_share):
            beside += f"; miss if ignored: {amount(row.naive_share * row.call_off)}"
        heading = f"Miss{words.ahead([row.lag], before=' at ')}"
        yield KeyNumber(heading, f"{amount(row.miss)} {words.per_bucket}", beside)
    if len(biased := total[total["biased"]]):
        row = biased.loc[biased["bias"].abs().idxmax()]
        yield KeyNumber(
            ("Largest bias" if len(biased) > 1 else "Bias") + words.ahead([row["lag"]], 0, ", "),
            f"{signed(row['bias'], amount)} {words.per_bucket}",
            f"chance gives ±{amount(row['margin'])}",
        )
    changed = summary["instability"].dropna()
    if words.beside_orders and _ends(total):
        return
    if len(changed) > 1 and changed.any():
        yield KeyNumber(
            f"Changes most: {shorten(changed.idxmax(), 20)}",
            f"{percent(changed.max())} a release",
            f"the median item: {percent(changed.median())}",
        )
    elif len(changed):
        yield KeyNumber(
            "Scheduled quantity changed", f"{percent(changed.max())} a release", "if kept to: 0%"
        )
