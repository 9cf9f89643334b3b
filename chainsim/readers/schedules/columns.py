"""Which of a table's columns mean what."""

import re
from collections.abc import Callable

from chainsim.errors import ChainsimError
from chainsim.readers.schedules.parts import Options
from chainsim.tables.cells import Cells, spread
from chainsim.tables.periods import is_dated, is_period
from chainsim.tables.roles import Role, Roles
from chainsim.tables.table import Kind, Table
from chainsim.wording import listed, option


def _each(firsts: str, seconds: str) -> str:
    return ", ".join(f"{a} {b}" for a in firsts.split(",") for b in seconds.split())


# English, then some German, French and Spanish.
ROLES = Roles(
    Role(
        "issued",
        "issue, issued, release, released, snapshot, vintage, as of, placed, origin, cut off, made,"
        "cutoff, rel;"
        "create, created, creation, sent, received, published, generated, version, run, cycle,"
        "message, document, abruf, ausgabe, erstell, erstellt, erstellung, erstellungs, stand,"
        "emission, emision, emis;"
        + _each(
            "forecast, order, schedule, plan, planning, report, call off", "date week month period"
        ),
        never="quantity menge",
    ),
    Role(
        "due",
        "due, deliver, delivery, target, required, requirement, requested, need, needed, liefer "
        "datum, liefer woche, bedarfs, termin, fallig, falligkeit, falligkeits, livraison,"
        "echeance, entrega; ship, shipment, shipping, dispatch, plan, planned, demand, forecast,"
        "forecasted, for, start, from, bucket; period, week, month, date, day, ds, datum, woche,"
        "kw, monat, semaine, mois, fecha, semana",
        never="quantity lag offset ahead",
    ),
    Role("lag", "lag, offset, ahead, horizon, step"),
    Role("until", "until, end, to, through, bis"),
    Role("span", "bucket, span, frequency, granularity, interval, timing, period type"),
    Role(
        "value",
        "quantity, quantities, menge, quantite, qte, cantidad; units, pieces, pcs, volume, demand,"
        "forecast, requirement, requirements, bedarf, stuck; value, amount, order, orders, ordered,"
        "schedule, scheduled",
        never="cum cumul cumulative cumulated actual actuals received shipped previous prior price "
        "cost date week period month number id delivered",
    ),
    Role(
        "item",
        _each("item, part, sku, material, article, product, artikel, teil, teile", "code number id")
        + "; item, part, sku, material, article, stage, matnr, pn, artikel, teil, sachnummer,"
        "articulo; product, produkt, produit, producto, model, series, reference, unique id",
        never="description group family type quantity",
    ),
    Role(
        "location",
        "location, plant, site, ship to, customer, warehouse, dock, werk, kunde, client,"
        "distribution center, distribution centre",
        never="date time week",
    ),
    Role(
        "order",
        "=po, po number, purchase order, order number, order id, scheduling agreement, bestell "
        "number, bestellung, lieferplan",
        never="date quantity line item",
    ),
    Role("unit", "=unit, uom, unit of measure, einheit, mengeneinheit"),
    Role(
        "forecast",
        "forecast, forecasts, forecasted, prediction, predicted, prognose, vorschau, prevision,"
        "pronostico, yhat; plan, planned",
        never="error accuracy bias date week period month number id price cost lag cum cumulative",
    ),
    Role(
        "orders",
        "order, orders, ordered, call off, bestellt, bestellungen, bestell menge, auftrags menge,"
        "commandes, pedidos; actual, actuals, ist, real, reel; demand, sales, shipped, shipments,"
        "consumption, bedarf, absatz, verbrauch, ventes, ventas, =y",
        never="forecast forecasted forecasts plan planned predicted error date week period month "
        "number id price cost cum cumulative line type",
    ),
    Role("firm", "firm, fixed, frozen, fix, fest; status, commitment, type, zone, kind"),
    Role("measure", "measure, metric, key figure, kennzahl, scenario, data type, kpi"),
    Role("version", "release, version, revision, rev, issue, abruf"),
    Role(
        "balance",
        "backlog, backorder, backorders, arrears, past due, overdue, ruckstand, stock, on hand,"
        "cum, cumulative, cumulated, moq",
    ),
)
SPANS = {
    word: unit
    for unit, names in {
        "day": "d day daily discrete t tag",
        "week": "w wk week weekly woche",
        "month": "m month monthly monat",
        "quarter": "q quarter quarterly quartal",
    }.items()
    for word in names.split()
}


def rank(heading: str, role: str) -> int | None:
    """Return how well a heading names a role, 0 being best, or None if it does not."""
    fits, words = ROLES.fits(heading), set(ROLES.words(heading))
    tier = fits[role][1] if role in fits else None
    if role in ("issued", "due") and "year" in words and not words & {"week", "month", "date"}:
        return None
    # "Order date" is when it was issued, and "Order delivery date" is not.
    return None if (role, tier) == ("issued", 2) and rank(heading, "due") == 0 else tier


def ranked(headings: list[str], role: str) -> list[int]:
    """Return the columns whose headings name a role, best first."""
    ranks = ((rank(heading, role), at) for at, heading in enumerate(headings))
    return [at for _, at in sorted(pair for pair in ranks if pair[0] is not None)]


def column_named(headings: list[str], name: str | None) -> int | None:
    """Find the column that the user named, in any letter case and with any punctuation."""
    plain = [ROLES.words(text) or text for text in headings]
    wanted = name and (ROLES.words(name) or name)
    return (
        headings.index(name)
        if name in headings
        else plain.index(wanted)
        if wanted in plain
        else None
    )


