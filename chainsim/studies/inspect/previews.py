"""Each reader's result in one shape: columns, rows, and totals to check against the source."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from chainsim.errors import ChainsimError
from chainsim.notes import Question, doubt, of_kind
from chainsim.readers.asking import current, using
from chainsim.readers.choices import Choices
from chainsim.readers.demand import read_demand, read_in_stock
from chainsim.readers.events import read_events
from chainsim.readers.games import read_play
from chainsim.readers.items import ItemFiles, Items, Keys, read_items
from chainsim.readers.items.sites import keys_of
from chainsim.readers.networks import Request, read_plant
from chainsim.readers.orders import read_orders
from chainsim.readers.reading import Reading
from chainsim.readers.roles import bom, items, roles_of
from chainsim.readers.schedules import read_schedules
from chainsim.readers.schedules.parts import BESIDE_ORDERS
from chainsim.tables.numbers import LARGEST
from chainsim.tables.sources import Form, read_tables
from chainsim.tables.table import Kind
from chainsim.wording import counted


@dataclass(frozen=True)
class Preview:
    columns: list[tuple[str, str]]
    """Each of the file's headings, and its role or ""."""
    rows: pd.DataFrame
    totals: pd.DataFrame
    overall: dict[str, float]
    notes: list[str]
    is_sure: bool = False
    """Whether what was read has a shape that only this kind of file has."""
    assumed: tuple[str, ...] = ()
    """Options that were set only to show the file, and are no part of its reading."""
    put_off: tuple[Question, ...] = ()
    """The questions that were passed over by assuming those."""
    keys: Callable[[], Keys] | None = None
    """Gives the names of the items, to which other files' rows are matched."""


def _demand(path: str, **options: Any) -> Preview:
    asked, put_off = [], []
    try:
        frame = read_demand(path, **options)
    except ChainsimError as error:
        if "bucket" not in error.options or not error.question:
            raise
        bucket = "week" if "week" in error.question.rivals else error.question.rivals[0]
        frame = read_demand(path, **options, bucket=bucket)
        asked = [f"It is shown by {bucket}, and the other commands will ask: {error}"]
        put_off = [error.question]
    columns, notes = frame.attrs.pop("columns"), frame.attrs.pop("reading") + asked
    keys = partial(keys_of, frame["item"].unique(), frame.attrs.get("keys"))
    if current().keeps_bad_cells:
        frame["demand"] = frame["demand"].mask(frame["demand"].abs() > LARGEST / 2)
    totals = frame.groupby("item", sort=False).agg(
        first=("period", "first"),
        last=("period", "last"),
        periods=("demand", "size"),
        unknown=("demand", "count"),
        demand=("demand", "sum"),
    )
    totals["unknown"] = totals["periods"] - totals["unknown"]
    overall = {"items": len(totals), "demand": frame["demand"].sum()}
    is_timed = any(role in ("period", "demand in each period") for _, role in columns)
    totals = totals.astype({"first": str, "last": str})
    assumed = tuple(question.role for question in put_off)
    return Preview(columns, frame, totals, overall, notes, is_timed, assumed, tuple(put_off), keys)


def _schedules(path: str, **options: Any) -> Preview:
    frame = read_schedules(path, **options)
    columns, notes = frame.attrs.pop("columns"), frame.attrs.pop("reading")
    for name in frame.select_dtypes("datetime"):
        frame[name] = frame[name].dt.strftime("%Y-%m-%d")
    written = frame[~frame["restated"]]
    is_beside = bool(frame["form"].eq(BESIDE_ORDERS).all())
    totals = (
        written.assign(firm=written["quantity"].where(written["firm"], 0.0))
        .groupby("item" if is_beside else ["item", "issued"], sort=False)
        .agg(lines=("due", "size"), quantity=("quantity", "sum"), firm=("firm", "sum"))
    )
    overall = {"items": frame["item"].nunique(), **totals.sum()}
    if carried := len(frame) - len(written):
        notes.append(f"The totals leave out {counted(carried, 'line')} that no message spells out.")
    said = [name for name in ("location", "order", "dock", "unit") if frame[name].ne("").any()]
    rows = frame[["item", *said, "issued", "due", "quantity", "firm"]]
    # Releases say again what is due on a date. An order log does so only by chance.
    again = frame.drop_duplicates(["item", "issued", "due"]).duplicated(["item", "due"]).mean()
    ahead = frame.groupby(["item", "issued"])["due"].nunique().mean()
    return Preview(
        columns, rows, totals, overall, notes, not is_beside and again > 0.2 and ahead > 2
    )


