"""`chainsim app`."""

import os
import sys
import threading
from typing import Annotated

from typer import Option

from chainsim.cli.printing import note
from chainsim.errors import import_extra

ORDER = 5


def command(
    port: Annotated[
        int, Option(metavar="NUMBER", min=0, max=65_535, help="The port; 0 takes any free one.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the link.")] = False,
) -> None:
    """Drop your files on a page, and get the answer there.

    It says what to order, how nervous a customer is, what would calm a plant, and what happens if
    a supplier stops. Only this computer can reach the page, and no file is kept after it stops.
    """
    for module in ("fastapi", "uvicorn", "plotly"):
        import_extra(module, "app", "The app")
    import webbrowser

    from chainsim.app.routes import serve

    def announce(link: str, for_once: str) -> None:
        print(f"The app is at {link}", flush=True)
        note("Press Ctrl-C to stop. Your files are then removed from it.")
        if not no_browser and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[for_once], daemon=True).start()

    serve(port, announce)


def _has_desktop() -> bool:
    """Elsewhere, a browser would open in the terminal, or for a script that wants none."""
    has_display = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(has_display) and sys.stdout.isatty()
