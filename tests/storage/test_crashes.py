"""Fail at every write and sync of a commit and of its recovery, then lose what was not synced."""

import random
from contextlib import suppress
from pathlib import Path

import pytest

from fatview import CommitError, Document
from tests.support.faults import FaultyDevice, FaultyFiles, Fuse, PowerLoss
from tests.support.judges import rounds

SIZE = 16 * 1024


class World:
    def __init__(self, seed, files_type):
        self.dice = random.Random(seed)
        self.fuse = Fuse(self.dice)
        self.device = FaultyDevice(self.dice.randbytes(SIZE), self.fuse, self.dice.choice([512, 4096]))
        self.files = files_type(self.fuse)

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


def run_schedule(seed, at, files_type=FaultyFiles):
    """Returns whether the commit got through before the fault."""
    world = World(seed, files_type)
    if seed % 2:
        world.edited().commit()
    document = world.edited()
    old, new = bytes(world.device.durable), document.read(0, SIZE)
    world.dice.seed(f"{seed} {at}")
    is_done = world.interrupt(document.commit, at)
    is_past_the_end, allowed = world.operations <= at, {new} if is_done else {old, new}
    while unfinished := world.open().state.unfinished():
        assert [unfinished.journal.change(piece) for piece in unfinished.journal.pieces()]
        with pytest.raises(CommitError, match="unfinished"):
            world.edited().commit()
        outcome = world.dice.choice(["finished", "rolled-back"])
        if world.interrupt(lambda: world.open().recover(outcome), world.dice.randrange(12)):  # noqa: B023
            allowed = {new if outcome == "finished" else old}
    assert bytes(world.device.durable) in allowed, f"seed {seed}, fault at operation {at}"
    if world.device.durable == new:
        world.open().revert()
        assert world.device.durable == old
    return is_past_the_end


def run_schedules(count, files_type=FaultyFiles):
    done = seed = 0
    while done < count:
        at = 0
        while not run_schedule(seed, at, files_type):
            at += 1
        assert at > 12, "a commit has more writes and syncs than that"
        done, seed = done + at + 1, seed + 1


def test_after_recovery_the_disk_is_the_old_one_or_the_new_one():
    run_schedules(rounds(500))


class NoJournalSync(FaultyFiles):
    def sync(self, path):
        if ".journal" not in path.name:
            super().sync(path)


class NoFolderSync(FaultyFiles):
    def sync_folder(self, folder):
        pass


@pytest.mark.parametrize("files_type", [NoJournalSync, NoFolderSync])
def test_the_schedules_catch_a_missing_journal_sync(files_type):
    with pytest.raises((AssertionError, CommitError), match=r"fault at operation|truncated or altered|no commit"):
        run_schedules(1000, files_type)


def test_the_schedules_catch_a_missing_device_sync(monkeypatch):
    monkeypatch.setattr(FaultyDevice, "sync", lambda self: None)
    with pytest.raises(AssertionError, match="fault at operation"):
        run_schedules(1000)
