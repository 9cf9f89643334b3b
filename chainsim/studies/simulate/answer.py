"""A run's first screen: a plant's service and load, or a chain's bullwhip and service."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from chainsim.model.cautions import feedback_radius
from chainsim.report.bars import MOST_BARS, Bars, bar_chart
from chainsim.report.document import Answer, Chart, KeyNumber
from chainsim.report.summary import bullwhip_sentence, most_bullwhip
from chainsim.report.text import listed, number, rounded, shorten
from chainsim.scenario.scenario import chain_of
from chainsim.studies.simulate.large import is_large, levels_of
from chainsim.studies.simulate.plant import is_plant, plant_answer, service_sentence
from chainsim.studies.simulate.tables import RunTables, noun_of, periods_of
from chainsim.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(run: RunTables, doubts: Sequence[str]) -> Answer:
    measured = periods_of(run) - run.scenario.warmup
    if measured <= 0:
        return Answer("No period has been measured yet.", doubts=doubts)
    cost, unstable = list(_cost(run, measured)), _instability(run)
    if is_plant(run):
        verdict, picture, numbers = plant_answer(run)
        return Answer(unstable or verdict, picture, [*numbers, *cost], doubts)
    summary = run.summary
    rates = summary["fill_rate"].iloc[list(chain_of(run.scenario).markets)].dropna()
    swings = bullwhip_sentence(summary["bullwhip"]) or (
        "Bullwhip is undefined, as market demand has no variance to go by."
    )
    verdict = unstable or f"{swings} {service_sentence(run, rates)}"
    return Answer(verdict, _picture(run), [*_numbers(run), *cost], doubts)


def _instability(run: RunTables) -> str:
    stages = chain_of(run.scenario).stages
    if not (names := [shorten(stage.name, 24) for stage in stages if feedback_radius(stage)]):
        return ""
    return (
        f"The ordering rule is unstable at {listed(names, 3)}: its swings do not die away. "
        "Correct stock more slowly, or count more of what is on order."
    )


def _cost(run: RunTables, measured: int) -> Iterator[KeyNumber]:
    if cost := run.summary["cost"].sum():
        whole = f"{number(cost * measured)} over {counted(measured, noun_of(run))}"
        yield KeyNumber(f"The chain's cost a {noun_of(run)}", number(cost), whole)


def _numbers(run: RunTables) -> Iterator[KeyNumber]:
    summary = run.summary
    markets = summary.iloc[list(chain_of(run.scenario).markets)]
    name = next(iter(most_bullwhip(summary["bullwhip"])), summary["order_sd"].fillna(0).idxmax())
    at = f" at {shorten(name, 20)}" if len(summary) > 1 else ""
    if len(markets) == 1:
        beside = f"market demand's: {rounded(markets['demand_sd'].iloc[0])}"
        yield KeyNumber(f"Deviation of orders{at}", rounded(summary.at[name, "order_sd"]), beside)
    if len(in_stock := markets["availability"].dropna()):
        worst = in_stock.idxmin()
        at = f" at {shorten(worst, 20)}" if len(summary) > 1 else ""
        stock = f"mean net stock: {rounded(summary.at[worst, 'net_stock_mean'])}"
        heading = f"{noun_of(run).capitalize()}s in stock{at}"
        yield KeyNumber(heading, f"{in_stock.min():.1%}", stock)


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
