"""`chainsim explore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chainsim.cli.options import as_answered
from chainsim.cli.printing import note
from chainsim.errors import import_extra

ORDER = 45
READS = ["demand"]


def command(
    scenario: Annotated[
        str, Argument(metavar="[SCENARIO]", help="A scenario file, or a name from 'chainsim list'.")
    ] = "nervousness",
    port: Annotated[
        int, Option(metavar="NUMBER", min=0, max=65_535, help="The port; 0 takes any free one.")
    ] = 8050,
) -> None:
    """Move a scenario's settings with sliders, in a web browser.

    Only this computer can reach the page. It offers the bundled scenarios too.
    """
    for module in ("fastapi", "uvicorn", "plotly"):
        import_extra(module, "app", "The page of sliders")
    from chainsim.explore.app import serve
    from chainsim.scenario.scenario import load

    def announce(url: str) -> None:
        print(f"The sliders are at {url}", flush=True)
        note("Press Ctrl-C to stop.")

    serve(Path(scenario).name, as_answered(load(scenario)), port, announce)
