"""Each item's terms: the item list's where it gives them, and else the call's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chainsim.errors import ChainsimError, whole_number
from chainsim.model.costs import Costs
from chainsim.model.limits import MAX_HORIZON, MAX_LEAD_TIME
from chainsim.model.quantity import Array
from chainsim.readers.items import ItemList, read_items
from chainsim.studies.advise.sales import Sales
from chainsim.studies.item_trials import checked_holdout, checked_rates, is_number
from chainsim.tables.cells import Indices, Mask
from chainsim.wording import CHECK, counted, listed, one_of

_RATES = ("holding", "backlog", "lost")
_LONGEST = MAX_LEAD_TIME
_LARGEST = 1e15


@dataclass(frozen=True)
class Options:
    """The arguments of `advise`, checked."""

    lead_time: int
    availability: float
    holdout: float
    fill_rate: float | None
    costs: dict[str, float]
    shortage: str | None
    min_order: float | None
    order_multiple: float | None
    whole_units: bool | None
    review_period: int
    calm: float
    season_length: int | None
    horizon: int


def checked_options(**given: Any) -> Options:
    for name in ("availability", "fill_rate"):
        share = given[name]
        if not (is_number(share) and 0 < share < 1) and (share, name) != (None, "fill_rate"):
            raise ChainsimError(f"{name}: found {share!r:.40}. Give a share below 1, such as 0.95.")
    for name in ("min_order", "order_multiple", "calm"):
        amount = given[name]
        if not (is_number(amount) and amount >= 0) and (amount is not None or name == "calm"):
            raise ChainsimError(f"{name}: found {amount!r:.40}. Give a number from 0.")
    if given["whole_units"] not in (None, True, False):
        raise ChainsimError(f"whole_units: found {given['whole_units']!r:.40}. Give True or False.")
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in given.items()}
    holdout, season = given["holdout"], given["season_length"]
    checked = {
        "lead_time": whole_number("lead_time", given["lead_time"], least=0, most=_LONGEST),
        "review_period": whole_number("review_period", given["review_period"], least=1, most=366),
        "horizon": whole_number("horizon", given["horizon"], least=1, most=MAX_HORIZON),
        "holdout": 0 if is_number(holdout) and holdout == 0 else checked_holdout(holdout),
        "costs": checked_rates(given["costs"], _RATES),
        "shortage": one_of("shortage", given["shortage"], ("backlog", "lost")),
        "season_length": season
        if season is None
        else whole_number("season_length", season, least=1),
    }
    return Options(**plain | checked)


@dataclass(frozen=True)
class Terms:
    """A value an item, with NaN for what is not given."""

    lead_time: Indices
    lost_sales: Mask
    target: Array
    by_fill_rate: Mask
    priced: Mask
    """Whether cost rates set the target. If not, the rates here are those that it implies."""
    holding: Array
    shortage_cost: Array
    min_order: Array
    order_multiple: Array
    on_hand: Array
    on_order: list[list[float]]
    reorder_point: Array
    level: Array
    order_quantity: Array
    faults: dict[int, str]
    """What is wrong in an item's row of the list."""
    unlisted: Mask
    strangers: list[str]
    """The names in the list that match no history."""
    notes: list[str]

    @property
    def has_rule(self) -> Mask:
        return ~(np.isnan(self.reorder_point) & np.isnan(self.level))


def terms_of(items: Any, sales: Sales, options: Options) -> Terms:
    count = len(sales.names)
    columns: Mapping[str, Array] = {}
    rows, strangers, notes, faults = np.full(count, -1), list[str](), list[str](), dict[int, str]()
    on_order: list[list[float]] = [[]] * count
    if items is not None:
        found = items if isinstance(items, ItemList) else read_items(items)
        rows, strangers = found.rows_for(sales.names.tolist())
        notes = _matching_notes(found, rows, strangers, sales)
        columns, orders = _columns(found, sales.timeline.days, options)
        on_order = [orders[row] if row >= 0 else [] for row in rows]
        faults = {
            at: found.faults[row] for at, row in enumerate(rows.tolist()) if row in found.faults
        }
        notes[1:1] = dict.fromkeys(found.table.notes)

    def given(name: str, otherwise: Any = None) -> Array:
        own = np.append(columns[name], np.nan)[rows] if columns else np.full(count, np.nan)
        own[list(faults)] = np.nan
        return _or(own, np.nan if otherwise is None else otherwise)

    holding, backlog, lost = (given(name, options.costs.get(name)) for name in _RATES)
    lost_sales = np.full(count, options.shortage == "lost")
    if options.shortage is None:
        lost_sales = np.isnan(backlog) & ~np.isnan(lost)
    shortage = np.where(lost_sales, _or(lost, backlog), _or(backlog, lost))
    shortage = _or(given("shortage_cost"), shortage)
    priced = ~np.isnan(holding + shortage)
    if options.costs and not priced.any():
        raise ChainsimError(
            f"costs: found only {listed(options.costs)}, which sets no target. Give holding, and "
            "backlog or lost, both above 0."
        )
    fill_rate = given("fill_rate", options.fill_rate)
    rates = Costs.model_construct(holding=holding, backlog=shortage)
    target = _or(
        rates.share_in_stock(), _or(fill_rate, given("availability", options.availability))
    )
    target = target.clip(1e-9, 1 - 1e-9)
    holding = _or(holding, _or(shortage * (1 - target) / target, 1.0))
    return Terms(
        lead_time=given("lead_time", options.lead_time).astype(int),
        lost_sales=lost_sales,
        target=target,
        by_fill_rate=~priced & ~np.isnan(fill_rate),
        priced=priced,
        holding=holding,
        shortage_cost=_or(shortage, holding * target / (1 - target)),
        min_order=given("min_order", options.min_order or 0.0),
        order_multiple=given("order_multiple", options.order_multiple or 0.0),
        on_hand=given("on_hand"),
        on_order=[[] if at in faults else own for at, own in enumerate(on_order)],
        reorder_point=given("reorder_point"),
        level=given("level"),
        order_quantity=given("order_quantity"),
        faults=faults,
        unlisted=(rows < 0) & (items is not None),
        strangers=strangers,
        notes=notes,
    )


