"""A pending edit shown a step at a time. It only previews: the edit itself stays whole."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.writer import Step
from fatview.storage.edits import Edit


class Walkthrough:
    def __init__(self, before: Disk, edit: Edit, steps: Sequence[Step]) -> None:
        self.edit = edit
        self.steps = steps
        self.index = 0
        # The disk after no step, after one step, and so on, as far as they were asked for.
        self._disks = [before]

    @property
    def step(self) -> Step:
        return self.steps[self.index]

    def disk(self) -> Disk:
        """As it is after the current step."""
        while (steps_made := len(self._disks) - 1) <= self.index:
            latest = self._disks[-1]
            next_edit = Edit("", self.steps[steps_made].patches)
            self._disks.append(latest.after(latest.snapshot.patched(next_edit.patches), next_edit.ranges()))
        return self._disks[self.index + 1]
