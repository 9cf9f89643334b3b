"""The small files that ship with the package, named as `sample:sales.csv`."""

from os import PathLike
from pathlib import Path

from chainsim.errors import ChainsimError

PREFIX = "sample:"
_FOLDER = Path(__file__).resolve().parent.parent / "samples"


def sample_names() -> list[str]:
    return sorted(path.name for path in _FOLDER.iterdir() if not path.name.startswith((".", "_")))


def is_sample(path: str | PathLike[str]) -> bool:
    return str(path).startswith(PREFIX)


def locate(path: str | PathLike[str]) -> Path:
    """Return the file or folder that a user's name stands for."""
    if not isinstance(path, (str, PathLike)):
        raise ChainsimError(f"Expected the path of a file, and found a {type(path).__name__}.")
    if not is_sample(path):
        try:
            return Path(path).expanduser()
        except (RuntimeError, ValueError):  # "~$sales.xlsx" names no user's home
            return Path(path)
    name = str(path).removeprefix(PREFIX)
    if name not in sample_names():
        choices = ", ".join(PREFIX + known for known in sample_names())
        raise ChainsimError(f"There is no sample called {name!r}. The samples are: {choices}.")
    return _FOLDER / name
