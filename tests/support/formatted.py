"""A small card that was used and then formatted."""

import io
import random
from functools import cache

from PIL import Image as Picture

from fatview.learn.builder import Builder
from tests.support.disks import SECTORS, WHEN, Image

FOLDER = "/Folder at cluster 2"


def _png(seed):
    picture = Picture.frombytes("RGB", (40, 30), random.Random(seed).randbytes(40 * 30 * 3))
    file = io.BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


# In the folder, whose own name is gone with the root.
IN_FOLDER = {"First photo.png": _png(1), "Second photo.png": _png(2), "notes.txt": b"Buy film.\n" * 200}
# Its entry was in the root, so it can only be carved.
IN_ROOT = _png(3)


@cache
def _used():
    builder = Builder(SECTORS[16])
    builder.format(0, SECTORS[16], 16, 1, "OLD")
    with builder.drafting("p0") as writer:
        folder = writer.make_directory(writer.volume.root, "DCIM", WHEN)
        for name, data in IN_FOLDER.items():
            writer.create_file(writer.current(folder), name, data, WHEN)
        writer.create_file(writer.volume.root, "ROOT.PNG", IN_ROOT, WHEN)
    return builder.document


def used_card():
    return Image(_used().size).take(_used())


def formatted_card():
    empty = Image.volume(16, filled=False)
    return used_card().put(0, empty.read(0, empty.at("data")))
