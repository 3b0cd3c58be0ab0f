"""Small cards that know what was written to them, and a rescue's result judged by that."""

import os
import random
from collections import Counter
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fatview import open_disk
from fatview.disk.model import Kind
from tests.content.pictures import archive, photo, saved, scene, words
from tests.support.commands import fatview
from tests.support.disks import WHEN, table
from tests.support.judges import run

KIB = 1 << 10
MIB = 1 << 20


class Shape(NamedTuple):
    """How a card is formatted."""

    type: str
    cluster_size: int
    # 0 for no partition table.
    offset: int = MIB
    sector_size: int = 512


SHAPES = {
    "floppy": Shape("FAT12", 512, offset=0),
    "FAT16": Shape("FAT16", 2 * KIB),
    "FAT32": Shape("FAT32", 512),
    "exFAT": Shape("exFAT", 4 * KIB),
}
SIZES = {"floppy": 1440 * KIB, "FAT16": 20 * MIB, "FAT32": 40 * MIB, "exFAT": 12 * MIB}
_PARTITION_TYPES = {"FAT12": 0x01, "FAT16": 0x0E, "FAT32": 0x0C, "exFAT": 0x07}


@cache
def content(extension, seed):
    if extension == "jpg":
        return photo(seed, (256 + seed % 5 * 16, 192))
    if extension == "png":
        return saved(scene(seed, (80 + seed % 7, 64)), "PNG")
    if extension == "zip":
        return archive({"words.txt": words(seed, 3000 + seed % 11 * 100)})
    return words(seed, 300 + seed % 13 * 170)


def files_named(paths, seed=0):
    return {path: content(path.rpartition(".")[2].lower(), seed + number) for number, path in enumerate(paths)}


def usual_files(seed=0):
    paths = [f"/Read me {seed}.txt", f"/Cover {seed}.jpg"]
    paths += [f"/DCIM/100CAM/IMG_{seed + number:04}.JPG" for number in range(8)]
    paths += [f"/Letters/Letter {seed + number} to Zoë.txt" for number in range(8)]
    paths += [f"/Letters/Old/Scan {seed + number}.{kind}" for number, kind in enumerate(("png", "zip", "png", "zip"))]
    return files_named(paths, seed)


class Written(NamedTuple):
    path: str
    data: bytes
    # Each as (offset, size).
    extents: list
    slot_offsets: list


