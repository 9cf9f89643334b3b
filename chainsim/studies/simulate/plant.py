"""What a planner asks first of a plant's run: its service, its stock and its load."""

from collections.abc import Iterator

import pandas as pd

from chainsim.model.mrp import Mrp
from chainsim.report.bars import Bars, bar_chart
from chainsim.report.document import Block, Chart, KeyNumber, Table
from chainsim.report.structure import WORST, with_descriptions
from chainsim.report.text import listed, number, rounded, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.load import SHORT, load_blocks, load_summary
from chainsim.studies.simulate.tables import RunTables, downtime_of, noun_of
from chainsim.wording import counted

_HOLDING, _VALUE, _COVER = "Holding cost", "Value", "Periods of cover"
_MOST_DRAWN = 8


def is_plant(run: RunTables) -> bool:
    """Whether it has shared machines, assembles parts, or is a network planned by MRP."""
    chain = chain_of(run.scenario)
    has_mrp = any(isinstance(stage.settings.policy, Mrp) for stage in chain.stages)
    assembles = any(len(stage.inbound) > 1 for stage in chain.stages)
    return bool(chain.settings.resource) or assembles or (has_mrp and len(chain.stages) > 1)


def plant_answer(run: RunTables) -> tuple[str, Chart, list[KeyNumber]]:
    items = _items(run)
    sold = _sold(run, items)
    verdict = " ".join([service_sentence(run, sold["Fill rate"]), *_load(run)])
    rows = pd.concat([sold, items.drop(sold.index).sort_values("Fill rate", kind="stable")])
    caption = "The items sold, in colour, and then the parts; of each, the worst first."
    panels = [
        Bars("Fill rate", rows["Fill rate"][:_MOST_DRAWN].tolist(), ".1%", reach=1),
        Bars(f"Stock, in {noun_of(run)}s of demand", rows[_COVER][:_MOST_DRAWN].tolist(), ",.1f"),
    ]
    names = list(rows.index[:_MOST_DRAWN])
    picture = bar_chart("service", names, panels, caption, list(sold.index))
    return verdict, picture, list(_numbers(items, sold, noun_of(run)))


def _sold(run: RunTables, items: pd.DataFrame) -> pd.DataFrame:
    sold = items.iloc[list(chain_of(run.scenario).markets)].dropna(subset="Fill rate")
    return sold.sort_values("Fill rate", kind="stable")


def plant_blocks(run: RunTables, most_machines: int) -> list[Block]:
    items = _items(run)
    sold = _sold(run, items)
    worth = _VALUE if _VALUE in items else _HOLDING
    about = ["Description"] if "Description" in items else []
    held = items[[*about, "On hand", _COVER, *([_VALUE] if _VALUE in items else []), _HOLDING]]
    held = held.sort_values(worth, ascending=False, kind="stable")
    blocks: list[Block] = []
    if len(sold):
        columns = ["Demand", "Fill rate", "Periods in stock", "Backlog", "Backlog at the end"]
        shares = dict.fromkeys(columns[1:3], ".1%")
        caption = "Service of the items sold, the worst first. Demand and backlog are means."
        blocks.append(Table(sold[[*about, *columns]], caption, shares, WORST))
    if held[worth].any():
        caption = f"Mean stock, the dearest first. Holding cost is for a {noun_of(run)}."
        blocks.append(Table(held, caption, {_COVER: ",.1f"}, WORST))
    return [*blocks, *load_blocks(run, most_machines)]


def _items(run: RunTables) -> pd.DataFrame:
    stages, summary = chain_of(run.scenario).settings.stage, run.summary
    rows = run.history[run.history["period"] > run.scenario.warmup].groupby("stage", sort=False)
    on_hand, demand = rows["on_hand"].mean(), summary["demand_mean"]
    columns = {
        "Demand": demand,
        "Fill rate": summary["fill_rate"],
        "Periods in stock": summary["availability"],
        "Backlog": rows["backlog"].mean(),
        "Backlog at the end": rows["backlog"].last(),
        "On hand": on_hand,
        _COVER: on_hand / demand.where(demand > 0),
        _HOLDING: on_hand * [stage.costs.holding for stage in stages],
    }
    if any(stage.unit_value is not None for stage in stages):
        columns[_VALUE] = on_hand * pd.Series([s.unit_value for s in stages], on_hand.index, float)
    items = with_descriptions(pd.DataFrame(columns), chain_of(run.scenario))
    return items.rename(index=lambda name: shorten(name, 28)).rename_axis("Item")


def outage_sentences(run: RunTables) -> Iterator[str]:
    chain = chain_of(run.scenario)
    down = {place: int(is_down.sum()) for place, is_down in downtime_of(run).items()}
    said = [
        f"{shorten(chain.places[place].name, 40)} for {counted(down[place], noun_of(run))}"
        for place in sorted(filter(down.get, down), key=lambda place: -down[place])
    ]
    if said:
        yield f"Down in this run: {listed(said, 4)}."


def service_sentence(run: RunTables, rates: pd.Series) -> str:
    """Sum up the fill rates of the stages that have a market."""
    if rates.empty:
        return "No item has any demand."
    chain, lost = chain_of(run.scenario), ""
    loses = [chain.settings.stage[at].shortage == "lost" for at in chain.markets]
    if any(loses) and rates.min() < 0.9995:
        lost = "; the rest is lost" if all(loses) else "; in some markets the rest is lost"
    if f"{rates.min():.1%}" == f"{rates.max():.1%}":
        return f"{rates.mean():.1%} of demand is met from stock at once{lost}."
    among = f"{len(rates):,} {'items sold' if is_plant(run) else 'markets'}"
    return (
        f"The fill rate averages {rates.mean():.1%} over the {among}, "
        f"and is lowest for {shorten(rates.idxmin(), 24)}, at {rates.min():.1%}{lost}."
    )


def _numbers(items: pd.DataFrame, sold: pd.DataFrame, noun: str) -> Iterator[KeyNumber]:
    backlog, demand = (rounded(sold[name].sum()) for name in ("Backlog at the end", "Demand"))
    yield KeyNumber(
        "Owed to customers at the end", f"{backlog} units", f"demand a {noun}: {demand}"
    )
    holding = number(items[_HOLDING].sum())
    if _VALUE in items:
        unknown = items[_VALUE].isna().sum()
        without = f"; {counted(unknown, 'item')} with no unit_value left out" if unknown else ""
        beside = f"holding it: {holding} a {noun}{without}"
        yield KeyNumber("Mean value of stock", number(items[_VALUE].sum()), beside)
    elif items[_HOLDING].any():
        yield KeyNumber(f"Holding cost a {noun}", holding, "for its value, give unit_value")


def _load(run: RunTables) -> Iterator[str]:
    if not chain_of(run.scenario).settings.resource:
        return
    loads = load_summary(run).sort_values([SHORT, "Utilisation"], ascending=False)
    name, load = shorten(loads.index[0], 40), loads.iloc[0]
    which = f"The tightest machine, {name}," if len(loads) > 1 else f"The machine {name}"
    short = f"is short in {load[SHORT]:.0%} of {noun_of(run)}s" if load[SHORT] else "is never short"
    share = load["Utilisation"]
    works = f"works {share:.0%} of its capacity" if pd.notna(share) else "has no capacity"
    yield f"{which} {short}, and {works}."
