"""A scenario from a plant's own files."""

import os
from pathlib import Path

from chainsim.readers.networks.willems import read_chain
from chainsim.scenario.scenario import Scenario
from chainsim.studies.network.defaults import scenario_table
from chainsim.tables.text import decode_as, read_bytes


def read_network(source: str | os.PathLike[str]) -> Scenario:
    """Read one of Willems' chains."""
    plant = read_chain(decode_as(read_bytes(source), str(source))[0], str(source))
    return Scenario.from_dict({"name": Path(source).stem, **scenario_table(plant)})
