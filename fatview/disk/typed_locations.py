"""What the editor takes beyond the command line's locations: steps, sums, and addresses as the hex pane prints them."""

import re
from typing import NamedTuple

from fatview.disk.byte_order import FileOrder
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry, path_name
from fatview.disk.locations import Target, resolve
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.arithmetic import evaluate
from fatview.text import fold, is_size, parse_number

_HEX_DIGITS = re.compile(r"[0-9a-f]+", re.IGNORECASE)
# With a letter, so not decimal, and a leading digit, so no mistyped word. 512b and 1e6 may mean otherwise.
_BARE_HEX = re.compile(r"(?!\d+(b|e\d+)$)\d+[a-f][0-9a-f]*", re.IGNORECASE)
# A keyword whose number may be a sum, which is then counted in the keyword's unit.
_NUMBERED = re.compile(r"((?:[pvr]\d+\s*:?\s*)?(?:lba|sector|cluster|fat(?:\d(?=\s*:))?)[\s:]*)(.+)", re.IGNORECASE)
_SUM = re.compile(r"[(\[\d]|[0-9a-f]+h\b|(ceil|floor)\(", re.IGNORECASE)
_SIGN = re.compile(r"[-+−]")
_VOLUME_PREFIX = re.compile(r"[pvr]\d+:", re.IGNORECASE)
_DISK_WORDS = ("lba:", "chs:", "mbr", "gpt", "ebr:")
_VOLUME_WORDS = ("boot", "backup", "fsinfo", "fat:", "root", "data", "cluster:", "sector:")
# Each is tried as the place where a step begins.
_MOST_SIGNS = 16


class Standpoint(NamedTuple):
    """What the user sees while typing."""

    disk: Disk
    cursor: int
    # The volume meant where the location names none.
    nearby: Volume | None
    # How wide the hex pane's addresses are.
    address_digits: int
    # If the hex pane shows a file in order, addresses and steps are counted in it.
    file_order: FileOrder | None = None


def resolve_typed(standpoint: Standpoint, typed: str) -> Target:
    text = typed.strip()
    if _SIGN.match(text):
        return _step(standpoint, text)
    if _is_address(standpoint, text):
        return _address(standpoint, text)
    try:
        return resolve(standpoint.disk, typed, standpoint.nearby)
    except InputError:
        if _BARE_HEX.fullmatch(text):
            return _on_disk(standpoint, text, int(text, 16))
        if target := _worked_out(standpoint, text):
            return target
        raise


def _is_address(standpoint: Standpoint, text: str) -> bool:
    """10485760 may be meant as decimal. It is an address only if the hex pane has a row that begins so."""
    if len(text) != standpoint.address_digits or not _HEX_DIGITS.fullmatch(text):
        return False
    if text.startswith("0") or not text.isdecimal():
        return True
    return text[-1] in "08" and int(text, 16) < (standpoint.file_order or standpoint.disk).size


def other_reading(standpoint: Standpoint, typed: str) -> str:
    """For an address that could be meant otherwise, the text that says so; or else ""."""
    text = typed.strip()
    if not _is_address(standpoint, text):
        return ""
    if text.isdecimal() and not text.startswith("0"):
        return f"{int(text):,}"
    return f"0x{int(text, 16):X}" if standpoint.file_order else ""


def _address(standpoint: Standpoint, text: str) -> Target:
    position = int(text, 16)
    if standpoint.file_order:
        return _in_file(standpoint.file_order, text, position)
    return _on_disk(standpoint, text, position)


def _step(standpoint: Standpoint, text: str) -> Target:
    distance = _bytes_in(standpoint, text, standpoint.nearby)
    if order := standpoint.file_order:
        return _in_file(order, text, (order.position_of(standpoint.cursor) or 0) + distance)
    return _on_disk(standpoint, text, standpoint.cursor + distance)


def _in_file(order: FileOrder, text: str, position: int) -> Target:
    if not 0 <= position < order.size:
        raise InputError(f"'{text}' is byte {position:,} of {order.entry.path}, which has 0 to {order.size - 1:,}")
    return Target(order.offset_at(position))


