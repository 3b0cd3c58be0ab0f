"""Finding the clusters in which a video's frames, and the parts of its frames, begin."""

from enum import Enum, auto

from fatview.content.reassembly.outlines import Outline
from fatview.content.reassembly.space import Layout
from fatview.content.samples import MOST_PARTS, UNTOLD, WRONG, Rule, Track
from fatview.progress import Progress

# Within a frame there lies at most a turn or two of something else.
_PART_REACH = 1024
# Each seam may cost a turn of every other recording, and a few may cost a whole search.
_READS_A_CLUSTER = 256
_WHOLE_SEARCHES = 24
_SAMPLES_A_REPORT = 1024
# Longer than any row of zeros in an index, whose numbers can pass for the lengths of parts.
_FILLING_PROBE_SIZE = 64
# So many samples are asked about a cluster where their heads are all alike.
_WITNESSES = 4


class _Fit(Enum):
    NONE = auto()
    # Nothing was wrong as far as its parts could be followed.
    PARTIAL = auto()
    EXACT = auto()


def can_anchor(track: Track) -> bool:
    return track.rule is not None and track.rule.is_strong and track.varies()


def anchor(outline: Outline, progress: Progress) -> bool:
    """Adds to the outline's layout. False if some frame is nowhere, as when the index is another video's."""
    layout = outline.layout
    cluster_size = layout.space.cluster_size
    samples = sorted(
        (offset, size, number)
        for number, track in enumerate(outline.tracks)
        if can_anchor(track)
        for offset, size in zip(track.offsets, track.sizes, strict=True)
        if size and offset + size <= outline.size
    )
    is_proof = [track.is_proof() for track in outline.tracks]
    search = _Search(layout, _READS_A_CLUSTER * outline.cluster_count + _WHOLE_SEARCHES * layout.space.reach)
    for count, (offset, size, number) in enumerate(samples):
        if count % _SAMPLES_A_REPORT == 0:
            progress(count, len(samples))
        rule = outline.tracks[number].rule
        index = offset // cluster_size
        if rule is None or (index in layout.proven and index and (offset + size - 1) // cluster_size == index):
            continue
        if not rule.states_size and index not in layout.places:
            following = samples[count : count + _WITNESSES]
            search.pin_by_heads(rule, [(start, length) for start, length, other in following if other == number])
        indexes: list[int] = []
        fit = search.follow(rule, offset, offset + size, indexes)
        if fit is _Fit.NONE:
            return False
        # The bare start of a frame is not rare enough, among so many clusters that were tried.
        if fit is _Fit.EXACT and is_proof[number] and rule.states_size:
            layout.proven.update(indexes)
    return True


class _Search:
    def __init__(self, layout: Layout, most_reads: int) -> None:
        self._layout = layout
        self._reads_left = most_reads

    def pin_by_heads(self, rule: Rule, samples: list[tuple[int, int]]) -> None:
        """Another video may have one frame at just this spot, but hardly all that begin in the cluster."""
        space = self._layout.space
        index = samples[0][0] // space.cluster_size
        start = index * space.cluster_size
        last_skip = space.cluster_size - rule.head_size
        heads = [(offset - start, size) for offset, size in samples if offset - start <= last_skip]
        if len(heads) < 2:
            return
        for place in self._layout.candidates(index):
            self._reads_left -= 1
            if all(rule.step(space.read(place, skip, rule.head_size), size) != WRONG for skip, size in heads):
                self._layout.pin(index, place)
                return

    def follow(self, rule: Rule, position: int, end: int, indexes: list[int]) -> _Fit:
        """Pins the clusters of the parts from here to the sample's end, and lists them, if they fit."""
        if position == end:
            return _Fit.EXACT
        layout = self._layout
        index, skip = divmod(position, layout.space.cluster_size)
        head_size = min(rule.head_size, end - position)
        if skip + head_size > layout.space.cluster_size or len(indexes) == MOST_PARTS:
            return _Fit.PARTIAL
        if indexes and self._is_filling(index, skip, end - position):
            return _Fit.PARTIAL
        was_known = index in layout.places
        # A start that is not proven may be chance, and is not worth a whole search.
        is_doubtful = indexes and indexes[0] not in layout.proven
        for place in layout.candidates(index, _PART_REACH if is_doubtful else None):
            if not was_known:
                self._reads_left -= 1
            if self._reads_left < 0:
                return _Fit.NONE
            head = layout.space.read(place, skip, head_size)
            part_size = rule.step(head, end - position) if len(head) == head_size else WRONG
            if part_size in (WRONG, UNTOLD):
                continue
            layout.pin(index, place)
            indexes.append(index)
            fit = self.follow(rule, position + part_size, end, indexes)
            if fit is not _Fit.NONE:
                return fit
            indexes.pop()
            if not was_known:
                layout.unpin(index)
        return _Fit.NONE

    def _is_filling(self, index: int, skip: int, size: int) -> bool:
        """Some encoders fill the end of a sample with zeros, which say nothing of the cluster that they lie in."""
        space = self._layout.space
        data = space.read(self._layout.natural_place(index), skip, min(size, _FILLING_PROBE_SIZE))
        return bool(data) and not any(data)
