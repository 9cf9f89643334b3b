"""Dealing teams, or students, to treatments in permuted blocks."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping


def next_treatment(seed: int, treatments: int, dealt: Iterable[int]) -> int:
    """Return the treatment that has been dealt least, with ties settled by the seed.

    A hash settles them, so that any program can repeat the deal, in any year.
    """
    counts = Counter(dealt)

    def priority(treatment: int) -> tuple[int, bytes]:
        block = counts[treatment]
        return block, hashlib.sha256(f"{seed} {block} {treatment}".encode()).digest()

    return min(range(treatments), key=priority)


def evened(seed: int, treatments: int, dealt: Mapping[int, int]) -> dict[int, int]:
    """Deal the last teams of the fullest treatments again, until none has two more than another."""
    dealt = dict(dealt)
    while dealt:
        counts, emptiest = Counter(dealt.values()), next_treatment(seed, treatments, dealt.values())
        team = max(dealt, key=lambda team: (counts[dealt[team]], team))
        if counts[dealt[team]] - counts[emptiest] < 2:
            break
        dealt[team] = emptiest
    return dealt
