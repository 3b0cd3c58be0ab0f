"""A whole disk, from its tables with their expressions worked out."""

from fatview.learn.chance import Chance
from fatview.learn.recipe.files import MOST_CONTENT_SIZE, NewTree
from fatview.learn.recipe.medium import SECTOR_SIZE, Medium
from fatview.learn.recipe.tables import MOST_SECTORS, Area, placed, sectors_needed, write_gpt, write_mbr
from fatview.learn.recipe.volume import FORMATS, NewVolume
from fatview.learn.sections import Section
from fatview.text import human_size

_MOST_FILES = 2000


def build_disk(disk: Section, partitions: list[Section], files: list[Section], seed: str) -> Medium:
    for section in (disk, *partitions):
        if "format" in section.values:
            section.choice("format", FORMATS)
    medium, areas = _partitioned(disk, partitions, seed) if partitions else _bare(disk)
    volumes = {area.id: NewVolume(medium, area) for area in areas if "format" in area.section.values}
    _add_files({id: NewTree(volume) for id, volume in volumes.items()}, files, seed)
    for id, volume in volumes.items():
        volume.finish(Chance(seed, f"volume {id}"))
    return medium


def _bare(disk: Section) -> tuple[Medium, list[Area]]:
    if "format" not in disk.values or "table" in disk.values:
        disk.fail("table", "give either a table and a [[partition]], or a format and sectors")
    sectors = disk.number("sectors", 1, MOST_SECTORS)
    return Medium(sectors * SECTOR_SIZE), [Area("p0", disk, 0, sectors)]


def _partitioned(disk: Section, partitions: list[Section], seed: str) -> tuple[Medium, list[Area]]:
    for key in disk.values:
        if key not in ("table", "sectors"):
            disk.fail(key, f"on a disk with partitions, {key} belongs in a [[partition]]")
    is_gpt = disk.choice("table", ("mbr", "gpt"), "mbr") == "gpt"
    areas = placed(partitions, is_gpt)
    needed = sectors_needed(areas, is_gpt)
    if needed > MOST_SECTORS:
        partitions[-1].fail("sectors", f"a disk has at most {MOST_SECTORS:,} sectors")
    medium = Medium(disk.number("sectors", needed, MOST_SECTORS, needed) * SECTOR_SIZE)
    write_table = write_gpt if is_gpt else write_mbr
    write_table(medium, areas, Chance(seed, "table"))
    return medium, areas


def _add_files(trees: dict[str, NewTree], files: list[Section], seed: str) -> None:
    content_size = 0
    for number, file in enumerate(files, 1):
        id, _, path = file.get("path").rpartition(":")
        id = id or next(iter(trees), "")
        if id not in trees:
            file.fail("path", f"there is no volume '{id}'; these have a format: {', '.join(trees) or 'none'}")
        with file.blamed("path"):
            content_size += trees[id].add(path, file, Chance(seed, f"file {id}:{path}"))
        if content_size > MOST_CONTENT_SIZE or number > _MOST_FILES:
            file.fail("size", f"a disk has at most {_MOST_FILES:,} files, of {human_size(MOST_CONTENT_SIZE)} in all")
