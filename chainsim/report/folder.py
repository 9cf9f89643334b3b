"""What `--out` and every result's `save` write."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chainsim.output import Content, check_folder, write_csv, write_folder
from chainsim.report.document import Report
from chainsim.report.html import page
from chainsim.report.style import image
from chainsim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from chainsim.scenario.scenario import Scenario


def save_results(
    folder: str | os.PathLike[str],
    report: Report,
    tables: Mapping[str, pd.DataFrame],
    scenario: Scenario | None = None,
    more_files: Mapping[str, Content] | None = None,
    **details: Any,
) -> Path:
    """Write a result folder, whole or not at all, and return its path.

    It holds NAME.csv for each table, NAME.png and NAME.pdf for each chart, report.html,
    scenario.toml, `more_files` and manifest.json. The manifest has the versions, the seed and
    `details`: whatever else it takes to repeat the result, such as `replication=0`.
    """
    files: dict[str, Content] = {
        f"{name}.csv": partial(write_csv, table) for name, table in tables.items()
    }
    files.update(more_files or {})
    if scenario is not None:
        from chainsim.scenario.scenario import to_toml

        origin = f"# The scenario of these results: chainsim {__version__}, seed {scenario.seed}.\n"
        files["scenario.toml"] = (origin + to_toml(scenario)).encode()
        details = {"seed": scenario.seed, **details}
    check_folder(folder, [*files, "report.html"])
    images = {}
    for chart in report.charts():
        figure = chart.draw()
        images[chart.name] = files[f"{chart.name}.png"] = image(figure, "png")
        figure.set_layout_engine(None)  # Laying out is most of the work, and has been done.
        files[f"{chart.name}.pdf"] = image(figure, "pdf")
    files["report.html"] = page(report, images).encode(errors="replace")
    return write_folder(folder, files, details)
