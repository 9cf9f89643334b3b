"""The fitted parameters, by role."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chainsim.report.style import INK, new_figure, plain_names, spread, stage_colour
from chainsim.studies.fit.meaning import is_pinned
from chainsim.studies.fit.rule import PARAMETERS

_AXIS_LABELS = ("θ: follows demand", "α: corrects stock", "β: counts orders", "S′: desired stock")


def fit_figure(players: pd.DataFrame) -> Figure:
    """Draw each parameter by role. A desired stock far beyond the others is drawn at the edge."""
    everyone = list(dict.fromkeys(players["role"]))
    roles = [everyone[place] for place in spread(len(everyone))]
    figure, panels = new_figure(1, 4, height=1.0 + 0.38 * len(roles), sharey=True)
    stocks = players["desired_stock"].dropna()
    edge = max(min(stocks.max(), 5 * stocks.median()), 1.0) if len(stocks) else 1.0
    for axes, name, label in zip(panels, PARAMETERS, _AXIS_LABELS, strict=True):
        top = edge if name == "desired_stock" else 1.0
        for place, role in enumerate(roles):
            own = players[players["role"] == role].dropna(subset=name)
            values, sure = own[name].to_numpy(), is_pinned(own, name).to_numpy()
            rows = place + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
            for side, marker in ((values <= top, "o"), (values > top, ">")):
                for part, fill in ((side & sure, "full"), (side & ~sure, "none")):
                    dots = np.minimum(values[part], top), rows[part], marker
                    colour = stage_colour(place)
                    axes.plot(*dots, color=colour, fillstyle=fill, markersize=4, alpha=0.7)
            if len(values):
                axes.vlines(min(np.median(values), top), place - 0.36, place + 0.36, INK, zorder=3)
        axes.set(xlabel=label, xlim=(-0.06 * top, 1.06 * top))
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    panels[0].set(ylabel="Role", ylim=(len(roles) - 0.5, -0.5))
    panels[0].set_yticks(range(len(roles)), plain_names([role or "player" for role in roles], 14))
    return figure
