"""Demand read from a user's file."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import PrivateAttr, model_validator

from chainsim.model.demand import Demand, Recorded


class FileDemand(Recorded):
    """Demand read from a file."""

    kind: Literal["file"] = "file"
    path: str
    item: str | int | None = None
    value: str | int | None = None
    date: str | int | None = None
    sheet: str | int | None = None
    bucket: str | None = None
    day_first: bool | None = None
    missing: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    _values: list[float] = PrivateAttr()
    _reading: list[str] = PrivateAttr()

    @model_validator(mode="after")
    def _read(self) -> Self:
        options = self.model_dump(exclude={"path", *Demand.model_fields}, exclude_none=True)
        self._values, self._reading = _read_once(self.path, _stamp(self.path), **options)
        return self

    def history(self) -> list[float]:
        return self._values

    def reading(self) -> list[str]:
        """Return what the reader understood, in sentences."""
        return self._reading


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=16)
def _read_once(path: str, stamp: object, **options: Any) -> tuple[list[float], list[str]]:
    """Spare a sweep from reading an unchanged file again at every point."""
    from chainsim.readers.demand import read_series

    return read_series(path, **options)
