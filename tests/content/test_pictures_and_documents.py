import random
import struct
import zipfile
import zlib
from functools import cache
from pathlib import Path

import pytest

from fatview.content import formats
from fatview.content.bmp import BMP
from fatview.content.compound import COMPOUND
from fatview.content.gif import GIF
from fatview.content.jpeg import JPEG
from fatview.content.pdf import PDF
from fatview.content.png import PNG
from fatview.content.source import BytesSource
from fatview.content.tiff import TIFF
from fatview.content.zip import ZIP
from tests.content.fuzzing import MIB, MeteredSource, followed_by_other_data, fuzz, is_proven, wrong_layouts
from tests.content.pictures import (
    TAKEN,
    archive,
    compound_file,
    document,
    photo,
    raw_photo,
    samsung_trailer,
    saved,
    scene,
    words,
)

CLUSTER_SIZE = 4096
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0" + b"\0\0\x20\x08mdat" + random.Random(1).randbytes(8192)


def members(seed):
    return {"a.txt": words(seed), "folder/": b"", "b.txt": words(seed + 10)}


def pages(kind, seed, **options):
    return saved(scene(seed), kind, save_all=True, append_images=[scene(seed + 10)], **options)


# The format, whether such a file can be proven, and how to make one from a seed.
SAMPLES = {
    "baseline": (JPEG, True, photo),
    "restarts": (JPEG, True, lambda seed: photo(seed, restart_marker_rows=1)),
    "progressive": (JPEG, True, lambda seed: photo(seed, progressive=True)),
    "grey": (JPEG, True, lambda seed: saved(scene(seed).convert("L"), "JPEG", quality=92)),
    "cmyk": (JPEG, True, lambda seed: saved(scene(seed).convert("CMYK"), "JPEG", quality=85)),
    "two pictures": (JPEG, True, lambda seed: pages("MPO", seed, quality=92)),
    "samsung": (JPEG, False, lambda seed: photo(seed) + samsung_trailer(VIDEO)),
    "motion": (JPEG, False, lambda seed: photo(seed) + VIDEO),
    "png": (PNG, True, lambda seed: saved(scene(seed, (160, 120)), "PNG")),
    "gif": (GIF, False, lambda seed: pages("GIF", seed)),
    "bmp": (BMP, False, lambda seed: saved(scene(seed, (101, 60)), "BMP")),
    "tiff": (TIFF, False, lambda seed: saved(scene(seed, (101, 60)), "TIFF")),
    "deflated tiff": (
        TIFF,
        True,
        lambda seed: saved(scene(seed, (160, 120)), "TIFF", compression="tiff_adobe_deflate"),
    ),
    "jpeg tiff": (TIFF, True, lambda seed: saved(scene(seed), "TIFF", compression="jpeg", quality=85)),
    "raw": (TIFF, False, lambda seed: raw_photo(photo(seed))),
    "zip": (ZIP, True, lambda seed: archive(members(seed), comment=b"hello")),
    "descriptors": (ZIP, True, lambda seed: archive(members(seed), streamed=True)),
    "wide descriptors": (ZIP, True, lambda seed: archive(members(seed), streamed=True, wide=True)),
    "zip in zip": (ZIP, True, lambda seed: archive({"a": archive(members(seed), streamed=True)}, 0, streamed=True)),
    "lzma": (ZIP, False, lambda seed: archive(members(seed), zipfile.ZIP_LZMA)),
    "pdf": (PDF, True, lambda seed: document(words(seed))),
    "updated pdf": (PDF, True, lambda seed: document(words(seed), before=document(words(seed + 10)))),
    "scanned pdf": (PDF, True, lambda seed: saved(scene(seed, (640, 480)), "PDF")),
    "plain pdf": (PDF, False, lambda seed: document(words(seed), is_packed=False)),
    "doc": (COMPOUND, False, lambda seed: compound_file()),
}
REAL_FOLDER = Path("/usr/share/forensics-samples/original-files")


