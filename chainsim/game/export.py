"""A team's game as the table that is downloaded."""

import numpy as np
import pandas as pd

from chainsim.game.team import Team
from chainsim.studies.simulate.result import Run

_EXPORTED = ("demand", "received", "shipped", "lost", "net_stock", "order", "on_order", "cost")


def play_table(name: str, team: Team, run: Run) -> pd.DataFrame:
    """Return a row for each role and complete week, in the form that `chainsim fit` reads."""
    history, roles = run.history, range(len(team.weeks))
    cells = [(week, role) for week in range(team.engine.period) for role in roles]
    decisions = [team.decisions[role][week] for week, role in cells]
    table = {
        "team": name,
        "week": history["period"],
        "role": history["stage"],
        "player": [decision.player for decision in decisions],
        "decided_by": [decision.decided_by for decision in decisions],
        "customer_demand": team.engine.market_demands[0][history["period"] - 1],
        **{column: history[column] for column in _EXPORTED},
        "cumulative_cost": history.groupby("stage")["cost"].cumsum(),
    }
    shared = [team.weeks[role][week].get("market_demand", np.nan) for week, role in cells]
    if not np.isnan(shared).all():
        table["shared_demand"] = shared
    forecasts = pd.DataFrame([decision.schedule for decision in decisions]).iloc[:, 1:]
    return pd.DataFrame(table).join(forecasts.add_prefix("order_forecast_"))
