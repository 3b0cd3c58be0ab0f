"""Finding where a picture does not go on as it began. This module loads numpy.

Blocks are coded row by row, each one's mean as a difference from the one before. After a splice the blocks are in the
wrong place, or too bright or off colour, so each differs from the one above it, for the length of one row.
"""

import numpy as np
from numpy.typing import NDArray

from fatview.content.jpeg.markers import Frame

Pixels = NDArray[np.uint8]

# A step is compared with two rows above and two below.
_FEWEST_ROWS = 3
# Steps of a few levels are noise.
_NOISE = 3
# The mean, along one row's length, of the logarithm of a step over its neighbours. In photos with two clusters
# swapped it was 0.67 or more. In whole photos it is about 0.2, and more than this where a level edge crosses them.
_SEAM_EXCESS = 0.55


def find_seam(pixels: Pixels, frame: Frame) -> float | None:
    """How far through the picture, from 0 to 1, the first seam is. `pixels` has one pixel a block."""
    unit_height = frame.sampling[0][1] if len(frame.sampling) > 1 else 1
    planes = _planes(pixels)
    above = planes[:, unit_height - 1 : -1 : unit_height]
    below = planes[:, unit_height::unit_height]
    _, row_count, width = below.shape
    if row_count < _FEWEST_ROWS:
        return None
    steps = np.log(np.abs(below - above).sum(axis=0) + _NOISE)
    padded = np.pad(steps, ((2, 2), (0, 0)), mode="reflect")
    usual_steps = (padded[:-4] + padded[1:-3] + padded[3:-1] + padded[4:]) / 4
    # Clipped, so that a strong edge across part of the picture does not count for the whole width.
    excess = np.clip(steps - usual_steps, -1, 1)
    totals = np.concatenate(([0], np.cumsum(excess, dtype=np.float64)))
    row_means = (totals[width:] - totals[:-width]) / width
    suspects = np.flatnonzero(row_means > _SEAM_EXCESS)
    if len(suspects) == 0:
        return None
    first = int(suspects[0])
    start = first + int(row_means[first : first + width].argmax())
    return float(start / excess.size)


def _planes(pixels: Pixels) -> NDArray[np.float32]:
    planes = np.moveaxis(pixels, 2, 0).astype(np.float32, order="C")
    if len(planes) != 3:
        return planes
    red, green, blue = planes
    brightness = 0.299 * red + 0.587 * green + 0.114 * blue
    # Differences in colour weigh more this way than in JPEG's own planes, since colour changes slowly in a photo.
    return np.stack((brightness, blue - brightness, red - brightness))
