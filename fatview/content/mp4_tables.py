"""Where a movie's tables put its samples."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from fatview.content.boxes import HEADER_SIZE, VERSION_SIZE, Box, Tree
from fatview.content.coverage import Flaw
from fatview.content.samples import AV1_RULE, JPEG_RULE, Coding, Rule, Track, nal_rule, prefix_rule, unpack_numbers

_CONTAINERS = frozenset((b"moov", b"trak", b"mdia", b"minf", b"stbl", b"mvex", b"moof", b"traf"))
_DEEPEST = 6
_MOST_TRACKS = 64
_MOST_SAMPLES = 4_000_000
_LARGEST_OFFSET = 2**48
# The version, the flags and the number of rows.
TABLE_HEAD_SIZE = 8
_VISUAL_ENTRY_SIZE = 78
# For each codec of NAL units: its configuration box, and the byte there that gives the size of a unit's length.
_NAL_CONFIGURATIONS = {
    **dict.fromkeys((b"avc1", b"avc3"), (b"avcC", 4)),
    **dict.fromkeys((b"hvc1", b"hev1", b"dvh1", b"dvhe"), (b"hvcC", 21)),
}
_RULES = {
    **dict.fromkeys((b"jpeg", b"mjpa", b"MJPG"), JPEG_RULE),
    **dict.fromkeys((b"apch", b"apcn", b"apcs", b"apco", b"ap4h", b"ap4x"), prefix_rule(b"icpf", at=4)),
    **dict.fromkeys((b"s263", b"h263"), prefix_rule(b"\0\0")),
    # Canon's JPEG picture and its raw data.
    b"CRAW": prefix_rule(b"\xff\xd8", b"\xff\x01", b"\xff\x11", b"\0\0"),
    b"av01": AV1_RULE,
    b"gpmd": prefix_rule(b"DEVC"),
}
# Under this name go MPEG-4 video and, from some writers, JPEG.
_MPEG4_RULE = prefix_rule(b"\0\0\1", b"\xff\xd8\xff")
# The flags of a track fragment's header.
_HAS_BASE = 0x01
_FIELDS_BEFORE_DEFAULT_SIZE = 0x0A
_HAS_DEFAULT_SIZE = 0x10
_BASE_IS_FRAGMENT = 0x020000
# The flags of a run of samples.
_HAS_OFFSET = 0x01
_FIELDS_BEFORE_ROWS = 0x05
_HAS_DURATIONS = 0x100
_HAS_SIZES = 0x200
_COLUMNS = 0xF00


def walk(tree: Tree, parent: Box, depth: int = 0) -> Iterator[Box]:
    """Every box of an index that has its place by the format, which must all fit their parents."""
    for box in tree.children(parent, is_strict=True):
        yield box
        if box.kind in _CONTAINERS and depth < _DEEPEST:
            yield from walk(tree, box, depth + 1)


def track_boxes(moov: Tree) -> list[Box]:
    return [box for box in moov.children(moov.root) if box.kind == b"trak"][:_MOST_TRACKS]


def sample_entries(moov: Tree, trak: Box) -> list[Box]:
    descriptions = moov.find(trak, b"mdia", b"minf", b"stbl", b"stsd")
    return list(moov.children(descriptions, TABLE_HEAD_SIZE)) if descriptions else []


def _rule_of(moov: Tree, trak: Box) -> tuple[Rule | None, Coding]:
    entries = sample_entries(moov, trak)
    if len({entry.kind for entry in entries}) != 1:
        return None, Coding.UNKNOWN
    codec = entries[0].kind
    if codec in _NAL_CONFIGURATIONS:
        kind, position = _NAL_CONFIGURATIONS[codec]
        configuration = moov.body(moov.find(entries[0], kind, skip=_VISUAL_ENTRY_SIZE))
        if len(configuration) > position:
            return nal_rule(configuration[position] % 4 + 1), Coding.NAL
    if codec == b"mp4a":
        return None, Coding.AAC
    if codec == b"mp4v":
        return _MPEG4_RULE, Coding.UNKNOWN
    rule = _RULES.get(codec)
    return rule, Coding.JPEG if rule is JPEG_RULE else Coding.UNKNOWN


def _is_elsewhere(moov: Tree, trak: Box) -> bool:
    """A reference movie keeps its samples in other files."""
    references = moov.find(trak, b"mdia", b"minf", b"dinf", b"dref")
    if references is None:
        return False
    bodies = [moov.body(box) for box in moov.children(references, TABLE_HEAD_SIZE)]
    return any(len(body) > VERSION_SIZE and not body[3] & 1 for body in bodies)


def _rows(tree: Tree, box: Box, *, columns: int = 1, width: int = 4, skip: int = 0) -> Sequence[int]:
    body = tree.body(box)[skip:]
    size = int.from_bytes(body[VERSION_SIZE:TABLE_HEAD_SIZE]) * columns * width
    if TABLE_HEAD_SIZE + size > len(body):
        raise Flaw(box.offset, "a table of its index is longer than its box")
    return unpack_numbers(body[TABLE_HEAD_SIZE : TABLE_HEAD_SIZE + size], width, "big")


class _GrowingTrack(NamedTuple):
    offsets: "array[int]"
    sizes: "array[int]"
    sample_size: int


class Movie:
    """The samples of a movie box and of the fragments that are added to it. Raises Flaw."""

    def __init__(self, moov: Tree) -> None:
        self.tracks: list[Track] = []
        # The start and end of each run of samples.
        self.chunks: list[tuple[int, int]] = []
        # The boxes that say where samples lie, and those whose rows add up to the number of samples.
        self.placing_tables: list[Box] = []
        self.counted_tables: list[Box] = []
        self.headers = list(walk(moov, moov.root))
        self.is_fragmented = moov.find(moov.root, b"mvex") is not None
        self._by_id: dict[int, _GrowingTrack] = {}
        self._samples_left = _MOST_SAMPLES
        self._sequence_number = -1
        default_sizes = {
            int.from_bytes(body[4:8]): int.from_bytes(body[16:20])
            for body in (moov.body(box) for box in self.headers if box.kind == b"trex")
        }
        for trak in track_boxes(moov):
            header = moov.body(moov.find(trak, b"tkhd"))
            track_id = int.from_bytes(header[20:24] if header.startswith(b"\1") else header[12:16])
            offsets = array("Q")
            sizes = array("Q")
            track = Track(*_rule_of(moov, trak), offsets, sizes)
            self.tracks.append(track)
            self._by_id[track_id] = _GrowingTrack(offsets, sizes, default_sizes.get(track_id, 0))
            if not _is_elsewhere(moov, trak):
                self._read_tables(moov, trak, self._by_id[track_id])
        if not self.tracks:
            raise Flaw(moov.root.offset, "its index has no track")

    def is_seamless(self) -> bool:
        """Whether each chunk ends where another or a fragment begins, which no wrong row of a table would allow."""
        fragment_starts = {box.offset for box in self.headers if box.kind == b"moof"}
        chunks = sorted(self.chunks)
        return all(end == start or end in fragment_starts for (_, end), (start, _) in pairwise(chunks))

    def _read_tables(self, moov: Tree, trak: Box, target: _GrowingTrack) -> None:
        table = moov.find(trak, b"mdia", b"minf", b"stbl")
        if table is None:
            raise Flaw(trak.offset, "a track has no sample table")
        offset_box = moov.find(table, b"stco") or moov.find(table, b"co64")
        size_box = moov.find(table, b"stsz")
        run_box = moov.find(table, b"stsc")
        if offset_box is None or run_box is None:
            return
        chunk_offsets = _rows(moov, offset_box, width=4 if offset_box.kind == b"stco" else 8)
        if size_box is None:
            self.chunks += [(offset, offset) for offset in chunk_offsets]
            return
        size_head = moov.read(size_box.body + VERSION_SIZE, size_box.body + VERSION_SIZE + 8)
        common_size = int.from_bytes(size_head[:4])
        sizes = () if common_size else _rows(moov, size_box, skip=4)
        used_count = 0
        for offset, count in zip(chunk_offsets, _counts(moov, run_box, len(chunk_offsets)), strict=False):
            if not common_size:
                self._add_chunk(target, offset, sizes[used_count : used_count + count], offset_box)
            else:
                self._add_even_chunk(target, offset, common_size, count, offset_box)
            used_count += count
        if used_count < len(sizes):
            raise Flaw(run_box.offset, "its index has more samples than its chunks hold")
        self.placing_tables += [offset_box, size_box, run_box]
        self._count_times(moov, table, int.from_bytes(size_head[4:]))

    def _count_times(self, moov: Tree, table: Box, sample_count: int) -> None:
        for box in (moov.find(table, b"stts"), moov.find(table, b"ctts")):
            if box is None:
                continue
            counts = _rows(moov, box, columns=2)[::2]
            if sum(counts) == sample_count and all(counts):
                self.counted_tables.append(box)
            # Real writers miscount by a few, and other data by millions.
            elif sum(counts) > 2 * sample_count + 2**20:
                raise Flaw(box.offset, "its index times more samples than it has")

    def _add_chunk(self, target: _GrowingTrack, offset: int, sizes: Sequence[int], table: Box) -> None:
        self._samples_left -= len(sizes) + 1
        if self._samples_left < 0 or not 0 <= offset < _LARGEST_OFFSET:
            raise Flaw(table.offset, "its index lists what no real file holds")
        bounds = list(accumulate(sizes, initial=offset))
        target.offsets.extend(bounds[:-1])
        target.sizes.extend(iter(sizes))
        self.chunks.append((offset, bounds[-1]))

    def _add_even_chunk(self, target: _GrowingTrack, offset: int, size: int, count: int, table: Box) -> None:
        """Only the first sample is listed, since plain sound has millions."""
        self._add_chunk(target, offset, [size] if count else [], table)
        # QuickTime gives sound samples the size 1, whatever they take.
        if size > 1:
            self.chunks[-1] = (offset, offset + size * count)

    def add_fragment(self, moof: Tree) -> None:
        self.headers += [moof.root, *walk(moof, moof.root)]
        sequence_number = int.from_bytes(moof.body(moof.find(moof.root, b"mfhd"))[VERSION_SIZE:])
        if sequence_number < self._sequence_number:
            raise Flaw(moof.root.offset, "its fragments are out of order")
        self._sequence_number = sequence_number
        data_end = moof.root.offset
        for traf in moof.children(moof.root):
            if traf.kind == b"traf":
                data_end = self._add_track_fragment(moof, traf, data_end)

    def _add_track_fragment(self, moof: Tree, traf: Box, previous_end: int) -> int:
        header = moof.body(moof.find(traf, b"tfhd"))
        flags = int.from_bytes(header[1:VERSION_SIZE])
        target = self._by_id.get(int.from_bytes(header[VERSION_SIZE:HEADER_SIZE]))
        if target is None:
            raise Flaw(traf.offset, "a fragment belongs to no track")
        fields = header[HEADER_SIZE:]
        base = moof.root.offset if flags & _BASE_IS_FRAGMENT else previous_end
        if flags & _HAS_BASE:
            base = int.from_bytes(fields[:8])
            fields = fields[8:]
        size_position = 4 * (flags & _FIELDS_BEFORE_DEFAULT_SIZE).bit_count()
        if flags & _HAS_DEFAULT_SIZE:
            target = target._replace(sample_size=int.from_bytes(fields[size_position : size_position + 4]))
        data_end = base
        for run in moof.children(traf):
            if run.kind == b"trun":
                data_end = self._add_run(moof, run, target, base, data_end)
        return data_end

    def _add_run(self, moof: Tree, run: Box, target: _GrowingTrack, base: int, previous_end: int) -> int:
        body = moof.body(run)
        flags = int.from_bytes(body[1:VERSION_SIZE])
        count = int.from_bytes(body[VERSION_SIZE:TABLE_HEAD_SIZE])
        fields = body[TABLE_HEAD_SIZE:]
        offset = base + int.from_bytes(fields[:4], signed=True) if flags & _HAS_OFFSET else previous_end
        if flags & _HAS_SIZES:
            columns = (flags & _COLUMNS).bit_count()
            rows = unpack_numbers(fields[4 * (flags & _FIELDS_BEFORE_ROWS).bit_count() :], 4, "big")
            if len(rows) < count * columns:
                raise Flaw(run.offset, "a table of a fragment is longer than its box")
            size_column = 1 if flags & _HAS_DURATIONS else 0
            self._add_chunk(target, offset, rows[size_column : count * columns : columns], run)
        else:
            self._add_even_chunk(target, offset, target.sample_size, count, run)
        self.placing_tables.append(run)
        return self.chunks[-1][1]


def _counts(moov: Tree, run_box: Box, chunk_count: int) -> Iterator[int]:
    """How many samples each chunk has."""
    rows = _rows(moov, run_box, columns=3)
    bounds = pairwise([*rows[::3], max([chunk_count, *rows[-3:-2]]) + 1])
    for (first, following), count in zip(bounds, rows[1::3], strict=True):
        if following < first:
            raise Flaw(run_box.offset, "its index lists chunks out of order")
        for _ in range(following - first):
            yield count
