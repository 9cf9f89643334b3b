"""`chainsim new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from chainsim.cli.options import Json
from chainsim.cli.printing import print_json

ORDER = 15


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A name from 'chainsim list'.")],
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Where to write it; NAME.toml by default.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a commented copy of a bundled scenario, to edit."""
    from chainsim.output import write_new_file
    from chainsim.report.text import one_line
    from chainsim.scenario.bundled_files import bundled_text

    text = bundled_text(name)
    file = (file or Path()).expanduser()
    if file.is_dir():
        file /= f"{name}.toml"
    write_new_file(file, text)
    if as_json:
        print_json({"file": str(file)})
    else:
        shown = one_line(file)
        typed = f'"{shown}"' if " " in shown else shown
        print(f"Wrote {shown}. Edit it, and then run: chainsim run {typed}")
