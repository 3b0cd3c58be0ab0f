"""The mistakes that anyone makes with disks, told from how an answer differs from the right one."""

from fatview.disk.disk import Disk
from fatview.disk.lookup import Lookup
from fatview.errors import InputError
from fatview.learn.sections import Section
from fatview.learn.typed import TypedNumber
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count

FORGOT_TWO = "Mind the 2: cluster N lies N − 2 clusters into the data area."
BYTE_ORDER = "The bytes are in the wrong order. The lowest is stored first, so 34 12 on the disk is 1234h."
OFF_BY_ONE = "That is off by one. Does the count begin at 0 or at 1, and is the last one included?"
HEX_AS_DECIMAL = "Those digits are hex. Write h after them, or convert them to decimal."
DECIMAL_AS_HEX = "Those digits are decimal, but you marked them as hex."
FROM_VOLUME = "That counts from the start of the volume. Add the place where its partition begins."
FROM_DISK = "That counts from the start of the disk. Here, count from the start of the volume."
IN_BYTES = "That counts bytes, but sectors are wanted."
IN_SECTORS = "That counts sectors, but bytes are wanted."
_NUMBER_SIZES = (2, 3, 4, 8)


def in_number(given: TypedNumber, answer: int, unit: str, disk: Disk) -> str:
    number = given.number
    if unit and given.unit and given.unit != unit:
        return f"That gives a number of the unit '{given.unit}', but the question asks for '{unit}'."
    if given.as_hex == answer:
        return HEX_AS_DECIMAL
    if f"{number:x}" == str(answer):
        return DECIMAL_AS_HEX
    if unit == "cluster" and abs(number - answer) == FIRST_CLUSTER:
        return FORGOT_TWO
    if unit in ("sector", "byte"):
        unit_size = disk.sector_size if unit == "sector" else 1
        if reply := _in_offset(number * unit_size, answer * unit_size, disk):
            return reply
    if abs(number - answer) == 1:
        return OFF_BY_ONE
    return BYTE_ORDER if _swapped(answer) & {number, given.as_hex} else ""


def _swapped(number: int) -> set[int]:
    sizes = (size for size in _NUMBER_SIZES if 0 < number < 1 << 8 * size)
    return {int.from_bytes(number.to_bytes(size, "little"), "big") for size in sizes}


def _in_offset(given: int, wanted: int, disk: Disk) -> str:
    if given == wanted * disk.sector_size:
        return IN_BYTES
    if given * disk.sector_size == wanted:
        return IN_SECTORS
    for volume in disk.volumes:
        if volume.data_offset <= wanted < volume.end and given - wanted == FIRST_CLUSTER * volume.cluster_size:
            return FORGOT_TWO
        if volume.offset < wanted < volume.end and wanted - given == volume.offset:
            return FROM_VOLUME
        if wanted < volume.size and given - wanted == volume.offset:
            return FROM_DISK
    return ""


def in_bytes(given: bytes, answer: bytes) -> str:
    if given == answer[::-1]:
        return "Those are the bytes backwards. Give them in the order in which they lie on the disk."
    return "" if len(given) == len(answer) else f"That is {count(len(given), 'byte')}, not {len(answer)}."


def in_sequence(given: tuple[int, ...], answer: tuple[int, ...]) -> str:
    if sorted(given) == sorted(answer):
        return "Those are the right numbers in the wrong order."
    right = next((index for index, pair in enumerate(zip(given, answer, strict=False)) if pair[0] != pair[1]), None)
    if right is None:
        return "It is right so far, but goes on." if len(given) < len(answer) else "It ends sooner than that."
    return f"It goes astray after {count(right, 'number')}." if right else ""


def in_jump(step: Section, offset: int, disk: Disk) -> str:
    """The reply to a jump to this offset, in a step that wants the cursor elsewhere. Empty if nothing can be told."""
    lookup = Lookup(disk)
    try:
        for mistake in step.inner_tables("mistake"):
            if "cursor" in mistake.values and lookup.resolve(mistake.get("cursor")).offset == offset:
                return str(mistake.get("reply"))
        wanted = lookup.resolve(step.get("cursor", offset)).offset
    except InputError:
        return ""  # The place that the step names is not there yet.
    if offset == wanted:
        return ""
    return _in_offset(offset, wanted, disk) or (OFF_BY_ONE if abs(offset - wanted) in (1, disk.sector_size) else "")
