"""Matching a pattern against many names at once. Imports numpy, so it is loaded only when needed.

All names lie in one array of characters. A match takes one step for each piece of the pattern, and each step moves
every name that is still in the running to the piece's next occurrence. No pattern makes it go back.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from fatview.disk.cluster_map import Integers, Mask
from fatview.structures.names import LOST_LETTER
from fatview.text import fold

ANY_TEXT = "*"
ANY_LETTER = "?"
# The cost of a name that does not match. Those of several words can be added up without reaching it.
NO_MATCH = 1 << 20
# What each kind of match costs. Within a kind, a shorter name or a tighter match costs less, up to _MOST_FINE_COST.
_WHOLE_COST, _START_COST, _INSIDE_COST, _SCATTERED_COST = range(0, 400, 100)
_MOST_FINE_COST = 99
# A shorter one would match most names that have lost their first letter.
_SHORTEST_WORD_WITH_A_LOST_LETTER = 3
# So many characters are compared in a row in the time that it takes to look one up.
_SCANNED_PER_LOOK_UP = 40
# Enough for the words that are being typed.
_REMEMBERED_STEPS = 24


def has_wildcards(pattern: str) -> bool:
    return ANY_TEXT in pattern or ANY_LETTER in pattern


class _Running(NamedTuple):
    """The names that have matched so far, and where in the text each goes on."""

    rows: Integers
    positions: Integers


class NameSet:
    """Letter case and the composition of accents do not count. The answers have a value for each name."""

    def __init__(self, names: Iterable[str]) -> None:
        folded = list(map(fold, names))
        self._lengths = np.fromiter(map(len, folded), np.int32, len(folded))
        self._ends = np.cumsum(self._lengths, dtype=np.int32)
        self._starts = self._ends - self._lengths
        characters = np.frombuffer("".join(folded).encode("utf-32-le"), "<u4")
        self._text = characters.astype(np.min_scalar_type(characters.max(initial=0)))
        self._all = _Running(np.arange(len(folded), dtype=np.int32), self._starts)
        rows, positions = self._past(self._all, ANY_LETTER)
        is_lost = self._text.take(positions - 1) == ord(LOST_LETTER)
        self._past_lost_letter = _Running(rows[is_lost], positions[is_lost])
        self._occurrences_by_piece: dict[str, Integers] = {}
        self._running_by_letters: dict[str, _Running] = {}
        self._costs_by_word: dict[str, Integers] = {}

    def __len__(self) -> int:
        return len(self._lengths)

    def fitting(self, pattern: str) -> Mask:
        """Whether the whole name fits, with * for any text and ? for any one letter."""
        first, *others = fold(pattern).split(ANY_TEXT)
        rows, positions = self._past_each(self._beginning_with(first), filter(None, others[:-1]))
        if not others:
            return self._mask(rows[positions == self._ends[rows]])
        last_positions = self._ends[rows] - len(others[-1])
        has_room = last_positions >= positions
        return self._mask(self._past(_Running(rows[has_room], last_positions[has_room]), others[-1]).rows)

    def holding(self, piece: str) -> Mask:
        return self.fitting(ANY_TEXT + piece + ANY_TEXT)

    def costs(self, word: str) -> Integers:
        """How far each name is from one that has this word's letters in this order. A wildcard makes it a pattern."""
        known = self._costs_by_word
        if word not in known:
            _make_room(known)
            known[word] = self._pattern_costs(word) if has_wildcards(word) else self._word_costs(fold(word))
        return known[word]

    def _pattern_costs(self, pattern: str) -> Integers:
        return np.where(self.fitting(pattern), np.int32(0), np.int32(NO_MATCH))

    def _word_costs(self, word: str) -> Integers:
        costs = np.full(len(self), NO_MATCH, np.int32)
        may_be_lost = len(word) >= _SHORTEST_WORD_WITH_A_LOST_LETTER
        if may_be_lost:
            costs[self._past_each(self._past_lost_letter, word[1:]).rows] = _SCATTERED_COST + _MOST_FINE_COST
        rows, positions = self._past_letters(word)
        starts = self._starts.take(rows)
        costs[rows] = _SCATTERED_COST + np.minimum(positions - starts - len(word), _MOST_FINE_COST)
        inside = self._past_next(_Running(rows, starts), word).rows if len(word) > 1 else rows
        costs[inside] = _INSIDE_COST + self._spare_letters(inside, word)
        beginning = self._beginning_with(word, may_be_lost=may_be_lost).rows
        spare_letters = self._spare_letters(beginning, word)
        costs[beginning] = np.where(spare_letters, _START_COST + spare_letters, _WHOLE_COST)
        return costs

    def _spare_letters(self, rows: Integers, word: str) -> Integers:
        return np.minimum(self._lengths[rows] - len(word), _MOST_FINE_COST)

    def _mask(self, rows: Integers) -> Mask:
        mask = np.zeros(len(self), np.bool_)
        mask[rows] = True
        return mask

    def _beginning_with(self, piece: str, may_be_lost: bool = True) -> _Running:
        """Deleting a file on FAT takes its first letter, so any letter matches the mark that stands for that."""
        running = self._past(self._all, piece)
        if not may_be_lost or piece[:1] in ("", ANY_LETTER):
            return running
        beheaded = self._past(self._past_lost_letter, piece[1:])
        return _Running(*map(np.concatenate, zip(running, beheaded, strict=True)))

    def _past(self, running: _Running, piece: str) -> _Running:
        """The names that go on with this piece."""
        rows, positions = self._within_names(running.rows, running.positions + len(piece))
        for distance, letter in enumerate(reversed(piece), 1):
            if letter != ANY_LETTER:
                fits = self._text.take(positions - distance) == ord(letter)
                if not fits.all():
                    rows = rows[fits]
                    positions = positions[fits]
        return _Running(rows, positions)

    def _past_next(self, running: _Running, piece: str) -> _Running:
        """The names that have this piece further on."""
        if not len(running.rows):
            return running
        occurrences = self._occurrences(piece)
        next_positions = occurrences.take(np.searchsorted(occurrences, running.positions))
        return self._within_names(running.rows, next_positions + len(piece))

    def _past_letters(self, letters: str) -> _Running:
        """Each key adds a letter, so the earlier steps are kept."""
        known = self._running_by_letters
        known_count = next((count for count in range(len(letters), 0, -1) if letters[:count] in known), 0)
        running = known[letters[:known_count]] if known_count else self._all
        _make_room(known)
        known[letters] = self._past_each(running, letters[known_count:])
        return known[letters]

    def _past_each(self, running: _Running, pieces: Iterable[str]) -> _Running:
        return reduce(self._past_next, pieces, running)

    def _within_names(self, rows: Integers, positions: Integers) -> _Running:
        is_within = positions <= self._ends.take(rows)
        return _Running(rows, positions) if is_within.all() else _Running(rows[is_within], positions[is_within])

    def _occurrences(self, piece: str) -> Integers:
        """Where it begins in the text, in order; and then the text's end, so that there always is a next one."""
        known = self._occurrences_by_piece
        if piece not in known:
            begun = known.get(piece[:-1])
            if begun is not None and len(begun) * _SCANNED_PER_LOOK_UP < len(self._text) * len(piece):
                places = self._going_on(begun[:-1], piece)
            else:
                places = self._scan(piece)
            _make_room(known)
            known[piece] = np.append(places, np.int32(len(self._text)))
        return known[piece]

    def _scan(self, piece: str) -> Integers:
        start_count = max(0, len(self._text) - len(piece) + 1)
        fits = np.ones(start_count, np.bool_)
        for distance, letter in enumerate(piece):
            if letter != ANY_LETTER:
                fits &= self._text[distance : distance + start_count] == ord(letter)
        return np.flatnonzero(fits).astype(np.int32)

    def _going_on(self, places: Integers, piece: str) -> Integers:
        """Of the places that have all of it but its last letter, those that have that too."""
        places = places[places + len(piece) <= len(self._text)]
        if piece[-1] == ANY_LETTER:
            return places
        fits: Mask = self._text.take(places + len(piece) - 1) == ord(piece[-1])
        return places[fits]


def _make_room(remembered: dict[str, Integers] | dict[str, _Running]) -> None:
    if len(remembered) >= _REMEMBERED_STEPS:
        del remembered[next(iter(remembered))]


def narrowed(name_sets: Sequence[NameSet], typed: str) -> Mask:
    """For a filter: the rows where each word is part of one of the names or, with wildcards, fits one."""
    kept = np.ones(len(name_sets[0]), np.bool_)
    for word in typed.split():
        masks = [names.fitting(word) if has_wildcards(word) else names.holding(word) for names in name_sets]
        kept &= np.logical_or.reduce(masks)
    return kept
