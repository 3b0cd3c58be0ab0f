import io
import random
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from fatview.content.source import BytesSource
from fatview.content.thumbnail import thumbnail
from tests.content.fuzzing import MeteredSource, mutate
from tests.content.pictures import exif, photo, raw_photo, saved, scene

KINDS = ("JPEG", "PNG", "GIF", "BMP", "TIFF")


def difference(small, image, rows=slice(None)):
    pixels = np.frombuffer(small.pixels, np.uint8).reshape(small.height, small.width, 3)
    expected = np.asarray(image.resize((small.width, small.height)), int)
    return np.abs(pixels - expected)[rows].mean()


@pytest.mark.parametrize("kind", KINDS)
def test_a_thumbnail_shows_the_picture(kind):
    small = thumbnail(BytesSource(saved(scene(), kind)), 80, 80)
    assert (small.width, small.height) == (80, 60)
    assert difference(small, scene()) < 6


@pytest.mark.parametrize("orientation", range(1, 9))
def test_it_is_upright(orientation):
    data = photo(exif=exif(orientation))
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    for source in (data, raw_photo(photo(), orientation=orientation), saved(scene(), "PNG", exif=exif(orientation))):
        small = thumbnail(BytesSource(source), 60, 200)
        assert small.width == 60
        assert difference(small, upright) < 6


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "GIF"])
def test_a_picture_that_is_cut_short_is_shown_as_far_as_it_goes(kind):
    data = saved(scene(), kind, interlace=False)
    small = thumbnail(BytesSource(data[: len(data) // 2]), 80, 80)
    assert difference(small, scene(), rows=slice(15)) < 6


def test_a_picture_that_claims_a_huge_size_is_refused():
    png = bytearray(saved(scene(), "PNG"))
    struct.pack_into(">II", png, 16, 9000, 9000)
    struct.pack_into(">I", png, 29, zlib.crc32(png[12:29]))
    jpeg = bytearray(photo())
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, 60_000, 60_000)
    assert thumbnail(BytesSource(bytes(png)), 80, 80) is None
    assert thumbnail(BytesSource(bytes(jpeg)), 80, 80) is None


def test_fuzzing_raises_and_prints_nothing(capfd):
    rng = random.Random(1)
    image = scene(size=(64, 48))
    samples = [saved(image, kind) for kind in KINDS]
    samples += [raw_photo(samples[0]), saved(image, "TIFF", compression="tiff_lzw")]
    for _ in range(500):
        small = thumbnail(MeteredSource(mutate(rng.choice(samples), rng)), 20, 20)
        assert small is None or len(small.pixels) == 3 * small.width * small.height <= 3 * 20 * 20
    assert capfd.readouterr() == ("", "")
