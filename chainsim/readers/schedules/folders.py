"""The files in a folder of releases."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from chainsim.errors import ChainsimError
from chainsim.tables.samples import locate

MAX_FILES = 20_000


def files_in(folder: str | os.PathLike[str]) -> list[tuple[Path, str]]:
    """Return each visible file, in subfolders too, and its name for messages."""
    root = locate(folder)

    def walk() -> Iterator[Path]:
        for parent, folders, names in os.walk(root, onerror=refuse):
            folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
            files = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
            yield from filter(Path.is_file, files)

    def refuse(error: OSError) -> None:
        raise ChainsimError(f"{error.filename} cannot be read ({error.strerror}). Check the path.")

    files = sorted(islice(walk(), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise ChainsimError(
            f"{folder} holds more files than the limit of {MAX_FILES:,}. Name a smaller folder."
        )
    return [(file, str(Path(folder) / file.relative_to(root))) for file in files]
