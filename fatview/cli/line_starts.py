"""How the lines of a long listing begin: time and size, written for thousands of entries at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatview.disk.entry import Batch
from fatview.disk.fat.stamps import is_impossible_time, stamp_parts

# The line break only parts one from the next.
_PATTERN = b"YYYY-MM-DD hh:mm:ss      <DIR>  \n"
_STAMP_PLACES = (slice(0, 4), slice(5, 7), slice(8, 10), slice(11, 13), slice(14, 16), slice(17, 19))
_SIZE_PLACES = slice(20, 30)
_LARGEST_SIZE = np.iinfo(np.uint32).max
_FINE_BITS = 8


def usual_line_starts(batches: Sequence[Batch]) -> list[str]:
    """One for each entry. It is empty where the time is not a whole even second that exists, or the size is huge."""
    bits = np.concatenate([np.asarray(batch.modified_bits, np.int64) for batch in batches])
    sizes = np.concatenate([np.asarray(batch.sizes, np.uint64) for batch in batches])
    is_directory = np.concatenate([np.asarray(batch.is_directory, np.bool_) for batch in batches])
    stamps = (bits >> _FINE_BITS).astype(np.uint32)

    # A row for each place in the line, so that each step fills memory in order.
    pattern = np.frombuffer(_PATTERN, np.uint8)[:, None]
    places = pattern.repeat(len(stamps), axis=1)
    for place, numbers in zip(_STAMP_PLACES, stamp_parts(stamps), strict=True):
        _write_digits(places[place], numbers, padding="0")
    _write_digits(places[_SIZE_PLACES], sizes.astype(np.uint32), padding=" ")
    places[_SIZE_PLACES, is_directory] = pattern[_SIZE_PLACES]
    starts = places.T.tobytes().decode().split("\n")[:-1]

    has_fine_part = bits % (1 << _FINE_BITS) != 0
    is_unusual = has_fine_part | (stamps == 0) | is_impossible_time(stamps) | (sizes > _LARGEST_SIZE)
    for index in np.flatnonzero(is_unusual).tolist():
        starts[index] = ""
    return starts


def _write_digits(places: NDArray[np.uint8], numbers: NDArray[np.integer[Any]], padding: str) -> None:
    for index, place in enumerate(places[::-1]):
        tens = numbers // 10
        place[:] = numbers - 10 * tens + ord("0")
        if index and padding != "0":
            place[numbers == 0] = ord(padding)
        numbers = tens
