"""The chain of an episode, which goes one period further for the sake of its last observation.

A learner values a truncated episode's future by that observation, so it has to follow from the
last action.

That period's demand is what a longer run would have. Where a series has ended, or a `perfect`
forecast has foretold it, the last demand stands.
"""

import numpy as np

from chainsim.model.chain import Chain
from chainsim.model.forecasts import Perfect
from chainsim.model.quantity import Array
from chainsim.model.streams import DemandStream


class EpisodeChain(Chain):
    def __init__(self, usual: Chain) -> None:
        forecasts = [stage.forecast for stage in usual.stages]
        super().__init__(usual.settings, usual.network, forecasts=forecasts)
        self.periods += 1
        is_foretold = any(isinstance(forecast, Perfect) for forecast in forecasts)
        self.drawn_for = usual if is_foretold else self
        """The chain whose periods have a demand drawn. `perfect` foretells that the last stands."""

    def demand_stream(self, market: int, replication: int) -> DemandStream:
        return _HeldStream(super().demand_stream(market, replication), self.drawn_for.periods)


class _HeldStream(DemandStream):
    """Past so many periods, or the end of a series, the last demand stands."""

    def __init__(self, stream: DemandStream, periods: int) -> None:
        self._stream, self._periods, self._last = stream, periods, 0.0
        self.taken = self.cut_off = 0

    def take(self, count: int) -> Array:
        values = self._stream.take(min(count, self._periods - self.taken))
        self.taken, self.cut_off = self._stream.taken, self._stream.cut_off
        if len(values):
            self._last = values[-1]
        return np.append(values, [self._last] * (count - len(values)))
