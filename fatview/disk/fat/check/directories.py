"""Checking every directory slot at once, with array operations. Only faults are visited one by one."""

from collections.abc import Callable, Iterator

import numpy as np

from fatview.disk.cluster_map import Integers
from fatview.disk.fat.bulk import live_long_name_slots, long_name_lengths
from fatview.disk.fat.check.chains import member_path
from fatview.disk.fat.cluster_map import FatClusterMap
from fatview.disk.fat.entry_index import is_dot, is_label
from fatview.disk.fat.volume import FatVolume
from fatview.disk.grouping import worded
from fatview.disk.model import Finding, Severity
from fatview.structures.directory import DIRECTORY, LABEL, NO_SHORT_NAME
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT, ILLEGAL_IN_SHORT_NAME, short_name_fault

_SUSPECT = np.array([byte < 0x20 or byte == 0x7F or chr(byte) in ILLEGAL_IN_SHORT_NAME for byte in range(256)])
_DAYS = np.array([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0, 0, 0])


def check_directories(volume: FatVolume, cluster_map: FatClusterMap) -> Iterator[Finding]:
    checker = _Checker(volume, cluster_map)
    for check in (
        checker.names,
        checker.name_flags,
        checker.duplicates,
        checker.dots,
        checker.long_names,
        checker.kinds,
        checker.whole_directories,
    ):
        yield from check()


