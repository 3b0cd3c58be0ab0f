"""A document on a real file agrees with a plain bytearray."""

import inspect
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from fatview import CommitError, Document
from fatview.storage import commit, overlay, ranges
from fatview.storage.edits import Edit
from fatview.storage.file_device import FileDevice
from fatview.storage.lazy_bytes import host_bytes, repeated
from fatview.storage.snapshot import Patch
from tests.support.judges import rounds

# Not a whole number of sectors.
SIZE = 17 * 512 + 100
# Any file that is larger than the disk, and that nothing writes to.
HOST_FILE = Path(inspect.getfile(inspect))


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    """So that this small disk has several windows, and edits and reverts of both kinds."""
    monkeypatch.setattr(ranges, "WINDOW_SIZE", 4096)
    monkeypatch.setattr(overlay, "_LARGEST_BYTES_AS_BLOCKS", 700)
    monkeypatch.setattr(overlay, "_LARGEST_PATTERN_AS_BLOCKS", 0)
    monkeypatch.setattr(commit, "_LARGEST_SMALL_REVERT", 1024)


class Model(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "disk.img")
        self.on_disk = bytes(index % 251 for index in range(SIZE))
        self.path.write_bytes(self.on_disk)
        self.commits = []
        self.open()

    def open(self):
        self.document = Document(FileDevice(str(self.path)), state_root=Path(self.folder.name, "state"))
        self.document.sidecar.on_log_failure = pytest.fail
        self.states, self.undone = [self.on_disk], []

    def teardown(self):
        self.document.close()
        self.folder.cleanup()

    def written(self, data):
        self.commits.append((self.on_disk, data))
        self.on_disk, self.states, self.undone = data, [data], []

    @rule(offset=st.integers(0, SIZE - 1), data=st.binary(min_size=1, max_size=8), repeat=st.sampled_from([1, 150]))
    def edit(self, offset, data, repeat):
        data, edited = (data * repeat)[: SIZE - offset], bytearray(self.states[-1])
        edited[offset : offset + len(data)] = data
        self.document.write(offset, data)
        if edited != self.states[-1]:
            self.states, self.undone = [*self.states, bytes(edited)], []

    @rule(offset=st.integers(0, SIZE - 1), size=st.integers(1, SIZE), pattern=st.sampled_from([b"\0", b"abc", None]))
    def edit_by_extent(self, offset, size, pattern):
        content = repeated(size, pattern) if pattern else host_bytes(HOST_FILE)[size % 7 :][:size]
        patch = Patch(offset, content).part(0, SIZE)
        assert patch.is_extent
        edited = self.states[-1][:offset] + patch.data + self.states[-1][patch.end :]
        assert self.document.apply(Edit("extent", (patch,))) == (edited != self.states[-1])
        if edited != self.states[-1]:
            self.states, self.undone = [*self.states, edited], []

    @precondition(lambda self: len(self.states) > 1)
    @rule(choice=st.integers(0, 100))
    def drop(self, choice):
        edits = list(self.document.pending.done)
        index = choice % len(edits)
        self.document.drop_edit(index)
        self.states, self.undone = self.states[: index + 1], []
        for edit in edits[index + 1 :]:
            (patch,) = edit.patches
            self.states.append(self.states[-1][: patch.offset] + patch.data + self.states[-1][patch.end :])

    @precondition(lambda self: len(self.states) > 1)
    @rule(offset=st.integers(0, SIZE - 1), byte=st.binary(min_size=1, max_size=1))
    def replace_last(self, offset, byte):
        self.document.replace_last(Edit("instead", (Patch(offset, byte),)))
        self.states, self.undone = self.states[:-1], []
        if (edited := self.states[-1][:offset] + byte + self.states[-1][offset + 1 :]) != self.states[-1]:
            self.states.append(edited)

    @rule()
    def undo(self):
        assert (self.document.undo() is not None) == (len(self.states) > 1)
        if len(self.states) > 1:
            self.undone.append(self.states.pop())

    @rule()
    def redo(self):
        assert (self.document.redo() is not None) == bool(self.undone)
        if self.undone:
            self.states.append(self.undone.pop())

    @rule()
    def commit(self):
        if self.states[-1] == self.on_disk:
            assert self.document.commit() is None
            self.states, self.undone = [self.on_disk], []
        else:
            assert self.document.commit() == len(self.commits) + 1
            self.written(self.states[-1])

    @precondition(lambda self: self.commits and not self.document.pending.snapshot.is_edited)
    @rule(choice=st.integers(0, 100))
    def revert(self, choice):
        index = choice % len(self.commits)
        (old, new), reverted = self.commits[index], bytearray(self.on_disk)
        sectors = [part for at in range(0, SIZE, 512) if old[(part := slice(at, at + 512))] != new[part]]
        if any(self.on_disk[part] != new[part] for part in sectors):
            with pytest.raises(CommitError, match="changed after it"):
                self.document.revert(index + 1)
            return
        for part in sectors:
            reverted[part] = old[part]
        self.document.revert(index + 1)
        self.written(bytes(reverted))

    @rule(renames=st.booleans())
    def reopen(self, renames):
        states = self.states
        self.document.close()
        if renames:
            self.path = self.path.rename(self.path.with_name(f"x{self.path.name[-20:]}"))
        self.open()
        for left in self.document.sidecar.left_edits():
            self.document.restore(left)
        self.states = states

    @rule()
    def reload(self):
        assert self.document.reload() == []

    @invariant()
    def agrees(self):
        assert self.document.read(0, SIZE + 1) == self.states[-1]
        assert self.document.read(700, 900) == self.states[-1][700:1600]
        assert self.path.read_bytes() == self.on_disk
        changed = [at for at in range(0, SIZE, 512) if self.on_disk[at : at + 512] != self.states[-1][at : at + 512]]
        assert [change.offset for change in self.document.disk.changed_sectors()] == changed
        assert len(self.document.state.commits()) == len(self.commits)


TestModel = Model.TestCase
TestModel.settings = settings(max_examples=rounds(40), stateful_step_count=30)
