"""Which parts of an image were read, in the format of GNU ddrescue (its manual, chapter "Mapfile structure")."""

import os
import re
from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterator
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

from fatview.errors import InputError, reason
from fatview.storage import system
from fatview.text import shorten, unicode_encoding

# Room for two million blocks, and small enough that a disk image given by mistake is not read.
_LARGEST_FILE_SIZE = 64 << 20
_COMMENT = re.compile(r"(^|\s)#.*")
_DOS_END_OF_FILE = "\x1a"
# As integer constants in C++, where a leading zero means octal. No offset has more digits.
_NOTATIONS = (
    (re.compile(r"0[xX]([0-9a-fA-F]{1,32})"), 16),
    (re.compile(r"(0[0-7]{0,32})"), 8),
    (re.compile(r"([1-9][0-9]{0,32})"), 10),
)
# Those of a block, and F and G for ddrescue's fill and generate modes.
_PHASES = tuple("?*/-FG+")
_MOST_QUOTED = 40


class Status(Enum):
    UNTRIED = "?"
    # A large read failed here, but not each sector was tried. ddrescue tries the edges first, and then the rest.
    UNTRIMMED = "*"
    UNSCRAPED = "/"
    BAD = "-"
    FINISHED = "+"


UNREAD = frozenset(Status) - {Status.FINISHED}


class _Block(NamedTuple):
    """It reaches to the next one's start."""

    start: int
    status: Status


class Position(NamedTuple):
    """The status line: where the copy stands."""

    offset: int
    # The status of the blocks that are being worked on, or FINISHED.
    phase: Status
    pass_number: int = 1


def _start(block: _Block) -> int:
    return block.start


class RescueMap:
    """A status for every offset. What was never marked is untried."""

    def __init__(self) -> None:
        self._blocks = [_Block(0, Status.UNTRIED)]
        # How far the file's blocks reached, if it was read from one.
        self.stated_size = 0

    def mark(self, start: int, end: int, status: Status) -> None:
        if start >= end:
            return
        blocks = self._blocks
        first = bisect_left(blocks, start, key=_start)
        stop = bisect_right(blocks, end, key=_start)
        replacement = []
        if not first or blocks[first - 1].status is not status:
            replacement.append(_Block(start, status))
        status_behind = blocks[stop - 1].status
        if status_behind is not status:
            replacement.append(_Block(end, status_behind))
        # One step, so that an interrupt cannot leave it half made.
        blocks[first:stop] = replacement

    def blocks(self, size: int) -> Iterator[tuple[int, int, Status]]:
        """(start, end, status), without gaps from 0 to `size`."""
        ends = [*map(_start, self._blocks[1:]), size]
        for block, end in zip(self._blocks, ends, strict=True):
            if block.start < size:
                yield block.start, min(end, size), block.status

    def ranges(self, statuses: Container[Status], size: int) -> list[tuple[int, int]]:
        return [(start, end) for start, end, status in self.blocks(size) if status in statuses]

    def total(self, statuses: Container[Status], size: int) -> int:
        return sum(end - start for start, end in self.ranges(statuses, size))


def default_map_path(image_path: str) -> str:
    return f"{image_path}.map"


def write_map(path: str, rescue_map: RescueMap, size: int, position: Position) -> None:
    """After a crash the file is whole, or as it was before."""
    lines = [
        "# Mapfile in the format of GNU ddrescue. Created by fatview",
        "# current_pos  current_status  current_pass",
        f"0x{position.offset:08X}     {position.phase.value}               {position.pass_number}",
        "#      pos        size  status",
        *(f"0x{start:08X}  0x{end - start:08X}  {status.value}" for start, end, status in rescue_map.blocks(size)),
    ]
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".fatview-map-{os.getpid()}.draft")
    try:
        with open(draft, "wb") as file:
            file.write("\n".join([*lines, ""]).encode())
            file.flush()
            system.sync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def read_map(path: str) -> RescueMap:
    rescue_map = RescueMap()
    has_status_line = False
    end = None
    for line_number, line in enumerate(re.split(r"\r\n?|\n", _text_of(path)), 1):
        words = _COMMENT.sub("", line).split()
        if not words:
            continue
        try:
            if has_status_line:
                end = _add_block(rescue_map, words, end)
            else:
                _check_status_line(words)
                has_status_line = True
        except InputError as error:
            raise InputError(f"{path}, line {line_number}: {error}") from None
    if end is None:
        raise InputError(f"{path} lists no blocks, so it does not say what was read")
    rescue_map.stated_size = end
    return rescue_map


def _text_of(path: str) -> str:
    """However an editor saved it. Only comments can hold more than ASCII, so their code page does not matter."""
    try:
        is_map_sized = os.stat(path).st_size <= _LARGEST_FILE_SIZE and os.path.isfile(path)
        if is_map_sized:
            with open(path, "rb") as file:
                data = file.read()
            text = data.decode(unicode_encoding(data) or "utf-8", "replace")
            if "\0" not in text:
                return text.rstrip(_DOS_END_OF_FILE)
    except OSError as error:
        raise InputError(f"cannot read the map {path}: {reason(error)}") from error
    raise InputError(f"{path} is not a ddrescue map, which is a text file")


def _check_status_line(words: list[str]) -> None:
    # Maps of older versions of ddrescue have no pass.
    has_pass = len(words) == 3 and words[2].isascii() and words[2].isdigit()
    if not (len(words) == 2 or has_pass) or words[1] not in _PHASES:
        raise InputError(f"a ddrescue map begins with a status line such as '0x0 ? 1', not {_quoted(words)}")
    _number(words[0])


def _add_block(rescue_map: RescueMap, words: list[str], expected_start: int | None) -> int:
    """Returns where it ends."""
    if len(words) != 3:
        raise InputError(f"a block is a position, a size and a status, such as '0x0 0x200 +', not {_quoted(words)}")
    start = _number(words[0])
    size = _number(words[1])
    try:
        status = Status(words[2])
    except ValueError:
        raise InputError(f"a block's status is one of ? * / - +, not {_quoted(words[2:])}") from None
    if expected_start is not None and start != expected_start:
        fault = "leaves a gap after" if start > expected_start else "overlaps"
        raise InputError(f"the block at 0x{start:X} {fault} the one before it, which ends at 0x{expected_start:X}")
    rescue_map.mark(start, start + size, status)
    return start + size


def _number(word: str) -> int:
    for notation, base in _NOTATIONS:
        if match := notation.fullmatch(word):
            return int(match[1], base)
    raise InputError(f"{_quoted([word])} is not a number of bytes; write 4096, 0x1000 or, in octal, 010000")


def _quoted(words: list[str]) -> str:
    return f"'{shorten(' '.join(words), _MOST_QUOTED)}'"
