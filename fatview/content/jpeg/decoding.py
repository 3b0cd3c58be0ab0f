"""Checking a picture's coded data by decoding it at an eighth of its size.

The data has no checksum, and a decoder falls into step again soon after a splice. So there are two checks:

1. The data must give exactly as many blocks as the picture has. A foreign or missing cluster rarely does.
2. The picture must show no seam. This is for clusters that changed places, which often keep the count.
"""

import re
from typing import TYPE_CHECKING, NamedTuple

from fatview.content.coverage import Flaw
from fatview.content.jpeg import markers
from fatview.content.jpeg.markers import Frame, Picture, Scan
from fatview.content.source import Source
from fatview.content.spans import Span
from fatview.content.walking import read_exactly

if TYPE_CHECKING:
    from fatview.content.jpeg.seams import Pixels

# Cameras reach 200 million pixels. A picture in several scans is held whole while it is decoded, at up to 8 bytes a
# pixel, and each scan is a pass over all of it.
_MOST_PIXELS = 256_000_000
_MOST_PIXELS_IN_SEVERAL_SCANS = 50_000_000
_MOST_SCANS = 64
_LARGEST_SIZE = 128 << 20
# The first few blocks of another photo often take as many bytes as this one's, so they prove nothing.
_UNPROVEN_START_SIZE = 256
# Some cameras leave a few bytes before the end mark. Only the decoder's message tells of them.
_LEFT_OVER = re.compile(r"(\d+) extraneous bytes before marker 0xd9")
_MOST_LEFT_OVER = 8
_USUAL_SAMPLING = ((1, 1), (2, 1), (1, 2), (2, 2), (4, 1))
_ALL_COEFFICIENTS = b"\x00\x3f\x00"


class Checked(NamedTuple):
    spans: list[Span]
    why: str


def is_too_large(picture: Picture, frame: Frame) -> bool:
    """Whether decoding it would take too much memory or time."""
    if picture.end - picture.start > _LARGEST_SIZE or len(picture.scans) > _MOST_SCANS:
        return True
    has_scan_a_component = len(picture.scans[0].components) < len(frame.sampling)
    has_several_scans = has_scan_a_component or frame.marker in markers.PROGRESSIVE_FRAMES
    return frame.width * frame.height > (_MOST_PIXELS_IN_SEVERAL_SCANS if has_several_scans else _MOST_PIXELS)


def check(source: Source, picture: Picture, tables: bytes = b"") -> Checked:
    """What of a picture is proven. `tables` are segments that are kept elsewhere, as in TIFF. Raises Flaw."""
    from fatview.content.jpeg.seams import find_seam

    frame = picture.frame
    if picture.flaw or frame is None:
        raise picture.flaw or Flaw(picture.start, "it does not state its dimensions")
    if not _is_decodable(frame):
        return Checked([], "its markers are in order, though its kind of coding is not checked")
    # Each block takes at least a bit.
    if 8 * sum(scan.end - scan.start for scan in picture.scans) < frame.block_count:
        raise Flaw(picture.scans[0].start, "it has too little data for its dimensions")
    if is_too_large(picture, frame):
        return Checked([], "its markers are in order, though it is too large to decode")

    data = _bare_picture(source, picture, frame, tables)
    try:
        pixels = _decode(data, frame, is_strict=True)
    except ValueError as error:
        return _judge_failure(data, picture, frame, str(error))
    if find_seam(pixels, frame) is not None:
        return Checked([], "it decodes to its last byte, though a line across it may be a seam")
    spans = [(scan.header.offset, scan.end + 2) for scan in picture.scans if _is_proven(scan, picture, frame)]
    if spans and spans[0][0] == picture.scans[0].header.offset:
        first_end = spans[0][1]
        spans[0] = (min(picture.scans[0].start + _UNPROVEN_START_SIZE, first_end - 2), first_end)
    return Checked(spans, "it decodes to its last byte, with no seam")


def _is_decodable(frame: Frame) -> bool:
    has_huffman_blocks = frame.marker in (markers.BASELINE, markers.EXTENDED, markers.PROGRESSIVE)
    first = frame.sampling[0]
    usual_samplings = ((first,), (first, (1, 1), (1, 1)), (first, (1, 1), (1, 1), first))
    has_usual_sampling = first in _USUAL_SAMPLING and frame.sampling in usual_samplings
    return has_huffman_blocks and has_usual_sampling and frame.precision == 8 and frame.height > 0


def _is_proven(scan: Scan, picture: Picture, frame: Frame) -> bool:
    if frame.marker != markers.PROGRESSIVE:
        return True
    if scan.first_coefficient == 0:
        # A refinement of the blocks' means is one plain bit a block.
        return not scan.is_refinement
    # Detail does not show at an eighth of the size. But a refinement decodes only on top of the right detail.
    return any(
        other.is_refinement
        and other.components == scan.components
        and 0 < other.first_coefficient <= scan.first_coefficient
        and other.last_coefficient >= scan.last_coefficient
        for other in picture.scans
    )


def _bare_picture(source: Source, picture: Picture, frame: Frame, tables: bytes) -> bytes:
    """Without the metadata and padding, whose harmless oddities would stop a strict decoder."""
    scan_ends = {scan.header: scan.end for scan in picture.scans}
    parts = [markers.START[:2], tables]
    for segment in picture.segments:
        if segment.marker in markers.METADATA:
            continue
        header = read_exactly(source, segment.offset - 4, segment.size + 4)
        if segment in scan_ends and frame.marker != markers.PROGRESSIVE:
            # These fields mean nothing here, and some phones leave them zero.
            header = header[: -len(_ALL_COEFFICIENTS)] + _ALL_COEFFICIENTS
        parts.append(header)
        if segment in scan_ends:
            start = segment.offset + segment.size
            parts.append(read_exactly(source, start, scan_ends[segment] - start))
    return b"".join((*parts, markers.END))


def _decode(data: bytes, frame: Frame, *, is_strict: bool) -> "Pixels":
    """One pixel a block. Colour costs little more than grey at this size, and shows seams far better."""
    import simplejpeg

    pixels: Pixels = simplejpeg.decode_jpeg(
        data,
        colorspace={1: "GRAY", 3: "RGB", 4: "CMYK"}[len(frame.sampling)],
        fastupsample=True,
        min_width=1,
        min_height=1,
        strict=is_strict,
    )
    return pixels


def _judge_failure(data: bytes, picture: Picture, frame: Frame, message: str) -> Checked:
    """Bear with padding before the end mark. For anything else, raise a Flaw about where the picture goes wrong."""
    from fatview.content.jpeg.seams import find_seam

    scan = picture.scans[0]
    why = "its data does not decode to a picture of its dimensions"
    try:
        seam = find_seam(_decode(data, frame, is_strict=False), frame)
    except ValueError:
        raise Flaw(scan.start, why) from None
    if seam is not None:
        raise Flaw(scan.start + int(seam * (scan.end - scan.start)), why)
    left_over = _LEFT_OVER.search(message)
    if left_over:
        padding = data[-len(markers.END) - int(left_over[1]) : -len(markers.END)]
        if len(padding) <= _MOST_LEFT_OVER or not padding.strip(b"\0"):
            return Checked([], "it decodes with no seam, though some bytes are left over")
    raise Flaw(scan.start, why)