class _Checker:
    def __init__(self, volume: FatVolume, cluster_map: FatClusterMap) -> None:
        self._volume, self._survey, self._table = volume, cluster_map, cluster_map.directory_slots
        # The slots of the entry index's members but the root, and their content.
        self._numbers = cluster_map.slot_numbers[1:]
        self._members = self._table.slots[self._numbers]
        self._names = np.ascontiguousarray(self._members.view(np.uint8).reshape(-1, 32)[:, :11])
        self._is_label = is_label(self._members)
        # Windows marks the entries whose long name alone counts, and stores other things in their short name.
        has_long_name = self._table.is_long_name()[self._numbers - 1]
        self._has_short_name = ~self._is_label & ~(has_long_name & (self._members["case"] & NO_SHORT_NAME != 0))

    def _of_members(
        self, indices: Integers, code: str, severity: Severity, position: int, words: Callable[[int], str]
    ) -> Iterator[Finding]:
        """`indices` count the members without the root."""

        def describe(index: int) -> Finding:
            entry_index, path = self._survey.entry_index, member_path(self._volume, self._survey, index + 1)
            return Finding(
                code,
                severity,
                int(entry_index.offset[index + 1]) + position,
                f"{path} {words(index)}",
                entry_offsets=entry_index.entry_offsets(index + 1),
            )

        return worded(indices.tolist(), describe)

    def _of_slots(self, numbers: Integers, code: str, severity: Severity, words: str) -> Iterator[Finding]:
        def describe(number: int) -> Finding:
            offset, directory = (
                int(self._table.offsets(np.array(number))),
                int(self._table.directory_of(np.array(number))),
            )
            return self._of_directory(directory, code, severity, words, offset)

        return worded(numbers.tolist(), describe)

    def _of_directory(
        self, number: int, code: str, severity: Severity, words: str, offset: int | None = None
    ) -> Finding:
        member = int(self._survey.member_of_directory[number])
        if offset is None:
            offset = (
                int(self._survey.entry_index.offset[member])
                if member
                else self._volume.data_offset_of(self._volume.root)
            )
        message = f"{member_path(self._volume, self._survey, member)} {words}"
        return Finding(
            code,
            severity,
            offset or self._volume.offset,
            message,
            entry_offsets=self._survey.entry_index.entry_offsets(member),
        )

    def names(self) -> Iterator[Finding]:
        def fault(index: int) -> str | None:
            return short_name_fault(self._names[index].tobytes(), self._volume.codepage)

        has_odd_byte = np.zeros(len(self._names), np.bool_)
        has_odd_byte[np.flatnonzero(_SUSPECT[self._names.ravel()]) // 11] = True
        # The second byte of a double-byte character may look illegal, so suspects are decoded.
        suspects = np.flatnonzero((has_odd_byte | (self._names[:, 0] == 0x20)) & self._has_short_name)
        faulty = np.array([index for index in suspects.tolist() if fault(index)], np.int64)
        return self._of_members(faulty, "bad-name", "warning", 0, lambda index: f"has a short name that {fault(index)}")

    def name_flags(self) -> Iterator[Finding]:
        table = self._table
        flagged = np.flatnonzero(table.slots["case"] & NO_SHORT_NAME)
        is_long_name = table.is_long_name() if len(flagged) else np.zeros(0, np.bool_)
        is_live = table.slots["first_byte"][flagged] != DELETED_MARK
        flagged = flagged[is_live & ~is_long_name[flagged] & ~is_long_name[flagged - 1]]
        return self._of_slots(
            flagged, "name-flag", "note", "holds an entry that is marked as having only a long name, and has none"
        )

    def duplicates(self) -> Iterator[Finding]:
        indices = np.flatnonzero(self._has_short_name)
        words = self._members.view("<u8").reshape(-1, 4)[indices]
        base, rest = (
            words[:, 0],
            words[:, 1] & np.uint64(0xFFFFFF)
            | self._survey.entry_index.parent[1:][indices].astype(np.uint64) << np.uint64(24),
        )
        # One sort of a hash nearly always shows that there are none.
        mixed = np.sort(base * np.uint64(0x9E3779B97F4A7C15) + rest * np.uint64(0xC2B2AE3D27D4EB4F))
        if not (mixed[1:] == mixed[:-1]).any():
            return iter(())
        order = np.lexsort((base, rest))
        repeats = order[1:][(base[order][1:] == base[order][:-1]) & (rest[order][1:] == rest[order][:-1])]
        return self._of_members(
            np.sort(indices[repeats]), "duplicate-name", "error", 0, lambda _: "has the short name of an earlier entry"
        )

    def dots(self) -> Iterator[Finding]:
        table, cluster_map = self._table, self._survey
        clusters = np.array([directory.first_cluster for directory in table.directories])
        parents = cluster_map.entry_index.parent[cluster_map.member_of_directory]
        is_read = (cluster_map.own_clusters[cluster_map.member_of_directory] > 0) & (np.arange(len(clusters)) > 0)
        is_read[
            [
                *table.impostors,
                *(number for number in table.problems if table.starts[number] == table.starts[number + 1]),
            ]
        ] = False
        numbers = np.flatnonzero(is_read)
        in_place: list[Integers] = []
        for position, name, targets in (
            (0, DOT, clusters),
            (1, DOT_DOT, cluster_map.entry_index.first_cluster[parents] * (parents > 0)),
        ):
            slots = table.starts[numbers] + position
            is_right = slots < table.starts[numbers + 1]
            found = table.slots[slots[is_right]]
            in_place.append(slots[is_right])
            is_right[is_right] = (
                (found["name"] == name)
                & (found["attributes"] & DIRECTORY != 0)
                & (table.first_clusters(found) == targets[numbers][is_right])
            )

            def describe(
                number: int, position: int = position, name: bytes = name, targets: Integers = targets
            ) -> Finding:
                offset = self._volume.cluster_offset(int(clusters[number])) + 32 * position
                words = f"needs '{name.decode().strip()}' in slot {position + 1}, for cluster {targets[number]:,}"
                return self._of_directory(number, "dot-entry", "error", words, offset)._replace(
                    expected=f"{targets[number]:,}"
                )

            yield from worded(numbers[~is_right].tolist(), describe)
        dotted = np.flatnonzero(table.slots["first_byte"] == DOT[0])
        dotted = dotted[is_dot(table.slots[dotted]) & ~table.is_long_name()[dotted]]
        yield from self._of_slots(
            np.setdiff1d(dotted, np.concatenate(in_place)), "stray-dot", "warning", "has a '.' or '..' out of place"
        )

    def long_names(self) -> Iterator[Finding]:
        table = self._table
        is_waiting, entries = live_long_name_slots(table), self._numbers[~self._is_label]
        lengths = long_name_lengths(table, entries, self._names[~self._is_label])
        is_orphan = is_waiting.copy()
        for back in range(1, lengths.max(initial=0) + 1):
            is_orphan[entries[lengths >= back] - back] = False
        begins_group = is_orphan.copy()
        begins_group[1:] &= ~is_orphan[:-1]
        begins_group[table.starts[:-1][table.starts[:-1] < len(is_orphan)]] |= is_orphan[
            table.starts[:-1][table.starts[:-1] < len(is_orphan)]
        ]
        yield from self._of_slots(
            np.flatnonzero(begins_group), "orphan-long-name", "warning", "holds long-name slots that fit no entry"
        )
        is_unclean = is_waiting & ~is_orphan & ((table.slots["case"] != 0) | (table.slots["low"] != 0))
        yield from self._of_slots(
            np.flatnonzero(is_unclean),
            "long-name-field",
            "warning",
            "holds a long-name slot whose type or cluster is not 0",
        )

    def kinds(self) -> Iterator[Finding]:
        entry_index, members = self._survey.entry_index, self._members
        sized = np.flatnonzero(entry_index.is_directory[1:] & (entry_index.size[1:] != 0))
        yield from self._of_members(
            sized,
            "directory-size",
            "warning",
            0x1C,
            lambda index: f"is a directory, but has the size {entry_index.size[index + 1]:,}",
        )
        hollow = np.flatnonzero(entry_index.is_directory[1:] & (entry_index.first_cluster[1:] == 0))
        yield from self._of_members(
            hollow, "not-a-directory", "error", 0x1A, lambda _: "is a directory with no cluster"
        )
        labels = np.flatnonzero(self._is_label)
        in_root = entry_index.parent[labels + 1] == 0
        extra = np.concatenate(
            (
                labels[in_root][1:],
                labels[~in_root],
                np.flatnonzero(members["attributes"] & (LABEL | DIRECTORY) == LABEL | DIRECTORY),
            )
        )
        yield from self._of_members(
            extra, "stray-label", "warning", 0x0B, lambda _: "is marked as the volume's label, which it cannot be"
        )
        owning = labels[in_root][:1][
            (entry_index.first_cluster[labels[in_root][:1] + 1] != 0) | (entry_index.size[labels[in_root][:1] + 1] != 0)
        ]
        yield from self._of_members(
            owning, "label-with-data", "warning", 0x1A, lambda _: "is the volume's label, but has a cluster or a size"
        )
        stamp = members["modified"]
        year, month, day = stamp >> 25, stamp >> 21 & 15, stamp >> 16 & 31
        is_leap = (year % 4 == 0) & (year != 120)
        is_odd = (
            (day == 0)
            | (day > _DAYS[month] - ((month == 2) & ~is_leap))
            | (stamp >> 11 & 31 > 23)
            | (stamp >> 5 & 63 > 59)
            | (stamp & 31 > 29)
        )
        yield from self._of_members(
            np.flatnonzero(is_odd & (stamp != 0)),
            "bad-date",
            "note",
            0x16,
            lambda _: "has a modification time that no calendar shows",
        )

    def whole_directories(self) -> Iterator[Finding]:
        table, volume = self._table, self._volume
        yield from worded(
            table.impostors,
            lambda number: self._of_directory(
                number, "not-a-directory", "error", "is marked as a directory, but its cluster holds other data"
            ),
        )
        # A broken chain has a finding of its own.
        unread = [
            number for number, problem in table.problems.items() if not problem.startswith(("its c", "it has no"))
        ]
        yield from worded(
            unread,
            lambda number: self._of_directory(
                number, "directory-unread", "error", f"was not read whole: {table.problems[number]}"
            ),
        )
        hidden = []
        for number in table.with_slots_past_end:
            directory = volume.tree.entry_at(self._survey.directory_offsets(number))
            entries = volume.tree.listing(directory).children if directory else []
            hidden += [
                (number, each)
                for each in entries
                if each.state == "past end" and volume.read(each.offset, 1) != b"\xe5"
            ][:1]
        yield from worded(
            hidden,
            lambda each: self._of_directory(
                each[0],
                "past-end",
                "warning",
                f"has entries behind its end mark, such as {each[1].name}",
                each[1].offset,
            ),
        )
