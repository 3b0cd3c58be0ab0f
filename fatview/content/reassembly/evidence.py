"""Weak evidence on a cluster in which no frame can be checked, as a cost: 0 if nothing speaks against it."""

import re
from bisect import bisect_left, bisect_right
from enum import Enum, auto
from itertools import islice

from fatview.content.reassembly.anchors import can_anchor
from fatview.content.reassembly.outlines import Outline
from fatview.content.reassembly.space import OpenSpace
from fatview.content.samples import WRONG, Coding, Track, is_aac_end, is_aac_start

# In the units of `seams`, where a seam at an odd place costs 5.
_WRONG_HEAD_COST = 12
_WRONG_TEXTURE_COST = 8
_WRONG_SOUND_COST = 4
_SAMPLES_A_CLUSTER = 4
_SAMPLES_FOR_TRUST = 16
# A frame's tables lie within this of its start, and its end mark and padding within this of its end.
_JPEG_MARGIN = 1024
# H.264 and H.265 keep these out of their units, and JPEG keeps most markers out of its picture.
_START_CODE = re.compile(rb"\0\0[\0-\2]")
_JPEG_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")
_FEWEST_STUFFED_BYTES = 4


class _Texture(Enum):
    JPEG = auto()
    WITHOUT_START_CODES = auto()
    OTHER = auto()


_EXPECTED_TEXTURES = {Coding.NAL: _Texture.WITHOUT_START_CODES, Coding.JPEG: _Texture.JPEG}


class Textures:
    def __init__(self, space: OpenSpace) -> None:
        self._space = space
        self._known: dict[int, _Texture] = {}

    def of(self, place: int) -> _Texture:
        if place not in self._known:
            data = self._space.read(place, 0, self._space.cluster_size)
            if not _JPEG_MARKER.search(data) and data.count(b"\xff\0") >= _FEWEST_STUFFED_BYTES:
                self._known[place] = _Texture.JPEG
            elif _START_CODE.search(data):
                self._known[place] = _Texture.OTHER
            else:
                self._known[place] = _Texture.WITHOUT_START_CODES
        return self._known[place]


class Evidence:
    def __init__(self, outline: Outline, textures: Textures) -> None:
        self._space = outline.layout.space
        self._textures = textures
        self._textured_tracks = [track for track in outline.tracks if track.coding in _EXPECTED_TEXTURES]
        self._headed_tracks = [track for track in outline.tracks if track.rule and not can_anchor(track)]
        self._sound_tracks = [
            track for track in outline.tracks if track.coding is Coding.AAC and self._keeps_rules(outline, track)
        ]

    def _keeps_rules(self, outline: Outline, track: Track) -> bool:
        """Other codecs go under the same name as AAC."""
        places = outline.layout.places
        indexes = (offset // self._space.cluster_size for offset in track.offsets)
        known = list(islice((index for index in indexes if index in places), _SAMPLES_FOR_TRUST))
        return 4 * sum(self._sound_cost(track, index, places[index]) > 0 for index in known) <= len(known)

    def cost(self, index: int, place: int) -> int:
        return (
            sum(self._sound_cost(track, index, place) for track in self._sound_tracks)
            + sum(self._head_cost(track, index, place) for track in self._headed_tracks)
            + sum(self._texture_cost(track, index, place) for track in self._textured_tracks)
        )

    def _samples_in(self, track: Track, index: int) -> list[tuple[int, int]]:
        """The first few, each with where it begins in the cluster, and its size."""
        start = index * self._space.cluster_size
        first = bisect_left(track.offsets, start)
        samples = zip(
            track.offsets[first : first + _SAMPLES_A_CLUSTER],
            track.sizes[first : first + _SAMPLES_A_CLUSTER],
            strict=True,
        )
        return [(offset - start, size) for offset, size in samples if 0 <= offset - start < self._space.cluster_size]

    def _sound_cost(self, track: Track, index: int, place: int) -> int:
        wrong_count = 0
        for skip, size in self._samples_in(track, index):
            data = self._space.read(place, skip, size) if size >= 2 else b""
            if data and not (is_aac_start(data[0]) and (len(data) < size or is_aac_end(data[-2:]))):
                wrong_count += 1
        return _WRONG_SOUND_COST * wrong_count

    def _head_cost(self, track: Track, index: int, place: int) -> int:
        rule = track.rule
        for skip, size in self._samples_in(track, index):
            if rule is None or size < rule.head_size or skip + rule.head_size > self._space.cluster_size:
                continue
            head = self._space.read(place, skip, rule.head_size)
            if not head or rule.step(head, size) == WRONG:
                return _WRONG_HEAD_COST
        return 0

    def _texture_cost(self, track: Track, index: int, place: int) -> int:
        start = index * self._space.cluster_size
        margin = _JPEG_MARGIN if track.coding is Coding.JPEG else 8
        sample = bisect_right(track.offsets, start - margin) - 1
        if sample < 0 or track.offsets[sample] + track.sizes[sample] < start + self._space.cluster_size + margin:
            return 0
        return 0 if self._textures.of(place) is _EXPECTED_TEXTURES[track.coding] else _WRONG_TEXTURE_COST
