"""The verdict on a sound file, from the stretches of it that were checked."""

from collections.abc import Iterable

from fatview.content.coverage import Coverage
from fatview.content.format import Validation

# From a start up to an end.
Span = tuple[int, int]


def sound(checked: Iterable[Span], file_size: int, why: str) -> Validation:
    coverage = Coverage()
    for start, end in checked:
        coverage.add(start, end - start)
        if end >= file_size:
            # However little the last cluster holds, all of it was checked.
            coverage.add(file_size, 0)
    return Validation(is_sound=True, unchecked_size=coverage.unchecked_size(file_size), sound_size=file_size, why=why)
