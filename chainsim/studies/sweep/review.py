"""Problems that show only in what a sweep has found."""

from contextlib import suppress

import numpy as np

from chainsim.errors import ChainsimError
from chainsim.model.cautions import cut_off_caution
from chainsim.model.quantity import Array
from chainsim.scenario.scenario import Scenario
from chainsim.studies.sweep.pieces import COLUMNS
from chainsim.studies.sweep.points import Points

_SUSPICIOUS = 100
"""An amplification beyond this is worth the milliseconds that finding the poles takes."""


def cut_off_cautions(scenario: Scenario, values: Array) -> dict[int, str]:
    shares = values[..., COLUMNS.index("cut_off")].mean(axis=1)
    found = {}
    for point, stage in zip(*(shares > 0).nonzero(), strict=True):
        if caution := cut_off_caution(scenario.stages[stage], shares[point, stage], 1):
            found[int(point)] = caution
    return found


def unstable_points(scenario: Scenario, points: Points, values: Array) -> dict[int, str]:
    """Find where users' own linear rules are unstable. Ours are tested before they run."""
    ratios = values[:, 0, :, [COLUMNS.index("bullwhip"), COLUMNS.index("nsamp")]]
    found = {}
    for point in np.flatnonzero((ratios > _SUSPICIOUS).any(axis=(0, 2))).tolist():
        from chainsim.studies.analyze import analyze  # Slow to load, and seldom needed.

        with suppress(ChainsimError):  # It is not linear, so it has no poles.
            table = analyze(scenario.replace(points.changes(point))).stability
            for stage, pole in table["largest_pole"][~table["stable"]].head(1).items():
                found[point] = (
                    f"{stage}: these settings are unstable (a pole of size {pole:.4g}), so swings "
                    "do not die away. Correct stock more slowly."
                )
    return found