class Card:
    def __init__(self, path, size, filler=b""):
        self.path = Path(path)
        self.size = size
        self.written = []
        self.shape = None
        with open(path, "wb") as image:
            image.write(filler * size)
            image.truncate(size)

    @classmethod
    def of_kind(cls, folder, kind, **changes):
        return cls(folder / "card.img", SIZES[kind]).format(SHAPES[kind]._replace(**changes))

    def read(self, offset, size):
        with open(self.path, "rb") as image:
            return os.pread(image.fileno(), size, offset)

    def put(self, offset, data):
        with open(self.path, "r+b") as image:
            os.pwrite(image.fileno(), data, offset)
        return self

    def format(self, shape=None):
        """A quick format, by mkfs."""
        shape = self.shape = shape or self.shape
        unit = shape.sector_size
        size = self.size - shape.offset
        if shape.type == "exFAT":
            self._format_exfat(shape, size)
        else:
            geometry = ("-F", shape.type[3:], "-S", unit, "-s", shape.cluster_size // unit)
            run("mkfs.fat", "--invariant", *geometry, "--offset", shape.offset // unit, self.path, size // KIB)
        if shape.offset:
            self.put(0, table((_PARTITION_TYPES[shape.type], shape.offset // unit, size // unit)))
        return self

    def _format_exfat(self, shape, size):
        """mkfs.exfat takes no offset, so the sectors that it writes to another file are copied."""
        untouched = b"not written yet " * 32
        scratch = self.path.with_suffix(".part")
        with open(scratch, "wb") as part:
            part.write(untouched * (MIB // 512))
            part.truncate(size)
        run("mkfs.exfat", "-c", shape.cluster_size, "-b", max(64 * KIB, shape.cluster_size), scratch)
        with open(scratch, "rb") as part:
            made = part.read(MIB)
        sectors = (made[start : start + 512] for start in range(0, MIB, 512))
        before = self.read(shape.offset, MIB)
        merged = (before[512 * lba :][:512] if new == untouched else new for lba, new in enumerate(sectors))
        self.put(shape.offset, b"".join(merged))
        scratch.unlink()

    def _change(self, steps):
        """`steps` gets a writer that takes the first free clusters and slots, as a driver does."""
        with open_disk(str(self.path)) as document:
            writer = document.disk.volume().writer(spares_deleted=False)
            steps(writer)
            document.apply(writer.edit(""))
            changes = [(change.offset, change.new) for change in document.disk.changed_sectors()]
        with open(self.path, "r+b") as image:
            for offset, data in changes:
                os.pwrite(image.fileno(), data, offset)
        return self

    def write(self, files, from_cluster=2):
        def steps(writer):
            for path, data in files.items():
                when = WHEN + timedelta(minutes=len(self.written))
                *folders, name = path.split("/")[1:]
                directory = writer.volume.root
                for folder in folders:
                    known = {entry.name: entry for entry in writer.volume.tree.listing(directory).children}
                    is_there = folder in known and not known[folder].deleted
                    directory = known[folder] if is_there else writer.make_directory(directory, folder, WHEN)
                entry = writer.create_file(writer.current(directory), name, data, when, from_cluster)
                extents = writer.volume.extents(writer.volume.chain_of(entry))
                self.written.append(Written(path, data, extents, sorted([entry.offset, *entry.slot_offsets])))

        return self._change(steps)

    def delete(self, *paths):
        """Directories go with all that is in them."""

        def steps(writer):
            for path in paths:
                top = writer.volume.tree.find(path)
                inside = list(writer.volume.tree.walk(top)) if top.kind == "dir" else []
                for entry in sorted([top, *inside], key=lambda entry: -len(entry.parent_offsets)):
                    if entry.kind in ("file", "dir") and not entry.deleted:
                        writer.delete(entry)

        return self._change(steps)

    def layout(self):
        """Where the volume's FATs and its data begin."""
        with open_disk(str(self.path)) as document:
            volume = document.disk.volume()
            return [region.offset for region in volume.regions if region.kind == Kind.FAT], volume.data_offset

    def slots(self):
        """Of each file written so far, all but each slot's first byte, which deleting changes."""
        return {id(file): [self.read(offset + 1, 31) for offset in file.slot_offsets] for file in self.written}

    def still_there(self):
        return [file for file in self.written if self._gathered(file) == file.data]

    def _gathered(self, file):
        return b"".join(self.read(*extent) for extent in file.extents)[: len(file.data)]

    def file(self, path):
        return next(file for file in reversed(self.written) if file.path == path)

    def rescue(self, *options, folder="out"):
        done = fatview("rescue", self.path, self.path.parent / folder, "--json", *options)
        return Result(self, done.rows)


class Result:
    def __init__(self, card, rows):
        self._originals = {file.data for file in card.written}
        self.rows = [row | {"data": Path(row["saved_as"]).read_bytes() if row["saved_as"] else None} for row in rows]

    def row_of(self, file):
        """The one row that has this file's bytes, if any."""
        rows = [row for row in self.rows if row["data"] == file.data]
        assert len(rows) <= 1, f"{file.path} was saved more than once"
        return rows[0] if rows else None

    def missing(self, files):
        return [file.path for file in files if not self.row_of(file)]

    def nameless(self, files):
        """Deleting takes a short name's first letter."""
        names = ((file.path, (self.row_of(file) or {"path": ""})["path"]) for file in files)
        return [path for path, found in names if Path(path).name[1:] != Path(found).name[1:]]

    def wrong(self, *verdicts):
        rows = (row for row in self.rows if row["verdict"] in verdicts and row["data"] not in self._originals)
        return [(row["path"], row["verdict"], row["why"]) for row in rows]

    def count(self, key):
        return Counter(row[key] for row in self.rows)


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)
