"""Going to a location that is typed."""

from collections.abc import Callable
from functools import partial

from fatview.disk.place import locate
from fatview.disk.typed_locations import Completion, Standpoint, completions, other_reading, resolve_typed
from fatview.errors import FatviewError
from fatview.text import fold
from fatview.ui.dialogs.completing import CompletingPrompt, Suggestion
from fatview.ui.dialogs.line_prompt import LinePrompt
from fatview.ui.lines import Piece
from fatview.ui.panes.hex_row import RowShape
from fatview.ui.session import Session
from fatview.ui.shell import Shell

_INTRO = "\n\n".join(
    (
        "An offset   446   0x1BE   000001B0   (5*255+57)*63",
        "A step      +512   -3 sectors   +2 clusters",
        "A location  lba:2048+32   mbr   p1:boot   p1:fat:100   p1:/DCIM",
    )
)
_REMEMBERED_LOCATIONS = 50


class Visited:
    """What was typed to go somewhere, the latest first."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def add(self, text: str) -> None:
        self.texts = list(dict.fromkeys([text, *self.texts]))[:_REMEMBERED_LOCATIONS]


def _standpoint(session: Session) -> Standpoint:
    digits = RowShape.of(1, session.document.size, is_tight=False).address_digits
    return Standpoint(session.shown_disk, session.cursor, session.volume, digits, session.file_order)


def ask(session: Session, shell: Shell) -> None:
    def read(typed: str) -> Callable[[], object]:
        resolve = partial(resolve_typed, _standpoint(session), typed)
        target = session.course.jump(typed, resolve) if session.course else resolve()
        session.part(Visited).add(typed)
        holder = target.volume or target.partition
        return partial(session.jump, target.offset, holder.id if holder else None)

    veil = session.veil
    if veil and not veil.names_places:
        # It covers none of the numbers that are needed, and does not tell where the text leads.
        shell.open(LinePrompt("Go to", f"Type {veil.ways_to_go}. A sum will do for a number.", read))
        return
    shell.open(CompletingPrompt("Go to", _INTRO, read, partial(_suggest, session), remark=partial(_remark, session)))


def _suggest(session: Session, typed: str) -> list[Suggestion]:
    standpoint = _standpoint(session)
    earlier = [text for text in session.part(Visited).texts if fold(text).startswith(fold(typed)) and text != typed]
    suggestions = [Suggestion(text, (text, "link"), "earlier", completes=False) for text in earlier]
    if other := other_reading(standpoint, typed):
        words = "on the disk" if other.startswith("0x") else "if you meant decimal"
        suggestions.append(Suggestion(other, (other, "link"), words, completes=False))
    return suggestions + list(map(_suggestion, completions(standpoint, typed)))


def _suggestion(completion: Completion) -> Suggestion:
    text, name, entry = completion
    if entry is None:
        return Suggestion(text, (name, "field3"))
    if entry.deleted:
        return Suggestion(text, (name, "dim"), entry.state)
    return Suggestion(text, (name, "directory" if entry.kind == "dir" else ""))


def _remark(session: Session, typed: str) -> Piece:
    """Where it leads. What is wrong is told only on Enter, as half a location is usually wrong."""
    standpoint = _standpoint(session)
    try:
        offset = resolve_typed(standpoint, typed).offset
    except FatviewError:
        return "", ""
    place = locate(standpoint.disk, offset, wait=False)
    entry = place.slot_entry or (place.owner.entry if place.owner else None)
    where = [place.volume.id if place.volume else "", entry.path if entry else place.region.name]
    return (
        f"→ 0x{offset:X} · {offset:,} · LBA {offset // standpoint.disk.sector_size:,} · {' '.join(where).strip()}",
        "good",
    )
