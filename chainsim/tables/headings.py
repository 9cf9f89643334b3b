"""What a column's heading, or a row's label, says about its contents."""

import re
from functools import lru_cache

from chainsim.tables.dates import folded


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DATE = _set("date dates datum fecha datetime timestamp dato ds dt дата 日付 日期")
_PARTS = {
    "year": _set("year years yr yyyy fy jahr annee an ano anno jaar ar rok год 年"),
    "quarter": _set("quarter quarters qtr quartal trimestre kwartaal kvartal"),
    "month": _set(
        "month months mon mth mm monat mois mes mese maand maned manad месяц 月 年月 月份"
    ),
    "week": _set(
        "week weeks wk ww kw cw woche wochen kalenderwoche semaine semana settimana uke vecka"
    ),
    "day": _set("day days dd tag jour dia giorno dag 日"),
    "period": _set("period periods periode periodo per time t step zeitraum data yyyymm yyyyww"),
}
_TIME_FILLERS = _set(
    "no nr num number nummer id iso cal kal calendar fiscal start starting end ending "
    "commencing name code index order sales posting delivery"
)
_ITEMS = (
    _set(
        "item items sku part material matnr article artikel product produkt produit producto "
        "produto prodotto articulo articolo model series ean gtin upc asin plu unique "
        "teile itemid productid артикул товар 品目 品番 商品 物料 产品"
    ),
    _set("description name bezeichnung designation code id key reference ref"),
    _set("store shop location site plant warehouse branch region country geo dept filiale werk"),
)
_ATTRIBUTES = _set("group category family type class line description desc name text")
_DOCUMENTS = _set(
    "order invoice document doc transaction row line po so customer client kunde auftrag beleg"
)
_IDENTIFIERS = _set("id no nr nbr num number code key nummer index unnamed")
_QUANTITIES = (
    _set("demand bedarf nachfrage demande demanda domanda vraag спрос 需要"),
    _set(
        "quantity quantities qty qte quantite cantidad quantita quantidade menge absatz afzet "
        "aantal anzahl antal ilosc units pieces pcs stuck cases sold unidades количество 数量 销量"
    ),
    _set(
        "sales orders ordered shipments shipped consumption usage volume actual actuals ventes "
        "ventas vendas vendite verkauf verbrauch verkoop продажи"
    ),
    _set("value values amount revenue turnover umsatz wert valeur valor valore y count"),
)
_MONEY = _set("value amount revenue eur usd gbp")
_COVARIATES = _set(
    "price preis prix precio prezzo cost costs margin profit discount tax vat pct percent flag "
    "onpromotion temperature cpi unemployment forecast inventory cumulative ytd weekday normalized"
)
# These are also found in the names of products: "Chicken stock", "Pro Max".
_WEAK_COVARIATES = _set(
    "share rate promo promotion holiday temp weight budget plan stock cum min max"
)
_MODIFIERS = _set(
    "is on of in sum total net gross obs opening closing safety level daily weekly monthly"
)
_UNITS = _set("pcs pc pieces ea each units kg t tonnes stk stuck eur usd gbp")
_STAGES = _set(
    "order ordered orders ship shipped delivered confirmed open invoiced billed returned returns "
    "requested received gross net lost target"
)
_CUMULATIVE = _set("cum cumulative cumulated ytd kumuliert fortschrittszahl")
_KINDS = _set("status type version scenario uom unit bme einheit bewegungsart")


@lru_cache(maxsize=4096)
def words(heading: str) -> frozenset[str]:
    """Split "OrderQty", "order_qty" and "Order qty." alike."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    split = re.sub(r"(?<=[a-z]{4})(nummer|nr|code|datum|menge)\b", r" \1", folded(spaced))
    return frozenset(re.findall(r"[^\W\d_]+", split))


def time_part(heading: str) -> str | None:
    """Return "date", "year", "quarter", "month", "week", "day" or "period" for a time's heading."""
    found = words(heading)
    if found & _DATE:
        return "date"
    parts = [part for part, names in _PARTS.items() if found & names]
    if not parts or found.difference(_TIME_FILLERS, *_PARTS.values()):
        return None
    if "sales" in found and len(found) > 2:
        return None
    return parts[0] if len(parts) == 1 else "period"


def item_rank(heading: str) -> int | None:
    """Return 0 for an item's code, and more for what is less likely to name the item."""
    found = words(heading)
    if is_covariate(heading) or time_part(heading) or quantity_rank(heading) is not None:
        return None
    if found & _ITEMS[0] or {"stock", "code"} <= found:
        return 1 if found & _ATTRIBUTES else 0
    if found & _DOCUMENTS:
        return None
    return 3 if found & _ITEMS[2] else 2 if found & _ITEMS[1] else None


def quantity_rank(heading: str) -> int | None:
    """Return 0 for demand itself, 1 for quantities, 2 for sales, 3 for values and money."""
    found = words(heading)
    if is_covariate(heading):
        return None
    for rank, names in enumerate(_QUANTITIES[:-1]):
        if found & names:
            return 3 if rank == 2 and found & _MONEY else rank
    plain = found <= _MODIFIERS.union(_QUANTITIES[-1], _MONEY, _STAGES, _DOCUMENTS)
    return 3 if plain and found & _QUANTITIES[-1] else None


def is_covariate(heading: str) -> bool:
    """Say whether a column holds prices, forecasts or the like, which are never demand."""
    found = words(heading)
    plain = found <= _WEAK_COVARIATES.union(_MODIFIERS, *_QUANTITIES)
    return bool(found & _COVARIATES or "%" in heading or (plain and found & _WEAK_COVARIATES))


def is_unit(heading: str) -> bool:
    return bool(words(heading)) and words(heading) <= _UNITS


def is_identifier(heading: str) -> bool:
    """Say whether a column's numbers are labels: "Order no", "Customer", but not "Product 7"."""
    found = words(heading) - {"stock"}
    labels = _IDENTIFIERS.union(_DOCUMENTS, *_ITEMS)
    return bool(found) and found <= labels and ("unnamed" in found or not re.search(r"\d", heading))


def is_document(heading: str) -> bool:
    return bool(words(heading) & _DOCUMENTS)


def is_stage(heading: str) -> bool:
    """Say whether a heading names one view of demand among several, as "Shipped qty" does."""
    return bool(words(heading) & _STAGES)


def is_known(heading: str) -> bool:
    """Say whether a cell reads like a heading. A sentence does not."""
    ranks = (time_part(heading), item_rank(heading), quantity_rank(heading))
    return len(words(heading)) <= 3 and any(rank is not None for rank in ranks)


def is_cumulative(heading: str) -> bool:
    return bool(words(heading) & _CUMULATIVE)


def names_kinds(heading: str) -> bool:
    """Say whether a column may tell demand from other rows, as "Status" and "Entry type" do."""
    found = words(heading) | {heading.lower()}  # "UoM" is one word.
    return bool(found & _KINDS) and not found & {"customer", "price", "cost"}
