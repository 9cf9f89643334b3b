"""Today's orders from a sales history, with a replay of the last periods as evidence.

`sales` and `terms` take what the user gave. `seasons` and `forecasts` say what to expect,
`forecast_errors` and `lead_time_demand` how far demand may exceed it, and `sample_paths` what that
means for stock. `rules` turns these into orders, `replay` tracks the inventory, and `adviser` puts
the steps together. `events`, `lifts` and `pooling` add promotions and holidays to the forecast.
Throughout, `cover` is the protection interval: lead time plus review period.
"""

from collections.abc import Mapping
from typing import Any

from chainsim.errors import ChainsimError
from chainsim.model.guidance import DEFAULT_HORIZON
from chainsim.notes import Question, caution, of_kind, warn
from chainsim.options import checked
from chainsim.options.item_trials import AdviseOptions
from chainsim.options.network import ByRole
from chainsim.readers.asking import Readings, using
from chainsim.readers.choices import Choices
from chainsim.readers.items import ROLES, ItemFiles, several
from chainsim.readers.roles.events import ROLES as EVENT_ROLES
from chainsim.readers.roles.orders import ROLES as ORDER_ROLES
from chainsim.studies.advise.adviser import Adviser
from chainsim.studies.advise.event_report import unseen_events
from chainsim.studies.advise.events import events_of
from chainsim.studies.advise.lead_times import DEVIATIONS_AT_MOST
from chainsim.studies.advise.outlook import demand_outlook
from chainsim.studies.advise.result import Advice
from chainsim.studies.advise.sales import sales_of
from chainsim.studies.advise.terms import terms_of

__all__ = ["Advice", "advise", "demand_outlook"]


def advise(
    demand: Any,
    items: Any = None,
    lead_time: int = 1,
    availability: float = 0.95,
    holdout: float = 1 / 3,
    *,
    fill_rate: float | None = None,
    costs: Mapping[str, float] | None = None,
    shortage: str | None = None,
    min_order: float | None = None,
    order_multiple: float | None = None,
    whole_units: bool | None = None,
    review_period: int = 1,
    calm: float = 0,
    in_stock: Any = None,
    season_length: int | None = None,
    horizon: int = DEFAULT_HORIZON,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    reading: Readings = None,
    strict: bool = False,
    events: Any = None,
    orders: Any = None,
) -> Advice:
    """Work out what to order now for each item, and replay that advice on its last periods.

    The replay is causal: each period's order rests on demand up to that period alone. Usual
    practice and the planner's current rule are replayed beside it.

    Args:
        demand: The table from `read_demand`, a file's path, a DataFrame, a Series, a list of
            numbers, or a dict with a list for each item. A blank is unknown, not zero.
        items: A file or a DataFrame with a row an item, and any of the columns `item`, `lead_time`,
            `availability`, `fill_rate`, `holding`, `backlog`, `lost`, `min_order`,
            `order_multiple`, `on_hand`, `on_order`, `unit_cost`, `supplier`, and the current rule's
            `reorder_point`, `level` and `order_quantity`, under these or a planner's headings. A
            blank cell takes the argument's value. `on_order` is one number, or a list, first to
            arrive first. A list of several is joined by item. `lead_time_sd` is the standard
            deviation of a lead time that varies.
        lead_time: An order placed after period t's demand is usable in t + `lead_time` + 1.
        availability: The share of periods that should end with no demand unmet.
        holdout: The share of each history to replay, or a whole number of periods. With 0, only
            the orders are worked out.
        fill_rate: The share of demand to meet from stock at once, in place of `availability`.
        costs: Rates for a unit: `holding` a period, and `backlog` a period or `lost`. They set
            the target, in place of the two above.
        shortage: Whether unmet demand waits as "backlog" or is "lost". By default it is lost only
            for an item that has a `lost` rate and no `backlog` rate.
        min_order: An order above zero is raised to this.
        order_multiple: An order is rounded up to a multiple of this, such as a pack's size.
        whole_units: Whether orders are whole numbers. By default, where demand is.
        review_period: The periods from one order to the next. Today is a day to order.
        calm: From 0 up. Each order closes 1/(1 + `calm`) of the gap to the level, and the safety
            stock grows to hold service. The order forecasts tell the supplier of the rest.
        in_stock: A table of the demand's shape, or its file. Where it is false, sales say
            nothing of demand.
        season_length: The periods in a season, or 1 for none. By default the dates tell: a week
            for daily figures, and else a year.
        horizon: How many order forecasts go to the supplier with each order.
        columns: A role's column in the items, orders or events, as in `{"min_order": "Lot"}`.
        units: A role's unit in the item list, as in `{"lead_time": "days"}`.
        reading: A reading from `inspect`, or the path of a saved one; or a list, one for each file.
        strict: Refuse a file that leaves a question open.
        events: Promotions, holidays and the like, past and planned: a file or a DataFrame with
            `item` (blank for all), `period` or `first` and `last`, and perhaps a `name`. The
            replay knows their dates ahead, and learns their effects from the past alone.
        orders: A file or a DataFrame of open orders, with an item, a quantity and a due date a
            row; or a list of them. It takes the place of the item list's `on_order`.

    Returns:
        The orders, with the schedules and the results of the replay.
    """
    options = AdviseOptions.of(locals())
    if not isinstance(items, ItemFiles):
        named = {
            "columns": checked("columns", columns, ByRole),
            "units": checked("units", units, ByRole),
        }
        items = ItemFiles(several(items, "items"), Choices(**named))
    orders, choices = several(orders, "orders"), items.choices
    others = [*(ORDER_ROLES if orders else ()), *(() if events is None else EVENT_ROLES)]
    choices.check_roles(dict.fromkeys([*ROLES, *others]))
    kinds = ["demand", "items", "events", "orders", "in_stock"]
    with using(reading, strict, kinds, keeps_bad_cells=True):
        sales = sales_of(demand, in_stock)
        terms = terms_of(items, sales, options, orders)
        # Events bear on the order forecasts, on a late delivery and on what counts as overstock.
        reach = max(options.horizon, sales.timeline.quarter) + options.review_period + 1
        ahead = reach + int((terms.lead_time + DEVIATIONS_AT_MOST * terms.lead_time_sd).max())
        planned = None if events is None else events_of(events, choices, sales, ahead)
    choices.check_found()
    if len(terms.faults) == len(sales.names):
        raise ChainsimError(next(iter(terms.faults.values())))
    left_out = [
        caution(f"{fault} That item gets no order.", "items", place=str(sales.names[item]))
        for item, fault in terms.faults.items()
    ]
    adviser = Adviser(sales, terms, options, planned)
    adviser.notes += (unseen := unseen_events(adviser))
    notes = [*terms.notes, *(planned.notes if planned else ()), *unseen]
    doubts = [note for note in of_kind(notes, "doubt") if not isinstance(note, Question)]
    doubts += [note for note in of_kind(terms.notes, "caution") if "orders" in note.options]
    warn([*doubts, *left_out[:5]])
    return Advice(adviser)
