"""The XML of Willems (2008), "Real-World Multi-Echelon Supply Chains Used for Inventory
Optimization", Manufacturing & Service Operations Management.

A period is a day, demand is gamma, each arc carries one unit, and `stageCost` is the value added.
The lead time is `stageTime` rounded up, or its table of values. `stDevStageTime` and
`maxServiceTime` are not used.
"""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist
from xml.parsers import expat

import numpy as np

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.quantity import TOLERANCE
from chainsim.readers.networks.plant import Item, Plant
from chainsim.tables.table import Table
from chainsim.wording import counted, listed, quoted

_TABLE_VALUE = re.compile(r"StageTime_(\d+)_v", re.IGNORECASE)
_ROUNDED_SUM = 0.011
"""How far from 1 probabilities may add up, for having been printed with two decimals."""


@dataclass(frozen=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    source: str
    line: int

    def refuse(self, problem: str) -> ChainsimError:
        return ChainsimError(f"{self.source}, line {self.line}: {problem}")

    def has(self, name: str) -> bool:
        return bool(self.attributes.get(name.lower(), "").strip())

    def text(self, name: str) -> str:
        if not self.has(name):
            raise self.refuse(f"this <{self.tag}> has no {name}. Add it.")
        return self.attributes[name.lower()].strip()

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.has(name):
            return default
        text = self.text(name)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise self.refuse(f"{name} is {quoted(text)}. Give a number of at least 0.")
        return number


def is_xml(data: bytes) -> bool:
    return bool(re.match(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*<\x00?[?!a-z]", data[:1000]))


def read_chain(text: str, source: str) -> Plant:
    """Read a chain. A period is a day, and every arc carries one unit."""
    elements = _elements(text, source)
    stages = [element for element in elements if element.tag == "stage"]
    if not stages:
        raise ChainsimError(
            f"{source} is XML with no <stage> in it, so it is not one of Willems' chains. "
            "Export a bill of materials as CSV or as an Excel workbook."
        )
    plant = Plant(source, period="day")
    for stage in stages:
        name = stage.text("stageName")
        if name in plant.items:
            raise stage.refuse(f"a second stage is named {quoted(name)}. Rename one.")
        plant.items[name] = _item(stage)
    arcs = [element for element in elements if element.tag == "arc"]
    for arc in arcs:
        supplier, customer = arc.text("from"), arc.text("to")
        for name in (supplier, customer):
            if name not in plant.items:
                hint = suggestion(name, plant.items)
                raise arc.refuse(f"no stage is named {quoted(name)}. {hint}")
        plant.link(customer, supplier, 1.0, f"line {arc.line}")
    plant.notes = [
        f"Read {source} as a chain of Willems (2008): {counted(len(stages), 'stage')} and "
        f"{counted(len(arcs), 'arc')} of one unit each. Stage times are rounded up to whole days.",
        *_unused(stages),
    ]
    return plant


def is_chain_table(table: Table) -> bool:
    return {"stage_id", "up_stages"} <= set(table.headings)


def read_chain_table(table: Table) -> Plant:
    """Read a chain as the package snc keeps it: a row a stage, ending in suppliers and units."""
    plant, first = Plant(table.source, period="day"), table.headings.index("up_stages")
    headings = ("lead_time", "cost_rate", "ext_demand_mean", "ext_demand_std", "ext_demand_thres")
    figures = np.nan_to_num(table.numbers([table.chosen("quantity", name) for name in headings]))
    names = table.cells[:, table.headings.index("stage_id")]
    for name, (days, cost, mean, sd, z) in zip(names, figures.reshape(-1, 5).tolist(), strict=True):
        plant.items[name] = Item(
            lead_times={math.ceil(days - TOLERANCE): 1.0},
            added_value=cost,
            demand=(mean, sd) if mean else None,
            availability=NormalDist().cdf(z) if z else None,
        )
    for column in range(first, len(table.headings) - 1, 2):
        units = np.nan_to_num(table.numbers(column + 1), nan=1.0)
        for at in np.flatnonzero(table.cells[:, column] != "").tolist():
            plant.link(names[at], table.cells[at, column], units[at], f"row {table.rows[at]}")
    plant.notes = [
        f"Read {table.source} as a chain of Willems (2008). Lead times are rounded up to whole "
        "days. max_s_time is not used: demand that is not met at once counts as late."
    ]
    return plant


def _elements(text: str, source: str) -> list[_Element]:
    parser, elements = expat.ParserCreate(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        lowered = {name.lower(): value for name, value in attributes.items()}
        elements.append(_Element(tag.lower(), lowered, source, parser.CurrentLineNumber))

    def refuse_entity(*_: object) -> None:
        raise ChainsimError(f"{source} declares XML entities, which are not read. Remove them.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    # Blank lines before the declaration are not well formed, but do no harm.
    try:
        parser.Parse(re.sub(r"<\?xml\s[^>\n]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        raise ChainsimError(
            f"{source}, line {error.lineno}: this is not valid XML "
            f"({expat.ErrorString(error.code)}). Check that the file is whole."
        ) from None
    return elements


def _item(stage: _Element) -> Item:
    item = Item(lead_times=_lead_times(stage), added_value=stage.number("stageCost", 0.0))
    if stage.has("avgDemand"):
        item.demand = stage.number("avgDemand"), stage.number("stDevDemand", 0.0)
    if stage.has("serviceLevel"):
        item.availability = stage.number("serviceLevel")
        if not 0 < item.availability < 1:
            raise stage.refuse(f"serviceLevel is {item.availability:g}. Give a share, as 0.95 is.")
    return item


def _table_places(stage: _Element) -> list[str]:
    found = (_TABLE_VALUE.fullmatch(name) for name in stage.attributes if stage.has(name))
    return [match[1] for match in found if match]


def _lead_times(stage: _Element) -> dict[int, float]:
    chances: dict[int, float] = {}
    for place in _table_places(stage):
        days = math.ceil(stage.number(f"StageTime_{place}_v") - TOLERANCE)
        chances[days] = chances.get(days, 0.0) + stage.number(f"StageTime_{place}_p")
    if not chances:
        return {math.ceil(stage.number("stageTime") - TOLERANCE): 1.0}
    total = math.fsum(chances.values())
    if abs(total - 1) > _ROUNDED_SUM:
        raise stage.refuse(f"the stage time's probabilities add up to {total:g}. Make that 1.")
    return {days: round(chance / total, 12) for days, chance in chances.items()}


def _is_at_odds(stage: _Element) -> bool:
    mean = sum(days * chance for days, chance in _lead_times(stage).items())
    return abs(mean - stage.number("stageTime", mean)) >= 1


def _unused(stages: list[_Element]) -> list[str]:
    varying = [s for s in stages if s.number("stDevStageTime", 0.0) and not _table_places(s)]
    patient = [stage for stage in stages if stage.number("maxServiceTime", 0.0)]
    at_odds = [stage for stage in stages if _table_places(stage) and _is_at_odds(stage)]
    return [
        f"{attribute} is not used at {counted(len(found), 'stage')} "
        f"({listed((stage.text('stageName') for stage in found), 3)}): {effect}."
        for attribute, found, effect in (
            ("stDevStageTime", varying, "with no table of values, the lead time is fixed"),
            ("stageTime", at_odds, "the table of values stands, though its mean is another"),
            ("maxServiceTime", patient, "demand that is not met at once counts as late"),
        )
        if found
    ]
