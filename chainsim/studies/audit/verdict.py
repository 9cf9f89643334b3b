"""An audit's verdict, in sentences that the customer could be shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chainsim.model.quantity import TOLERANCE
from chainsim.report.text import listed
from chainsim.studies.audit.errors import LEAST_ERRORS
from chainsim.wording import counted

FEW = 10
"""With fewer errors than this, finding nothing says little."""


def amount(quantity: float) -> str:
    return f"{quantity:,.0f}" if abs(quantity) >= 10 else f"{round(quantity, 6):.2g}"


def percent(share: float) -> str:
    if np.isnan(share):
        return ""
    return f"{share:.1%}" if 0.0005 <= abs(share) < 0.0095 else f"{share:z,.0%}"


def signed(value: float, written: Callable[[float], str]) -> str:
    text = written(abs(value))
    return ("+" if value > 0 else "-") + text if text.strip("0%") else text


def judged(errors: pd.DataFrame) -> pd.DataFrame:
    """Return the lags that have enough errors to speak of, or else those that have any."""
    enough = errors[errors["count"] >= LEAST_ERRORS]
    return enough if len(enough) else errors[errors["count"] > 0]


@dataclass(frozen=True)
class Words:
    noun: str
    """What a bucket is called."""
    unit: str
    beside_orders: bool
    """Whether it is unknown how far ahead the forecasts were made."""

    @property
    def per_bucket(self) -> str:
        return f"{self.unit} a {self.noun}"

    @property
    def made_ahead(self) -> str:
        return "" if self.beside_orders else f" made one {self.noun} ahead"

    @property
    def order(self) -> str:
        return "order" if self.beside_orders else "call-off"

    def bias(self, total: pd.DataFrame) -> list[str]:
        """Say at which lags the items together run high or low."""
        total = judged(total)
        if total.empty:
            return ["No forecast has met its call-off yet, so errors cannot be judged."]
        biased, last = total[total["biased"]], total["lag"].max()
        sentences = [
            f"{self.ahead(lags['lag'], last, 'Forecasts made ') or 'The forecasts'} run "
            f"{self._size(lags)}{self._range(lags)}."
            for _, lags in biased.groupby(biased["bias"] > 0, sort=False)
        ]
        cuts = total[(total["regular_cut"] != 0) & (total["lag"] > 1)]
        if len(cuts):
            cut = cuts.loc[cuts["regular_cut"].abs().idxmax()]
            sentences.append(
                f"Quantities are regularly {'cut' if cut['regular_cut'] > 0 else 'raised'} as they "
                f"come from {cut['lag']} to {counted(cut['lag'] - 1, self.noun)} ahead, by "
                f"{amount(abs(cut['regular_cut']))} {self.per_bucket}."
            )
        return [" ".join(sentences) or self._no_bias(total)] if total["miss"].any() else []

    def turn(self, parts: tuple[pd.DataFrame, pd.DataFrame] | None) -> list[str]:
        if parts is None:
            return []
        before, after = parts
        since = counted(after["count"].iloc[0] + after["lag"].iloc[0], self.noun)
        return [
            f"The bias has changed sides. Over about the last {since} the forecasts ran "
            f"{self._size(after)}, and before that {self._size(before)}."
        ]

    def _no_bias(self, total: pd.DataFrame) -> str:
        worst = total.loc[[total["bias"].abs().idxmax()]]
        size = f"{self._size(worst)}{self.ahead(worst['lag'], before=' at ')}"
        gap = (
            "The largest gap, which so many lags can give by chance, is"
            if len(total) > 1
            else "So far the forecasts run"
        )
        found = (
            "There are too few releases to tell a bias from chance."
            if total["count"].max() < FEW
            else "Taken together, the forecasts show no bias beyond chance."
        )
        return f"{found} {gap} {size}, over {counted(worst['count'].item(), self.noun)}."

    def _range(self, lags: pd.DataFrame) -> str:
        """Say that a size is an average, where the lags differ twofold."""
        shares = lags["bias_share"].abs()
        if not shares.max() > 2 * shares.min():
            return ""
        return f" on average, and from {percent(shares.min())} to {percent(shares.max())} by lag"

    def _size(self, lags: pd.DataFrame) -> str:
        bias, margin, call_off = (lags[name].mean() for name in ("bias", "margin", "call_off"))
        side = "too high" if bias >= 0 else "too low"
        spread = "" if np.isnan(margin) or margin < 1e-4 else f" ± {amount(margin)}"
        pieces = f"{amount(abs(bias))}{spread} {self.per_bucket}"
        if call_off <= TOLERANCE:
            return f"{pieces} {side}"
        if bias >= call_off:
            return f"{side}, at {1 + bias / call_off:,.1f} times the {self.order}s ({pieces} more)"
        return f"{percent(abs(bias) / call_off)} {side} ({pieces})"

    def ahead(self, lags: Sequence[int] | pd.Series, last: int = 0, before: str = "") -> str:
        """Return "4 to 6 and 9 weeks ahead", or "4 or more weeks ahead" if they reach `last`."""
        if self.beside_orders:
            return ""
        numbers = np.asarray(lags)
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
        if len(runs) > 3:
            spans = [f"between {numbers[0]} and {numbers[-1]}"]
        elif len(runs[-1]) > 1 and numbers[-1] == last:
            spans[-1] = f"{runs[-1][0]} or more"
        some = f" ({len(numbers)} of those lags)" if len(runs) > 3 else ""
        return f"{before}{listed(spans)} {self.noun}{'' if spans == ['1'] else 's'} ahead{some}"

    def biased_items(self, errors: pd.DataFrame) -> list[str]:
        """Name the items with a bias of their own, which may cancel in the total."""
        count = errors["item"].nunique()
        lags = errors[errors["biased"]]
        lags = lags[(lags["bias"] > 0) == (lags.groupby("item")["bias"].transform("sum") > 0)]
        biased = lags.groupby("item", sort=False)[["bias", "call_off"]].mean()
        if count < 2 or biased.empty:
            return []
        biased = biased.sort_values("bias", key=abs, ascending=False, kind="stable")
        names = [
            f"{item} ({signed(bias / size, percent) if size > 0 else 'none called off'})"
            for item, bias, size in biased.itertuples()
        ]
        return [
            f"Of {count:,} items, {len(names):,} {'has' if len(names) == 1 else 'have'} a bias "
            f"beyond chance: {listed(names, 5)}."
        ]

    def no_call_offs(self, leads: Mapping[str, int]) -> list[str]:
        """`leads` has how far each item's nearest line is from its release, in buckets."""
        items = [name for name, lead in leads.items() if lead]
        if not items or self.beside_orders:
            return []
        least, most = min(leads.values()), max(leads.values())
        more = f"{'' if least == most else 'up to '}{counted(most, self.noun)}"
        return [
            f"Counted from the release date, each forecast is {more} further ahead than is said "
            f"here. No release of {listed(items, 4)} has a line for its own {self.noun}, so its "
            f"nearest line stands for the call-off, and {self.noun}s ahead are counted from that."
        ]

    def misses(self, total: pd.DataFrame) -> list[str]:
        total = judged(total)
        if total.empty:
            return []
        missed = total[total["miss"] > TOLERANCE]
        if missed.empty:
            return [f"Every forecast that has met its {self.order} was exact."]
        ends = [
            f"{amount(row.miss)} {self.per_bucket}"
            + (f" ({percent(row.miss_share)})" if row.call_off else "")
            + self.ahead([row.lag], before=" at ")
            for row in missed.iloc[sorted({0, len(missed) - 1})].itertuples()
        ]
        exact = total["lag"][total["lag"] < missed["lag"].min()]
        first = f"are exact {self.ahead(exact)}. They " if len(exact) else ""
        sentence = f"The forecasts {first}miss by {', and by '.join(ends)}."
        return [" ".join([sentence, *self._against_naive(total)])]

    def beaten_by_naive(self, total: pd.DataFrame) -> pd.DataFrame:
        """Return the lags at which past call-offs missed by less than the forecasts."""
        total = total[total["count"] >= FEW]
        return total[total["naive_share"].round(3) < total["miss_share"].round(3)]

    def _against_naive(self, total: pd.DataFrame) -> list[str]:
        total = total[total["count"] >= FEW].dropna(subset="naive_share")
        if total.empty:
            return []
        naive = f"Ignoring them and going by past {self.order}s"
        beaten = self.beaten_by_naive(total)
        if beaten.empty:
            return [f"{naive} does no better: it misses by {percent(total['naive_share'].mean())}."]
        where = self.ahead(beaten["lag"], total["lag"].max(), " for ")
        return [
            f"{naive} does better{where}: it misses by {percent(beaten['naive_share'].mean())}."
        ]

    def commitments(self, items: pd.DataFrame, fences: Sequence[float] | None) -> list[str]:
        total, sentences = items.sum(), []

        def broken(name: str, size: str) -> str:
            names = items[size][items[name] > 0].sort_values(ascending=False, kind="stable").index
            whose = f", for {listed(names, 4)}" if len(items) > 1 else ""
            return f"by {amount(total[size])} {self.unit} in all{whose}"

        if total["firm_changes"]:
            sentences.append(
                f"Firm quantities were changed {total['firm_changes']:,.0f} of "
                f"{total['firm']:,.0f} times, {broken('firm_changes', 'changed_by')}."
            )
        elif total["firm"]:
            sentences.append(f"No firm quantity was changed, of {total['firm']:,.0f}.")
        elif not self.beside_orders:
            sentences.append("No quantity was marked firm ahead of its call-off.")
        if fences:
            terms = f"The fences ({', '.join(f'±{100 * fence:g}%' for fence in fences)})"
            sentences.append(
                f"{terms} were breached {total['breaches']:,.0f} of {total['fenced']:,.0f} times, "
                f"{broken('breaches', 'excess')}."
                if total["breaches"]
                else f"{terms} were never breached, in {total['fenced']:,.0f} comparisons."
            )
        return sentences
