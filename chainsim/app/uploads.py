"""The private folder that holds the user's files while the app runs."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from chainsim.drafts import locked
from chainsim.web.refusal import invalid
from chainsim.wording import quoted

MAX_FILE_BYTES = 200_000_000
MAX_TOTAL_BYTES = 1_000_000_000
MAX_FILES = 1_000
FILES = "unnamed"
"""The folder in which commands run. Releases that name no item take its name."""

_PREFIX = "chainsim-app-"
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f\\]|(^|/)(\.*|[A-Za-z]:.*)(/|$)"
    + (r'|[<>:"|?*]|[. ](/|$)|(^|/)(con|prn|aux|nul|com\d|lpt\d) *([./]|$)' * (os.name == "nt")),
    re.IGNORECASE,
)
_PROGRAM = re.compile(r"(\.(py[cdw]?|so|dll|exe|com|bat|cmd)|(^|/)matplotlibrc)$", re.IGNORECASE)
"""What Python, Windows or matplotlib may load from the folder in which a command runs."""


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yield a folder that only this user can read, after clearing those of killed apps."""
    _clear_abandoned()
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    try:
        with locked(folder):
            (folder / FILES).mkdir()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned() -> None:
    """An app locks its folder before it makes `FILES`, and the system frees a dead one's lock."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # In use, or gone already.
            is_own = sys.platform == "win32" or folder.lstat().st_uid == os.getuid()
            if is_own and not folder.is_symlink() and (folder / FILES).is_dir():
                with locked(folder, wait=False) as is_abandoned:
                    pass
                if is_abandoned:
                    shutil.rmtree(folder)


def checked_name(name: str) -> str:
    """Return an upload's name, with any folder that it was dropped in, as a command takes it."""
    if _UNSAFE.search(name) or len(name.encode(errors="replace")) > 220:
        raise invalid(f"{quoted(name)} cannot be the name of a file here. Rename it.")
    if _PROGRAM.search(name):
        raise invalid(f"{quoted(name)} is a program, and holds no data. Leave it out.")
    # A command would take it for a flag, a home folder or a sample.
    return f"./{name}" if name.startswith(("-", "~", "sample:")) else name


def link(source: Path, target: Path) -> None:
    """Give a job the file as it stands, whatever is dropped or removed while it runs."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def free_name(stem: str, suffix: str, taken: list[str]) -> str:
    """Return a name that no file or folder among `taken` has, in any letter case."""
    tops = {PurePosixPath(name).parts[0].casefold() for name in taken}
    names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in range(1, len(tops) + 2))
    return next(name for name in names if name.casefold() not in tops)
