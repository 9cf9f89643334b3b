"""What to do, in sentences. Each figure in them comes from a run of just what is advised."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from chainsim.report.text import listed, shorten
from chainsim.scenario.scenario import settings_of
from chainsim.studies.remedies.capacity import Shortage
from chainsim.studies.remedies.evidence import Runs
from chainsim.studies.remedies.service import TOLERANCE
from chainsim.studies.remedies.service_check import ServiceCheck

_LEAST_IMPROVEMENT = 0.05
"""A remedy must take this share off the schedule error to be recommended."""
_OTHER_MESSAGES = 0.1
"""A smaller change in the number of rescheduling messages goes unsaid."""
_UNSURE = 0.1
"""A change in cost that may be none, or may be this share, is not known."""
_MANY_SETUPS = 0.2


@dataclass(frozen=True)
class Findings:
    """In each table, and in `runs`, the case with no remedy comes first."""

    summary: pd.DataFrame
    by_level: pd.DataFrame
    by_stage: pd.DataFrame
    runs: Mapping[str, Runs]
    service: ServiceCheck

    @property
    def baseline(self) -> Runs:
        return next(iter(self.runs.values()))

    @property
    def noun(self) -> str:
        return settings_of(self.baseline.scenario).period_noun

    @property
    def error(self) -> float:
        return float(self.summary["schedule_error"].iloc[0])

    @property
    def is_nervous(self) -> bool:
        return self.error > 1e-6

    @cached_property
    def choices(self) -> dict[str, str]:
        """The remedies worth taking, the best buy first, each with the words that introduce it."""
        table = self.summary
        gain = self.error - table["schedule_error"]
        is_calmer = (gain > _LEAST_IMPROVEMENT * self.error) & ~(gain <= table["error_margin"])
        calmer = table[table["efficient"] & is_calmer].sort_values("cost")
        if calmer.empty or not self.is_nervous:
            return {}
        free = calmer.index[calmer["difference"] <= 0]
        found = {calmer.index[0]: "The cheapest way to calm the plan"}
        if len(free):
            is_unsure = table["high"][free[-1]] > _UNSURE * self.baseline.cost > 0
            found = {
                free[-1]: f"The {'most promising' if is_unsure else 'best'} way to calm the plan"
            }
        halving = calmer.index[calmer["schedule_error"] <= self.error / 2]
        if len(halving) and halving[0] not in free:
            found.setdefault(halving[0], "The cheapest way to halve the error")
        found.setdefault(calmer.index[-1], "The calmest choice")
        return found


def verdict(found: Findings) -> Iterator[str]:
    """Service comes before calm."""
    service, remarks = found.service, list(service_remarks(found))
    if service.shortage:
        capacity = _more_capacity(found, service.shortage)
        remarks.insert(int(service.as_given is not None), capacity)
    others = " ".join(_choice(found, name) for name in list(found.choices)[1:])
    paragraphs = [" ".join(remarks), first_choice(found), others, stock_instead(found)]
    yield from filter(None, [*paragraphs, _rejections(found), origin(found)])


def first_choice(found: Findings) -> str:
    return _choice(found, next(iter(found.choices))) if found.choices else no_choice(found)


def no_choice(found: Findings) -> str:
    if found.is_nervous:
        return "No remedy clearly calms the plan and holds every item's service."
    if pd.isna(found.error):
        return "The run is too short to measure how its plans change. Raise `periods`."
    return "These schedules are not nervous: every order forecast comes true."


def stock_instead(found: Findings) -> str:
    """Say that stock is no substitute for capacity, if the remarks on service have not."""
    service = found.service
    is_unsaid = service.out_of_reach and service.shortage and not service.was_asked
    return _out_of_reach(found) if is_unsaid else ""


def _rejections(found: Findings) -> str:
    failed = found.summary[~found.summary["held"]]
    if failed.empty:
        return ""
    by_item = sorted(failed.groupby("short_item").groups.items(), key=lambda each: -len(each[1]))
    said = [
        f"{shorten(item, 40)} under {listed((f'{name!r}' for name in names), 3)}"
        for item, names in by_item[:3]
    ]
    more = "; and others" if by_item[3:] else ""
    return f"Rejected, as no safety stock held an item's service: {'; '.join(said)}{more}."


def origin(found: Findings) -> str:
    if not found.is_nervous:
        return ""
    levels = found.by_level.iloc[0].dropna()
    words = f"With no remedy, planned orders are off by {found.error:.0%} of mean demand"
    if len(levels) < 2:
        return f"{words}."
    added = levels.diff().fillna(levels)
    worst = "the end items" if added.idxmax() == 0 else f"level {added.idxmax()}"
    return (
        f"{words}: {levels.iloc[0]:.0%} at the end items and {levels.iloc[-1]:.0%} at level "
        f"{levels.index[-1]}. The largest part, {100 * added.max():.0f} points, arises at {worst}."
    )


def service_remarks(found: Findings) -> Iterator[str]:
    service, baseline = found.service, found.baseline
    if given := service.as_given:
        cost = cost_change(baseline.cost - given.cost, baseline.margins(given).cost, given)
        yield (
            f"Safety stocks set for {100 * service.wanted:.4g}% take the fill rate from "
            f"{given.fill_rate:.1%} to {baseline.fill_rate:.1%}, {cost}. All that follows starts "
            "from those, which --out saves in scenario.toml."
        )
    if service.shortage:
        name, first = next(service.shortage.machines.iterrows())
        if first["setups"] > _MANY_SETUPS * first["load"]:
            yield (
                f"Set-ups are {first['setups'] / first['load']:.0%} of the load on "
                f"{shorten(str(name), 40)}, so larger lots or quicker set-ups may do instead."
            )
    if service.out_of_reach and (service.was_asked or not service.shortage):
        yield _out_of_reach(found)
    elif stocked := service.with_more_stock:
        cost = cost_change(stocked.cost - baseline.cost, stocked.margins(baseline).cost, baseline)
        yield (
            "More safety stock at the end items raises the fill rate from "
            f"{_rate(baseline.fill_rate)} to {_rate(stocked.fill_rate)}, {cost}. To compare the "
            f"remedies there, give fill_rate={service.wanted} (--fill-rate {service.wanted})."
        )


def _out_of_reach(found: Findings) -> str:
    service, rates = found.service, found.baseline.fill_rates
    items = [f"{shorten(service.markets[n], 40)} ({_rate(rates[n])})" for n in service.out_of_reach]
    return (
        f"No safety stock was found that brings {listed(items, 3)} to {100 * service.wanted:.4g}%, "
        f"so remedies are compared at {'their' if items[1:] else 'its'} service today."
    )


def _more_capacity(found: Findings, shortage: Shortage) -> str:
    baseline, service = found.baseline, found.service
    machines, more = shortage.machines, shortage.runs
    first, name = machines.iloc[0], shorten(machines.index[0], 40)
    step = f"from {first['capacity']:,.10g} to {first['needed']:,.10g} a {found.noun}"
    if len(machines) == 1:
        gained = more.fill_rates - baseline.fill_rates
        item = int(pd.Series(gained).argmax())
        most = (
            f", and that of {shorten(service.markets[item], 40)} from "
            f"{_rate(baseline.fill_rates[item])} to {_rate(more.fill_rates[item])}"
        )
        return (
            f"Capacity at {name} holds service down: raising it {step} takes the fill rate from "
            f"{_rate(baseline.fill_rate)} to {_rate(more.fill_rate)}"
            f"{most if len(gained) > 1 else ''}."
        )
    others = listed((shorten(other, 40) for other in machines.index[1:]), 4)
    if first["fill_rate_alone"] < baseline.fill_rate + TOLERANCE:
        return (
            f"Capacity holds service down at several machines, and none helps alone. Raising {name}"
            f" {step}, with more at {others} too, takes the fill rate from "
            f"{_rate(baseline.fill_rate)} to {_rate(more.fill_rate)}."
        )
    return (
        f"Capacity holds service down, most of all at {name}. Raising it {step} takes the fill "
        f"rate from {_rate(baseline.fill_rate)} to {_rate(first['fill_rate_alone'])}, and to "
        f"{_rate(more.fill_rate)} with more at {others} too."
    )


def _choice(found: Findings, name: str) -> str:
    said = [*advice(found, name, interval=True), lost_elsewhere(found, name)]
    return " ".join(filter(None, said))


def advice(found: Findings, name: str, *, interval: bool) -> tuple[str, str]:
    """Return a sentence on what to do, and one on what it brings."""
    row, base = found.summary.loc[name], found.summary.iloc[0]
    gains = f"the plans' error by {1 - row['schedule_error'] / found.error:.0%}"
    more = row["reschedules"] / base["reschedules"] - 1 if base["reschedules"] else 0.0
    if more < -_OTHER_MESSAGES:
        gains = f"rescheduling messages by {-more:.0%} and {gains}"
    elif more > _OTHER_MESSAGES:
        gains += f" but adds {more:,.0%} to rescheduling messages"
    margin = row["high"] - row["difference"]
    cost = cost_change(row["difference"], margin, found.baseline, interval=interval)
    if abs(row["fill_rate"] - base["fill_rate"]) > TOLERANCE:
        cost += f", at a fill rate of {row['fill_rate']:.1%} in place of {base['fill_rate']:.1%}"
    return (
        f"{found.choices[name]} is to {row['meaning']} ('{name}').",
        f"That cuts {gains}, {cost}.",
    )


def lost_elsewhere(found: Findings, name: str) -> str:
    lost = found.baseline.resampled_fill_rate - found.runs[name].resampled_fill_rate
    warning = f"On other demand like yours, '{name}' lost {100 * lost:.1f} points of fill rate."
    return warning if lost > TOLERANCE else ""


def _rate(share: float) -> str:
    return f"{share:.1%}" if share >= 0.99 else f"{share:.0%}"


def cost_change(change: float, margin: float, baseline: Runs, *, interval: bool = True) -> str:
    if baseline.cost <= 0:
        return f"for {change:+,.4g} in cost a period"
    share, margin = change / baseline.cost, margin / baseline.cost
    if abs(share) <= margin or not share:
        between = (
            f" ({share - margin:+.1%} to {share + margin:+.1%})" if margin > 0 and interval else ""
        )
        if abs(share) + margin > _UNSURE:
            return f"at a cost that these runs cannot tell{between}"
        return f"with no clear change in cost{between}"
    spread = f" (±{100 * margin:.1f} points)" if margin >= 0.0005 and interval else ""
    return f"for {abs(share):.1%} {'more' if share > 0 else 'less'} cost{spread}"
