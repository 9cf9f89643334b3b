"""What to do and what to ask for, in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from chainsim.notes import Note, caution
from chainsim.scenario.scenario import chain_of
from chainsim.studies.remedies.contract.burden import added_swing
from chainsim.studies.remedies.contract.findings import Amount, Findings
from chainsim.studies.remedies.contract.planning import ALONE, BELIEVE, IGNORE
from chainsim.studies.remedies.contract.requests import AT_MOST, REQUEST
from chainsim.studies.remedies.contract.requirements import is_held
from chainsim.wording import counted, listed, quoted

_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4}
_DOING = {BELIEVE: "believing the releases", IGNORE: "ignoring the releases"}
_MUCH_OF_IT = 0.35
_MOST_OF_IT = 0.5
_MANY_PIECES = 10
_STARVED = 0.5
_MORE_SWING = 1.1


def number(value: float) -> str:
    """Three digits, or whole numbers."""
    value = round(value, 4) + 0.0
    digits = 2 - math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0
    return f"{value:,.{min(max(digits, 0), 4)}f}".replace("-", "−")


def with_margin(
    mean: float, margin: float, beside: float = 0.0, *, whole: bool = False, floor: bool = False
) -> str:
    """Give no more decimals than the figure that it is a part of has.

    With `floor` the figure cannot be negative, and an interval that would be is cut at zero.
    """
    if math.isnan(mean):
        return ""
    decimals = 0 if whole else len(number(max(abs(mean), beside, margin)).partition(".")[2])
    spread = f" ± {margin:,.{decimals}f}" if round(margin, decimals) > 0 else ""
    if floor and spread and margin > mean:
        spread = f" (0 to {mean + margin:,.{decimals}f})"
    return f"{round(mean, decimals) + 0.0:,.{decimals}f}".replace("-", "−") + spread


def counts_whole(found: Findings) -> bool:
    """Whether demand is so large that a fraction of a piece is of no account."""
    return bool(_demand(found) >= _MANY_PIECES)


def pieces(found: Findings, value: float) -> str:
    return with_margin(value, 0, whole=counts_whole(found))


def _demand(found: Findings) -> float:
    return sum(float(found.parties.chain.stages[each].level) for each in found.parties.receivers)


def verdict(found: Findings, summary: pd.DataFrame, requirements: pd.DataFrame) -> Iterator[str]:
    yield " ".join(required(found, summary, requirements))
    yield " ".join([*_alone(found, summary), *_starved(found), *service(found)])
    yield " ".join([*_first_ask(found, summary), *other_requests(found, summary)])


def warnings(found: Findings) -> Iterator[str]:
    if found.turned:
        yield _bias(found)
    yield from _starved(found)


def _money(found: Findings, amount: Amount) -> str:
    return f"{with_margin(*amount)} a {found.parties.noun}"


def required(found: Findings, summary: pd.DataFrame, requirements: pd.DataFrame) -> Iterator[str]:
    believed = summary.loc[BELIEVE]
    cost, noun = requirements.loc["cost"].iloc[0], found.parties.noun
    parts = f" and {pieces(found, believed['part_stock'])} parts" if believed["part_stock"] else ""
    value = f", worth {number(believed['stock_value'])}," if believed["stock_value"] > 0 else ""
    rate = f"{100 * (found.fill_rate if believed['held'] else believed['fill_rate']):.3g}%"
    yield (
        f"Believing these releases, you need {pieces(found, believed['end_stock'])} finished "
        f"pieces{parts} in stock{value} to deliver {rate} on time. That costs "
        f"{with_margin(cost['required'], cost['required_margin'], floor=True)} a {noun}"
        + (f", or {number(_A_YEAR[noun] * cost['required'])} a year." if noun in _A_YEAR else ".")
    )
    nervousness, bias = (with_margin(cost[c], cost[f"{c}_margin"]) for c in ("nervousness", "bias"))
    stock = requirements.loc["stock"].sum().map(lambda value: pieces(found, value))
    if cost["nervousness"] <= 0:
        yield "Nervousness adds nothing to that."
    elif nervousness:
        yield f"Nervousness accounts for {stock['nervousness']} pieces and {nervousness} a {noun}."
    if cost["rest"] > _MUCH_OF_IT * cost["required"]:
        yield (
            f"Even if every release came true it would cost {number(cost['rest'])} a {noun}, as "
            f"for lots, or for the {noun}s past the releases' end."
        )
    yield _bias(found)
    if found.biases and cost["bias"] > cost["bias_margin"]:
        yield f"That bias accounts for {stock['bias']} pieces and {bias} a {noun}."
    elif found.biases:
        yield f"With the safety stock set to offset that bias, its cost is {bias}."
    limits = {each.name: each.capacity for each in found.parties.chain.settings.resource}
    peaks = requirements.loc["capacity"]
    if shares := {
        n: peaks.loc[n, "required"] / c for n, c in limits.items() if c and n in peaks.index
    }:
        name = max(shares, key=shares.__getitem__)
        yield f"Busy {noun}s need {shares[name]:.0%} of the capacity of {quoted(name)}."


def _bias(found: Findings) -> str:
    if found.turned:
        names = listed(map(found.parties.name, found.turned), 3)
        return f"The bias of {names} has changed sides, so no fixed correction suits it: see audit."
    if not found.biases:
        return "There is no bias beyond chance."
    sides = []
    for side, is_high in (("low", False), ("high", True)):
        own = {n: abs(share) for n, share in found.biases.items() if (share > 0) == is_high}
        if own:
            ends = dict.fromkeys(f"{end(own.values()):.0%}" for end in (min, max))
            names = listed(map(found.parties.name, own), 3)
            whose = f" for {names}" if len(own) < len(found.parties.receivers) else ""
            sides.append(f"{' to '.join(ends)} too {side}{whose}")
    return f"On average the forecasts run {', and '.join(sides)}."


def _alone(found: Findings, summary: pd.DataFrame) -> Iterator[str]:
    advised, chosen = found.advised, found.chosen
    if found.tried[advised].family == ALONE:
        believing, ignoring = (_money(found, found.saving(advised, on)) for on in _DOING)
        yield f"On your own: {advised}."
        if not found.beats(advised, BELIEVE):
            yield "The bias is sure, though a saving is not."
        yield f"That saves {believing} on believing the releases"
        perhaps = "" if found.saving(advised, IGNORE).is_clear else "perhaps "
        yield f"({_less_stock(found, summary, advised, BELIEVE)}),"
        yield f"and {perhaps}{ignoring} on ignoring them."
        return
    other = IGNORE if advised == BELIEVE else BELIEVE
    saving = found.saving(advised, other)
    if found.beats(advised, other):
        yield f"On your own: {advised}. That saves {_money(found, saving)} on {_DOING[other]}."
    elif saving.is_clear or not saving.mean:
        yield "On your own: it makes little difference whether you believe or ignore the releases."
    else:
        yield (
            "On your own: these releases do not show whether believing or ignoring them is "
            f"better. {_DOING[advised].capitalize()} saves {_money(found, saving)}."
        )
    hope = found.saving(chosen, advised)
    if found.tried[chosen].family == ALONE and hope.mean > 0 and not hope.is_clear:
        yield f"To {chosen} may save {with_margin(*hope)} more, which is too unsure to advise."
    else:
        yield "No correction of the forecasts does much better."


def _starved(found: Findings) -> Iterator[str]:
    parties, rates = found.parties, found.needs[found.advised].fill_rates
    parts = [n for n in parties.ours if n not in parties.serving[0] and rates[n] < _STARVED]
    if parts:
        yield (
            f"Beware: {listed(map(parties.name, parts))} would be late more often than not, and "
            "finished stock would hide that."
        )


def service(found: Findings) -> Iterator[str]:
    today = found.today.fill_rate(found.parties)
    if not is_held(today, found.fill_rate):
        yield f"Set the safety stocks too: as it stands, the plant delivers {today:.1%} on time."
    if found.without_hindsight:
        rate, plural = found.without_hindsight.fill_rate(found.parties), f"{found.parties.noun}s"
        margin = "" if is_held(rate, found.fill_rate) else ", so allow a margin"
        yield (
            f"The safety stocks are those that the later {plural} turned out to need{margin}. "
            f"Those of the earlier {plural} would have delivered {rate:.1%} on time."
        )


def _less_stock(found: Findings, summary: pd.DataFrame, name: str, than: str) -> str:
    kinds = {"end_stock": "finished pieces", "part_stock": "parts"}
    least = (0.5 if counts_whole(found) else 1e-6) + 0.01 * summary.at[than, "end_stock"]
    less = {words: summary.at[than, key] - summary.at[name, key] for key, words in kinds.items()}
    return (
        ", ".join(
            f"{pieces(found, abs(saved))} {'fewer' if saved > 0 else 'more'} {words}"
            for words, saved in less.items()
            if abs(saved) > least
        )
        or "the same stock"
    )


def _paying(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[summary["advised"] & (summary["family"] == REQUEST)]


def _by_burden(paying: pd.DataFrame) -> "pd.Series[float]":
    return (paying["taken_early"] + paying["gone_without"]).sort_values(kind="stable")


def first_request(found: Findings, summary: pd.DataFrame) -> str | None:
    """Return the best deal, or of the requests with most of the gain the one that asks least."""
    paying = _paying(summary)
    if paying.empty:
        return None
    if found.parties.customer is not None:
        deals = paying[paying["deal"]]
        return found.best((deals if len(deals) else paying).index)
    names: list[str] = list(_by_burden(paying).index)
    best = found.best(names)
    most = _MOST_OF_IT * found.earlier_gain(best)
    return next(name for name in names if name == best or found.earlier_gain(name) > most)


def _worth(found: Findings, row: Any) -> str:
    return _money(found, Amount(row["worth"], row["worth_margin"]))


def _first_ask(found: Findings, summary: pd.DataFrame) -> Iterator[str]:
    if (first := first_request(found, summary)) is None:
        yield "No request to the customer clearly saves more."
    elif found.parties.customer is None:
        row, stock = summary.loc[first], _less_stock(found, summary, first, found.reference)
        yield f"Ask for {first}: that saves a further {_worth(found, row)} ({stock})."
        yield f"The customer {_burden(found, row)}."


def other_requests(found: Findings, summary: pd.DataFrame) -> Iterator[str]:
    paying = _paying(summary)
    if (first := first_request(found, summary)) is not None:
        is_market = found.parties.customer is None
        yield from _alternatives(found, paying, first) if is_market else _deal(found, paying, first)
    requests = summary.index[summary["family"] == REQUEST]
    later = [name for name in requests if found.beats(name, found.reference)]
    if lucky := [name for name in later if name not in paying.index]:
        yield f"The saving of {' or '.join(lucky)} did not show in the earlier releases."
    if harmful := [name for name in requests if found.beats(found.reference, name)]:
        yield f"These would cost you more: {', '.join(harmful)}.{_why_harmful(found, harmful)}"
    for row in summary[summary["family"] == AT_MOST].itertuples():
        if found.beats(row.Index, found.reference):
            worth = _money(found, Amount(row.worth, row.worth_margin))
            yield f"{row.Index.capitalize()} is worth at most {worth}."


def _why_harmful(found: Findings, names: list[str]) -> str:
    if found.parties.customer is not None:
        return ""
    chains = (chain_of(found.needs[name].scenario) for name in names)
    swings = sorted(added_swing(chain, found.parties, found.split) for chain in chains)
    if not all(swing > _MORE_SWING for swing in swings):
        return ""
    times = " to ".join(dict.fromkeys(f"{swing:.1f}" for swing in (swings[0], swings[-1])))
    return (
        " The customer knows its needs no sooner, and makes up later what it was bound not to "
        f"change, so its call-offs would swing {times} times as much."
    )


def _alternatives(found: Findings, paying: pd.DataFrame, first: str) -> Iterator[str]:
    def terms(name: str) -> str:
        row = paying.loc[name]
        return f"{name}, worth {_worth(found, row)}; the customer {_burden(found, row)}."

    asked = _by_burden(paying)
    best = found.best(asked.index)
    if first != best:
        yield (
            f"On the earlier releases, the smallest request with most of the gain was {first}. "
            f"The most came from {terms(best)}"
        )
    if smaller := list(asked.index[asked < asked[first]]):
        if first == best:
            yield "No smaller request had most of that gain on the earlier releases."
        yield f"Failing that, ask for {terms(found.best(smaller))}"
    elif first == best and asked[first]:
        yield "No smaller request clearly pays."
    yield "Offer no more in return than a request is worth."


def _burden(found: Findings, row: Any) -> str:
    early, short = (pieces(found, row[key]) for key in ("taken_early", "gone_without"))
    parts = [f"take up to {early} pieces early"] if early != "0" else []
    parts += [f"go without up to {short}{'' if parts else ' pieces'}"] if short != "0" else []
    if not parts:
        return "would call off just what it does today"
    return f"would have to {', and at other times '.join(parts)}"


def _deal(found: Findings, paying: pd.DataFrame, name: str) -> Iterator[str]:
    row: Any = paying.loc[name]
    yours = _worth(found, row)
    theirs = with_margin(abs(row["customer_cost"]), row["customer_cost_margin"])
    effect = (
        f"saves you {yours} and {'costs' if row['customer_cost'] > 0 else 'saves'} the customer"
    )
    if not row["deal"]:
        yield f"There is no clear deal. The nearest is {row.name}, which {effect} {theirs}."
        return
    yield f"There is a deal: ask for {row.name}, which {effect} {theirs}."
    if row["customer_cost"] > 0:
        prices = f"{number(row['customer_cost'])} and {number(row['worth'])}"
        yield f"Both gain if you pay between {prices} a {found.parties.noun}."


def cautions(found: Findings) -> Iterator[Note]:
    parties, split = found.parties, found.split
    if short := [name for name, needs in found.needs.items() if not needs.held]:
        text = f"No safety stock reaches the fill rate under {listed(short)}. Look for a machine"
        yield caution(f"{text} that is too small, or hold a lower fill rate.", "fill_rate")
    if len(split.later.after) < 2:
        yield caution(
            "One replication gives no intervals, so only baselines are advised.", "replications"
        )
    judged = split.periods - split.known
    if split.is_recorded and judged < max(3 * parties.reach, 24):
        yield caution(
            f"Only {counted(judged, parties.noun)} are left to judge on, and your orders look "
            f"{parties.reach} ahead. The intervals may be too narrow: give more releases."
        )
    if parties.customer is None and (
        others := [parties.name(n) for n in parties.chain.markets if n not in parties.receivers]
    ):
        yield Note(f"The stock for {listed(others)}, which has no releases, counts under the rest.")
