"""Choosing several files and folders of this computer."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from textual import events

from fatview.ui.dialogs.file_picker import FilePicker
from fatview.ui.dialogs.simple import Choice

_MARKING_KEYS = ("ctrl+t", "insert")


class ImportPicker(FilePicker):
    """`read` takes the marked paths, or else the one that was chosen."""

    def __init__(self, title: str, read: Callable[[list[str]], Callable[[], object]]) -> None:
        super().__init__(title, lambda path: read([path]), takes_folders=True)
        self._read_all = read
        # In the order of marking.
        self._marked: list[str] = []

    def on_mount(self) -> None:
        self._show_marks()

    def _choices(self, folder: Path, start: str) -> list[Choice]:
        return [self._markable(folder, choice) for choice in super()._choices(folder, start)]

    def _markable(self, folder: Path, choice: Choice) -> Choice:
        name, _ = choice.line[0]
        path = os.path.abspath(folder / name)
        if name == os.pardir or not os.path.lexists(path):
            return choice
        if path in self._marked:
            choice = choice._replace(line=((name, "good"),), aside=f"marked  {choice.aside}".rstrip())
        return choice._replace(others=dict.fromkeys(_MARKING_KEYS, partial(self._toggle_mark, path)))

    def _show_marks(self) -> None:
        enter = f"Import the {len(self._marked):,} marked" if self._marked else "Choose"
        self.show_hints([("Enter", enter), ("Tab", "Complete"), ("^T", "Mark several"), ("Esc", "Close")])

    def _toggle_mark(self, path: str) -> None:
        if path in self._marked:
            self._marked.remove(path)
        else:
            self._marked.append(path)
        next_index = self.rows.index + 1
        self._listed_for = None
        self.rows.index = min(next_index, len(self.matches) - 1)
        self._show_marks()
        self.update_parts()

    def accept(self) -> None:
        if self._marked:
            self.finish(self._read_all(self._marked))
        else:
            super().accept()

    def press(self, event: events.Key) -> bool:
        """A marking key does nothing on a row that is no file or folder."""
        return super().press(event) or event.key in _MARKING_KEYS