def is_time(text: str) -> bool:
    counted = re.fullmatch(r"-?[0-9]{1,9}(\.0+)?|[0-9]{5}[.,][0-9]+|[0-9]{1,2}\.[0-9]{4}", text)
    return bool(counted) or is_period(text)


def mostly(test: Callable[[str], object], column: Cells) -> bool:
    """Say whether at least half of a column's filled cells pass a test."""
    filled = [text for text in spread(column, 60) if text] or spread(column[column != ""], 60)
    return 2 * sum(bool(test(text)) for text in filled) >= len(filled) > 0


def roles_by_heading(table: Table, options: Options, *, beside: bool) -> dict[str, int] | None:
    """Return a long table's columns, if it has at least the quantity and when that is due.

    With `beside`, it must have one time only, and a forecast beside what was ordered.
    """
    headings, roles = table.headings, dict[str, int]()
    for role, name in options.chosen.items():
        if (at := column_named(headings, name)) is not None:
            roles[role] = at
        elif name is not None and role != "item":
            return None

    def free(role: str, holds: Callable[[str], object] | None = None) -> list[int]:
        columns = (at for at in ranked(headings, role) if at not in roles.values())
        return [at for at in columns if holds is None or mostly(holds, table.cells[:, at])]

    def numeric(role: str) -> list[int]:
        return [at for at in free(role) if table.kind(at) is Kind.NUMBER]

    def assign(role: str, fitting: list[int]) -> None:
        if fitting:
            roles.setdefault(role, fitting[0])

    for role in ("issued", "due"):
        assign(role, _likeliest_times(table, free(role, is_time)))
    if "due" not in roles and "issued" in roles:
        assign("lag", free("lag", is_time))
    if beside:
        times = roles.keys() & {"issued", "due", "lag"}
        if len(times) != 1 or options.issued or any(map(is_period, headings)):
            return None
        roles["due"] = roles.pop(times.pop())
        pair = {"value": "forecast", "orders": "orders"}
        if not all(role in roles or numeric(words) for role, words in pair.items()):
            return None
    elif not roles.keys() & {"due", "lag"}:
        return None
    for role, words in pair.items() if beside else [("value", "value")]:
        if role not in roles:
            assign(role, _untied(table, numeric(words), words, role))
    assign("item", free("item"))
    assign("until", free("until", is_dated))
    assign("span", free("span", lambda text: text.lower() in SPANS))
    for role in roles.keys() & {"issued", "due"}:
        of_year = re.sub("week|month", "year", " ".join(ROLES.words(headings[roles[role]])))
        if (at := column_named(headings, of_year)) is not None and at not in roles.values():
            roles[f"{role} year"] = at
    for role in ("firm", "location", "version"):
        assign(role, free(role))
    if "issued" in roles or beside:
        _by_contents(table, roles)
    for role in () if beside else ("order", "unit"):
        assign(role, free(role))
    return roles if "value" in roles else None


def _likeliest_times(table: Table, columns: list[int]) -> list[int]:
    """Prefer "Release date" to "Release no" and a start to an end. "Forecast" is a quantity."""

    def doubt(at: int) -> tuple[bool, bool, bool]:
        days = mostly(
            lambda text: is_dated(text) or re.fullmatch(r"\d{5}", text), table.cells[:, at]
        )
        words = set(ROLES.words(table.headings[at]))
        is_serial = "number" in words and not words & {"week", "month", "period", "day"}
        return not days, is_serial, rank(table.headings[at], "until") is not None

    amounts = ranked(table.headings, "value")
    times = (at for at in columns if at not in amounts or mostly(is_dated, table.cells[:, at]))
    return sorted(times, key=doubt)


def _untied(table: Table, columns: list[int], words: str, role: str) -> list[int]:
    names = [table.headings[at] for at in columns]
    best = [name for name in names if rank(name, words) == rank(names[0], words)]
    if len(best) > 1 and ROLES.words(best[0]) != ("quantity",):
        what = "scheduled quantity" if words == "value" else words
        raise ChainsimError(
            f"{table.source}: any of the columns {listed(best)} could hold the {what}. Name one "
            f"with {option(role)}."
        )
    return columns


def _by_contents(table: Table, roles: dict[str, int]) -> None:
    """Give the quantity, and then the item, to the only column left that could hold it."""
    free = [at for at in table.columns if at not in roles.values() and table.cells[0, at] != ""]
    if len(numeric := [at for at in free if at in table.numeric()]) == 1:
        roles.setdefault("value", numeric[0])
    free = [at for at in free if at not in numeric + ranked(table.headings, "unit")]
    textual = [at for at in free if not mostly(is_dated, table.cells[:, at])]
    if textual and "item" not in roles:
        # A remark differs from line to line, and an item's name recurs.
        names = table.distinct(textual[0])[1]
        if (spread(table.cells[:, textual[0]]) != "").all() and len(names) <= len(table.rows) / 2:
            roles["item"] = textual[0]


def roles_by_position(table: Table) -> dict[str, int] | None:
    """Take [item,] issued, due, quantity, under unknown headings or none."""
    used = [at for at in table.columns if table.cells[0, at] != ""]
    if len(used) not in (3, 4) or table.kind(used[-1]) is not Kind.NUMBER:
        return None
    roles = dict(zip(("value", "due", "issued", "item"), reversed(used), strict=False))
    # Three columns of plain numbers could be anything.
    dated = all(mostly(is_dated, table.cells[:, roles[role]]) for role in ("issued", "due"))
    return roles if dated else None
