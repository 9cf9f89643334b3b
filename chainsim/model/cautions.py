"""Things that do not stop a run, but that its user should hear about."""

from collections.abc import Iterator

from chainsim.model.chain import Chain
from chainsim.model.failures import can_fail
from chainsim.model.misplanning import misplanning_cautions
from chainsim.model.poles import unstable_radius
from chainsim.model.policies import PassThrough, Policy, traits_of
from chainsim.model.resources import units_within
from chainsim.model.rule import rates_weighed_by
from chainsim.model.situation import Outlook, Situation
from chainsim.model.stage import Stage
from chainsim.notes import Note, caution
from chainsim.wording import listed

_MOST_CUT_OFF = 0.01


def feedback_radius(stage: Stage) -> float | None:
    """Return the size of the pole that makes a stage's ordering unstable, if there is one.

    The policy's gains on net stock (a) and WIP (b) are measured by asking it for orders. With
    reliable supply the loop's poles are then the roots of z^(Tp+1) + (b − 1)z^Tp + a − b.
    """
    policy, lead_time = stage.settings.policy, stage.planner.lead_time
    if not traits_of(policy).can_be_unstable:
        return None
    nothing = Outlook(lambda _, periods: [0.0] * periods, None, 1)

    def order(net_stock: float, on_order: float) -> float:
        return policy.order(Situation(1, 0, nothing, net_stock, on_order, 0, 0, 0, lead_time, 1))

    on_stock, on_pipeline = order(0, 0) - order(1, 0), order(0, 0) - order(0, 1)
    polynomial = [1.0, on_pipeline - 1, *[0.0] * lead_time]
    polynomial[-1] += on_stock - on_pipeline
    return unstable_radius(polynomial)


def _caution(stage: str, text: str, *keys: str) -> Note:
    return caution(f"{stage}: {text}", *keys, place=stage)


def instability_caution(stage: Stage) -> Note | None:
    radius = feedback_radius(stage)
    if radius is None:
        return None
    return _caution(
        stage.name,
        f"these settings of '{stage.settings.policy.kind}' are unstable with a lead time of "
        f"{stage.planner.lead_time} (a pole of size {radius:.4g}), so swings do not die away. "
        "Correct stock more slowly, or count more of what is on order.",
        "policy",
    )


def _is_bought_part(chain: Chain, stage: Stage) -> bool:
    """Whether a stage is a plant's store of something that it buys, from no named vendor."""
    settings = stage.settings
    is_bought = stage.inbound[0].supplier is None and not settings.uses
    customers = [chain.stages[link.customer] for link in stage.outbound]
    is_part = any(len(each.inbound) > 1 or each.planner.mrp for each in customers)
    return is_bought and is_part and settings.vendor is None


def cautions(chain: Chain) -> Iterator[Note]:
    for stage in chain.stages:
        settings, mrp = stage.settings, stage.planner.mrp
        if unstable := instability_caution(stage):
            yield unstable
        ignores_target = isinstance(settings.policy, PassThrough) and settings.safety_stock
        if ignores_target and settings.initial.net_stock is not None:
            yield _caution(
                stage.name,
                "safety_stock has no effect, because pass_through never corrects the stock that "
                "it starts with. Remove initial.net_stock.",
                "initial.net_stock",
            )
        if settings.expedite and type(settings.policy).expedited_order is Policy.expedited_order:
            yield _caution(
                stage.name,
                f"expedite has no effect, because '{settings.policy.kind}' never uses a second "
                "source. Use a policy that does, such as dual_index.",
                "policy",
            )
        elif settings.expedite and settings.expedite.premium < settings.costs.unit:
            yield _caution(
                stage.name,
                "an expedited unit costs expedite.premium alone, which is less than the "
                "costs.unit of a usual one. Put its whole price in `premium`.",
                "expedite.premium",
            )
        if can_fail(settings) and _is_bought_part(chain, stage):
            key = "outages" if settings.outages else "breakdowns"
            yield _caution(
                stage.name,
                f"`{key}` here locks the stock of this part that is already in the store, while "
                "its deliveries go on. If it is the supplier that stops, give the stage a "
                f"`vendor`, and that [[vendor]] the `{key}`.",
                key,
                "vendor",
            )
        if mrp and not all(getattr(settings.costs, rate) for rate in rates_weighed_by(mrp)):
            yield _caution(
                stage.name,
                f"{mrp.lot_sizing} weighs costs.order against costs.holding, and one of them is "
                "0. Set both.",
                "costs.order",
                "costs.holding",
            )
    yield from _impossible_setups(chain)
    yield from misplanning_cautions(chain)


def _impossible_setups(chain: Chain) -> Iterator[Note]:
    for resource in chain.settings.resource:
        uses = {stage.name: stage.uses.get(resource.name) for stage in chain.settings.stage}
        if names := [
            name
            for name, use in uses.items()
            if use and resource.capacity
            if not units_within(resource.capacity, use.per_unit, use.setup, 1.0)
        ]:
            yield _caution(
                resource.name,
                f"the set-up of {listed(names)} takes all of a period's capacity of "
                f"{resource.capacity:,.6g}, so none is ever made. Check its unit, or spread it "
                "over the lot in `per_unit`.",
                "uses",
            )


def cut_off_caution(market: str, cut_off: int, drawn: int) -> Note | None:
    if cut_off <= _MOST_CUT_OFF * drawn:
        return None
    return _caution(
        market,
        f"{cut_off / drawn:.1%} of the random demands were below zero and were cut off at zero, "
        "which raises their mean. Raise the mean, lower `sd` or set linear = true.",
        "demand.mean",
        "demand.sd",
        "linear",
    )
