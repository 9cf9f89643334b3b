"""The table of roles: what a column can mean, in a module for each kind of file.

Each module has `ROLES`. A role gives its words, what its values look like, and its units. The
words that kinds share, such as those for an item and a quantity, are in `tables/headings.py`.
"""

from importlib import import_module

from chainsim.tables.roles import Roles

KINDS = {
    "demand": "a demand history",
    "schedules": "delivery schedules",
    "items": "an item list",
    "bom": "a bill of materials",
    "orders": "open orders",
    "events": "a list of events",
    "in_stock": "a stock-out table",
    "game": "a recorded game",
}


def roles_of(kind: str) -> Roles:
    roles: Roles = import_module(f"{__name__}.{kind}").ROLES
    return roles
