"""Choosing a file or a folder of this computer."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from textual import events

from fatview.errors import InputError, reason
from fatview.text import fold, human_size
from fatview.ui.dialogs.completing import CompletingPrompt, Suggestion, set_text, shared_start
from fatview.ui.dialogs.simple import Choice, Picker


class _Child(NamedTuple):
    # A folder's ends in a slash.
    name: str
    is_folder: bool


def _unquoted(typed: str) -> str:
    """A file that is dragged onto a terminal arrives in quotes."""
    return typed.strip().strip("'\"")


def host_path(typed: str) -> str:
    return os.path.expanduser(_unquoted(typed))


def _split(typed: str) -> tuple[str, str]:
    """The folder as it was typed, and the start of a name in it."""
    text = typed.lstrip().lstrip("'\"")
    if text == "~":
        return "~/", ""
    name = os.path.basename(text)
    return text.removesuffix(name), name.rstrip("'\"")


def _children(folder: Path, start: str = "") -> list[_Child]:
    """Folders first. Hidden ones are left out until a dot is typed."""
    try:
        with os.scandir(folder) as listing:
            paths = [child for child in listing if start.startswith(".") or not child.name.startswith(".")]
    except OSError as error:
        raise InputError(f"cannot list {folder}: {reason(error)}") from error
    children = [_Child(f"{path.name}/", True) if os.path.isdir(path) else _Child(path.name, False) for path in paths]
    return sorted(children, key=lambda child: (not child.is_folder, fold(child.name)))


def _children_if_any(folder: Path, start: str) -> list[_Child]:
    try:
        return _children(folder, start)
    except InputError:
        return []


def _beginning_with(children: Sequence[_Child], start: str) -> list[_Child]:
    """In any letter case, if none does in the one that was typed."""
    exact = [child for child in children if child.name.startswith(start)]
    return exact or [child for child in children if fold(child.name).startswith(fold(start))]


def _size_words(path: Path) -> str:
    try:
        return human_size(path.stat().st_size) if path.is_file() else ""
    except OSError:
        return ""


def path_prompt(
    title: str, intro: str, read: Callable[[str], Callable[[], object]], value: str = "", *, only_folders: bool = False
) -> CompletingPrompt:
    """For a path that need not exist yet. `read` gets it as it was typed."""

    def suggest(typed: str) -> list[Suggestion]:
        folder, start = _split(typed)
        children = _children_if_any(Path(os.path.expanduser(folder)), start)
        offered = [child for child in children if child.is_folder or not only_folders]
        return [
            Suggestion(folder + child.name, (child.name, "directory" if child.is_folder else ""))
            for child in _beginning_with(offered, start)
        ]

    return CompletingPrompt(title, intro, read, suggest, value=value)


_THIS_FOLDER_ROW = 1


class FilePicker(Picker):
    """`read` takes the chosen path and returns what to do once the dialog is closed."""

    def __init__(self, title: str, read: Callable[[str], Callable[[], object]], takes_folders: bool = False) -> None:
        hints = [("Enter", "Choose"), ("Tab", "Complete")]
        super().__init__(
            title, [], hints, "Nothing here matches. Enter takes what you typed as a path.", detail_lines=1
        )
        self._read = read
        self._takes_folders = takes_folders
        self._folder = Path.cwd()
        # The folder and the typed text that `_listed` is for.
        self._listed_for: object = None
        self._listed: list[Choice] = []

    @property
    def _typed(self) -> str:
        return self.input.value if self.input else ""

    @property
    def matches(self) -> Sequence[Choice]:
        """Of the folder that the typed path has reached."""
        if self._listed_for != (self._folder, self._typed):
            self._listed_for = (self._folder, self._typed)
            typed_folder, start = _split(self._typed)
            self._listed = self._choices(self._folder / os.path.expanduser(typed_folder), start)
            self.rows.index = 0
        return self._listed

    def _choices(self, folder: Path, start: str) -> list[Choice]:
        where = [(os.path.abspath(folder), "dim")]
        children = _children_if_any(folder, start)
        beginning = _beginning_with(children, start)
        holding = [child for child in children if all(word in fold(child.name) for word in fold(start).split())]
        choices = []
        if not start and os.path.isdir(folder):
            choices.append(Choice((("..", "directory"),), partial(self._choose, folder / ".."), detail=where))
            if self._takes_folders:
                take = partial(self._take, Path(os.path.abspath(folder)))
                choices.append(Choice((("This folder, with all that is in it", "title"),), take, detail=where))
        for child in dict.fromkeys(beginning + holding):
            name = (child.name, "directory" if child.is_folder else "")
            path = folder / child.name
            choices.append(Choice((name,), partial(self._choose, path), aside=_size_words(path), detail=where))
        return choices

    def _choose(self, path: Path) -> None:
        if not os.path.isdir(path):
            self._take(path)
            return
        _children(path)  # A folder that cannot be listed is refused.
        self._folder = path.resolve()
        if self.input:
            self.input.value = ""
        self.update_parts()

    def _take(self, path: Path) -> None:
        self.finish(self._read(str(path)))

    def accept(self) -> None:
        path = self._folder / host_path(self._typed)
        current = self.current
        is_as_typed = os.path.exists(path) and not self.rows.index
        if _unquoted(self._typed) and (is_as_typed or not current):
            self._choose(path)
            if self._takes_folders and os.path.isdir(path):
                # A folder that was typed out is likely the one that is meant.
                self.rows.index = _THIS_FOLDER_ROW
                self.update_parts()
        elif current:
            current.run()

    def press(self, event: events.Key) -> bool:
        if event.key != "tab":
            return super().press(event)
        self._complete()
        self.show_error("")
        return True

    def _complete(self) -> None:
        """As far as the names agree; and where that adds nothing, with the current one."""
        current = self.current
        if not (self.input and current):
            return
        typed_folder, start = _split(self._typed)
        children = _children_if_any(self._folder / os.path.expanduser(typed_folder), start)
        names = [child.name for child in _beginning_with(children, start)]
        shared = shared_start(names) if names and not self.rows.index else ""
        current_name = current.line[0][0]
        if len(shared) > len(start):
            set_text(self.input, typed_folder + shared)
        elif any(child.name == current_name for child in children):
            set_text(self.input, typed_folder + current_name)
