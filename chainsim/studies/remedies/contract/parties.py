"""The supplier's stages and the customer's, and the periods on which they are judged."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainsim.errors import ChainsimError
from chainsim.model.chain import Chain
from chainsim.model.demand import Recorded
from chainsim.model.names import path_to
from chainsim.model.releases import Scheduled
from chainsim.studies.remedies.resampling import block_length
from chainsim.wording import counted, option, quoted

FEWEST_PERIODS = 20
_PERIODS = (104, 400)
"""The fewest and the most periods that are measured in a replication of a random market."""
_CHOOSING_REPLICATIONS = 10


def scheduled_markets(chain: Chain) -> list[int]:
    return [n for n, d in chain.markets.items() if isinstance(d, Scheduled) and d.horizon]


class Parties:
    """Stages go by their numbers."""

    def __init__(self, chain: Chain, customer: str | None) -> None:
        self.chain, network = chain, chain.network
        self.customer = None if customer is None else chain.number_of(customer)
        self.theirs = [] if self.customer is None else network.downstream_of(self.customer)
        self.ours = [number for number in network.order if number not in self.theirs]
        if self.customer is None:
            self.receivers = scheduled_markets(chain)
            """The stages to which the schedules are sent."""
            self.horizon = max(self.market(number).horizon for number in self.receivers)
        else:
            links = network.inbound[self.customer]
            self.receivers = [link.supplier for link in links if link.supplier is not None]
            self.horizon = chain.settings.stage[self.customer].horizon
        if not self.receivers:
            raise ChainsimError(
                f"customer: {quoted(customer)} buys from no stage, so there is no supplier to "
                f"advise. Give {option('customer')} a stage that sends its schedules to another."
            ).answered_by("customer")
        serving = [n for n in self.ours if n in self.receivers or n in chain.markets]
        self.serving = [g for g in (serving, [n for n in self.theirs if n in chain.markets]) if g]
        """The stages whose service is held: the supplier's, and then any of the customer's."""
        ways: dict[int | None, int] = {None: 0}
        for number in reversed(network.order):
            stage = chain.settings.stage[number]
            own = stage.order_delay + stage.planned_lead_time + stage.frozen + stage.review_period
            ways[number] = own + max(ways[link.supplier] for link in network.inbound[number])
        self.reach = max(ways[number] for number in self.receivers)
        """The farthest forecast that an order of the supplier's depends on."""
        self.noun = chain.settings.period_noun

    def market(self, number: int) -> Scheduled:
        demand = self.chain.markets[number]
        assert isinstance(demand, Scheduled)
        return demand

    def name(self, number: int) -> str:
        return self.chain.settings.stage[number].name

    def path(self, number: int, key: str) -> str:
        return f"{path_to(self.name(number))}.{key}"


class Samples(NamedTuple):
    """Stretches of equal length, taken as independent: replications, or blocks of one record."""

    replication: NDArray[np.int64]
    after: NDArray[np.int64]
    until: NDArray[np.int64]

    @classmethod
    def of(cls, replication: object, after: object, until: object) -> "Samples":
        arrays = (np.array(each, dtype=np.int64, ndmin=1) for each in (replication, after, until))
        return cls(*np.broadcast_arrays(*arrays))


@dataclass(frozen=True)
class Split:
    """What is chosen on, and what is judged on. They share no demand."""

    earlier: Samples
    later: Samples
    periods: int
    is_recorded: bool

    @classmethod
    def of(cls, parties: Parties, replications: int) -> "Split":
        chain = parties.chain
        if any(isinstance(demand, Recorded) for demand in chain.markets.values()):
            return cls._of_record(parties)
        warmup = max(chain.warmup, 2 * (parties.reach + parties.horizon))
        end = warmup + int(np.clip(chain.periods - chain.warmup, *_PERIODS))
        earlier = Samples.of(replications + np.arange(_CHOOSING_REPLICATIONS), warmup, end)
        return cls(earlier, Samples.of(np.arange(replications), warmup, end), end, False)

    @classmethod
    def _of_record(cls, parties: Parties) -> "Split":
        periods = parties.chain.periods
        measured = periods - parties.chain.warmup
        if measured < FEWEST_PERIODS:
            raise ChainsimError(
                f"periods: the record has {counted(measured, parties.noun)}, and it takes "
                f"{FEWEST_PERIODS} to choose on one half and judge on the other. Give more "
                f'releases. For the plant\'s own remedies, give {option("customer")} as "".'
            ).answered_by("customer")
        length = block_length(measured // 2)
        starts = periods - length * np.arange(measured // 2 // length, 0, -1)
        warmup = max(parties.chain.warmup, min(parties.reach, starts[0] // 2))
        later = Samples.of(0, starts, starts + length)
        return cls(Samples.of(0, warmup, starts[0]), later, periods, True)

    @property
    def known(self) -> int:
        """How many periods of the first earlier sample a plan may learn from."""
        return int(self.earlier.until[0])
