"""What planners and their systems call the columns of an item list."""

from chainsim.tables.roles import Role

# For each column: the phrases that name it, and the words that rule a heading out.
_HEADINGS = {
    "item": (
        "item, sku, material, part, product, article, artikel, stock code, matnr, teilenummer, "
        "sachnummer, articulo, 品番, 物料; internal reference, default code, segment1; "
        "=number, =code, =id, =name",
        "description group type class category family supplier vendor cost price",
    ),
    "lead_time": (
        "lead time, lt, lieferzeit, wiederbeschaffungszeit, wbz, planlieferzeit, plifz, delai, "
        "plazo, リードタイム, 提前期; delivery time, "
        "deliv time, replenishment time, lead days, lead weeks, days to manufacture",
        "unit uom safety demand deviation sd offset cumulative customer preprocessing "
        "postprocessing variance var variability std stdev sigma cv",
    ),
    "lead_time_unit": ("lead time unit, lead time uom, lt unit, lt uom", ""),
    "availability": (
        "availability, in stock target, csl, cycle service level; service level, service, "
        "servicegrad, lieferbereitschaft, =sl, =target sl",
        "fill actual achieved",
    ),
    "fill_rate": ("fill rate, fill target", "actual achieved"),
    "holding": ("holding, carrying cost, storage cost, lagerkosten", "cumulative total"),
    "backlog": (
        "=backlog, =backorder, backlog cost, backorder cost, back order cost",
        "cumulative total",
    ),
    "lost": ("=lost, lost cost, lost sale cost, lost sales cost", "cumulative total"),
    "shortage_cost": ("shortage cost, stockout cost, stock out cost, penalty", "cumulative total"),
    "min_order": (
        "minimum order, minimum order quantity, moq, minimum lot, minimum lot size, "
        "mindestbestellmenge, mindestmenge, mindestlosgrosse, bstmi",
        "value",
    ),
    "order_multiple": (
        "multiple, order multiple, pack size, case size, case pack, pack quantity, case quantity, "
        "carton quantity, box quantity, units per case, units per pack, rounding value, =pack, "
        "vpe, verpackungseinheit, rundungswert, bstrf, lot multiplier",
        "",
    ),
    "on_hand": (
        "on hand, soh, qoh, in stock, =stock, =inventory, =bestand, lagerbestand, current stock, "
        "current inventory, stock quantity, =stock level, =inventory level, closing stock, "
        "end inventory, ending inventory, labst; unrestricted, opening stock, initial stock, "
        "initial inventory, free stock, available stock, =available",
        "value cost days weeks target safety average",
    ),
    "allocated": ("allocated, reserved, committed, reserviert", "value cost date by for to"),
    "on_order": (
        "on order, open order, open orders, open po, open pos, open purchase orders, in transit, "
        "pipeline, incoming, inbound, due in, bestellbestand, offene bestellungen",
        "value cost date sales customer",
    ),
    "reorder_point": (
        "reorder point, re order point, order point, reorder level, re order level, rop, "
        "meldebestand; =minimum, minimum stock, minimum level, mindestbestand",
        "",
    ),
    "level": (
        "=level, up to, base stock, par level; =maximum, maximum stock, maximum level, "
        "target stock, hochstbestand",
        "",
    ),
    "order_quantity": (
        "order quantity, reorder quantity, roq, bestellmenge; eoq, lot size, losgrosse, bstfe, "
        "fixed lot, batch size, lot quantity",
        "minimum maximum multiple open on rule procedure policy key",
    ),
}
ROLES = {
    name: Role(name, phrases, never, ask=f"the heading {name}, and none like it")
    for name, (phrases, never) in _HEADINGS.items()
}
"""The usual columns. A caller passes those that it can use, and any of its own."""
