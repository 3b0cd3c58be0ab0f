"""What the files on the sample disks hold."""

import struct

# Signature, file size, and where the pixels begin.
_BMP_HEADER = struct.Struct("<2sI4xI")
# Its own size, width, height, planes, and bits a pixel.
_BMP_INFO = struct.Struct("<IiiHH24x")
# The palette has the sky's shades, then the sea's, and last the sun.
_SKY_SHADES = 128
_SEA_SHADES = 127
_SUN = bytes([_SKY_SHADES + _SEA_SHADES])
_LINE_SIZE = 32


def picture(width: int, height: int, seed: int) -> bytes:
    """A sunset as a 256-colour BMP, so that a rescued file can be looked at."""
    palette = _palette(seed)
    pixels = b"".join(_row(y, width, height, seed) for y in range(height))
    pixels_offset = _BMP_HEADER.size + _BMP_INFO.size + len(palette)
    header = _BMP_HEADER.pack(b"BM", pixels_offset + len(pixels), pixels_offset)
    return header + _BMP_INFO.pack(_BMP_INFO.size, width, height, 1, 8) + palette + pixels


def _palette(seed: int) -> bytes:
    """Each colour is blue, green, red and a zero."""
    tint = 9 * seed % 40
    sky = [(200 - step, 70 + step // 2 + tint, 60 + step * 3 // 2, 0) for step in range(_SKY_SHADES)]
    sea = [(60 + step, 40 + step // 2, 20, 0) for step in range(_SEA_SHADES)]
    sun = (190, 240, 255, 0)
    return b"".join(map(bytes, (*sky, *sea, sun)))


def _row(y: int, width: int, height: int, seed: int) -> bytes:
    """A BMP counts its rows from the bottom."""
    horizon = height // 3
    if y < horizon:
        return bytes([_SKY_SHADES + (_SEA_SHADES - 1) * y // horizon]) * width
    last_shade = _SKY_SHADES - 1
    sky = bytes([last_shade - last_shade * (y - horizon) // (height - horizon)])
    radius = height // 7
    sun_x = width * (2 + seed % 5) // 8
    sun_y = horizon + radius // 2
    half_chord = int(max(0, radius**2 - (y - sun_y) ** 2) ** 0.5)
    return (sky * (sun_x - half_chord) + _SUN * 2 * half_chord).ljust(width, sky)[:width]


def numbered_lines(title: str, size: int) -> bytes:
    """Text in which every line tells where in the file it lies."""
    lines = (f"{title[:18]:<18} byte {offset:06}\r\n".encode() for offset in range(0, size, _LINE_SIZE))
    return b"".join(lines)[:size]
