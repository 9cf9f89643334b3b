"""A run's first screen: a plant's service and load, or a chain's bullwhip and service."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.summary import bullwhip_sentence
from chainsim.report.text import number, rounded, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.large import is_large, levels_of
from chainsim.studies.simulate.plant import is_plant, plant_answer, service_sentence
from chainsim.studies.simulate.tables import RunTables, periods_of
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(run: RunTables, doubts: Sequence[str]) -> Answer:
    measured = periods_of(run) - run.scenario.warmup
    if measured <= 0:
        return Answer("No period has been measured yet.", doubts=doubts)
    cost = list(_cost(run, measured))
    if is_plant(run):
        verdict, picture, numbers = plant_answer(run)
        return Answer(verdict, picture, [*numbers, *cost], doubts)
    summary = run.summary
    rates = summary["fill_rate"].iloc[list(chain_of(run.scenario).markets)].dropna()
    swings = bullwhip_sentence(summary["bullwhip"]) or (
        "Bullwhip is undefined, as market demand has no variance to go by."
    )
    verdict = f"{swings} {service_sentence(rates)}"
    return Answer(verdict, _picture(run), [*_numbers(run), *cost], doubts)


def _cost(run: RunTables, measured: int) -> Iterator[KeyNumber]:
    if cost := run.summary["cost"].sum():
        whole = f"{number(cost * measured)} over {counted(measured, 'period')}"
        yield KeyNumber("The chain's cost a period", number(cost), whole)


def _numbers(run: RunTables) -> Iterator[KeyNumber]:
    summary = run.summary
    markets = summary.iloc[list(chain_of(run.scenario).markets)]
    bullwhip = summary["bullwhip"].dropna()
    name = bullwhip.idxmax() if len(bullwhip) else summary["order_sd"].fillna(0).idxmax()
    at = f" at {shorten(name, 20)}" if len(summary) > 1 else ""
    if len(markets) == 1:
        beside = f"market demand's: {rounded(markets['demand_sd'].iloc[0])}"
        yield KeyNumber(f"Deviation of orders{at}", rounded(summary.at[name, "order_sd"]), beside)
    if len(in_stock := markets["availability"].dropna()):
        worst = in_stock.idxmin()
        at = f" at {shorten(worst, 20)}" if len(summary) > 1 else ""
        stock = f"mean net stock: {rounded(summary.at[worst, 'net_stock_mean'])}"
        yield KeyNumber(f"Periods in stock{at}", f"{in_stock.min():.1%}", stock)


def _picture(run: RunTables) -> Chart:
    if is_large(run):
        levels = run.summary["bullwhip"].groupby(levels_of(run), observed=True)
        medians, highest = (each.iloc[-MOST_BARS:] for each in (levels.median(), levels.max()))
        panels = [
            Bars(f"Bullwhip, {which} stage", values.tolist(), line=1, reach=highest.fillna(0).max())
            for which, values in (("median", medians), ("highest", highest))
        ]
        caption = "By level, from the market. Beyond the line, orders vary more than its demand."
        return bar_chart("levels", [f"Level {level}" for level in medians.index], panels, caption)

    def draw() -> "Figure":
        from chainsim.studies.simulate.swings_figure import swings

        return swings(run)

    return Chart("swings", draw)
