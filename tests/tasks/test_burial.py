"""Deleted files under other deleted files. A verdict is judged by the bytes that come out."""

import random
from datetime import timedelta

import pytest

from fatview.disk.file_bytes import file_bytes
from fatview.storage.snapshot import Patch
from tests.support.disks import WHEN, Image
from tests.support.judges import rounds

every_kind = pytest.mark.parametrize("kind", ["FAT16", "FAT32", "exFAT"])


class Card:
    """Files come and go as a driver would have them, each in a directory of its own so that its entry survives."""

    def __init__(self, kind, file_count=4, has_clock=True):
        image = Image.exfat() if kind == "exFAT" else Image.volume(int(kind[3:]), filled=False)
        self.writer = image.open().disk.volume().writer(spares_deleted=False)
        volume = self.writer.volume
        self.cluster_size = volume.cluster_size
        self.homes = [self.writer.make_directory(volume.root, f"D{number}", WHEN) for number in range(file_count)]
        self.start = 40
        self.has_clock = has_clock
        self.entries = {}
        self.data = {}

    def write(self, name, at, clusters, spare_size=100):
        data = random.Random(name).randbytes(clusters * self.cluster_size - spare_size)
        when = WHEN + timedelta(minutes=len(self.data) if self.has_clock else 0)
        home = self.homes[len(self.data)]
        self.data[name] = data
        self.entries[name] = self.writer.create_file(home, name, data, when, self.start + at)
        volume = self.writer.volume
        last = volume.chain_of(self.entries[name]).runs[-1].last
        # A driver writes whole sectors.
        end = volume.cluster_offset(last + 1) - spare_size
        self.writer.write("", [Patch(end, bytes(-len(data) % volume.sector_size))])
        return self

    def delete(self, *names):
        for name in names:
            self.writer.delete(self.entries[name])
        return self

    def verdicts(self):
        """Of the deleted files. Whatever is called contiguous has its own bytes."""
        volume = self.writer.volume
        found = {}
        for name, written in self.entries.items():
            entry = volume.tree.entry_at(written.entry_offsets)
            if entry.deleted:
                found[name] = volume.owners.recovery(entry).certainty
                if found[name] == "contiguous":
                    assert b"".join(file_bytes(volume, entry)) == self.data[name], name
        return found


@every_kind
@pytest.mark.parametrize("has_clock", [True, False])
@pytest.mark.parametrize(
    ("old", "new"),
    [((2, 4), (0, 10)), ((0, 4), (0, 10)), ((0, 10), (0, 4)), ((0, 10), (3, 2)), ((0, 6), (4, 6)), ((4, 6), (0, 6))],
    ids=["wholly under", "same start", "head", "middle", "tail", "head, from before"],
)
def test_the_older_file_is_never_called_contiguous(kind, has_clock, old, new):
    card = Card(kind, has_clock=has_clock).write("old", *old).delete("old").write("new", *new, spare_size=300)
    verdicts = card.delete("new").verdicts()
    if has_clock:
        assert verdicts == {"old": "overwritten", "new": "contiguous"}
    assert verdicts["old"] != "contiguous"


@every_kind
def test_sizes_that_fill_their_last_sector_leave_the_blank_space_to_tell(kind):
    card = Card(kind).write("old", 2, 4, spare_size=0).delete("old").write("new", 0, 10, spare_size=0)
    assert card.delete("new").verdicts() == {"old": "overwritten", "new": "contiguous"}


@every_kind
@pytest.mark.parametrize("deletes_newest", [False, True])
def test_the_younger_file_may_be_overwritten_itself(kind, deletes_newest):
    card = Card(kind).write("old", 4, 3).delete("old").write("new", 0, 10, spare_size=300).delete("new")
    card.write("newest", 0, 2, spare_size=200)
    verdicts = card.delete(*(["newest"] if deletes_newest else [])).verdicts()
    assert (verdicts["old"], verdicts["new"]) == ("overwritten", "overwritten")


@every_kind
def test_under_the_second_piece_of_a_file(kind):
    card = Card(kind).write("live", 2, 2).write("old", 5, 2).delete("old").write("new", 0, 8, spare_size=300)
    assert card.delete("new").verdicts() == {"old": "overwritten", "new": "guessed"}


@every_kind
def test_a_file_that_the_younger_one_went_around_is_still_whole(kind):
    card = Card(kind).write("old", 2, 4).write("new", 0, 10, spare_size=300)
    assert card.delete("old", "new").verdicts() == {"old": "contiguous", "new": "guessed"}


def test_with_nothing_to_tell_by_it_is_a_guess():
    card = Card("FAT16").write("earliest", 0, 30, spare_size=0).delete("earliest")
    card.write("old", 2, 4, spare_size=0).delete("old").write("new", 0, 10, spare_size=0).delete("new")
    assert card.verdicts()["old"] == "guessed"


@pytest.mark.parametrize("kind", ["FAT16", "exFAT"])
def test_no_history_of_whole_pieces_gives_a_wrong_contiguous_file(kind):
    verdicts = []
    for seed in range(rounds(60)):
        dice = random.Random(seed)
        card = Card(kind, file_count=6)
        for number in range(6):
            name = f"file {seed} {number}"
            card.write(name, dice.randrange(30), dice.randint(1, 10), dice.choice([0, dice.randrange(512)])).delete(
                name
            )
        verdicts += card.verdicts().values()
    assert verdicts.count("contiguous") > len(verdicts) / 3 < verdicts.count("overwritten")
