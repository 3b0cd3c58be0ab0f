"""Writing to a card, against a model of `dkopen` in Apple's IOMediaBSDClient.cpp. The card is a file."""

import errno
import os
import struct
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from fatview import CommitError, open_disk
from fatview.storage import file_device, mounts, system
from tests.support.disks import Image

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the model of macOS is built on Linux's calls")
O_EXLOCK = 1 << 30


class Card:
    """An exclusive open is refused beside any other descriptor, and any open beside an exclusive one."""

    def __init__(self, path):
        self.path = path
        self.size = path.stat().st_size
        self.is_being_probed = False
        self.before_open = lambda: None
        self.exclusive_count = 0
        self._flags_by_descriptor = {}
        self._open = os.open

    def open_flags(self):
        is_open = lambda descriptor: os.path.realpath(f"/proc/self/fd/{descriptor}") == str(self.path)  # noqa: E731
        return [flags for descriptor, flags in self._flags_by_descriptor.items() if is_open(descriptor)]

    def open(self, path, flags, *more, **settings):
        if str(path) != str(self.path):
            return self._open(path, flags, *more, **settings)
        self.before_open()
        others = self.open_flags()
        if self.is_being_probed or (others and any(each & O_EXLOCK for each in (flags, *others))):
            raise OSError(errno.EBUSY, "Resource busy")
        descriptor = self._open(path, flags & ~O_EXLOCK)
        self._flags_by_descriptor[descriptor] = flags
        self.exclusive_count += bool(flags & O_EXLOCK)
        return descriptor

    def ioctl(self, descriptor, request, buffer=b""):
        answers = {system._DKIOCGETBLOCKCOUNT: self.size // 512, system._DKIOCISWRITABLE: 1}
        return struct.pack("Q", answers.get(request, 512))[: len(buffer)]


@pytest.fixture
def card(tmp_path, monkeypatch):
    card = Card(Image.volume(16).save(tmp_path / "card"))
    calls = {"ioctl": card.ioctl, "fcntl": lambda *_: 0, "F_FULLFSYNC": 51, "F_NOCACHE": 48}
    monkeypatch.setattr(system, "fcntl", SimpleNamespace(**vars(system.fcntl) | calls))
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(system, "UNCACHED", 0)
    monkeypatch.setattr(os, "O_EXLOCK", O_EXLOCK, raising=False)
    monkeypatch.setattr(os, "open", card.open)
    monkeypatch.setattr(file_device, "_is_block_device", lambda _: True)
    monkeypatch.setattr(file_device, "_REOPEN_PATIENCE_SECONDS", 0, raising=False)
    return card


def test_our_own_reader_does_not_make_the_card_busy(card):
    before = card.path.read_bytes()
    with open_disk(card.path) as document:
        document.write(40_000, b"new")
        document.commit()
        assert card.path.read_bytes() == before[:40_000] + b"new" + before[40_003:]
        assert (card.exclusive_count, card.open_flags()) == (1, [os.O_RDONLY])
        document.revert()
        assert document.device.read(0, len(before)) == before == card.path.read_bytes()
    assert card.open_flags() == []


def test_another_programs_reader_does_and_reading_goes_on(card):
    before = card.path.read_bytes()
    with open_disk(card.path) as document:
        document.write(40_000, b"new")
        other = os.open(card.path, os.O_RDONLY)
        with pytest.raises(CommitError, match="another program is using it"):
            document.commit()
        assert document.device.read(0, len(before)) == before == card.path.read_bytes()
        os.close(other)
        assert document.commit() == 1


def test_a_thread_that_reads_while_no_descriptor_is_open_gets_its_bytes(card):
    expected = card.path.read_bytes()[:4096]
    found = []
    threads = []

    def start_a_read():
        threads.append(threading.Thread(target=lambda: found.append(document.device.read(0, 4096))))
        threads[-1].start()
        # Time for it to fail, if it is going to.
        threads[-1].join(0.05)

    with open_disk(card.path) as document:
        document.write(40_000, b"new")
        card.before_open = start_a_read
        document.commit()
        for thread in threads:
            thread.join(60)
        assert found == [expected, expected]
        assert document.device.missing_ranges(0, document.size) == []


def test_a_card_that_is_busy_after_the_commit_has_no_bad_sectors(card):
    with open_disk(card.path) as document:
        device = document.device
        with device.writer():
            card.is_being_probed = True
        assert (device.read(0, 512), device.missing_ranges(0, device.size)) == (b"", [])
        card.is_being_probed = False
        card.size *= 2
        assert device.read(0, 512) == b"", "another card has its name"
        card.size //= 2
        assert device.read(0, 512) == card.path.read_bytes()[:512]


def test_the_mount_table_may_hold_any_name(monkeypatch):
    point = "/Volumes/a\u2028b\rc (2) on \udcff"
    table = f"/dev/disk1s1 on / (apfs, local)\n/dev/disk4s1 on {point} (msdos, local, noowners)\n"
    monkeypatch.setattr(mounts, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=os.fsencode(table)))
    assert [mounts.mount_point(name) for name in ("/dev/rdisk4", "/dev/disk4s1", "/dev/disk4s2")] == [
        point,
        point,
        None,
    ]
    assert [mounts.file_system_type(path) for path in (f"{point}/disk.img", "/disk.img")] == ["msdos", "apfs"]
