"""The editor's state: one document, one cursor, and what goes with it. Widgets keep only how they are scrolled."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from fatview.disk.byte_order import ByteOrder, FileOrder, as_part_of, disk_order, order_at
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.explain import as_code
from fatview.disk.findings import Finding
from fatview.disk.model import Extent
from fatview.disk.place import Place, locate, offset_for
from fatview.disk.volume import Volume
from fatview.document import Document
from fatview.storage.edits import Edit
from fatview.storage.history import Commit
from fatview.structures.field import Structure
from fatview.ui.damage import Damage
from fatview.ui.lines import Piece
from fatview.ui.rescue import Rescue
from fatview.ui.walkthrough import Walkthrough

if TYPE_CHECKING:
    from fatview.learn.course import Course
    from fatview.learn.veil import Veil
    from fatview.tasks.diff.baseline import Baseline

Part = TypeVar("Part")


class Overlay(NamedTuple):
    """A structure that the user laid over the disk with "View as"."""

    structure: Structure
    offset: int

    def covers(self, offset: int) -> bool:
        return self.offset <= offset < self.offset + self.structure.size


class Session:
    def __init__(
        self, document: Document, cursor: int, on_change: Callable[[], None], course: "Course | None" = None
    ) -> None:
        self.document = document
        self.changed = on_change

        self.cursor = min(cursor, document.size - 1)
        # Counts moves, so that a pane can tell a move to the same offset from none.
        self.moves = 0
        # Each an offset, and the `front_id` that it was seen with.
        self.back_places: list[tuple[int, str]] = []
        self.bookmarks: dict[int, str] = {}

        # The other end of the selection, and whether plain moves extend it.
        self.anchor: int | None = None
        self.is_selecting = False
        self.clipboard = b""

        # Whether the hex pane shows the file at the cursor in its own order, wherever there is one.
        self.wants_file_order = False

        self.is_overtyping = False
        self.in_text_column = False
        self.on_low_nibble = False

        # Whether the first frame is on the screen, so that more may be loaded.
        self.has_painted = False
        self.view_as: Overlay | None = None
        self.shows_code = False
        # Shown in the status line, in place of the path, until the next key.
        self.message: Piece | None = None

        self.course = course
        # The latest file operation, and the same again while it is being stepped through.
        self.last_operation: Walkthrough | None = None
        self.walkthrough: Walkthrough | None = None

        # As of the last `look_for_unfinished_commit`: asking the state folder at every redraw would be slow.
        self.unfinished_commit: Commit | None = None
        # The disk as it was last read, for "what changed?".
        self.baseline: Baseline | None = None
        self.baseline_before_reload: Baseline | None = None

        # What another program last wrote, or where another disk differs: in order, and lit in the hex pane and the map.
        self.changed_extents: list[Extent] = []

        self.rescue: Rescue | None = None
        self.has_offered_rescue = False
        # The found volume that the panes show where it overlaps others: the one last chosen, or none.
        self.front_id = ""

        self._parts: dict[type, Any] = {}
        self._shown_disk: tuple[object, Disk] | None = None
        self._checked: tuple[Disk, Damage] | None = None
        self._opening_damage: tuple[Disk, Damage] | None = None
        self._place: tuple[object, Place] | None = None
        self._last_volume_id = ""
        self._before_edits: Disk | None = None
        self._followed: FileOrder | None = None
        self._followed_knowledge: object = None

    def part(self, kind: type[Part]) -> Part:
        """What one feature remembers while this disk is open. It is made when it is first asked for."""
        if kind not in self._parts:
            self._parts[kind] = kind()
        part: Part = self._parts[kind]
        return part

    @property
    def disk(self) -> Disk:
        """What the panes show: the document, or a stage of the edit that is being stepped through."""
        return self.walkthrough.disk() if self.walkthrough else self.document.disk

    @property
    def unedited_disk(self) -> Disk:
        """Where it can be, the very disk that was shown before the first edit, whose volumes are mapped already."""
        disk = self.document.disk
        kept = self._before_edits
        if kept is None or kept.snapshot.source is not disk.snapshot.source or kept.options != disk.options:
            kept = self._before_edits = disk.unedited()
        return kept

    @property
    def found(self) -> Rescue | None:
        """The rescue, if its sweep is done and what it found holds for the disk as it is now."""
        rescue = self.rescue
        return rescue if rescue and rescue.survey and rescue.fits(self.disk) else None

    @property
    def shown_disk(self) -> Disk:
        """The disk with the found volumes. It is for looking things up; checks and edits take `disk`."""
        survey = self.found.survey if self.found else None
        if survey is None:
            return self.disk
        key = (self.disk, self.rescue, self.front_id)
        if self._shown_disk is None or self._shown_disk[0] != key:
            self._shown_disk = key, self.disk.with_found(survey.volumes, self.front_id)
        return self._shown_disk[1]

    @property
    def has_guide(self) -> bool:
        return self.course is not None or self.walkthrough is not None

    @property
    def veil(self) -> "Veil | None":
        """What is held back, while a lesson's step is done by hand."""
        return self.course.veil if self.course else None

    @property
    def may_name_place(self) -> bool:
        """In a step by hand, only a structure is named: which region or cluster a byte lies in is to be worked out."""
        veil = self.veil
        return veil is None or veil.names_places or self.place.record is not None

    @property
    def knowledge(self) -> object:
        """Changes whenever anything on screen might be answered differently at the same cursor."""
        background_results = tuple(
            (cache.cluster_map is not None, cache.claims is not None, cache.recoveries is not None)
            for cache in (volume.cache for volume in self.disk.volumes)
        )
        return self.shown_disk, self.view_as, self.shows_code, self.has_painted, background_results, self.veil

    @property
    def place(self) -> Place:
        key = (self.knowledge, self.cursor, self.moves)
        if self._place is None or self._place[0] != key:
            self._place = key, self._locate()
        return self._place[1]

    def _locate(self) -> Place:
        place = locate(self.shown_disk, self.cursor, wait=False, by_evidence=True)
        if self.wants_file_order and (followed := self._followed_now()):
            place = as_part_of(place, followed)
        if place.volume:
            self._last_volume_id = place.volume.id
            if place.entry:
                place.volume.owners.remember(place.entry)
        if self.view_as and self.view_as.covers(self.cursor):
            structure, offset = self.view_as
            record = (place.volume or self.disk).record(structure, offset, f"As {structure.title}")
            place = place._replace(record=record, slot_entry=None)
        return self.with_code(place)

    def with_code(self, place: Place) -> Place:
        """With its boot code as instructions, if it has any and the user asked for that."""
        record = place.record
        if self.shows_code and record and record.is_whole and "boot_code" in record.structure:
            return as_code(place)
        return place

    @property
    def volume(self) -> Volume | None:
        """The volume at the cursor or, failing that, the one last visited."""
        return self.place.volume or self.disk.find_volume(self._last_volume_id) or next(iter(self.disk.volumes), None)

    @property
    def file_order(self) -> FileOrder | None:
        """The file that the hex pane shows in order. There is none while the selection reaches outside it."""
        if not self.wants_file_order:
            return None
        followed = self._followed_now()
        if not (followed and self.cursor in followed):
            followed = self._followed = order_at(self.place)
        ends = (self.cursor,) if self.anchor is None else (self.cursor, self.anchor)
        return followed if followed and all(end in followed for end in ends) else None

    def _followed_now(self) -> FileOrder | None:
        """The file that was last shown in order, on the disk as it is now."""
        followed = self._followed
        knowledge = self.knowledge
        # Where a deleted file lay is judged by its content too, and must not shift under the keys.
        is_held = self.is_overtyping and followed and followed.entry.deleted
        if followed and knowledge != self._followed_knowledge and not is_held:
            self._followed = followed.on(self.shown_disk)
        self._followed_knowledge = None if is_held else knowledge
        return self._followed

    def follow(self, file_order: FileOrder) -> None:
        """Show this file, also where another has the same clusters."""
        self.wants_file_order = True
        self._followed = file_order
        self._followed_knowledge = self.knowledge
        # The cursor's place may have another owner now.
        self.moves += 1

    def stop_following(self) -> None:
        self.wants_file_order = False
        self.moves += 1

    @property
    def order(self) -> ByteOrder:
        """That of the hex pane. The cursor and the anchor always lie in it."""
        return self.file_order or disk_order(self.disk)

    @property
    def selection(self) -> Extent | None:
        """From its first byte on the disk to its last. In file order only `selected_extents` are selected."""
        if self.anchor is None:
            return None
        return Extent(min(self.anchor, self.cursor), abs(self.anchor - self.cursor) + 1)

    @property
    def selected_positions(self) -> range:
        """In `order`."""
        if self.anchor is None:
            return range(0)
        order = self.order
        first, last = sorted(order.position_of(end) or 0 for end in (self.anchor, self.cursor))
        return range(first, last + 1)

    @property
    def selected_extents(self) -> list[Extent]:
        """The selected bytes, in the order in which the hex pane shows them."""
        positions = self.selected_positions
        return self.order.extents_of(positions.start, len(positions))

    @property
    def is_checked(self) -> bool:
        return self._checked is not None and self._checked[0] is self.disk

    @property
    def damage(self) -> Damage:
        """The check's findings for the disk as it is now; until they arrive, those from opening it."""
        if self._checked and self.is_checked:
            return self._checked[1]
        if self._opening_damage is None or self._opening_damage[0] is not self.disk:
            self._opening_damage = self.disk, Damage(self.disk.findings)
        return self._opening_damage[1]

    def set_findings(self, disk: Disk, findings: list[Finding]) -> None:
        self._checked = disk, Damage(findings)

    def look_for_unfinished_commit(self) -> Commit | None:
        self.unfinished_commit = self.document.state.unfinished()
        return self.unfinished_commit

    def move(self, offset: int, extend: bool = False) -> None:
        if extend and self.anchor is None:
            self.anchor = self.cursor
        elif not extend and not self.is_selecting:
            self.anchor = None
        self.cursor = max(0, min(offset, self.document.size - 1))
        self.on_low_nibble = False
        self.moves += 1
        self.changed()

    def jump(self, offset: int, front_id: str | None = None) -> None:
        """A move that Backspace takes back. Any `front_id` but a found volume's shows the disk's own volumes."""
        start = (self.cursor, self.front_id)
        if front_id is not None:
            self.bring_to_front(front_id)
        if (offset, self.front_id) != start:
            self.back_places.append(start)
        self.move(offset)

    def bring_to_front(self, volume_id: str) -> None:
        is_found = any(volume.id == volume_id for volume in self.shown_disk.found_volumes)
        front_id = volume_id if is_found else ""
        if front_id != self.front_id:
            self._followed = None
        self.front_id = front_id

    def show_entry(self, volume: Volume, entry: Entry, jump: bool = False) -> None:
        volume.owners.remember(entry)
        offset = offset_for(volume, entry)
        if jump:
            self.jump(offset, volume.id)
        else:
            self.bring_to_front(volume.id)
            self.move(offset)

    def drop_selection(self) -> None:
        self.anchor = None
        self.is_selecting = False

    def apply(self, edit: Edit) -> bool:
        """Returns whether the edit changed any byte."""
        if not self.document.pending.done:
            self._before_edits = self.document.disk
        is_change = self.document.apply(edit)
        self.changed()
        return is_change
