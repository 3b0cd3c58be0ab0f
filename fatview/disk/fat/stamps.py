"""The times of many entries at once. A stamp is the date word above the time word (FAT specification, section 6.3)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import Mask
from fatview.structures.dates import FIRST_YEAR

# For each value of the month's four bits, in a leap year.
_DAYS_IN_MONTH = np.array([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0], np.uint8)
_FEBRUARY = 2


def stamp_parts(stamps: NDArray[np.uint32]) -> tuple[NDArray[np.integer[Any]], ...]:
    year = FIRST_YEAR + (stamps >> 25)
    month = stamps >> 21 & 0x0F
    day = stamps >> 16 & 0x1F
    hour = stamps >> 11 & 0x1F
    minute = stamps >> 5 & 0x3F
    second = 2 * (stamps & 0x1F)
    return year, month, day, hour, minute, second


def is_impossible_time(stamps: NDArray[np.uint32]) -> Mask:
    """All zeros means that none was set."""
    year, month, day, hour, minute, second = stamp_parts(stamps)
    # The years end with 2107, so 2100 is the only exception.
    is_leap_year = (year & 3 == 0) & (year != 2100)
    lacks_leap_day = (month == _FEBRUARY) & ~is_leap_year
    is_wrong_date = (day == 0) | (day + lacks_leap_day > _DAYS_IN_MONTH.take(month))
    is_wrong_time = (hour > 23) | (minute > 59) | (second > 59)
    is_impossible: Mask = (is_wrong_date | is_wrong_time) & (stamps != 0)
    return is_impossible
