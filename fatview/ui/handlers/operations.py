"""File operations, as pending edits that can be stepped through."""

from collections.abc import Callable
from functools import partial

from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import NameTaken
from fatview.progress import Progress
from fatview.tasks.operations import files, importing
from fatview.tasks.operations.label import set_label
from fatview.tasks.operations.outcome import Outcome
from fatview.text import count, shorten
from fatview.ui.dialogs.import_picker import ImportPicker
from fatview.ui.dialogs.simple import GAP, Answer, Ask, Choice, Form, Notice, Picker, prompt
from fatview.ui.handlers.files import file_to_change
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell
from fatview.ui.walkthrough import Walkthrough

# What the status line needs for the words around an operation's label.
_ROOM_AROUND_LABEL = 34


def operate(
    session: Session, shell: Shell, volume: Volume, operation: Callable[[], Outcome], is_large: bool = False
) -> Callable[[], object]:
    """Returns what to do once the form is closed.

    A refusal leaves the form open, unless the work is large or the volume is not read yet: that needs a progress bar.
    """
    apply = partial(apply_outcome, session, shell)
    if is_large:
        return partial(shell.run_job, "Working", lambda _: operation(), apply)
    if volume.cache.recoveries is None or not session.is_checked:
        return partial(shell.run_job, "Reading the volume", lambda _: operation(), apply)
    return partial(apply, operation())


def apply_outcome(session: Session, shell: Shell, outcome: Outcome) -> None:
    session.last_operation = Walkthrough(session.disk, outcome.edit, outcome.steps)
    if not session.apply(outcome.edit):
        shell.tell("nothing changed", "dim")
        return
    if outcome.entry:
        session.show_entry(session.disk.volume(outcome.volume_id), outcome.entry)
    words = shorten(outcome.edit.label, shell.status_width - _ROOM_AROUND_LABEL)
    shell.tell(f"pending: {words}; s shows its {count(len(outcome.steps), 'step')}")
    if outcome.warnings:
        shell.open(Notice("Pending, with warnings", [(warning, "warning") for warning in outcome.warnings]))


def _current_folder(session: Session, shell: PaneShell) -> tuple[Volume, Entry]:
    volume, entry = file_to_change(session, shell)
    return volume, entry if entry.kind == "dir" and not entry.deleted else volume.tree.parent_of(entry)


def new_file(session: Session, shell: PaneShell) -> None:
    volume, folder = _current_folder(session, shell)

    def read(name: str, text: str) -> Callable[[], object]:
        data = text.encode("utf-8", "replace")
        operation = partial(files.create_file, session.disk, volume, folder, name.rstrip(), data)
        return operate(session, shell, volume, operation)

    shell.open(Form("New file", f"In {volume.id}:{folder.path}", [Ask("Name"), Ask("Text")], read))


def import_file(session: Session, shell: PaneShell) -> None:
    volume, folder = _current_folder(session, shell)

    def read(paths: list[str]) -> Callable[[], object]:
        return partial(start, paths, replace=False)

    def start(paths: list[str], replace: bool) -> None:
        def work(progress: Progress) -> Outcome | NameTaken:
            try:
                outcome = importing.import_paths(disk, volume, folder, paths, replace=replace)
            except NameTaken as clash:
                return clash
            # Applying needs these, and reading them may take long.
            disk.snapshot.fingerprints.take(outcome.edit.extent_ranges())
            return outcome

        shell.run_job("Planning the import", work, partial(conclude, paths))

    def conclude(paths: list[str], result: Outcome | NameTaken) -> None:
        if isinstance(result, Outcome):
            apply_outcome(session, shell, result)
            return
        body = [(f"{result}.", "warning"), GAP, ("Replacing gives each such file the new content.", "")]
        answers = {"r": Answer("Replace", partial(start, paths, replace=True))}
        shell.open(Notice("Already there", body, answers, leave="Cancel"))

    disk = session.disk
    shell.open(ImportPicker(f"Import into {volume.id}:{folder.path}", read))


def new_directory(session: Session, shell: PaneShell) -> None:
    volume, folder = _current_folder(session, shell)

    def read(name: str) -> Callable[[], object]:
        operation = partial(files.make_directory, session.disk, volume, folder, name.rstrip())
        return operate(session, shell, volume, operation)

    shell.open(prompt("New directory", f"Its name, in {volume.id}:{folder.path}", read))


def rename(session: Session, shell: PaneShell) -> None:
    volume, entry = file_to_change(session, shell)

    def read(name: str) -> Callable[[], object]:
        return operate(session, shell, volume, partial(files.rename, session.disk, volume, entry, name.rstrip()))

    shell.open(prompt("Rename", f"A new name for {volume.id}:{entry.path}", read, value=entry.name))


def label(session: Session, shell: PaneShell) -> None:
    volume, _ = file_to_change(session, shell)

    def read(text: str) -> Callable[[], object]:
        return operate(session, shell, volume, partial(set_label, session.disk, volume, text))

    intro = f"Up to 11 characters for {volume.id}. An empty label removes it."
    shell.open(prompt("Label", intro, read, value=volume.label))


def delete(session: Session, shell: PaneShell) -> None:
    volume, entry = file_to_change(session, shell)
    operation = partial(files.delete, session.disk, volume, entry)
    go_on = operate(session, shell, volume, operation, is_large=entry.kind == "dir")
    go_on()


# (action id, title, handler), for this menu and for the table of actions.
OPERATIONS = (
    ("new-file", "New file", new_file),
    ("import-file", "Import files or folders", import_file),
    ("new-directory", "New directory", new_directory),
    ("rename", "Rename", rename),
    ("label", "Label the volume", label),
    ("delete", "Delete", delete),
)
NEED_A_FILE = (rename, delete)


def is_live_file(entry: Entry) -> bool:
    return not entry.is_root and not entry.deleted and entry.kind in ("file", "dir")


def is_in_changeable_volume(session: Session) -> bool:
    volume = session.place.volume
    return volume is not None and not volume.is_found


def has_live_file(session: Session) -> bool:
    entry = session.place.entry
    return is_in_changeable_volume(session) and entry is not None and is_live_file(entry)


def menu(session: Session, shell: PaneShell) -> None:
    volume, entry = file_to_change(session, shell)
    offered = (row for row in OPERATIONS if row[2] not in NEED_A_FILE or is_live_file(entry))
    choices = [Choice(((title, ""),), partial(handler, session, shell)) for _, title, handler in offered]
    shell.open(Picker(f"{volume.id}:{entry.path}", choices, filters=False))
