"""What a video's index says lies where. Several indexes may be found for one video, the likeliest first."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from fatview.content import avi, boxes, mp4, riff
from fatview.content.avi_index import LARGEST_INDEX_SIZE, ChunkIndex, Stream, read_streams
from fatview.content.boxes import Box, Tree
from fatview.content.coverage import SECTOR_SIZE, Flaw
from fatview.content.format import Format
from fatview.content.mp4_tables import Movie
from fatview.content.reassembly import plausibility
from fatview.content.reassembly.regions import Head, Plausibility, Region, RegionSearch, heads
from fatview.content.reassembly.space import Layout, LayoutSource
from fatview.content.riff import Chunk
from fatview.content.samples import Track
from fatview.units import ceil_div

_MOST_HEADS = 16
_MOST_REGIONS = 8
_MOST_BOXES_BEFORE_INDEX = 16
# A fragment's header, and the box within it that numbers it.
_BOX_HEAD_SIZE = 24
_SEQUENCE_NUMBER = slice(20, 24)
# Writers that give each track its own fragments skip a few numbers.
_LARGEST_SEQUENCE_STEP = 8


class Outline(NamedTuple):
    format: Format
    size: int
    tracks: list[Track]
    layout: Layout

    @property
    def cluster_count(self) -> int:
        return ceil_div(self.size, self.layout.space.cluster_size)


def outlines(layout: Layout, size: int | None) -> Iterator[Outline]:
    space = layout.space
    largest_size = space.count * space.cluster_size
    if size is not None and not 0 < size <= largest_size:
        return
    first_sector = space.read(layout.places[0], 0, SECTOR_SIZE)
    if avi.recognise(first_sector):
        yield from _AviSearch(layout, size, size or largest_size).outlines()
    elif mp4.recognise(first_sector):
        yield from _MovieSearch(layout, size, size or largest_size).outlines()


def _pin(layout: Layout, pins: dict[int, int], *, is_proof: bool = False) -> None:
    for index, place in pins.items():
        layout.pin(index, place)
    if is_proof:
        layout.proven.update(pins)


def _regions(layout: Layout, head: Head, offset: int, end: int, is_plausible: Plausibility) -> Iterator[Region]:
    if end - offset <= LARGEST_INDEX_SIZE:
        yield from islice(RegionSearch(layout.copy(), offset, end, is_plausible).regions(head), _MOST_REGIONS)


def _pin_first_region(layout: Layout, head: Head, offset: int, end: int, is_plausible: Plausibility) -> bytes:
    search = RegionSearch(layout, offset, end, is_plausible).regions(head)
    region = next(search, None) if end - offset <= LARGEST_INDEX_SIZE else None
    search.close()
    if region is None:
        raise Flaw(offset, "a part of its index is not to be found")
    _pin(layout, region.pins)
    return region.data


class _MovieSearch:
    def __init__(self, layout: Layout, size: int | None, limit: int) -> None:
        self._layout = layout
        self._size = size
        self._limit = limit

    def _boxes_at(
        self, layout: Layout, offset: int, reach: int | None = None, sequence_number: int | None = None
    ) -> Iterator[tuple[Box, Head]]:
        is_place_known = offset // layout.space.cluster_size in layout.places

        def accept(data: bytes) -> bool:
            if not (is_place_known or data[4:8] in boxes.TOP_KINDS):
                return False
            if data[4:8] == b"moof" and sequence_number is not None:
                step = int.from_bytes(data[_SEQUENCE_NUMBER]) - sequence_number
                return 0 <= step <= _LARGEST_SEQUENCE_STEP
            return True

        for head in islice(heads(layout, offset, _BOX_HEAD_SIZE, accept, reach), _MOST_HEADS):
            box = boxes.parse_header(head.data, offset, self._limit)
            if box and box.end <= self._limit:
                yield box, head

    def outlines(self) -> Iterator[Outline]:
        top: list[Box] = []
        for _ in range(_MOST_BOXES_BEFORE_INDEX):
            for box, head in self._boxes_at(self._layout, boxes.end_of(top)):
                if box.kind != b"moov":
                    _pin(self._layout, head.pins)
                    top.append(box)
                    break
                yield from self._outlines_with(top, box, head)
            else:
                return

    def _movies(self, moov: Box, head: Head) -> Iterator[tuple[Movie, Region]]:
        """Those first whose tables agree in every row, since another video's may have slipped between its pieces."""
        doubtful = []
        for region in _regions(self._layout, head, moov.offset, moov.end, plausibility.of_box(moov)):
            try:
                movie = Movie(Tree(moov, region.data))
            except Flaw:
                continue
            if _is_exact(movie):
                yield movie, region
            else:
                doubtful.append((movie, region))
        yield from doubtful[:2]

    def _outlines_with(self, before: list[Box], moov: Box, head: Head) -> Iterator[Outline]:
        for movie, region in self._movies(moov, head):
            layout = self._layout.copy()
            _pin(layout, region.pins, is_proof=_is_exact(movie))
            top = [*before, moov]
            try:
                self._add_following_boxes(layout, movie, top)
                mp4.check_chunks(movie, top)
            except Flaw:
                continue
            size = self._size or top[-1].end
            if self._size is None and size == self._limit:
                # The last box states no size.
                size = max([top[-1].body, *(end for _, end in movie.chunks)])
            yield Outline(mp4.MP4, size, movie.tracks, layout)

    def _add_following_boxes(self, layout: Layout, movie: Movie, top: list[Box]) -> None:
        samples_end = max((end for _, end in movie.chunks), default=0)
        sequence_number = None
        while top[-1].end < self._limit and top[-1].kind != b"mfra" and len(top) < boxes.MOST_BOXES:
            offset = top[-1].end
            # Where the file may have ended, a box that lies far off is rather some other file's.
            may_have_ended = self._size is None and offset >= samples_end and not movie.is_fragmented
            reach = 1 if may_have_ended else None
            box, head = next(self._boxes_at(layout, offset, reach, sequence_number), (None, None))
            if box is None or head is None or box.kind == b"moov":
                return
            if self._size is None and box.kind not in boxes.TOP_KINDS:
                return
            if box.kind == b"moof":
                data = _pin_first_region(layout, head, box.offset, box.end, plausibility.of_box(box))
                movie.add_fragment(Tree(box, data))
                sequence_number = int.from_bytes(head.data[_SEQUENCE_NUMBER])
            _pin(layout, head.pins)
            top.append(box)


