"""Numbering the items of many linked lists without following any one of them in Python."""

from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import NOBODY, Integers, Mask

# Each item's list and the sizes before it there; each list's first and last item.
Ranking = tuple[Integers, Integers, Integers, Integers]
_FEW_ITEMS = 256
_PIECE_ITEMS = 32
# Walkers go in groups small enough for their arrays to stay in the processor's cache.
_GROUP_SIZE = 1 << 13
_Item = TypeVar("_Item", bound=np.generic)


def gather(table: NDArray[_Item], places: Integers, mode: Literal["wrap", "clip"] = "wrap") -> NDArray[_Item]:
    """`table[places]` in groups, which halves the time: numpy would first widen all places to 64 bits."""
    found = np.empty(len(places), table.dtype)
    for first in range(0, len(places), 4 * _GROUP_SIZE):
        group = slice(first, first + 4 * _GROUP_SIZE)
        table.take(places[group], out=found[group], mode=mode)
    return found


def rank(sizes: Integers, successor: Integers, is_head: Mask) -> Ranking:
    """A list runs from a head up to the next head. `is_head` has one more place, True, for NOBODY.

    All lists are walked side by side, a step a round. So that a long one takes few rounds, it is cut into pieces at
    scattered items, and the pieces are then ranked in the same way.
    """
    count = len(successor)
    if count <= _FEW_ITEMS:
        return _rank_one_by_one(sizes.tolist(), successor.tolist(), is_head.tolist())
    is_start = is_head.copy()
    is_start[_scattered(count)] = True
    starts = np.flatnonzero(is_start[:-1])
    piece, position, piece_size, piece_tail = _walk(
        sizes, np.where(gather(is_start, successor), NOBODY, successor), starts
    )
    # A short ring may hold no start. Each of its items becomes a piece.
    missed = np.flatnonzero(piece == NOBODY)
    piece[missed] = np.arange(len(starts), len(starts) + len(missed))
    starts, piece_tail = np.concatenate((starts, missed)), np.concatenate((piece_tail, missed))
    next_item = successor[piece_tail]
    next_piece = np.where(next_item == NOBODY, NOBODY, piece[next_item])
    is_piece_head = np.append(is_head[starts], True)
    if is_piece_head.all():
        return piece, position, starts, piece_tail
    path, before, head, tail = _rank_pieces(
        np.concatenate((piece_size, sizes[missed])), next_piece, is_piece_head, count
    )
    position += gather(before, piece)
    return gather(path, piece), position, starts[head], piece_tail[tail]


def _scattered(count: int) -> Integers:
    """About one item in so many. A fixed stride could fall in step with files that take turns."""
    steps = np.arange(count // _PIECE_ITEMS, dtype=np.int64)
    return steps * _PIECE_ITEMS + ((steps * 2654435761 + count) >> 15) % _PIECE_ITEMS


def _walk(sizes: Integers, onward: Integers, starts: Integers) -> Ranking:
    """Each item's piece and position; each piece's size and last item."""
    piece, position = np.full(len(sizes), NOBODY, np.int32), np.zeros(len(sizes), np.int32)
    piece_size, piece_tail = np.zeros(len(starts), np.int32), np.zeros(len(starts), np.intp)
    for first in range(0, len(starts), _GROUP_SIZE):
        at = starts[first : first + _GROUP_SIZE]
        walkers, passed = np.arange(first, first + len(at), dtype=np.int32), np.zeros(len(at), np.int32)
        while len(at):
            piece[at], position[at] = walkers, passed
            passed = passed + sizes.take(at)
            following = onward.take(at)
            has_ended = following == NOBODY
            if has_ended.any():
                ended, goes_on = np.flatnonzero(has_ended), np.flatnonzero(~has_ended)
                piece_size[walkers[ended]], piece_tail[walkers[ended]] = passed[ended], at[ended]
                walkers, passed, following = walkers.take(goes_on), passed.take(goes_on), following.take(goes_on)
            at = following.astype(np.intp)
    return piece, position, piece_size, piece_tail


def _rank_pieces(sizes: Integers, successor: Integers, is_head: Mask, items: int) -> Ranking:
    """Pieces that are whole lists already are set aside, so that each level has fewer items than the last."""
    is_alone = is_head[:-1] & is_head[successor]
    alone, joined = np.flatnonzero(is_alone), np.flatnonzero(~is_alone)
    renumbered = np.full(len(is_head), NOBODY, np.int32)
    renumbered[joined] = np.arange(len(joined))
    inner = sizes[joined], renumbered[successor[joined]], np.append(is_head[joined], True)
    # Only a FAT full of short rings shrinks this little, and would otherwise take many levels.
    is_stubborn = len(joined) * 2 > items
    inner_path, inner_position, head, tail = (
        _rank_one_by_one(*(each.tolist() for each in inner)) if is_stubborn else rank(*inner)
    )
    path, position = np.zeros(len(successor), np.int32), np.zeros(len(successor), np.int32)
    path[alone], path[joined], position[joined] = np.arange(len(alone)), inner_path + len(alone), inner_position
    return path, position, np.concatenate((alone, joined[head])), np.concatenate((alone, joined[tail]))


def _rank_one_by_one(sizes: list[int], successor: list[int], is_head: list[bool]) -> Ranking:
    path, position = [NOBODY] * len(sizes), [0] * len(sizes)
    heads: list[int] = []
    tails: list[int] = []
    # What the heads do not reach forms rings, which are opened wherever they are met.
    for start in sorted(range(len(sizes)), key=lambda item: not is_head[item]):
        item, passed = start, 0
        if path[item] == NOBODY:
            while True:
                path[item], position[item] = len(heads), passed
                passed += sizes[item]
                if is_head[successor[item]] or successor[item] == start:
                    break
                item = successor[item]
            heads.append(start)
            tails.append(item)
    return np.array(path, np.int32), np.array(position, np.int32), np.array(heads, np.intp), np.array(tails, np.intp)
