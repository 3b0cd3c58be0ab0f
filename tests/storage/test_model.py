"""A document on a real file agrees with a plain bytearray."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from fatview import CommitError, Document
from fatview.storage.file_device import FileDevice
from tests.support.judges import rounds

# Not a whole number of sectors.
SIZE = 5 * 512 + 100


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

    @precondition(lambda self: self.commits and self.states[-1] == self.on_disk)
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
        assert len(self.document.state.commits()) == len(self.commits)


TestModel = Model.TestCase
TestModel.settings = settings(max_examples=rounds(40), stateful_step_count=30)