def _on_disk(standpoint: Standpoint, text: str, offset: int, volume: Volume | None = None) -> Target:
    size = standpoint.disk.size
    if not 0 <= offset < size:
        raise InputError(f"'{text}' is byte {offset:,}, but the disk has bytes 0 to {size - 1:,}")
    return Target(offset, volume)


def _bytes_in(standpoint: Standpoint, text: str, volume: Volume | None) -> int:
    def read_number(word: str) -> int:
        is_padded = word.startswith("0") and len(word) == standpoint.address_digits and _HEX_DIGITS.fullmatch(word)
        return int(word, 16) if is_padded else parse_number(word)

    units = {"byte": 1, "sector": (volume or standpoint.disk).sector_size}
    if volume:
        units["cluster"] = volume.cluster_size
    return evaluate(text, {noun + ending: size for noun, size in units.items() for ending in ("", "s")}, read_number)


def _worked_out(standpoint: Standpoint, text: str) -> Target | None:
    """None if it is no sum at all. A path is never taken apart, since a name may have a + or a - in it."""
    if _SUM.match(text) and ":" not in text and not text.startswith(("/", "\\")):
        return _on_disk(standpoint, text, _bytes_in(standpoint, text, standpoint.nearby))
    # The longest start that names a place, and then a step from there.
    ends = [sign.start() for sign in _SIGN.finditer(text)][:_MOST_SIGNS]
    for end in (len(text), *reversed(ends)):
        if start := _place(standpoint, text[:end]):
            if end == len(text):
                return start
            distance = _bytes_in(standpoint, text[end:], start.volume or standpoint.nearby)
            return _on_disk(standpoint, text, start.offset + distance, start.volume)
    return None


def _place(standpoint: Standpoint, text: str) -> Target | None:
    numbered = _NUMBERED.fullmatch(text)
    if numbered and (number := _count_in(numbered[2])) is not None:
        return resolve(standpoint.disk, f"{numbered[1]}{number}", standpoint.nearby)
    try:
        target = resolve(standpoint.disk, text, standpoint.nearby)
    except InputError:
        return None
    return None if target.entry and not target.entry.is_root else target


def _count_in(text: str) -> int | None:
    """Of a sum of plain numbers. One with a unit in it is left to be a step in bytes."""

    def read_number(word: str) -> int:
        if is_size(word):
            raise InputError("a size is no count")
        return parse_number(word)

    try:
        return evaluate(text, read_number=read_number)
    except InputError:
        return None


class Completion(NamedTuple):
    # All of the location, and its last part.
    text: str
    name: str
    entry: Entry | None = None


def completions(standpoint: Standpoint, typed: str) -> list[Completion]:
    """The ways in which a location may go on."""
    disk = standpoint.disk
    text = typed.lstrip()
    prefix = match[0] if (match := _VOLUME_PREFIX.match(text)) else ""
    volume = disk.find_volume(prefix[:-1].lower()) if prefix else standpoint.nearby
    rest = text.removeprefix(prefix)
    words = [] if prefix else [*(f"{volume.id}:" for volume in (*disk.volumes, *disk.found_volumes)), *_DISK_WORDS]
    if volume and not volume.is_found:
        words += _VOLUME_WORDS
    offered = (word for word in words if word.startswith(rest.lower()))
    found = [Completion(prefix + word, word) for word in offered if _leads_somewhere(standpoint, prefix + word)]
    if volume:
        files = _path_completions(volume, prefix, rest)
        found = files + found if prefix else found + files
    return found


def _leads_somewhere(standpoint: Standpoint, text: str) -> bool:
    return text.endswith(":") or _place(standpoint, text) is not None


def _path_completions(volume: Volume, prefix: str, path: str) -> list[Completion]:
    folder, _, start = path.replace("\\", "/").rpartition("/")
    try:
        directory = volume.tree.find(folder)
    except InputError:
        return []
    if directory.kind != "dir":
        return []
    wanted = fold(start)
    lead = prefix + directory.children_folder
    found = []
    for entry in volume.tree.listing(directory).children:
        name = path_name(entry.name)
        if fold(name).startswith(wanted):
            name += "/" if entry.kind == "dir" else ""
            found.append(Completion(lead + name, name, entry))
    return found
