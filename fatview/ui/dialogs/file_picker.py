"""Choosing a file of this computer."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fatview.errors import InputError, reason
from fatview.text import human_size
from fatview.ui.dialogs.simple import Choice, Picker


class FilePicker(Picker):
    """`read` takes the chosen path and returns what to do once the dialog is closed."""

    def __init__(self, title: str, read: Callable[[str], Callable[[], object]]) -> None:
        super().__init__(title, [], empty="Nothing here matches. Enter takes what you typed as a path.", detail_lines=1)
        self._read = read
        self._folder = Path.cwd()

    def on_mount(self) -> None:
        self.attempt(partial(self._choose, self._folder))

    def _choose(self, path: Path) -> None:
        if os.path.isdir(path):
            self._enter_folder(path)
        else:
            self.finish(self._read(str(path)))

    def _enter_folder(self, folder: Path) -> None:
        try:
            children = sorted(os.scandir(folder), key=lambda child: (not os.path.isdir(child), child.name.lower()))
        except OSError as error:
            raise InputError(f"cannot list {folder}: {reason(error)}") from error
        self._folder = folder.resolve()
        where = [(str(self._folder), "dim")]
        choices = [Choice((("..", "directory"),), partial(self._choose, self._folder.parent), detail=where)]
        for child in children:
            if child.name.startswith("."):
                continue
            name = (child.name + "/", "directory") if os.path.isdir(child) else (child.name, "")
            size = human_size(child.stat().st_size) if os.path.isfile(child) else ""
            choices.append(Choice((name,), partial(self._choose, Path(child.path)), aside=size, detail=where))
        if self.input:
            self.input.value = ""
        self.rows.index = 0
        self.replace_choices(choices)

    def accept(self) -> None:
        # A file that is dragged onto a terminal arrives in quotes.
        typed = self.input.value.strip().strip("'\"") if self.input else ""
        path = self._folder / os.path.expanduser(typed)
        if typed and (os.path.exists(path) or not self.current):
            self._choose(path)
        elif self.current:
            self.current.run()
