"""What `advise` and `backtest` share: both try rules on each item's held-out periods."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chainsim.errors import ChainsimError, suggestion
from chainsim.model.quantity import TOLERANCE
from chainsim.report.document import Block, Bullets, Chart, Section
from chainsim.report.text import listed, shorten
from chainsim.wording import counted, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

SHORTFALL = 0.05
"""How far service may fall below its target before a report warns of the item."""
INTERMITTENT = 1.32
"""The customary cut-off for the mean interval between demands."""
BRIEF_ROWS, FULL_ROWS = 10, 500
UNITS = "{x:,.10g}"


def held_out_periods(holdout: float, lengths: ArrayLike) -> Any:
    return np.where(holdout > 1, holdout, holdout * np.asarray(lengths) + 0.5).astype(int)


def named_item(name: Any, names: Collection[Any]) -> Any:
    """Return the item with this name, or else the one whose name reads the same."""
    written = {str(each): each for each in names}
    if str(name) not in written:
        advice = suggestion(str(name), list(written)[:5000], 10)
        raise ChainsimError(f"item: found {quoted(name)}. {advice}")
    return name if name in list(names) else written[str(name)]


def falls_short(service: Any, target: Any) -> Any:
    return target - service > SHORTFALL + TOLERANCE


def raised_flags(raised: Mapping[str, Any]) -> list[str]:
    """Return each item's flags as text, given for each flag whether each item has it."""
    names = np.array(list(raised))
    return [", ".join(names[own]) for own in np.array(list(raised.values()), dtype=bool).T]


def flags_section(flags: pd.Series, meanings: Mapping[str, str], *faults: str) -> list[Section]:
    """Explain each flag that an item has."""
    flagged: dict[str, list[str]] = {}
    for name, text in flags.items():
        for flag in text.split(", "):
            flagged.setdefault(flag, []).append(shorten(name, 30))
    explained = [
        f"{flag.capitalize()} ({listed(flagged[flag], 4)}): {meaning}."
        for flag, meaning in meanings.items()
        if flag in flagged
    ]
    sentences = [*explained, *faults]
    return [Section("Flags", [Bullets(sentences)])] if sentences else []


def items_section(drawings: Sequence[tuple[Callable[[], "Figure"], str]], among: int) -> Section:
    """Show the figures, each with its caption, of the largest items among so many."""
    charts: list[Block] = [Chart(f"item_{rank}", *each) for rank, each in enumerate(drawings, 1)]
    some = f"The {len(charts)} items with most demand. In Python, plot(item) draws any other."
    return Section("Orders and stock", [some, *charts] if len(charts) < among else charts)


def orders_and_stock(
    name: object, histories: Mapping[str, pd.DataFrame], colours: Mapping[str, str], chosen: str
) -> tuple["Figure", list["Line2D"]]:
    """Draw an item's orders above its net stock, from each rule's history, in periods from 1.

    Returns the figure, and for its legend the lines of demand and of each rule.
    """
    from chainsim.report.style import FAINT, INK, new_figure, plain, set_title, trace

    figure, (orders, stock) = new_figure(2, height=4.4, sharex=True)
    demand = next(iter(histories.values()))["demand"]
    periods = np.arange(1, len(demand) + 1)
    lines = [trace(orders, periods, demand, color=INK, linewidth=0.9, zorder=3)]
    for rule, history in histories.items():
        look: dict[str, Any] = (
            {"linewidth": 1.6, "zorder": 3} if rule == chosen else {"linewidth": 1}
        )
        lines.append(trace(orders, periods, history["order"], color=colours[rule], **look))
        trace(stock, periods, history["net_stock"], color=colours[rule], **look)
    for axes in (orders, stock):
        axes.yaxis.set_major_formatter(UNITS)
    stock.axhline(0, color=FAINT, linewidth=0.8)
    set_title(orders, plain(name, 50))
    orders.set_ylabel("Demand and orders")
    stock.set(xlabel="Period", ylabel="Net stock")
    return figure, lines


def span_of_periods(lengths: Iterable[int], noun: str = "period") -> str:
    """Return "12 periods" or "8 to 12 periods"."""
    known = list(lengths)
    least = "" if min(known) == max(known) else f"{min(known):,} to "
    return least + counted(max(known), noun)
