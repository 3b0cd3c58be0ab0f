"""A new image file, formatted or blank. It is worked out in memory, and only what is not zeros is written."""

import os
from collections.abc import Iterable
from contextlib import suppress

from fatview.disk.defaults import KIB
from fatview.disk.disk import WHOLE_DISK, Disk
from fatview.disk.fat.conventions import DMF, FLOPPIES_BY_KIB
from fatview.disk.options import Options
from fatview.disk.sizes import parse_size
from fatview.errors import FatviewError, InputError, reason
from fatview.storage.device import BLOCK_SIZE, MemoryDevice
from fatview.storage.snapshot import Patch, Snapshot
from fatview.storage.sparse import make_sparse
from fatview.tasks.operations.formatting import NO_TABLE, Plan, Settings, checked_sector_size, plan_format
from fatview.text import human_size

# A file's offsets are signed and have 64 bits.
_LARGEST_SIZE = (1 << 63) - 1
# The names under which floppies were sold, by their sizes in KiB.
_FLOPPY_NAMES = {"1.2": 1200, "1.44": 1440, "1.68": 1680, "2.88": 2880, "dmf": DMF.total_sectors * BLOCK_SIZE // KIB}


def floppy_size(name: int | str) -> int:
    """In bytes, from a name such as 1440, 1.44M or dmf."""
    word = str(name).lower().replace(" ", "").rstrip("kmb")
    sizes = _FLOPPY_NAMES | {str(kib): kib for kib in FLOPPIES_BY_KIB}
    if word not in sizes:
        raise InputError(f"'{name}' is not a floppy; there are {', '.join(map(str, FLOPPIES_BY_KIB))} KB, and dmf")
    return sizes[word] * KIB


def image_size(size: int | str | None, floppy: int | str | None, settings: Settings) -> int:
    """From a size or a floppy's name, of which exactly one must be given."""
    sector_size = BLOCK_SIZE if settings.sector_size is None else checked_sector_size(settings.sector_size)
    if floppy is None and size is not None:
        return _checked_size(parse_size(size, sector_size), sector_size)
    if floppy is None or size is not None:
        raise InputError("give either a size or a floppy")
    is_fat12 = (settings.type or "fat12").lower() == "fat12"
    if not is_fat12 or settings.table not in (None, NO_TABLE) or sector_size != BLOCK_SIZE:
        raise InputError("a floppy is FAT12, with sectors of 512 bytes and no partition table")
    return floppy_size(floppy)


def _checked_size(size: int, sector_size: int) -> int:
    if size <= 0 or size % sector_size:
        raise InputError(f"a disk is one or more whole sectors of {sector_size:,} bytes, not {size:,} bytes")
    if size > _LARGEST_SIZE:
        raise InputError(f"no file can have {human_size(size)}")
    return size


def plan_image(size: int, settings: Settings, options: Options) -> Plan:
    return plan_format(Disk(Snapshot(MemoryDevice(size)), options), WHOLE_DISK, settings)


def new_image(path: str, size: int, settings: Settings, options: Options) -> Plan:
    plan = plan_image(size, settings, options)
    steps = plan.steps(Snapshot(MemoryDevice(size)))
    write_new_file(path, size, (patch for step in steps for patch in step.patches))
    return plan


def write_new_file(path: str, size: int, patches: Iterable[Patch]) -> None:
    """Zeros but for the patches. An existing file is never replaced, and one that fails half-way is removed."""
    is_ours = False
    try:
        try:
            with open(path, "xb") as image:
                is_ours = True
                make_sparse(image, size)
                for patch in patches:
                    image.seek(patch.offset)
                    image.write(patch.data)
                image.flush()
                os.fsync(image.fileno())
        except BaseException:
            if is_ours:
                with suppress(OSError):
                    os.remove(path)
            raise
    except FileExistsError:
        raise InputError(f"{path} already exists; choose another name") from None
    except OSError as error:
        raise FatviewError(f"cannot write {path}: {reason(error)}") from error
