"""Fail at every write and sync of a commit and of its recovery, then lose what was not synced."""

import random
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from fatview import CommitError, Document, import_files
from fatview.storage import commit, ranges, read_ahead
from tests.support.disks import Image
from tests.support.faults import FaultyDevice, FaultyFiles, Fuse, PowerLoss
from tests.support.judges import rounds

SIZE = 16 * 1024
VOLUME_SIZE = 128 * 1024


class World:
    # A recovery is interrupted before so many operations, if it has that many.
    recovery_operations = 12

    def __init__(self, seed, files_type):
        self.dice = random.Random(seed)
        self.fuse = Fuse(self.dice)
        self.device = FaultyDevice(self.first_bytes(), self.fuse, self.dice.choice([512, 4096]))
        self.files = files_type(self.fuse)

    def first_bytes(self):
        return self.dice.randbytes(SIZE)

    def scribbled(self):
        document = self.open()
        document.write(SIZE - 1, bytes([document.read(SIZE - 1, 1)[0] ^ 1]))
        return document

    def open(self):
        return Document(self.device, state_root=Path("/state"), files=self.files)

    def edited(self):
        """The edits often cover the bytes by which the disk is recognised."""
        document = self.open()
        for _ in range(self.dice.randint(2, 5)):
            size = self.dice.choice([1, 40, 700, 1500])
            document.write(
                self.dice.choice([0, SIZE // 4, self.dice.randrange(SIZE - size)]), self.dice.randbytes(size)
            )
        return document

    earlier = edited

    def interrupt(self, work, at):
        """Returns whether the work was reported as done."""
        failure = self.dice.choice([PowerLoss, PowerLoss, OSError])
        self.fuse.arm(at, failure)
        is_done = False
        with suppress(PowerLoss, CommitError):
            work()
            is_done = True
        self.operations = self.fuse.operations
        self.fuse.arm(None)
        self.device.lose_power()
        self.files.lose_power()
        return is_done


class ImportWorld(World):
    """A folder is imported, over several windows, into a volume whose free space holds old data but for one stretch."""

    recovery_operations = 24
    earlier = World.scribbled

    def __init__(self, folder, seed, files_type):
        self._folder = folder
        super().__init__(seed, files_type)

    def first_bytes(self):
        image = Image.volume(12, VOLUME_SIZE // 512, filled=False)
        start = image.at("cluster:2")
        return image.put(start, self.dice.randbytes(VOLUME_SIZE - start)).put(32 << 10, bytes(12 << 10)).read()

    def edited(self):
        document = self.open()
        import_files(document, "/", self._folder)
        assert len(list(ranges.by_window(document.pending.done[-1].extent_ranges()))) >= 5
        return document


@pytest.fixture(params=["small edits", "large import"])
def world_type(request, tmp_path, monkeypatch):
    if request.param == "small edits":
        return World
    monkeypatch.setattr(ranges, "WINDOW_SIZE", 8192)
    monkeypatch.setattr(read_ahead, "_BATCH_SIZE", 8192)
    monkeypatch.setattr(commit, "_LARGEST_SMALL_REVERT", 0)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    dice = random.Random(0)
    (folder := tmp_path / "Photos").mkdir()
    for name, size in ("a.jpg", 21_000), ("A longer name.jpg", 700), ("c.jpg", 19_456):
        (folder / name).write_bytes(dice.randbytes(size))
    return partial(ImportWorld, folder)


def run_schedule(world_type, seed, at, files_type):
    """Returns whether the commit got through before the fault."""
    world = world_type(seed, files_type)
    if seed % 2:
        world.earlier().commit()
    document = world.edited()
    old, new = bytes(world.device.durable), document.read(0, document.size)
    world.dice.seed(f"{seed} {at}")
    is_done = world.interrupt(document.commit, at)
    is_past_the_end, allowed = world.operations <= at, {new} if is_done else {old, new}
    while unfinished := world.open().state.unfinished():
        assert [unfinished.journal.change(piece) for piece in unfinished.journal.pieces()]
        with pytest.raises(CommitError, match="unfinished"):
            world.scribbled().commit()
        outcome = world.dice.choice(["finished", "rolled-back"])
        recovery = partial(world.open().recover, outcome)
        if world.interrupt(recovery, world.dice.randrange(world.recovery_operations)):
            allowed = {new if outcome == "finished" else old}
    assert bytes(world.device.durable) in allowed, f"seed {seed}, fault at operation {at}"
    if world.device.durable == new:
        world.open().revert()
        assert world.device.durable == old
    return is_past_the_end


def run_schedules(world_type, count, files_type=FaultyFiles):
    done = seed = 0
    while done < count:
        at = 0
        while not run_schedule(world_type, seed, at, files_type):
            at += 1
        assert at > 12, "a commit has more writes and syncs than that"
        done, seed = done + at + 1, seed + 1


def test_after_recovery_the_disk_is_the_old_one_or_the_new_one(world_type):
    run_schedules(world_type, rounds(500 if world_type is World else 120))


class NoJournalSync(FaultyFiles):
    def sync(self, path):
        if ".journal" not in path.name:
            super().sync(path)


class NoFolderSync(FaultyFiles):
    def sync_folder(self, folder):
        pass


@pytest.mark.parametrize("files_type", [NoJournalSync, NoFolderSync])
def test_the_schedules_catch_a_missing_journal_sync(world_type, files_type):
    with pytest.raises((AssertionError, CommitError), match=r"fault at operation|truncated or altered|no commit"):
        run_schedules(world_type, 1000, files_type)


def test_the_schedules_catch_a_missing_device_sync(world_type, monkeypatch):
    monkeypatch.setattr(FaultyDevice, "sync", lambda self: None)
    with pytest.raises(AssertionError, match="fault at operation"):
        run_schedules(world_type, 1000)
