"""What reports and figures know of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from chainsim.model.chain import Chain


class Results(Protocol):
    """A run's tables, each built only if it is read."""

    @property
    def replication(self) -> int: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def history(self) -> pd.DataFrame: ...
    @property
    def schedules(self) -> pd.DataFrame: ...
    @property
    def reschedules(self) -> pd.DataFrame: ...
    @property
    def by_lag(self) -> pd.DataFrame: ...


@dataclass(frozen=True)
class RunView:
    chain: Chain
    periods: int
    """How many periods were run, which is fewer than the chain's in a run advanced by hand."""
    results: Results

    @property
    def senders(self) -> list[str]:
        """The stages that send order forecasts."""
        return [stage.name for stage in self.chain.stages if stage.settings.horizon]
