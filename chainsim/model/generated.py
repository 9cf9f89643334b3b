"""Demand that a user's own process yields."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from chainsim.errors import ChainsimError
from chainsim.model.quantity import Array


class Generated:
    """Deals out what a process yields, so that it does not matter how much is drawn at once."""

    def __init__(self, kind: str, generate: Callable[[], Iterable[ArrayLike]]) -> None:
        self._kind = kind
        self._yielded = _as_arrays(generate)
        self._spare = np.empty(0)

    def draw(self, gone: int, count: int) -> Array:
        parts, found = [self._spare], len(self._spare)
        while found < count:
            parts.append(self._next(gone + found + 1))
            found += len(parts[-1])
        drawn, self._spare = np.split(np.concatenate(parts), [count])
        return drawn

    def _next(self, period: int) -> Array:
        try:
            return next(self._yielded)
        except Exception as error:
            ended = isinstance(error, StopIteration)
            fault = "ran out" if ended else f"failed with {type(error).__name__}: {error}"
            raise ChainsimError(
                f"demand, period {period:,}: the rule '{self._kind}' {fault}. Mend generate() so "
                "that it yields numbers without end."
            ) from error


def _as_arrays(generate: Callable[[], Iterable[ArrayLike]]) -> Iterator[Array]:
    for yielded in generate():
        values = np.array(yielded, dtype=np.float64).ravel()
        if not np.isfinite(values).all():
            raise ValueError(f"it yielded {yielded!r:.40}")
        yield values