def _or(values: Any, otherwise: Any) -> Array:
    return np.asarray(np.where(np.isnan(values), otherwise, values))


def _columns(
    found: ItemList, days: float | None, options: Options
) -> tuple[dict[str, Array], list[list[float]]]:
    """Return the list's figures by its rows, and note in it what cannot be right."""
    columns = {
        "lead_time": found.lead_times(days),
        **{name: found.shares(name) for name in ("availability", "fill_rate")},
        **{name: found.amounts(name) for name in ("min_order", "order_multiple")},
        "on_hand": found.free_stock(),
        **{name: found.rates(name, days) for name in (*_RATES, "shortage_cost")},
    }
    for name, values in columns.items():
        found.refuse(name, np.abs(values) > _LARGEST, "a smaller number")
    # Systems write zero for a rate that nobody has set.
    for name in (*_RATES, "shortage_cost"):
        columns[name] = np.where(columns[name] == 0, np.nan, columns[name])
    lead_times = _or(columns["lead_time"], options.lead_time)
    found.refuse("lead_time", lead_times > _LONGEST, f"at most {_LONGEST:,} periods")
    orders = found.sequences("on_order")
    too_many = np.array(list(map(len, orders))) > np.maximum(lead_times, 1)
    found.refuse("on_order", too_many, "one number, or one for each period of the lead time")
    return columns | _current_rules(found), orders


def _current_rules(found: ItemList) -> dict[str, Array]:
    """A rule that cannot be replayed, such as a lot size of L4L, does not stop the item's order."""
    rules = replace(found, faults={})
    point = rules.amounts("reorder_point", signed=True)
    level, quantity = (rules.amounts(name) for name in ("level", "order_quantity"))
    level[level == 0] = quantity[quantity == 0] = np.nan
    rules.refuse("level", level < point, "at least the reorder point")
    columns = {"reorder_point": point, "level": level, "order_quantity": quantity}
    for name, values in columns.items():
        rules.refuse(name, np.abs(values) > _LARGEST, "a smaller number")
    points, levels = rules.texts("reorder_point"), rules.texts("level")
    if spoilt := [row for row in rules.faults if points[row] or levels[row]]:
        found.table.notes.append(
            f"{CHECK}the current rule of {counted(len(spoilt), 'item')} is not replayed. "
            f"{rules.faults[spoilt[0]]}"
        )
    for values in columns.values():
        values[list(rules.faults)] = np.nan
    return columns


def _matching_notes(
    found: ItemList, rows: Indices, strangers: list[str], sales: Sales
) -> list[str]:
    table = found.table
    if rows.max() < 0:
        raise ChainsimError(
            f"{table.source}: none of its items ({listed(strangers, 3)}) is among the demand's "
            f"({listed(sales.names, 3)}). Name them alike in both, in a column headed item."
        )
    roles = [(name, role) for name, role in table.described() if role]
    used = ", ".join(
        listed([name]) + f" as {role.replace('_', ' ')}" * (name != role) for name, role in roles
    )
    notes = [f"{table.source}: read {used}."]
    if unused := [column for column in table.columns if column not in table.roles]:
        notes.append(table.unused_note(unused))
    if strangers:
        notes.append(
            f"{CHECK}the item list has {counted(len(strangers), 'item')} with no demand history, "
            f"and so with no order: {listed(strangers, 20)}."
        )
    return notes
