"""Numbering the items of many linked lists without following any one of them in Python."""

from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fatview.disk.cluster_map import NOBODY, Integers, Mask

# Up to here, a plain loop is done before the arrays are set up.
_FEW_ITEMS = 256
# Longer pieces take more rounds, and shorter ones leave more to rank on the next level.
_PIECE_ITEMS = 32
# Work goes in groups small enough for their arrays to stay in the processor's cache.
_WALKERS_PER_GROUP = 1 << 13
_PLACES_PER_GROUP = 1 << 15
# Near 2^32 ÷ the golden ratio, so its multiples spread evenly. Their low bits do not, and are dropped.
_SCATTER_FACTOR = 2654435761
_SCATTER_SHIFT = 15
_Item = TypeVar("_Item", bound=np.generic)


class Ranking(NamedTuple):
    # For each item: its list, and the sum of the sizes before it there.
    path: Integers
    position: Integers
    # For each list: its first and last item.
    head: Integers
    tail: Integers


def gather(table: NDArray[_Item], places: Integers, mode: Literal["wrap", "clip"] = "wrap") -> NDArray[_Item]:
    """`table[places]` in groups, which halves the time: numpy would first widen all places to 64 bits."""
    found = np.empty(len(places), table.dtype)
    for first in range(0, len(places), _PLACES_PER_GROUP):
        group = slice(first, first + _PLACES_PER_GROUP)
        table.take(places[group], out=found[group], mode=mode)
    return found


def rank(sizes: Integers, successor: Integers, is_head: Mask) -> Ranking:
    """A list runs from a head up to the next head. `is_head` has one more place, True, for NOBODY.

    All lists are walked side by side, a step a round. So that a long one takes few rounds, it is cut into pieces at
    scattered items, and the pieces are then ranked in the same way.
    """
    item_count = len(successor)
    if item_count <= _FEW_ITEMS:
        return _rank_one_by_one(sizes.tolist(), successor.tolist(), is_head.tolist())
    is_start = is_head.copy()
    is_start[_scattered(item_count)] = True
    starts = np.flatnonzero(is_start[:-1])
    successor_in_piece = np.where(gather(is_start, successor), NOBODY, successor)
    piece, position, piece_size, piece_tail = _walk(sizes, successor_in_piece, starts)
    del successor_in_piece  # As large as the FAT, and the recursion below needs the memory.

    # A short ring may hold no start. Each of its items becomes a piece.
    missed = np.flatnonzero(piece == NOBODY)
    piece[missed] = np.arange(len(starts), len(starts) + len(missed))
    starts = np.concatenate((starts, missed))
    piece_tail = np.concatenate((piece_tail, missed))
    piece_size = np.concatenate((piece_size, sizes[missed]))

    is_piece_head = np.append(is_head[starts], True)
    if is_piece_head.all():
        return Ranking(path=piece, position=position, head=starts, tail=piece_tail)
    next_item = successor[piece_tail]
    next_piece = np.where(next_item == NOBODY, NOBODY, piece[next_item])
    pieces = _rank_pieces(piece_size, next_piece, is_piece_head, item_count)
    position += gather(pieces.position, piece)
    return Ranking(gather(pieces.path, piece), position, head=starts[pieces.head], tail=piece_tail[pieces.tail])


def _scattered(item_count: int) -> Integers:
    """One item out of each `_PIECE_ITEMS`. A fixed stride could fall in step with files that take turns."""
    steps = np.arange(item_count // _PIECE_ITEMS, dtype=np.int64)
    jitter = ((steps * _SCATTER_FACTOR + item_count) >> _SCATTER_SHIFT) % _PIECE_ITEMS
    return steps * _PIECE_ITEMS + jitter


def _walk(sizes: Integers, successor: Integers, starts: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Send a walker from each start. Returns each item's piece and position, and each piece's size and last item."""
    piece = np.full(len(sizes), NOBODY, np.int32)
    position = np.zeros(len(sizes), np.int32)
    piece_size = np.zeros(len(starts), np.int32)
    piece_tail = np.zeros(len(starts), np.intp)
    for first in range(0, len(starts), _WALKERS_PER_GROUP):
        items = starts[first : first + _WALKERS_PER_GROUP]
        walkers = np.arange(first, first + len(items), dtype=np.int32)
        passed = np.zeros(len(items), np.int32)
        while len(items):
            piece[items] = walkers
            position[items] = passed
            passed = passed + sizes.take(items)
            following = successor.take(items)
            has_ended = following == NOBODY
            if has_ended.any():
                ended = np.flatnonzero(has_ended)
                piece_size[walkers[ended]] = passed[ended]
                piece_tail[walkers[ended]] = items[ended]
                going_on = np.flatnonzero(~has_ended)
                walkers = walkers.take(going_on)
                passed = passed.take(going_on)
                following = following.take(going_on)
            items = following.astype(np.intp)
    return piece, position, piece_size, piece_tail


def _rank_pieces(sizes: Integers, successor: Integers, is_head: Mask, item_count: int) -> Ranking:
    """Pieces that are whole lists already are set aside, so that each level has fewer items than the last."""
    is_alone = is_head[:-1] & is_head[successor]
    alone = np.flatnonzero(is_alone)
    joined = np.flatnonzero(~is_alone)
    renumbered = np.full(len(is_head), NOBODY, np.int32)
    renumbered[joined] = np.arange(len(joined))
    inner_sizes = sizes[joined]
    inner_successor = renumbered[successor[joined]]
    is_inner_head = np.append(is_head[joined], True)
    # Only a FAT full of short rings shrinks by less than half, and would otherwise take many levels.
    if len(joined) * 2 > item_count:
        inner = _rank_one_by_one(inner_sizes.tolist(), inner_successor.tolist(), is_inner_head.tolist())
    else:
        inner = rank(inner_sizes, inner_successor, is_inner_head)

    path = np.zeros(len(successor), np.int32)
    path[alone] = np.arange(len(alone))
    path[joined] = inner.path + len(alone)
    position = np.zeros(len(successor), np.int32)
    position[joined] = inner.position
    head = np.concatenate((alone, joined[inner.head]))
    tail = np.concatenate((alone, joined[inner.tail]))
    return Ranking(path, position, head, tail)


def _rank_one_by_one(sizes: list[int], successor: list[int], is_head: list[bool]) -> Ranking:
    path = [NOBODY] * len(sizes)
    position = [0] * len(sizes)
    heads: list[int] = []
    tails: list[int] = []
    # What the heads do not reach forms rings, which are opened wherever they are met.
    heads_first = sorted(range(len(sizes)), key=lambda item: not is_head[item])
    for start in heads_first:
        if path[start] != NOBODY:
            continue
        item = start
        passed = 0
        while True:
            path[item] = len(heads)
            position[item] = passed
            passed += sizes[item]
            if is_head[successor[item]] or successor[item] == start:
                break
            item = successor[item]
        heads.append(start)
        tails.append(item)
    return Ranking(
        path=np.array(path, np.int32),
        position=np.array(position, np.int32),
        head=np.array(heads, np.intp),
        tail=np.array(tails, np.intp),
    )
