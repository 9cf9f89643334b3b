"""What kind of file something may be, by its form and its headings."""

import os
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from chainsim.readers.demand import TRUTHS
from chainsim.readers.edi.syntax import standard_of
from chainsim.readers.events import are_events
from chainsim.readers.networks.willems import is_chain_table, is_xml
from chainsim.readers.orders import are_our_orders
from chainsim.readers.roles.bom import ROLES as BOM
from chainsim.readers.roles.events import ROLES as EVENTS
from chainsim.readers.roles.game import ROLES as GAME
from chainsim.readers.roles.items import ROLES as ITEMS
from chainsim.readers.roles.orders import ROLES as ORDERS
from chainsim.tables.grid import Grid, file_like_grid, grids_from
from chainsim.tables.header import find_headed
from chainsim.tables.headings import is_identifier, time_part
from chainsim.tables.samples import locate
from chainsim.tables.sources import Source
from chainsim.tables.table import Kind, Table, kind_of
from chainsim.tables.text import decode_as, read_bytes
from chainsim.tables.workbook import is_workbook


def opened(path: Source | list[str], options: Mapping[str, Any]) -> tuple[list[Grid], str | None]:
    """Return the file's sheets, or the kind that a folder, EDI or XML must be."""
    if isinstance(path, list):  # Releases that count as one set. The first table stands for all.
        return next(
            (grids for each in path if (grids := opened(each, options)[0])), []
        ), "schedules"
    if isinstance(path, pd.DataFrame):
        return [file_like_grid(path, "the table")], None
    if os.path.isdir(locate(path)):  # noqa: PTH112 (Path.is_dir may raise)
        return [], "schedules"
    data, encoding = read_bytes(path), options.get("encoding")
    if is_xml(data):
        return [], "bom"
    if not is_workbook(data) and standard_of(decode_as(data, str(path), encoding)[0]):
        return [], "schedules"
    form = {name: options.get(name) for name in ("sheet", "encoding", "separator")}
    return list(grids_from(data, str(path), **form, lazy=True)), None


def kinds_by_headings(grids: list[Grid]) -> list[str]:
    """Return the kinds worth trying, likeliest first."""
    likely, possible = [], ["demand", "schedules"]
    for grid in grids:
        game, bom, items = (find_headed(grid, roles) for roles in (GAME, BOM, ITEMS))
        parts, play = BOM.named_by(bom.headings), GAME.named_by(game.headings)
        is_timed = any(
            kind_of(name) is Kind.PERIOD or (time_part(name) and not ITEMS.fits(name))
            for name in items.headings
        )
        levels = (bom.sample(c) for c in bom.columns if "level" in BOM.fits(bom.headings[c]))
        if not any(re.search(r"[\d.+*]", "".join(cells)) for cells in levels):
            parts.discard("level")  # "Risk level"
        is_nested = "quantity" in parts and parts & {"parent", "child", "level"}
        # Untimed quantities beside two kinds of code, such as a product and a material.
        codes = [c for c in items.columns if "item" in ITEMS.fits(items.headings[c])]
        is_dated = any(
            items.kind(c) is Kind.PERIOD and c not in codes and not BOM.fits(items.headings[c])
            for c in items.columns
        )
        is_linked = is_nested or ("quantity" in parts and len(codes) > 1)
        is_linked = is_linked and ("level" in parts or not is_dated)
        if parts >= {"parent", "child"} or is_chain_table(bom) or (is_linked and not is_timed):
            likely.append("bom")
        elif (
            is_nested
            or ("quantity" in parts and (not is_timed or "operation" in parts))
            or not any(bom.headings)
        ):
            possible.append("bom")
        if are_our_orders(find_headed(grid, ORDERS)):
            if len(grids) == 1:
                return ["orders"]
            likely.append("orders")
        if len(grids) == 1 and is_timed and _has_truths_for_figures(items):
            likely.append("in_stock")
        if are_events(find_headed(grid, EVENTS)):
            likely.append("events")
        if "week" in play:
            (likely if "order" in play and play & {"role", "player"} else possible).append("game")
        if ITEMS.named_by(items.headings) - {"item"}:
            is_listed = any(len(items.distinct(c)[1]) == len(items.rows) for c in codes)
            is_wide = sum(kind_of(name) is Kind.PERIOD for name in items.headings) > 1
            if not is_timed or (is_listed and not is_wide and items.kind(0) is not Kind.PERIOD):
                likely.append("items")
    return list(dict.fromkeys(likely + possible))


def _has_truths_for_figures(table: Table) -> bool:
    """Say whether a table has yes and no, and no numbers but those of periods and items."""
    headings = (table.headings[column] for column in table.numeric())
    if not all(time_part(h) or is_identifier(h) or "item" in ITEMS.fits(h) for h in headings):
        return False
    words = ({cell.lower() for cell in table.sample(column)} for column in table.columns)
    return any(own and own <= TRUTHS.keys() for own in words)