@cache
def sample(name, seed=1):
    return SAMPLES[name][2](seed)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_whole_file_is_recognised_measured_and_sound(name):
    file_format, can_be_proven, _ = SAMPLES[name]
    data = sample(name)
    assert formats.recognise(data[:512]) is file_format
    assert file_format.measure(followed_by_other_data(data)) == len(data)
    assert file_format.measure(BytesSource(data + bytes(-len(data) % 512) + sample(name, 2))) == len(data)
    assert file_format.ends_well(BytesSource(data)) is not False
    assert file_format.validate(BytesSource(data)).is_sound
    assert is_proven(file_format, data, CLUSTER_SIZE) == can_be_proven
    assert file_format.describe(BytesSource(data)).extension in file_format.extensions


@pytest.mark.parametrize("name", SAMPLES)
def test_no_wrong_layout_is_proven(name):
    file_format = SAMPLES[name][0]
    layouts = list(wrong_layouts(sample(name), sample(name, 2), CLUSTER_SIZE))
    assert layouts
    assert not any(is_proven(file_format, layout, CLUSTER_SIZE) for layout in layouts)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_that_is_cut_short_is_not_sound(name):
    data = sample(name)
    assert not SAMPLES[name][0].validate(BytesSource(data[: len(data) // 3])).is_sound


@pytest.mark.parametrize("file_format", [JPEG, PNG, GIF, BMP, TIFF, ZIP, PDF, COMPOUND], ids=lambda f: f.title)
def test_fuzzing(file_format):
    fuzz(file_format, [sample(name) for name in SAMPLES if SAMPLES[name][0] is file_format], rounds=200)


def test_random_sectors_are_nothing():
    rng = random.Random(1)
    assert not any(formats.recognise(rng.randbytes(512)) for _ in range(20_000))
    assert formats.recognise(bytes(512)) is None


@pytest.mark.parametrize("signature", [b"\xff\xd8\xff", b"BM", b"PK\3\4", b"%PDF-"])
def test_a_short_signature_before_random_bytes_is_nothing(signature):
    rng = random.Random(1)
    assert not any(formats.recognise(signature + rng.randbytes(512 - len(signature))) for _ in range(300))


@pytest.mark.skipif(not REAL_FOLDER.exists(), reason="forensics-samples-files is not installed")
def test_real_files():
    paths = [
        path for path in REAL_FOLDER.glob("*/*") if path.suffix in (".jpg", ".JPG", ".png", ".pdf", ".docx", ".odt")
    ]
    assert paths
    for path in paths:
        data = path.read_bytes()
        file_format = formats.recognise(data[:512])
        assert file_format.measure(followed_by_other_data(data)) == len(data), path
        assert file_format.ends_well(BytesSource(data)), path
        assert file_format.validate(BytesSource(data)).is_sound, path
        assert file_format.describe(BytesSource(data)).extension == path.suffix[1:].lower()


@pytest.mark.parametrize(
    ("name", "extension", "when", "own_name", "fact"),
    [
        ("baseline", "jpg", TAKEN, "", ("Camera", "Maker Model 1")),
        ("png", "png", None, "", ("Dimensions", "160 × 120 pixels")),
        ("gif", "gif", None, "", ("Frames", "2")),
        ("bmp", "bmp", None, "", ("Dimensions", "101 × 60 pixels")),
        ("raw", "nef", None, "", ("Dimensions", "90 × 50 pixels")),
        ("zip", "zip", TAKEN.replace(second=10), "", ("Members", "3")),
        ("pdf", "pdf", TAKEN, "Café (draft)", ("Author", "Ä")),
        ("doc", "doc", TAKEN, "Café", None),
    ],
)
def test_descriptions(name, extension, when, own_name, fact):
    description = SAMPLES[name][0].describe(BytesSource(sample(name)))
    assert (description.extension, description.when, description.name) == (extension, when, own_name)
    assert fact is None or fact in description.facts


def test_a_document_in_an_archive_is_named_by_its_metadata():
    core = b"<dc:title>Q&amp;A</dc:title><dcterms:modified a='b'>2024-05-06T07:08:09Z</dcterms:modified>"
    description = ZIP.describe(BytesSource(archive({"xl/workbook.xml": b"", "docProps/core.xml": core})))
    assert (description.extension, description.name, description.when) == ("xlsx", "Q&A", TAKEN)
    assert ZIP.describe(BytesSource(archive({"mimetype": b"application/epub+zip"}, 0))).extension == "epub"


def test_zip64(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)
    data = archive(members(1), wide=True)
    assert b"PK\6\6" in data
    assert ZIP.measure(followed_by_other_data(data)) == len(data)
    assert is_proven(ZIP, data, CLUSTER_SIZE)


def test_a_bomb_is_not_inflated_to_its_end(monkeypatch):
    monkeypatch.setattr("fatview.content.inflating._FREE_SIZE", MIB)
    data = archive({"zeros": bytes(16 * MIB)})
    validation = ZIP.validate(BytesSource(data))
    assert validation.is_sound
    assert validation.unchecked_size > len(data) // 2


def test_a_short_trailer_that_is_all_of_the_last_cluster_is_not_proven():
    data = sample("png")
    padded = data + bytes(-len(data) % CLUSTER_SIZE)
    assert is_proven(PNG, data + b"x", CLUSTER_SIZE)
    assert not is_proven(PNG, padded + b"x", CLUSTER_SIZE)


def test_png_chunks_that_change_places_are_noticed():
    data = saved(scene(1, (480, 360)), "PNG")
    first = data.index(b"IDAT") - 4
    size = struct.unpack_from(">I", data, first)[0] + 12
    one, two = data[first + size : first + 2 * size], data[first + 2 * size : first + 3 * size]
    assert zlib.crc32(two[4:-4]) == int.from_bytes(two[-4:])
    assert not PNG.validate(BytesSource(data.replace(one + two, two + one))).is_sound


def test_an_unknown_jpeg_trailer_is_borne_but_not_checked():
    source = BytesSource(sample("baseline") + random.Random(1).randbytes(9000))
    assert JPEG.ends_well(source) is None
    assert JPEG.validate(source).is_sound
    assert JPEG.validate(source).unchecked_size >= 9000
    assert JPEG.ends_well(BytesSource(sample("baseline")[:-3000])) is False


def test_padding_before_a_jpeg_end_mark_is_borne():
    assert JPEG.validate(BytesSource(sample("baseline")[:-2] + bytes(300) + b"\xff\xd9")).is_sound


@pytest.mark.parametrize("filler", [b"\0", b"\xff", b"text "])
def test_measuring_a_jpeg_stops_in_other_data(filler):
    source = MeteredSource(sample("baseline")[:CLUSTER_SIZE] + filler * (4 * MIB))
    assert JPEG.measure(source) is None
    assert source.bytes_read < MIB


def test_a_jpeg_that_claims_a_huge_size_is_not_decoded(monkeypatch):
    monkeypatch.setattr("simplejpeg.decode_jpeg", lambda *_, **__: pytest.fail("it was decoded"))
    data = bytearray(sample("progressive"))
    struct.pack_into(">HH", data, data.index(b"\xff\xc2") + 5, 60_000, 60_000)
    assert not JPEG.validate(BytesSource(bytes(data))).is_sound


def test_a_splice_in_a_jpeg_is_found_roughly():
    data = photo(1, (1024, 768))
    start = 24 * CLUSTER_SIZE
    validation = JPEG.validate(BytesSource(data[:start] + data[start + CLUSTER_SIZE :]))
    assert not validation.is_sound
    assert abs(validation.sound_size - start) < 3 * CLUSTER_SIZE
