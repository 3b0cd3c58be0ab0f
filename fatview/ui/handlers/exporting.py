"""Taking something about the bytes to the clipboard: their hash, or themselves in a notation."""

from collections.abc import Sequence
from functools import partial

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.file_bytes import FileReading
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.tasks import notations
from fatview.tasks.hashing import volume_extent, whole_bytes
from fatview.text import count, hex_bytes, human_size
from fatview.ui.dialogs.hashing import Content, HashDialog, Subject
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.editing import chosen_extents
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell

# Written as C these take 100 KB, and they reach the terminal in one escape sequence, whose length terminals limit.
_LARGEST_COPY = 16 * 1024
_NAME_WIDTH = 8
_PREVIEW_LETTERS = 100


def show_hash(session: Session, shell: ProgramShell) -> None:
    def copy(digest: str, algorithm: str) -> None:
        shell.program.copy_to_clipboard(digest)
        shell.tell(f"copied the {algorithm}: {digest}")

    snapshot = session.disk.snapshot
    caveats = ["pending edits are included"] if snapshot.changes else []
    caveats += filter(None, [snapshot.device.unverified_caveat])
    shell.open(HashDialog(_subjects(session), caveats, copy))


def _subjects(session: Session) -> dict[str, Subject]:
    """The likeliest to be meant first."""
    disk = session.disk
    place = session.place
    subjects = {}
    if extents := session.selected_extents:
        subjects["selection"] = _stretch(disk, f"The selection from 0x{extents[0].offset:X}", extents)
    if place.volume and place.entry and place.entry.kind == "file":
        title = f"{place.volume.id}:{place.entry.path}{' (deleted)' if place.entry.deleted else ''}"
        subjects["file"] = Subject(title, place.entry.size, partial(_file_content, place.volume, place.entry))
    if volume := session.volume:
        noun = "Partition" if disk.partition(volume.id) else "Volume"
        subjects[f"volume {volume.id}"] = _stretch(disk, f"{noun} {volume.id}", [volume_extent(disk, volume)])
    subjects["disk"] = _stretch(disk, "The whole disk", [Extent(0, disk.size)])
    return subjects


def _stretch(disk: Disk, title: str, extents: Sequence[Extent]) -> Subject:
    size = sum(extent.size for extent in extents)
    return Subject(title, size, lambda: Content(whole_bytes(disk.snapshot, extents)))


def _file_content(volume: Volume, entry: Entry) -> Content:
    reading = FileReading(volume, entry)
    return Content(reading, lambda: [f"the file {remark}" for remark in reading.remarks()])


def copy_as(session: Session, shell: ProgramShell) -> None:
    extents = chosen_extents(session)
    size = sum(extent.size for extent in extents)
    if size > _LARGEST_COPY:
        limit = human_size(_LARGEST_COPY)
        raise InputError(
            f"a terminal's clipboard takes up to {limit}, not {human_size(size)}; save the bytes to a file"
        )
    data = b"".join(whole_bytes(session.disk.snapshot, extents))
    texts = {
        "hex": hex_bytes(data),
        "text": notations.as_text(data, session.disk.options.codepage),
        "C": notations.as_c(data),
        "Python": notations.as_python(data),
    }

    def copy(name: str) -> None:
        shell.program.copy_to_clipboard(texts[name])
        session.drop_selection()
        shell.tell(f"copied {count(size, 'byte')} as {name}")

    choices = [
        Choice(((name.ljust(_NAME_WIDTH), ""), (" ".join(text[:_PREVIEW_LETTERS].split()), "dim")), partial(copy, name))
        for name, text in texts.items()
    ]
    shell.open(Picker(f"Copy {count(size, 'byte')} as", choices, [("Enter", "Copy")], filters=False))
