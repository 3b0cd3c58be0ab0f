"""What must lie where an index says that a frame, a tile or a chunk begins."""

import sys
from array import array
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from fatview.content.coverage import Coverage, Flaw
from fatview.content.source import Source

# What a step answers in place of a size.
WRONG = 0
UNTOLD = -1
# With these, a file of 4 GiB is probed every 256 KiB, and a small one in nearly every sector that can be.
_MOST_PROBES = 16384
_LEAST_PROBE_SPACING = 128
# More than any camera's slices in a frame.
MOST_PARTS = 256
_MOST_READS = 16 * _MOST_PROBES
_SURVEYED_SAMPLES = 256
_ROUND_SIZE = 64


class Coding(Enum):
    """What the inside of a sample looks like."""

    UNKNOWN = auto()
    NAL = auto()
    JPEG = auto()
    AAC = auto()


class Rule(NamedTuple):
    """A sample is a chain of parts, which fill it exactly."""

    head_size: int
    # From a part's head and the bytes left in the sample: the part's size, or WRONG, or UNTOLD.
    step: Callable[[bytes, int], int]
    # Whether the heads give sizes, so that the start of some other sample does not pass.
    states_size: bool
    is_strong: bool = True


class Track(NamedTuple):
    rule: Rule | None
    coding: Coding
    offsets: Sequence[int]
    sizes: Sequence[int]

    def varies(self) -> bool:
        """Where all samples have one size, the camera's other files have theirs in the same places."""
        sizes = self._surveyed(self.sizes)
        return 4 * len(set(sizes)) > len(sizes)

    def is_proof(self) -> bool:
        """Samples that are padded to round places coincide too often with those of other files."""
        if self.rule is None or not self.rule.is_strong or not self.varies():
            return False
        numbers = self._surveyed(self.sizes if self.rule.states_size else self.offsets)
        return 2 * sum(number % _ROUND_SIZE == 0 for number in numbers) <= len(numbers)

    @staticmethod
    def _surveyed(numbers: Sequence[int]) -> Sequence[int]:
        return numbers[:: len(numbers) // _SURVEYED_SAMPLES + 1]


def unpack_numbers(data: bytes, width: int, byte_order: str) -> "array[int]":
    numbers = array("I" if width == 4 else "Q", data[: len(data) - len(data) % width])
    if byte_order != sys.byteorder:
        numbers.byteswap()
    return numbers


def nal_rule(length_size: int) -> Rule:
    """H.264 and H.265: each unit has its length before it, and its first bit is 0."""

    def step(head: bytes, left: int) -> int:
        length = int.from_bytes(head[:length_size])
        if length == 0:
            return UNTOLD
        if len(head) <= length_size or head[length_size] & 0x80 or length_size + length > left:
            return WRONG
        return length_size + length

    return Rule(length_size + 1, step, states_size=True, is_strong=length_size == 4)


def prefix_rule(*prefixes: bytes, at: int = 0) -> Rule:
    shortest = min(map(len, prefixes))
    return Rule(
        head_size=at + max(map(len, prefixes)),
        step=lambda head, left: left if head.startswith(prefixes, at) else WRONG,
        states_size=False,
        is_strong=shortest >= 3,
    )


def _step_over_obu(head: bytes, left: int) -> int:
    if not head or head[0] & 0x81 or not head[0] & 0x78:
        return WRONG
    if not head[0] & 0x02:
        return left
    header_size = 2 if head[0] & 0x04 else 1
    length = 0
    for index, byte in enumerate(head[header_size:]):
        length |= (byte & 0x7F) << (7 * index)
        if byte < 0x80:
            size = header_size + index + 1 + length
            return size if size <= left else WRONG
    return WRONG


# An AV1 unit may leave out its size, so a random byte passes too often to prove anything.
AV1_RULE = Rule(10, _step_over_obu, states_size=False, is_strong=False)
JPEG_RULE = prefix_rule(b"\xff\xd8\xff")


def is_aac_start(first_byte: int) -> bool:
    """The first channel or pair of channels, or else data, a configuration or filling."""
    return first_byte >> 1 in (0x00, 0x10) or first_byte >> 5 in (4, 5, 6)


def is_aac_end(last_two_bytes: bytes) -> bool:
    """The end element, 111, and fewer than eight zeros."""
    bits = int.from_bytes(last_two_bytes)
    return any(bits % (8 << zeros) == 7 << zeros for zeros in range(8))


def spaced_samples(track: Track, spacing: int) -> Iterator[tuple[int, int]]:
    """Offsets and sizes, leaving out samples that begin and end close behind the one before."""
    previous = -spacing
    for offset, size in zip(track.offsets, track.sizes, strict=True):
        if size and not 0 <= offset + size - previous < spacing:
            previous = offset + size
            yield offset, size


def probe_spacing(file_size: int) -> int:
    return max(_LEAST_PROBE_SPACING, file_size // _MOST_PROBES)


def check_samples(source: Source, tracks: Sequence[Track], coverage: Coverage) -> int:
    """Probes in the file's order, so that a flaw is the first. Returns how many samples were found in place."""
    spacing = probe_spacing(source.size)
    probes = sorted(
        (offset, size, index)
        for index, track in enumerate(tracks)
        if track.rule
        for offset, size in spaced_samples(track, spacing)
    )
    is_proof = [track.is_proof() for track in tracks]
    reads_left = _MOST_READS
    found_count = 0
    for offset, size, index in probes:
        rule = tracks[index].rule
        if rule is None or reads_left <= 0:
            break
        heads, adds_up = _follow_parts(source, rule, offset, size)
        reads_left -= len(heads)
        found_count += 1
        if adds_up and is_proof[index]:
            for head in heads:
                coverage.add(head, rule.head_size)
    return found_count


def _follow_parts(source: Source, rule: Rule, offset: int, size: int) -> tuple[list[int], bool]:
    """Where the parts begin, and whether they fill the sample. Some encoders fill its end with zeros."""
    heads: list[int] = []
    position = offset
    end = offset + size
    while position < end and len(heads) < MOST_PARTS:
        head = source.read(position, min(rule.head_size, end - position))
        part_size = rule.step(head, end - position) if head else WRONG
        is_blank = part_size == UNTOLD and not heads and size > rule.head_size and not any(source.read(offset, 16))
        if part_size == WRONG or is_blank:
            raise Flaw(position, f"the data at byte {position:,} is not what the index expects there")
        heads.append(position)
        if part_size == UNTOLD:
            break
        position += part_size
    return heads, position == end


def check_aac(source: Source, track: Track) -> None:
    """One frame says little, so only a row of wrong ones counts, in a track that began by keeping the rules."""
    trusted_after = 6
    wrong_after = 4
    right_count = 0
    wrong_offsets: list[int] = []
    for count, (offset, size) in enumerate(spaced_samples(track, probe_spacing(source.size))):
        if count > 2 * _MOST_PROBES:
            return
        first = source.read(offset, 1)
        if first and is_aac_start(first[0]) and is_aac_end(source.read(offset + size - 2, 2)):
            right_count += 1
            wrong_offsets.clear()
        elif right_count >= trusted_after:
            wrong_offsets.append(offset)
            if len(wrong_offsets) == wrong_after:
                raise Flaw(wrong_offsets[0], f"the sound at byte {wrong_offsets[0]:,} is not what the index expects")
        elif count > right_count:
            return
