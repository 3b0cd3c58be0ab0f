"""Choosing several files and folders of this computer."""

import os
from collections.abc import Callable, Sequence

from textual import events

from fatview.ui.dialogs.file_picker import FilePicker
from fatview.ui.dialogs.simple import Choice

_MARK = "✓ marked"


class ImportPicker(FilePicker):
    """Tab marks, also a folder. `read` takes the marked paths, or else the one file that was chosen."""

    def __init__(self, title: str, read: Callable[[list[str]], Callable[[], object]]) -> None:
        super().__init__(title, lambda path: read([path]))
        self._read_all = read
        # In the order of marking.
        self._marked: dict[str, None] = {}
        self._unmarked_choices: Sequence[Choice] = ()

    def on_mount(self) -> None:
        self._show_marks()

    def replace_choices(self, choices: Sequence[Choice]) -> None:
        self._unmarked_choices = choices
        super().replace_choices([self._with_mark(choice) for choice in choices])

    def _path_of(self, choice: Choice) -> str:
        name, _ = choice.line[0]
        return os.path.normpath(self._folder / name)

    def _with_mark(self, choice: Choice) -> Choice:
        if self._path_of(choice) not in self._marked:
            return choice
        name, _ = choice.line[0]
        return choice._replace(line=((name, "good"),), aside=f"{_MARK}  {choice.aside}".rstrip())

    def _show_marks(self) -> None:
        enter = f"Import the {len(self._marked):,} marked" if self._marked else "Import a file, open a folder"
        self.show_hints([("Enter", enter), ("Tab", "Mark a file or folder"), ("Esc", "Close")])

    def _toggle_mark(self) -> None:
        """A typed path counts before the list."""
        typed = self.input.value.strip().strip("'\"") if self.input else ""
        path = os.path.normpath(self._folder / os.path.expanduser(typed))
        if not typed or not os.path.exists(path):
            if not self.current or self.current.line[0][0] == os.pardir:
                return
            path = self._path_of(self.current)
        if path in self._marked:
            del self._marked[path]
        else:
            self._marked[path] = None
        if self.input:
            self.input.value = ""
        self.replace_choices(self._unmarked_choices)
        paths = [self._path_of(choice) for choice in self.choices]
        self.rows.index = min(paths.index(path) + 1, len(paths) - 1) if path in paths else 0
        self._show_marks()
        self.update_parts()

    def accept(self) -> None:
        if self._marked:
            self.finish(self._read_all(list(self._marked)))
        else:
            super().accept()

    def press(self, event: events.Key) -> bool:
        if event.key != "tab":
            return super().press(event)
        self._toggle_mark()
        return True
