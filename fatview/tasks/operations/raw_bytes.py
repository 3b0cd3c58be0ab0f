"""Replacing bytes, whatever they are part of.

Each takes `file`: with it the bytes go along that file's clusters, from the offset that is given.
"""

import os
from collections.abc import Sequence

from fatview.disk.byte_order import FileOrder, disk_order
from fatview.disk.disk import Disk
from fatview.disk.model import Extent, Kind
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.lazy_bytes import Content, host_bytes, repeated
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.tasks.operations.outcome import Outcome
from fatview.text import count, human_size

# How each warning begins.
OVERWRITES = "it overwrites "
_MOST_NAMED = 12
# A larger file is read only when the edit is committed, and must stay as it is until then.
_LARGEST_READ_AT_ONCE = 1 << 20


class LiteralEdit(Edit):
    """Its every byte was given by the user, and none was worked out from what lay there."""


def patches_from(disk: Disk, offset: int, content: Content, file: FileOrder | None = None) -> tuple[Patch, ...]:
    order = file or disk_order(disk)
    if file and file.is_found:
        raise InputError(f"{file.volume_id} is a found volume, which can only be read")
    start = order.position_of(offset)
    if start is None or start + len(content) > order.size:
        if file and start is not None:
            room = count(order.size - start, "byte")
            raise InputError(
                f"that is {len(content):,} bytes, but {file.entry.path} has only {room} from here, with its slack"
            )
        raise InputError(f"the edit reaches past the end of the disk, which has {disk.size:,} bytes")
    patches = []
    position = 0
    for extent in order.extents_of(start, len(content)):
        patches.append(Patch(extent.offset, content[position : position + extent.size]))
        position += extent.size
    return tuple(patches)


def where_words(offset: int, file: FileOrder | None) -> str:
    if file is None:
        return f"at 0x{offset:X}"
    return f"at 0x{file.position_of(offset) or 0:X} in {file.volume_id}:{file.entry.path}"


def write_bytes(
    disk: Disk,
    offset: int,
    content: Content,
    *,
    file: FileOrder | None = None,
    verb: str = "write",
    source: str = "",
    coming_from: Snapshot | None = None,
) -> Outcome:
    """If it leaves the file or structure in which it begins, its warnings name all that it reaches.

    With `coming_from`, the disk whose bytes these are, entries and chains that are the same there are not named.
    """
    patches = patches_from(disk, offset, content, file)
    origin = f" from {source}" if source else ""
    edit = LiteralEdit(f"{verb} {count(len(content), 'byte')}{origin} {where_words(offset, file)}", patches)
    extents = [Extent(patch.offset, patch.size) for patch in patches]
    return Outcome(edit, warnings=_reach_warnings(disk, extents, file, coming_from))


def fill_bytes(disk: Disk, target: Extent, pattern: bytes, *, file: FileOrder | None = None) -> Outcome:
    return write_bytes(disk, target.offset, repeated(target.size, pattern), file=file, verb="fill")


def load_bytes(
    disk: Disk, path: str, target: Extent, whole: Extent | None = None, *, file: FileOrder | None = None
) -> Outcome:
    """The file must fill `target`, or else `whole`, the structure around it, of which only the target is taken.

    A target of no size takes the file as it is.
    """
    content: Content = host_bytes(path)
    if whole and len(content) == whole.size:
        content = content[target.offset - whole.offset :][: target.size]
    if target.size and len(content) != target.size:
        sizes = f"{target.size:,}" + (f" or {whole.size:,}" if whole and whole.size != target.size else "")
        raise InputError(f"{path} has {count(len(content), 'byte')}, but {sizes} are needed here")
    if len(content) <= _LARGEST_READ_AT_ONCE:
        content = bytes(content)
    return write_bytes(disk, target.offset, content, file=file, verb="load", source=os.path.basename(path))


def _reach_warnings(
    disk: Disk, extents: Sequence[Extent], file: FileOrder | None, coming_from: Snapshot | None
) -> list[str]:
    if not extents or (len(extents) == 1 and not file and _has_one_owner(disk, extents[0])):
        return []
    # Not at the top, as it loads numpy.
    from fatview.tasks.touched import Touched

    touched = Touched(disk, extents, coming_from)
    home = Touched(disk, [Extent(extents[0].offset, 1)])
    home_keys = {(file.volume_id, file.entry.offset)} if file else set()
    if not file or file.entry.kind == "dir":
        home_keys |= home.files.keys()
    if touched.files.keys() <= home_keys and touched.structures.keys() <= home.structures.keys():
        return []
    # The first is named too: it need not be the one that the user had in mind, as a selection may run backwards.
    files = list(touched.files.values())
    reached = [f"{name} ({human_size(size)})" for name, size in touched.structures.items()]
    for other in files[:_MOST_NAMED]:
        parts = [human_size(other.data_size)] if other.data_size else []
        parts += ["its entry"] * other.in_entry + ["its chain"] * other.in_chain
        deleted = "the deleted " if other.entry and other.entry.deleted else ""
        reached.append(f"{deleted}{other.name} ({', '.join(parts)})")
    if len(files) > _MOST_NAMED:
        reached.append(count(len(files) - _MOST_NAMED, "more file"))
    return [OVERWRITES + words for words in reached]


def _has_one_owner(disk: Disk, extent: Extent) -> bool:
    """Whether that is plain without mapping a volume."""
    region, volume = disk.region_at(extent.offset)
    if extent.end > region.end:
        return False
    if volume is None or region.kind not in (Kind.FAT, Kind.ROOT, Kind.DATA):
        return True
    if region.kind == Kind.FAT:
        return False
    if (extent.offset - region.offset) % SLOT_SIZE + extent.size <= SLOT_SIZE:
        return True
    cluster = volume.cluster_at(extent.offset)
    return region.kind == Kind.DATA and cluster == volume.cluster_at(extent.end - 1) and volume.is_free(cluster)
