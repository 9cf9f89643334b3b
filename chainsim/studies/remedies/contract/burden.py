"""What a request asks of a market, in pieces."""

from typing import NamedTuple

import numpy as np

from chainsim.model.chain import Chain
from chainsim.model.quantity import Array
from chainsim.studies.remedies.contract.parties import Parties, Split


class Burden(NamedTuple):
    """The most by which the call-offs to date are ahead of what the customer wanted, and behind.

    Items add up, and do not cancel. Of several replications, it is the mean.
    """

    early: float
    short: float

    @classmethod
    def of(cls, bound: Chain, parties: Parties, split: Split) -> "Burden":
        if parties.customer is not None:
            return cls(np.nan, np.nan)
        replications = np.unique(split.later.replication).tolist()

        def to_date(chain: Chain, number: int) -> Array:
            cells = chain.schedule_stream(number, replications).take_schedules(split.periods)
            sums: Array = cells[0].cumsum(axis=-1)[:, split.later.after.min() :]
            return sums

        gaps = np.array([to_date(bound, n) - to_date(parties.chain, n) for n in parties.receivers])
        sides = np.array([gaps, -gaps]).clip(0).sum(axis=1)
        return cls(*sides.max(axis=-1).mean(axis=-1).round(3).tolist())


def added_swing(bound: Chain, parties: Parties, split: Split) -> float:
    """Return the deviation of the markets' call-offs under a request, over that without it."""
    replications = np.unique(split.later.replication).tolist()

    def swing(chain: Chain) -> float:
        streams = (chain.schedule_stream(number, replications) for number in parties.receivers)
        call_offs = np.array([stream.take_schedules(split.periods)[0] for stream in streams])
        return float(call_offs[..., split.later.after.min() :].std(axis=-1).sum())

    return swing(bound) / (swing(parties.chain) or np.nan)
