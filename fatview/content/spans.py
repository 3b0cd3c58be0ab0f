"""From the stretches of a file that were checked to how much could be wrong unnoticed."""

from collections.abc import Iterable

from fatview.content.format import Validation
from fatview.units import round_down

# From a start up to an end.
Span = tuple[int, int]

_SMALLEST_CLUSTER = 512


def unchecked_size(checked: Iterable[Span], file_size: int) -> int:
    longest = 0
    reached = 0
    for start, end in sorted(checked):
        longest = max(longest, start - reached)
        reached = max(reached, end)
    longest = max(longest, file_size - reached)
    # A file's last cluster may hold just a few bytes. If none of them is checked, a whole cluster can be foreign.
    cluster_size = _SMALLEST_CLUSTER
    while round_down(file_size - 1, cluster_size) >= max(reached, 1):
        longest = max(longest, cluster_size)
        cluster_size *= 2
    return longest


def sound(checked: Iterable[Span], file_size: int, why: str) -> Validation:
    return Validation(is_sound=True, unchecked_size=unchecked_size(checked, file_size), sound_size=file_size, why=why)
