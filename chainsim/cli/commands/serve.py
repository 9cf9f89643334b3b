"""`chainsim serve`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from chainsim.cli.printing import note
from chainsim.errors import import_extra

ORDER = 110


def command(
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Where to listen; 0.0.0.0 lets the classroom in.")
    ] = "127.0.0.1",
    port: Annotated[
        int, Option(metavar="NUMBER", min=0, max=65_535, help="The port; 0 takes any free one.")
    ] = 8000,
    database: Annotated[Path, Option(metavar="FILE", help="The file that keeps the games.")] = Path(
        "beer-game.sqlite"
    ),
    url: Annotated[
        str | None,
        Option("--url", metavar="URL", help="The address that the class is shown, if not its own."),
    ] = None,
) -> None:
    """Run the classroom Beer Game, played in web browsers."""
    for module in ("fastapi", "uvicorn", "segno", "plotly"):
        import_extra(module, "game", "The Beer Game")
    from chainsim.game.app import serve

    def announce(own_url: str, class_url: str | None, backup_url: str, held: int | None) -> None:
        file = database.expanduser().absolute()
        print(f"The Beer Game is at {own_url}", flush=True)
        note(
            f"The class joins at {class_url}"
            if class_url
            else "Only this computer can reach it. For a class, add --host 0.0.0.0.",
            f"A backup of all rooms, for your eyes only: {backup_url}",
            f"{file} is a new database, with no games in it. If you meant to carry on with "
            "earlier ones, stop and give their file with --database."
            if held is None
            else f"Games are kept in {file}. Rooms and homework in it: {held}.",
            "Press Ctrl-C to stop.",
        )

    serve(host, port, database.expanduser(), url, announce)
    with suppress(OSError):  # The terminal may be what has gone.
        note("Stopped. Start it again to carry on where the games were.")
