"""A disk and a state folder that fail, and lose or tear whatever was not synced."""

import errno
from contextlib import nullcontext
from pathlib import Path

from fatview.storage.device import Device
from fatview.storage.files import Files


class PowerLoss(BaseException):
    """Nothing can catch it and tidy up."""


class Fuse:
    """Counts writes and syncs, and blows at one of them."""

    def __init__(self, dice):
        self.dice = dice
        self.arm(None)

    def arm(self, at, failure=PowerLoss):
        self.operations, self._at, self._failure = 0, at, failure

    def step(self, effect):
        """The operation that fails may or may not have had its effect."""
        self.operations += 1
        if self.operations - 1 != self._at:
            return effect()
        if self.dice.random() < 0.5:
            effect()
        raise OSError(errno.EIO, "Input/output error") if self._failure is OSError else self._failure()


class FaultyDevice(Device):
    name = "faulty"

    def __init__(self, data, fuse, physical_sector_size=512):
        self.durable, self.seen = bytearray(data), bytearray(data)
        self.size, self.physical_sector_size = len(data), physical_sector_size
        self._fuse = fuse
        self._unsynced = []

    def read(self, offset, size):
        return bytes(self.seen[offset : offset + size])

    read_medium = read

    def writer(self):
        return nullcontext(self)

    def write(self, offset, data):
        assert not offset % self.physical_sector_size and not len(data) % self.physical_sector_size

        def effect():
            self.seen[offset : offset + len(data)] = data
            self._unsynced += [(offset + at, data[at : at + 512]) for at in range(0, len(data), 512)]

        self._fuse.step(effect)

    def sync(self):
        def effect():
            self.durable[:], self._unsynced = self.seen, []

        self._fuse.step(effect)

    def lose_power(self):
        """Unsynced sectors land in any order: whole, in part, or not at all."""
        dice = self._fuse.dice
        dice.shuffle(self._unsynced)
        for offset, data in self._unsynced:
            start, end = dice.choice([(0, 512), (0, 0), (0, dice.randrange(512)), (dice.randrange(512), 512)])
            self.durable[offset + start : offset + end] = data[start:end]
        self.seen, self._unsynced = bytearray(self.durable), []


class _Node:
    def __init__(self, data=None):
        # None for a folder.
        self.data, self.durable = data, None if data is None else b""


class FaultyFiles(Files):
    """A file's bytes are durable once it is synced, and its name once its folder is."""

    def __init__(self, fuse):
        self._fuse = fuse
        self._nodes = {Path("/"): _Node()}
        self._durable_nodes = dict(self._nodes)

    def names(self, folder):
        return sorted(path.name for path in self._nodes if path.parent == folder and path != folder)

    def exists(self, path):
        return path in self._nodes

    def read(self, path):
        if path not in self._nodes:
            raise FileNotFoundError(path)
        return self._nodes[path].data

    def read_part(self, path, position, size):
        return self.read(path)[position : position + size]

    def size(self, path):
        return len(self.read(path))

    def free_size(self, folder):
        return 1 << 40

    def write(self, path, parts):
        node = _Node(b"")
        for part in parts:

            def effect(part=part):
                node.data += part
                self._nodes[path] = node

            self._fuse.step(effect)

    def sync(self, path):
        self._fuse.step(lambda: setattr(self._nodes[path], "durable", self._nodes[path].data))

    def rename(self, source, target):
        self._fuse.step(lambda: self._nodes.update({target: self._nodes.pop(source)}))

    def remove(self, path):
        self._nodes.pop(path, None)

    def make_folder(self, folder):
        self._fuse.step(lambda: self._nodes.setdefault(folder, _Node()))

    def sync_folder(self, folder):
        def effect():
            kept = {path: node for path, node in self._durable_nodes.items() if path.parent != folder}
            self._durable_nodes = kept | {path: node for path, node in self._nodes.items() if path.parent == folder}

        self._fuse.step(effect)

    def lose_power(self):
        dice, survivors = self._fuse.dice, {Path("/"): _Node()}
        for path in sorted({*self._nodes, *self._durable_nodes}):
            node = dice.choice([self._nodes.get(path), self._durable_nodes.get(path)])
            if node and path.parent in survivors:
                if node.data != node.durable:
                    cut = dice.randrange(len(node.data) + 1)
                    node.data = node.durable = dice.choice([node.data, node.data[:cut], bytes(cut) + node.data[cut:]])
                survivors[path] = node
        self._nodes, self._durable_nodes = survivors, dict(survivors)


class FailingMedium(Device):
    """Some sectors never read, and some only after so many tries. It notes every read as (offset, size)."""

    name = "failing"

    def __init__(self, data, bad_lbas=(), failures_by_lba=None):
        self.data, self.size = data, len(data)
        self.failures_by_lba = dict.fromkeys(bad_lbas, float("inf")) | (failures_by_lba or {})
        self.reads = []
        self.is_pulled_out = False

    def read(self, offset, size):
        self.reads.append((offset, size))
        end = offset if self.is_pulled_out else min(offset + size, self.size)
        for lba in range(offset // 512, (end + 511) // 512):
            if self.failures_by_lba.get(lba, 0) > 0:
                self.failures_by_lba[lba] -= 1
                return self.data[offset : max(offset, lba * 512)]
        return self.data[offset:end]

    def writer(self):
        raise AssertionError("a failing medium is never written to")
