"""Pixels as lines of text. A cell is about twice as high as wide, so it holds two pixels."""

from itertools import groupby
from typing import TYPE_CHECKING

from fatview.content.thumbnail import Thumbnail
from fatview.ui.lines import Line
from fatview.ui.style import two_colours

if TYPE_CHECKING:
    from PIL.Image import Image

_UPPER_HALF = "▀"
# From no ink to most.
_SHADES = " .:-=+*#%@"
_LEVELS = 256
_PIXEL_SIZE = 3


def fitted_size(picture: Thumbnail, most_columns: int, most_rows: int) -> tuple[int, int]:
    """In cells, as large as fits."""
    scale = min(most_columns / picture.width, 2 * most_rows / picture.height)
    return max(1, round(picture.width * scale)), max(1, round(picture.height * scale / 2))


def half_blocks(picture: Thumbnail, columns: int, rows: int) -> list[Line]:
    colours = _resized(picture, columns, 2 * rows).tobytes().hex(" ", _PIXEL_SIZE).split()
    lines = []
    for start in range(0, len(colours), 2 * columns):
        cells = zip(colours[start : start + columns], colours[start + columns : start + 2 * columns], strict=True)
        runs = [(len(list(run)), upper, lower) for (upper, lower), run in groupby(cells)]
        lines.append(tuple((_UPPER_HALF * length, two_colours(upper, lower)) for length, upper, lower in runs))
    return lines


def shades(picture: Thumbnail, columns: int, rows: int, is_dark: bool) -> list[Line]:
    """For a terminal without colour."""
    from PIL.ImageOps import autocontrast

    levels = autocontrast(_resized(picture, columns, rows).convert("L")).tobytes()
    ramp = _SHADES if is_dark else _SHADES[::-1]
    text = "".join(ramp[level * len(ramp) // _LEVELS] for level in levels)
    return [((text[start : start + columns], ""),) for start in range(0, len(text), columns)]


def _resized(picture: Thumbnail, width: int, height: int) -> "Image":
    from PIL.Image import Resampling, frombytes

    return frombytes("RGB", (picture.width, picture.height), picture.pixels).resize((width, height), Resampling.BOX)
