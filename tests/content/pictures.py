"""Pictures and documents to test with."""

import io
import struct
import zipfile
import zlib
from datetime import datetime

import numpy as np
from PIL import Image

TAKEN = datetime(2024, 5, 6, 7, 8, 9)


def scene(seed=1, size=(320, 240)):
    """Like a photo: broad patches of colour, finer detail, and noise."""
    rng = np.random.default_rng(seed)
    total = rng.normal(128, 5, (size[1], size[0], 3))
    for grain, strength, channels in ((120, 0.6, 3), (12, 0.15, 1)):
        levels = rng.integers(0, 256, (size[1] // grain + 2, size[0] // grain + 2, channels), np.uint8)
        layer = Image.fromarray(levels.squeeze()).convert("RGB").resize(size, Image.Resampling.BICUBIC)
        total += strength * (np.asarray(layer) - 128.0)
    return Image.fromarray(total.clip(0, 255).astype(np.uint8))


def saved(image, kind, **options):
    out = io.BytesIO()
    image.save(out, kind, **options)
    return out.getvalue()


def exif(orientation=1):
    tags = Image.Exif()
    tags.update({0x010F: "Maker", 0x0110: "Model 1", 0x0112: orientation, 0x0132: "2024:05:06 07:08:09"})
    return tags


def photo(seed=1, size=(320, 240), **options):
    return saved(scene(seed, size), "JPEG", **{"quality": 92, "exif": exif(), **options})


def samsung_trailer(content=b"1700000000000"):
    block = struct.pack("<HHI", 0, 0x0A01, 14) + b"Image_UTC_Data" + content
    directory = b"SEFH" + struct.pack("<IIHHII", 107, 1, 0, 0x0A01, len(block), len(block))
    return block + directory + struct.pack("<I", len(directory)) + b"SEFT"


def raw_photo(preview, make=b"NIKON CORPORATION\0", orientation=1):
    """A first directory with a preview, and below it one with the sensor's data."""

    def directory(*entries):
        return struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *entry) for entry in entries) + bytes(4)

    sensor = np.random.default_rng(1).bytes(9000)
    first = directory(
        (0x010F, 2, len(make), 300),
        (0x0112, 3, 1, orientation),
        (0x014A, 4, 1, 150),
        (0x0201, 4, 1, 400),
        (0x0202, 4, 1, len(preview)),
    )
    second = directory(
        (0x0100, 4, 1, 90),
        (0x0101, 4, 1, 50),
        (0x0106, 3, 1, 32803),
        (0x0111, 4, 1, 400 + len(preview)),
        (0x0117, 4, 1, len(sensor)),
    )
    head = (b"II*\0\x08\0\0\0" + first).ljust(150, b"\0") + second
    return (head.ljust(300, b"\0") + make).ljust(400, b"\0") + preview + sensor


class _Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError("cannot seek")


def archive(members, method=zipfile.ZIP_DEFLATED, *, streamed=False, wide=False, comment=b""):
    out = _Pipe() if streamed else io.BytesIO()
    with zipfile.ZipFile(out, "w") as packer:
        packer.comment = comment
        for name, data in members.items():
            info = zipfile.ZipInfo(name, (2024, 5, 6, 7, 8, 10))
            info.compress_type = method
            with packer.open(info, "w", force_zip64=wide) as member:
                member.write(data)
    return out.getvalue()


def words(seed, count=4000):
    return " ".join(map(str, np.random.default_rng(seed).integers(0, 10**6, count))).encode()


def document(content, *, is_packed=True, before=b""):
    """A PDF file with one stream, whose length is another object. With `before`, an update of that file."""
    stream = zlib.compress(content) if is_packed else content
    objects = (
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Count 3>>",
        b"<</Length 4 0 R%b>>\nstream\n%b\nendstream" % (b"/Filter/FlateDecode" if is_packed else b"", stream),
        b"%d" % len(stream),
        rb"<</Title(Caf\351 \(draft\))/Author<FEFF00C4>/ModDate(D:20240506070809+02'00')>>",
    )
    data = before or b"%PDF-1.4\n%\xe2\xe3\n"
    table = b"xref\n0 6\n0000000000 65535 f \n"
    for number, text in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%b\nendobj\n" % (number, text)
    return data + table + b"trailer\n<</Size 6/Root 1 0 R/Info 5 0 R>>\nstartxref\n%d\n%%%%EOF\n" % len(data)


def compound_file(stream_name="WordDocument"):
    """Sector 0 is the table, 1 the directory, 2 the mini table, 3 the mini sectors, and 4 to 13 a stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def table(*links):
        return struct.pack(f"<{len(links)}I", *links).ljust(512, b"\xff")

    def entry(name, kind, right, child, first_sector, size):
        encoded = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBxIII36xIQ", encoded, len(encoded), kind, free, right, child, first_sector, size)

    ticks = int((TAKEN - datetime(1601, 1, 1)).total_seconds()) * 10**7
    summary = b"\xfe\xff".ljust(44, b"\0") + struct.pack("<9I", 48, 72, 3, 1, 32, 2, 40, 13, 56)
    summary += struct.pack("<IIII8sIQ", 2, 1252, 0x1E, 5, b"Caf\xe9", 0x40, ticks)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    header += struct.pack("<5H6x9I", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, end, 0)
    directory = entry("Root Entry", 5, free, 1, 3, 128) + entry(stream_name, 2, 2, free, 4, 5000)
    directory += entry("\x05SummaryInformation", 2, free, free, 0, len(summary))
    sectors = (
        (header + bytes(4)).ljust(512, b"\xff"),
        table(0xFFFFFFFD, end, end, end, *range(5, 14), end),
        directory.ljust(512, b"\0"),
        table(1, end),
        summary.ljust(512, b"\0"),
        words(1)[:5120],
    )
    return b"".join(sectors)
