"""What a column of recorded play can mean. A heading has to be one of the phrases, whole."""

from chainsim.tables.roles import Role, Roles

_HEADINGS = {
    "team": "team, team name, team id, group, chain, game",
    "role": "role, stage, position, echelon, tier, seat",
    "player": "player, player name, name, student, participant",
    "decided_by": "decided by",
    "week": "week, period, round, turn, wk, time",
    "order": "order, orders, order placed, orders placed, ordered, outgoing order, "
    "order quantity, order qty, call off",
    "demand": "demand, incoming order, incoming orders, order received, orders received",
    "customer_demand": "customer demand, market demand, consumer demand, customer order, "
    "customer orders",
    "shared_demand": "shared demand",
    "net_stock": "net stock, net inventory, effective inventory",
    "on_hand": "on hand, inventory, stock",
    "backlog": "backlog, backorder, backorders, back orders, unfilled orders",
    "on_order": "on order, supply line, wip, pipeline, outstanding orders",
    "round": "round",
    "treatment": "treatment, condition",
    "frozen": "frozen, frozen weeks, frozen periods",
}
ROLES = Roles(
    *(
        Role(name, "=" + phrases.replace(", ", ", ="), ask=f"--column {name}=HEADING")
        for name, phrases in _HEADINGS.items()
    ),
    key=("week", "order"),
    row="week",
)
