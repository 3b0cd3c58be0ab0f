"""The regular turns in which a recorder wrote a file."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

# Where fewer turns than this share have the usual length, those that do are chance, and would mislead.
_LEAST_REGULAR_SHARE = 0.5


class Rhythm(NamedTuple):
    # In clusters: how many it took in a turn, where in that count its seams fall, and how many others then took.
    turn: int
    phase: int
    pause: int
    # After this the other recordings have ended, and it goes on alone.
    last_seam: int

    def has_seam_at(self, index: int) -> bool:
        return index % self.turn == self.phase

    def demands_seam_at(self, index: int) -> bool:
        return index <= self.last_seam and self.has_seam_at(index)

    def distance(self, start: int, index: int) -> int:
        """How many places lie from the one index to the other."""
        first_turn, last_turn = ((min(end, self.last_seam) - self.phase) // self.turn for end in (start, index))
        return index - start + (last_turn - first_turn) * self.pause


def _commonest(numbers: Iterable[int]) -> int:
    return Counter(numbers).most_common(1)[0][0]


def rhythm_of(places: dict[int, int]) -> Rhythm | None:
    seams = sorted(index for index, place in places.items() if places.get(index - 1, place - 1) != place - 1)
    if not seams:
        return None
    turns = [end - start for start, end in pairwise([0, *seams])]
    turn = _commonest(turns)
    # Some length is bound to be the commonest, so its first turn does not count.
    if turns.count(turn) - 1 < _LEAST_REGULAR_SHARE * (len(turns) - 1):
        return None
    return Rhythm(
        turn=turn,
        phase=_commonest(seam % turn for seam in seams),
        pause=_commonest(places[seam] - places[seam - 1] - 1 for seam in seams),
        last_seam=seams[-1],
    )