def _is_exact(movie: Movie) -> bool:
    timing_count = sum(box.kind in (b"stts", b"ctts") for box in movie.headers)
    return movie.is_seamless() and len(movie.counted_tables) == timing_count


class _AviSearch:
    def __init__(self, layout: Layout, size: int | None, limit: int) -> None:
        self._layout = layout
        self._size = size
        self._limit = limit

    def outlines(self) -> Iterator[Outline]:
        source = LayoutSource(self._layout, self._limit)
        segment = riff.chunk_at(source, 0)
        if segment is None or segment.end > self._limit + riff.HEADER_SIZE:
            return
        found = []
        for chunk in riff.chunks(source, segment.body, segment.end):
            found.append(chunk)
            if chunk.tag == b"movi":
                break
        else:
            return
        movi = found[-1]
        streams = read_streams(source, riff.first_of(found, b"hdrl"))
        header_index = movi.offset // self._layout.space.cluster_size
        if self._layout.space.is_free(self._layout.natural_place(header_index)):
            self._layout.pin(header_index, self._layout.natural_place(header_index))
        part_offsets = sorted({offset for stream in streams for offset, _ in stream.index_parts})
        if part_offsets and (part_offsets[-1] >= segment.end or movi.padded_end >= segment.end):
            yield from self._by_index_parts(segment, streams, part_offsets)
        else:
            yield from self._by_old_index(segment, streams, movi)

    def _chunks_at(self, offset: int, tag: bytes, limit: int) -> Iterator[tuple[Chunk, Head]]:
        def accept(data: bytes) -> bool:
            return tag in data[:4]

        for head in islice(heads(self._layout, offset, riff.LIST_HEADER_SIZE, accept), _MOST_HEADS):
            chunk = riff.parse_header(head.data, offset)
            if chunk and chunk.end <= limit:
                yield chunk, head

    def _by_old_index(self, segment: Chunk, streams: list[Stream], movi: Chunk) -> Iterator[Outline]:
        for chunk, head in self._chunks_at(movi.padded_end, b"idx1", min(segment.end, self._limit)):
            for region in _regions(self._layout, head, chunk.offset, chunk.end, plausibility.of_old_index(movi)):
                index = ChunkIndex(streams)
                try:
                    index.add_old_index(chunk, region.data[riff.HEADER_SIZE :], movi)
                except Flaw:
                    continue
                layout = self._layout.copy()
                _pin(layout, region.pins, is_proof=_are_adjacent(index.tracks()))
                yield Outline(avi.AVI, self._size or min(segment.end, self._limit), index.tracks(), layout)

    def _by_index_parts(self, segment: Chunk, streams: list[Stream], part_offsets: list[int]) -> Iterator[Outline]:
        index = ChunkIndex(streams)
        for offset in part_offsets:
            while offset >= segment.end:
                found = next(self._chunks_at(segment.padded_end, b"RIFF", self._limit), None)
                if found is None or found[0].tag != b"AVIX":
                    return
                segment, head = found
                _pin(self._layout, head.pins)
            found = next(self._index_parts_at(offset, streams), None)
            if found is None:
                return
            part, head = found
            try:
                data = _pin_first_region(self._layout, head, part.offset, part.end, plausibility.of_index_part)
                index.add_index_part(part, data[riff.HEADER_SIZE :], self._limit)
            except Flaw:
                return
        yield Outline(avi.AVI, self._size or segment.end, index.tracks(), self._layout)

    def _index_parts_at(self, offset: int, streams: list[Stream]) -> Iterator[tuple[Chunk, Head]]:
        size = next(size for stream in streams for start, size in stream.index_parts if start == offset)

        def accept(data: bytes) -> bool:
            # Writers differ on whether the header counts.
            return b"ix" in data[:4] and size - riff.number(data, 4) in (0, riff.HEADER_SIZE)

        for head in heads(self._layout, offset, riff.LIST_HEADER_SIZE, accept):
            part = riff.parse_header(head.data, offset)
            if part and part.end <= self._limit:
                yield part, head


def _are_adjacent(tracks: list[Track]) -> bool:
    chunks = sorted(chunk for track in tracks for chunk in zip(track.offsets, track.sizes, strict=True))
    return all(offset + size + size % 2 == following for (offset, size), (following, _) in pairwise(chunks))
