"""Sharing out the clusters that no frame's start fixes.

A driver takes the next free cluster, so a gap in a file is filled, in order, from the places between its two ends.
A beam search walks those places and gives each to one of the files or to none. The cheapest way wins: few seams,
turns as long as those before, few clusters left over, and no weak evidence against any cluster.
That way shows each file's rhythm, if it has one, and a second search goes by it.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from fatview.content.reassembly.evidence import Evidence, Textures
from fatview.content.reassembly.outlines import Outline
from fatview.content.reassembly.rhythm import Rhythm, rhythm_of
from fatview.content.reassembly.space import OpenSpace
from fatview.progress import Progress, part_of

_SAME_TURN_COST = 0.5
_OTHER_FILES_TURN_COST = 2.0
_ODD_TURN_COST = 5.0
_MISSED_SEAM_COST = 2.0
_STRANGER_COST = 3.0
_STRANGE_CLUSTER_COST = 0.25
# Only enough to settle ties, since one stranger puts all that follows it off the beat.
_OFF_BEAT_COST = 0.01
_NOBODY = -1
# The beam is narrower where there are many clusters to share out, which bounds the work.
_WIDEST_BEAM = 96
_NARROWEST_BEAM = 6
_MOST_STEPS = 200_000
_COST_MARGIN = 20.0
_SECOND_TRY_FACTOR = 8
# A file's end is looked for so far past its last known cluster.
_END_REACH = 1024
# Files that overlap in greater numbers did not take turns, and would make every step slow.
_MOST_FILES = 32


class _Gap(NamedTuple):
    """Indexes from `start` up to `end`, which lie between two places."""

    start: int
    end: int
    after: int
    # None at the file's end.
    before: int | None


class _Piece(NamedTuple):
    place: int
    file: int
    start: int
    length: int
    # Of the gap that follows it, if the search is to fill that: its end, and the place that it must lie before.
    gap_end: int | None
    deadline: int


class _State(NamedTuple):
    owner: int
    # For each file: its next index, the index of its last seam, and the length of the turn that ended there.
    next_indexes: tuple[int, ...]
    seams: tuple[int, ...]
    turns: tuple[int, ...]


class _Choice(NamedTuple):
    earlier: "_Choice | None"
    file: int
    file_index: int
    place: int


_Ways = dict[_State, tuple[float, _Choice | None]]


def fill_gaps(space: OpenSpace, videos: list[Outline], progress: Progress) -> None:
    for video in videos:
        for gap in _gaps(video):
            places = range(gap.after + 1, gap.after + 1 + gap.end - gap.start)
            if places.stop == gap.before and all(map(space.is_free, places)):
                _give(video, gap.start, list(places))
    groups = _overlapping([video for video in videos if _gaps(video)], videos)
    for number, group in enumerate(groups):
        textures = Textures(space)
        evidence = [Evidence(video, textures) for video in group]
        if len(group) <= _MOST_FILES:
            _Search(space, group, evidence, part_of(progress, number, len(groups))).fill()
        for video, its_evidence in zip(group, evidence, strict=True):
            for gap in _gaps(video):
                _fill_from_both_ends(video, gap, its_evidence)


def _gaps(video: Outline) -> list[_Gap]:
    places = video.layout.places
    known = sorted(index for index in places if index < video.cluster_count)
    bounds = pairwise([*known, video.cluster_count])
    return [_Gap(last + 1, end, places[last], places.get(end)) for last, end in bounds if end > last + 1]


def _give(video: Outline, start: int, places: list[int]) -> None:
    video.layout.places.update(enumerate(places, start))
    video.layout.space.taken.update(places)


def _overlapping(unfinished: list[Outline], videos: list[Outline]) -> list[list[Outline]]:
    """Groups of videos that lie among each other, of which at least one has a gap."""
    unfinished_starts = {video.layout.places[0] for video in unfinished}
    groups: list[list[Outline]] = []
    group_end = -1
    for video in sorted(videos, key=lambda video: min(video.layout.places.values())):
        places = video.layout.places
        if min(places.values()) > group_end:
            groups.append([])
        groups[-1].append(video)
        unknown_end_count = video.cluster_count - 1 - max(places)
        group_end = max(group_end, max(places.values()) + 2 * unknown_end_count)
    return [group for group in groups if any(video.layout.places[0] in unfinished_starts for video in group)]


def _free_row(space: OpenSpace, beside: int, step: int, most: int) -> list[int]:
    row: list[int] = []
    while len(row) < most and space.is_free(beside + step * (len(row) + 1)):
        row.append(beside + step * (len(row) + 1))
    return row


def _fill_from_both_ends(video: Outline, gap: _Gap, evidence: Evidence) -> None:
    """For a gap that the search cannot fill, such as one that leads backwards. It gets one seam."""
    space = video.layout.space
    count = gap.end - gap.start
    head = _free_row(space, gap.after, 1, count)
    tail = [] if gap.before is None else _free_row(space, gap.before, -1, count)
    head_costs = [0, *accumulate(evidence.cost(gap.start + step, place) for step, place in enumerate(head))]
    tail_costs = [0, *accumulate(evidence.cost(gap.end - 1 - step, place) for step, place in enumerate(tail))]

    def ends_run(head_count: int) -> bool:
        last = gap.after + head_count
        return not space.is_free(last + 1) or space.cluster_at(last + 1) != space.cluster_at(last) + 1

    def rank(head_count: int) -> tuple[int, bool]:
        return head_costs[head_count] + tail_costs[count - head_count], not ends_run(head_count)

    head_count = min(range(count - len(tail), len(head) + 1), key=rank, default=None)
    if head_count is not None:
        places = head[:head_count] + tail[: count - head_count][::-1]
        if len(set(places)) == count:
            _give(video, gap.start, places)


def _replaced(numbers: tuple[int, ...], position: int, number: int) -> tuple[int, ...]:
    return (*numbers[:position], number, *numbers[position + 1 :])


class _Search:
    def __init__(self, space: OpenSpace, videos: list[Outline], evidence: list[Evidence], progress: Progress) -> None:
        self._space = space
        self._videos = videos
        self._evidence = evidence
        self._progress = progress
        self._counts = [video.cluster_count for video in videos]
        self._taken = sorted(space.taken)
        self._pieces = sorted(piece for file in range(len(videos)) for piece in self._pieces_of(file))
        # For each file that is within a gap, the piece before that gap.
        self._open: dict[int, _Piece] = {}
        self._width = _WIDEST_BEAM
        self._margin = _COST_MARGIN
        # Each file's rhythm, or None where it has none. Until these are known, each turn is compared with the last.
        self._rhythms: list[Rhythm | None] | None = None

    def _free_count(self, start: int, end: int) -> int:
        return end - start - (bisect_left(self._taken, end) - bisect_left(self._taken, start))

    def _pieces_of(self, file: int) -> Iterator[_Piece]:
        places = self._videos[file].layout.places
        gaps = {gap.start: gap for gap in _gaps(self._videos[file])}
        known = sorted(places)
        starts = [index for index in known if places.get(index - 1) != places[index] - 1]
        lasts = [index for index in known if places.get(index + 1) != places[index] + 1]
        runs = sorted((places[start], start, last + 1) for start, last in zip(starts, lasts, strict=True))
        next_places = [place for place, _, _ in runs[1:]] + [self._space.count]
        for (place, start, end), next_place in zip(runs, next_places, strict=True):
            gap = gaps.get(end)
            piece = _Piece(place, file, start, end - start, gap_end=None, deadline=next_place)
            if gap and gap.before in (None, next_place):
                count = gap.end - gap.start
                deadline = min(next_place, gap.after + 8 * count + _END_REACH) if gap.before is None else next_place
                if self._free_count(gap.after + 1, deadline) >= count:
                    piece = piece._replace(gap_end=gap.end, deadline=deadline)
            yield piece

    def fill(self) -> None:
        choices = self._cheapest_choices()
        all_places = [dict(video.layout.places) for video in self._videos]
        for choice in choices:
            all_places[choice.file][choice.file_index] = choice.place
        self._rhythms = [rhythm_of(places) for places in all_places]
        choices = self._cheapest_choices() or choices
        for choice in choices:
            _give(self._videos[choice.file], choice.file_index, [choice.place])

    def _cheapest_choices(self) -> list[_Choice]:
        unknown_count = sum(video.cluster_count - len(video.layout.places) for video in self._videos)
        self._width = min(max(_MOST_STEPS // max(unknown_count, 1), _NARROWEST_BEAM), _WIDEST_BEAM)
        self._margin = _COST_MARGIN
        ways = self._walk()
        if not ways:
            self._width *= _SECOND_TRY_FACTOR
            self._margin *= _SECOND_TRY_FACTOR
            ways = self._walk()
        _, choice = min(ways.values(), key=lambda way: way[0], default=(0.0, None))
        choices = []
        while choice:
            choices.append(choice)
            choice = choice.earlier
        return choices

    def _walk(self) -> _Ways:
        zeros = (0,) * len(self._videos)
        ways: _Ways = {_State(_NOBODY, zeros, zeros, zeros): (0.0, None)}
        self._open = {}
        place = self._pieces[0].place
        for number, piece in enumerate(self._pieces):
            self._progress(number, len(self._pieces))
            ways = self._through_piece(self._through_stretch(ways, place, piece.place), piece)
            place = piece.place + piece.length
            if not ways:
                return ways
        end = max((piece.deadline for piece in self._open.values()), default=place)
        ways = self._through_stretch(ways, place, end)
        return {state: way for state, way in ways.items() if not any(self._needs(state).values())}

    def _needs(self, state: _State) -> dict[int, int]:
        return {file: (piece.gap_end or 0) - state.next_indexes[file] for file, piece in self._open.items()}

    def _through_stretch(self, ways: _Ways, start: int, end: int) -> _Ways:
        """Deep within a long stretch nothing could tell a file's clusters from others, so that part goes to nobody."""
        most_needed = max((sum(self._needs(state).values()) for state in ways), default=0)
        edge_count = 4 * most_needed
        place = start
        while place < end and ways:
            if start + edge_count <= place < end - edge_count:
                place = end - edge_count
                ways = self._step(ways, place - 1, is_free=False)
            else:
                ways = self._step(ways, place, is_free=self._space.is_free(place))
                place += 1
        return ways

    def _through_piece(self, ways: _Ways, piece: _Piece) -> _Ways:
        following: _Ways = {}
        for state, (cost, choice) in ways.items():
            if self._needs(state).get(piece.file):
                continue
            seam_cost, state = self._hand_over(state, piece.file)
            state = state._replace(next_indexes=_replaced(state.next_indexes, piece.file, piece.start + piece.length))
            _offer(following, state, cost + seam_cost, choice)
        self._open.pop(piece.file, None)
        if piece.gap_end is not None:
            self._open[piece.file] = piece
        return following

    def _hand_over(self, state: _State, owner: int) -> tuple[float, _State]:
        previous = state.owner
        if previous == owner:
            rhythm = self._rhythms[owner] if self._rhythms and owner != _NOBODY else None
            return _MISSED_SEAM_COST if rhythm and rhythm.demands_seam_at(state.next_indexes[owner]) else 0.0, state
        if previous == _NOBODY or state.next_indexes[previous] == self._counts[previous]:
            return 0.0, _State(owner, state.next_indexes, state.seams, state.turns)
        seam = state.next_indexes[previous]
        if self._rhythms is not None:
            rhythm = self._rhythms[previous]
            cost = _SAME_TURN_COST if rhythm and rhythm.has_seam_at(seam) else _ODD_TURN_COST
            return cost, _State(owner, state.next_indexes, state.seams, state.turns)
        turn = seam - state.seams[previous]
        if turn == state.turns[previous]:
            cost = _SAME_TURN_COST
        elif turn in state.turns:
            cost = _OTHER_FILES_TURN_COST
        else:
            cost = _ODD_TURN_COST
        seams = _replaced(state.seams, previous, seam)
        return cost, _State(owner, state.next_indexes, seams, _replaced(state.turns, previous, turn))

    def _step(self, ways: _Ways, place: int, *, is_free: bool) -> _Ways:
        room = {file: self._free_count(place + 1, max(piece.deadline, place + 1)) for file, piece in self._open.items()}
        evidence_costs: dict[tuple[int, int], float] = {}
        following: _Ways = {}
        for state, (cost, choice) in ways.items():
            needs = self._needs(state)
            pressed = [file for file, need in needs.items() if need > room[file]]
            if not pressed:
                seam_cost, passed = self._hand_over(state, _NOBODY)
                stranger_cost = _STRANGER_COST if seam_cost > _SAME_TURN_COST else 0.0
                _offer(following, passed, cost + seam_cost + stranger_cost + _STRANGE_CLUSTER_COST, choice)
            if not is_free or len(pressed) > 1:
                continue
            for file in pressed or [file for file, need in needs.items() if need]:
                index = state.next_indexes[file]
                if (file, index) not in evidence_costs:
                    evidence_costs[file, index] = self._cluster_cost(file, index, place)
                seam_cost, given = self._hand_over(state, file)
                given = _State(file, _replaced(given.next_indexes, file, index + 1), given.seams, given.turns)
                total = cost + seam_cost + evidence_costs[file, index]
                _offer(following, given, total, _Choice(choice, file, index, place))
        return self._pruned(following)

    def _cluster_cost(self, file: int, index: int, place: int) -> float:
        rhythm = self._rhythms[file] if self._rhythms else None
        piece = self._open[file]
        is_off_beat = rhythm is not None and place != piece.place + rhythm.distance(piece.start, index)
        return self._evidence[file].cost(index, place) + (_OFF_BEAT_COST if is_off_beat else 0.0)

    def _pruned(self, ways: _Ways) -> _Ways:
        ranked = sorted(ways.items(), key=lambda item: item[1][0])
        alike_counts: dict[tuple[int, tuple[int, ...]], int] = {}
        kept: _Ways = {}
        for state, way in ranked:
            if len(kept) == self._width or way[0] > ranked[0][1][0] + self._margin:
                break
            # Ways that differ only in their past turns must not crowd out all others.
            likeness = (state.owner, state.next_indexes)
            alike_counts[likeness] = alike_counts.get(likeness, 0) + 1
            if alike_counts[likeness] <= self._width // 2:
                kept[state] = way
        return kept


def _offer(ways: _Ways, state: _State, cost: float, choice: _Choice | None) -> None:
    if state not in ways or cost < ways[state][0]:
        ways[state] = (cost, choice)
