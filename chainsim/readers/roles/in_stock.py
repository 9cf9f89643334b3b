"""A table of stock-outs has the shape of a demand history."""

from chainsim.readers.roles.demand import ROLES

__all__ = ["ROLES"]
