"""A small copy of a picture, for a preview."""

import io
import warnings
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from fatview.content import bmp, gif, jpeg, png, tiff
from fatview.content.ifd import Directories, Tag
from fatview.content.jpeg import decoding, markers
from fatview.content.source import Source
from fatview.content.walking import Reader

if TYPE_CHECKING:
    from PIL.Image import Image

# Other formats than JPEG are decoded at full size, at up to 4 bytes a pixel.
_MOST_PIXELS = 40_000_000
_LARGEST_SIZE = 128 << 20
_BACKGROUND = (128, 128, 128)
# For each Exif orientation but the first, the name of what sets it right.
_TRANSPOSITIONS = {
    2: "FLIP_LEFT_RIGHT",
    3: "ROTATE_180",
    4: "FLIP_TOP_BOTTOM",
    5: "TRANSPOSE",
    6: "ROTATE_270",
    7: "TRANSVERSE",
    8: "ROTATE_90",
}
_SIDEWAYS = (5, 6, 7, 8)


class Thumbnail(NamedTuple):
    width: int
    height: int
    # Red, green and blue for each pixel, row by row from the top.
    pixels: bytes


def thumbnail(source: Source, most_width: int, most_height: int) -> Thumbnail | None:
    """Upright, and never enlarged. A broken picture is shown as far as it goes. None if nothing can be shown."""
    if most_width < 1 or most_height < 1:
        return None
    reader = Reader(source)
    head = reader.read(0, 512)
    box = (most_width, most_height)
    if head.startswith(markers.START):
        orientation = jpeg.exif(reader, markers.walk(reader, header_only=True)).orientation()
        return _of_jpeg(reader, box, orientation)
    if tiff.recognise(head):
        _silence_libtiff()
        return _of_preview(reader, box) or _of_other(reader, box, "TIFF")
    for name, module in (("PNG", png), ("GIF", gif), ("BMP", bmp)):
        if module.recognise(head):
            return _of_other(reader, box, name)
    return None


def _of_preview(source: Source, box: tuple[int, int]) -> Thumbnail | None:
    """From the smallest of a raw photo's previews that fills the box, or else from the largest."""
    directories = Directories(source)
    widths = {}
    for preview in tiff.previews(source, directories):
        frame = markers.walk(preview, header_only=True).frame
        if frame and frame.marker != markers.LOSSLESS:
            widths[preview] = frame.width
    ordered = sorted(widths, key=lambda preview: (-min(widths[preview], max(box)), widths[preview]))
    results = (_of_jpeg(preview, box, directories.orientation()) for preview in ordered[:3])
    return next(filter(None, results), None)


def _of_jpeg(source: Source, box: tuple[int, int], orientation: int) -> Thumbnail | None:
    import simplejpeg
    from PIL import Image

    picture = markers.walk(source)
    frame = picture.frame
    if frame is None or frame.marker == markers.LOSSLESS or not picture.scans or decoding.is_too_large(picture, frame):
        return None
    if orientation in _SIDEWAYS:
        box = (box[1], box[0])
    scale = min(box[0] / frame.width, box[1] / max(frame.height, 1), 1)
    # With an end mark, the decoder fills what is missing with grey.
    data = source.read(0, picture.scans[-1].end) + markers.END
    try:
        pixels = simplejpeg.decode_jpeg(
            data,
            min_width=max(1, int(frame.width * scale)),
            min_height=max(1, int(frame.height * scale)),
            strict=False,
        )
    except ValueError:
        return None
    return _finish(Image.fromarray(pixels), box, orientation)


def _of_other(source: Source, box: tuple[int, int], pillow_format: str) -> Thumbnail | None:
    from PIL import Image

    # Pillow's readers fail in many ways, and tell of small faults by warnings, which would be printed on the screen.
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(source.read(0, _LARGEST_SIZE)), formats=[pillow_format])
            tags = getattr(image, "tag_v2", {})
            tile_pixels = int(tags.get(Tag.TILE_WIDTH, 0)) * int(tags.get(Tag.TILE_HEIGHT, 0))
            if max(image.width * image.height, tile_pixels) > _MOST_PIXELS:
                return None
            return _finish(_loaded(image), box, orientation=0)
    except Exception:
        return None


@cache
def _silence_libtiff() -> None:
    """It prints its errors straight to the terminal, over the editor, and Pillow has no switch for that."""
    import ctypes

    from PIL import _imaging

    with suppress(OSError, AttributeError):
        ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler(None)


def _loaded(image: "Image") -> "Image":
    """Upright, and in a mode that can be scaled."""
    from PIL import ImageOps

    try:
        image.load()
    except OSError:
        # The rows that were decoded stay. Pillow's own switch for this would hold for the whole process.
        image.tile = []  # type: ignore[attr-defined]
        image = image._new(image.im)
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith("I;16"):
        image = image.convert("I").point(lambda level: level / 256)
    mode = "RGBA" if image.has_transparency_data else "RGB"
    return image if image.mode == mode else image.convert(mode)


def _finish(image: "Image", box: tuple[int, int], orientation: int) -> Thumbnail:
    from PIL import Image

    image.thumbnail(box)
    if orientation in _TRANSPOSITIONS:
        image = image.transpose(Image.Transpose[_TRANSPOSITIONS[orientation]])
    if image.mode == "RGBA":
        background = Image.new("RGB", image.size, _BACKGROUND)
        background.paste(image, mask=image)
        image = background
    return Thumbnail(image.width, image.height, image.tobytes())
