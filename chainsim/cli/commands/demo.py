"""`chainsim demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from chainsim.cli.printing import deliver

ORDER = 1


def command(
    out: Annotated[Path, Option(metavar="FOLDER", help="Where to write the report.")] = Path(
        "results/demo"
    ),
) -> None:
    """Compare Li & Disney's three ordering rules, and write a report."""
    from chainsim.scenario.scenario import load
    from chainsim.studies.compare import compare
    from chainsim.studies.compare.demo import SCENARIOS, demo

    cases = {name: load(scenario) for name, scenario in SCENARIOS.items()}
    report, folder = demo(compare(cases, engine="exact", progress=False))
    deliver(folder, {}, out, False, report)