def _items(path: str, keys: Keys | None = None, **options: Any) -> Preview:
    matched = _with_item_column(path, keys, options) if keys else None
    listing = read_items(path, Form(**options), matched)
    table = listing.table
    rows = pd.DataFrame({role: listing.texts(role) for role in listing.columns})
    amounts = {
        role: pd.Series(listing.amounts(role, signed=True))
        for role, column in listing.columns.items()
        if role != "item" and table.kind(column) is Kind.NUMBER
        if not rows[role].str.contains("[%;]").any()
    }
    totals = pd.DataFrame(
        [
            (role.replace("_", " "), own.count(), own.min(), own.max(), own.sum())
            for role, own in amounts.items()
        ],
        columns=["column", "filled", "least", "most", "sum"],
    ).set_index("column")
    is_sure = "item" in listing.columns and len(amounts) > 1
    notes = [*table.notes, *(doubt(fault) for fault in list(listing.faults.values())[:10])]
    notes += Items([listing], keys, None).doubts if keys and "item" in listing.columns else []
    # A reading that names its sheet leaves out the others, which may give more of each item.
    is_one_of_several = table.grid.sheet and len(list(read_tables(path, items.ROLES))) > 1
    assumed = ("sheet",) if is_one_of_several and "sheet" not in options else ()
    stocks = (r for r in ("on_hand", "on_order") if r in amounts and r not in listing.shared)
    overall = {"rows": len(rows), **{r.replace("_", " "): amounts[r].sum() for r in stocks}}
    return Preview(table.described(), rows, totals, overall, notes, is_sure, assumed)


def _with_item_column(path: str, keys: Keys, options: dict[str, Any]) -> Reading | None:
    """Return the reading with the columns that hold another file's names, as a study finds them."""
    given = current().readings[0]
    with suppress(ChainsimError), using(found=[]) as trial:
        if not given.complete:
            found = ItemFiles([path], Choices(options)).read(keys, ["item"], None)
            if found.is_listed.any():
                return given.changed({"item": trial.found[0].roles["item"]})
    return None


def _bom(path: str, **options: Any) -> Preview:
    plant = read_plant(path, request=Request(**options))
    rows = pd.DataFrame(
        [(name, *line) for name, item in plant.items.items() for line in item.components.items()],
        columns=["parent", "component", "quantity"],
    )
    totals = rows.groupby("parent", sort=False)["quantity"].agg(components="size", quantity="sum")
    overall = {
        "items": len(plant.items),
        "end items": len(plant.end_items()),
        "levels": max(plant.levels().values(), default=0) + 1,
        **totals.sum(),
    }
    fits = (
        bom.ROLES.fits(heading).get(role)
        for heading, role in plant.columns
        if role in ("parent", "child")
    )
    is_headed = [fit and fit[1] for fit in fits] == [0, 0]  # Each by its best words.
    keys = partial(Keys, list(plant.items))
    is_sure = overall["levels"] > 2 or is_headed or not plant.columns
    return Preview(plant.columns, rows, totals, overall, plant.notes, is_sure, keys=keys)


def _orders(path: str, keys: Keys | None = None, **options: Any) -> Preview:
    lines = read_orders(path, Choices(options), keys or ())
    columns, notes = lines.attrs.pop("columns"), lines.attrs.pop("reading")
    totals = lines.groupby("item", sort=False).agg(
        lines=("due", "size"),
        first=("due", "min"),
        last=("due", "max"),
        quantity=("quantity", "sum"),
    )
    for frame, name in ((lines, "due"), (totals, "first"), (totals, "last")):
        frame[name] = frame[name].dt.strftime("%Y-%m-%d")
    overall = {"items": len(totals), "lines": len(lines), "quantity": lines["quantity"].sum()}
    return Preview(columns, lines[["item", "due", "quantity"]], totals, overall, notes, True)


def _events(path: str, keys: Keys | None = None, **options: Any) -> Preview:
    events = read_events(path, Choices(options), keys.names if keys else ())
    columns, notes = events.attrs.pop("columns"), events.attrs.pop("reading")
    if events.attrs.pop("dated"):
        for name in ("first", "last"):
            events[name] = events[name].to_numpy().astype("datetime64[D]").astype(str)
    totals = events.groupby("name", sort=False).agg(
        events=("first", "size"), first=("first", "min"), last=("last", "max")
    )
    rows = events[["item", "name", "first", "last"]]
    return Preview(columns, rows, totals, {"events": len(events)}, notes, True)


def _in_stock(path: str, **options: Any) -> Preview:
    if isinstance(path, pd.DataFrame):
        raise ChainsimError("Give a DataFrame of stock-outs straight to advise, as `in_stock`.")
    with using(current().readings[0].changed(options)):
        frame = read_in_stock(path).rename(columns={"demand": "in_stock"})
    columns, notes = frame.attrs.pop("columns"), frame.attrs.pop("reading")
    if not frame["in_stock"].dropna().isin([0, 1]).all():
        raise ChainsimError(f"{path} has figures other than 1 and 0. Give those, or yes and no.")
    is_out = frame["in_stock"].eq(0)
    totals = is_out.groupby(frame["item"], sort=False).agg(periods="size", out_of_stock="sum")
    overall = {"items": len(totals), "stock-outs": is_out.sum()}
    return Preview(columns, frame, totals, overall, [*of_kind(notes[1:], "fact")])


def _game(path: str, **options: Any) -> Preview:
    play, notes = read_play(path, **options)
    columns = play.attrs.pop("columns")
    games = [name for name in ("round", "treatment") if name in play]
    totals = play.groupby([*games, "team", "role"], sort=False).agg(
        weeks=("week", "size"), orders=("order", "sum")
    )
    seats = play.filter(["treatment", "team", "role"]).drop_duplicates()
    overall = {
        **{f"{name}s": play[name].nunique() for name in games},
        "teams": len(seats.drop(columns="role").drop_duplicates()),
        "players": len(seats),
        "orders": play["order"].sum(),
    }
    is_sure = play["role"].nunique() > 1 and "net_stock" in play
    return Preview(columns, play, totals, overall, notes, is_sure)


@dataclass(frozen=True)
class Previewer:
    kind: str
    used_by: str
    read: Callable[..., Preview]
    own_options: str = ""

    @property
    def options(self) -> set[str]:
        """What `read` takes."""
        return {"sheet", "encoding", "decimal", "where", *self.own_options.split()}

    @property
    def roles(self) -> list[str]:
        """What else a reading can be given."""
        more = ["default_item"] if self.kind == "schedules" else []
        return [*roles_of(self.kind), "units", "layout", "separator", "skip", *more]


MATCHED_KINDS = ("items", "orders", "events")
"""Those whose column of items is best told by the `keys` of another file."""

PREVIEWERS = {
    each.kind: each
    for each in (
        Previewer(
            "demand",
            "backtest, advise and --demand",
            _demand,
            "value item date bucket day_first missing separate_orders",
        ),
        Previewer("schedules", "audit", _schedules, "value item issued due orders day_first"),
        Previewer("items", "--items", _items),
        Previewer("bom", "import", _bom, "parent child quantity level as_of extended day_first"),
        Previewer("orders", "--orders", _orders, "day_first"),
        Previewer("events", "--events", _events, "day_first"),
        Previewer("in_stock", "--in-stock", _in_stock, "day_first marks_stock_outs"),
        Previewer("game", "fit", _game),
    )
}
