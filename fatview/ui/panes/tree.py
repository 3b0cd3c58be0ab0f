"""The partition tree."""

from typing import NamedTuple

from fatview.disk.entry import Entry
from fatview.disk.findings import Severity
from fatview.disk.model import Kind, Region
from fatview.disk.partitions.table import Partition
from fatview.disk.volume import Volume
from fatview.text import human_size
from fatview.ui.canvas import scrolled_to, step_for
from fatview.ui.damage import MARKS, Damage, worst
from fatview.ui.lines import BLANK, Line, line_width, spread
from fatview.ui.panes.outline import Key, Node, entry_key, flatten, keys_to
from fatview.ui.panes.pane import Pane, Scroll, View
from fatview.ui.rescue import found_volume_words, verdict_look
from fatview.ui.session import Session

# The arrow in front of a node, and its space.
_TOGGLE_WIDTH = 2
# A gap before the size, and a damage mark with its gap after it.
_ROOM_AROUND_SIZE = 3


class _Label(NamedTuple):
    name: Line
    # A size or a remark, shown if there is room.
    aside: str
    severity: Severity | None
    verdict: str = ""


class TreePane(Pane):
    digit = "1"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "tree")
        self.nodes: list[Node] = []
        self.index = 0
        self._top = 0
        self._index_by_key: dict[Key, int] = {}
        self._built_for: object = None
        self._synced_for: object = None
        self._shown: object = None
        # The number of the last move made from here. The tree does not follow that: two nodes may share an offset.
        self._own_move = -1
        self._open_keys: set[Key] = {(partition.id,) for partition in session.disk.partitions if partition.extended}
        if volume := session.volume:
            self._open_keys |= {(volume.id,), entry_key(volume, ())}

    @property
    def node(self) -> Node:
        return self.nodes[self.index]

    @property
    def _content(self) -> object:
        """Deleted directories fill in when the background work has found them."""
        disk = self.session.disk
        return disk, self.session.found, sum(volume.cache.recoveries is not None for volume in disk.volumes)

    def is_open(self, node: Node) -> bool:
        return node.can_open and node.key in self._open_keys

    def _rebuild(self) -> None:
        current_key = self.node.key if self.nodes else ()
        self.nodes = flatten(self.session.disk, self.session.shown_disk.found_volumes, self._open_keys)
        self._built_for = self._content
        self._index_by_key = {node.key: index for index, node in enumerate(self.nodes)}
        self.index = self._index_by_key.get(current_key, min(self.index, len(self.nodes) - 1))

    def sync(self) -> None:
        """Open the way to the cursor, and make the deepest node on it current."""
        session = self.session
        state = (session.knowledge, session.moves)
        if state == self._synced_for:
            return
        self._synced_for = state
        keys = [] if self._own_move == session.moves else keys_to(session.disk, session.place)
        ancestor_keys = keys[:-1]
        if self._built_for != self._content or not self._open_keys.issuperset(ancestor_keys):
            self._open_keys.update(ancestor_keys)
            self._rebuild()
        self.index = next((self._index_by_key[key] for key in reversed(keys) if key in self._index_by_key), self.index)

    def view(self, width: int, height: int) -> View:
        self.sync()
        if self._shown != (shown := (self.session.moves, self.index, height)):
            self._shown = shown
            self._top = scrolled_to(self.index, self._top, height, len(self.nodes))
        self._top = max(0, min(self._top, len(self.nodes) - height))
        lines = [self._line(index, width) for index in range(self._top, min(self._top + height, len(self.nodes)))]
        return View("Disk", lines, scroll=Scroll(self._top, height, len(self.nodes)))

    def _indent(self, node: Node) -> int:
        """The tree slides left where the current node would be indented by over a quarter of the width."""
        slide = max(0, self.node.depth - self.inner_width // 4)
        return max(0, node.depth - slide)

    def _line(self, index: int, width: int) -> Line:
        node = self.nodes[index]
        name, aside, severity, verdict = self._label(node)
        left = ((" " * self._indent(node) + self._toggle(node), "dim"), *name)
        right: Line = ((f" {MARKS[severity]}", f"title {severity}"),) if severity else BLANK
        aside_style = "faint"
        if verdict:
            mark, aside_style = verdict_look(verdict)
            aside = verdict
            right = right or ((f" {mark}", aside_style),)
        if aside and line_width(left) + len(aside) + _ROOM_AROUND_SIZE <= width:
            right = ((aside, aside_style), *(right or ((" ", ""),)))
        if index != self.index:
            return spread(left, right, width)
        return spread(left, right, width, "lit" if self.is_focused else "row title")

    def _toggle(self, node: Node) -> str:
        marks = ""
        if node.can_open:
            marks += "▾" if self.is_open(node) else "▸"
        if node.entry and node.entry.deleted:
            marks += "✗"
        return marks.ljust(_TOGGLE_WIDTH)

    def _label(self, node: Node) -> _Label:
        damage = self.session.damage
        if node.volume and node.entry:
            return self._entry_label(node.volume, node.entry, self.is_open(node))
        if node.region:
            return _region_label(node.region, damage)
        if node.partition:
            return self._partition_label(node.partition, node.volume)
        assert node.volume is not None
        if node.volume.is_found:
            return _Label(_titled(node.volume.id, found_volume_words(node.volume)), "found", None)
        name = _titled(node.volume.id, f"{node.volume.type} {node.volume.label}")
        return _Label(name, human_size(node.volume.size), damage.worst_by_volume.get(node.volume.id))

    def _entry_label(self, volume: Volume, entry: Entry, is_open: bool) -> _Label:
        name = "/" if entry.is_root else entry.name or "(blank)"
        style = "slack" if entry.deleted else {"dir": "directory", "file": ""}.get(entry.kind, "dim")
        damage = self.session.damage
        # A closed directory answers for all that is under it.
        severity = worst(damage.of_entry(entry.offset)) if is_open else damage.worst_by_entry.get(entry.offset)
        found = self.session.found
        judgement = found.judgement_of(volume, entry) if found else None
        verdict = judgement.verdict if judgement else _certainty(volume, entry)
        return _Label(((name, style),), _entry_aside(entry), severity, verdict)

    def _partition_label(self, partition: Partition, volume: Volume | None) -> _Label:
        damage = self.session.damage
        if volume:
            words = f"{volume.type} {volume.label}"
        else:
            words = self.session.disk.content_of(partition) or partition.type_name
        in_table = damage.between(partition.record.offset, partition.record.end)
        severity = damage.worst_by_volume.get(partition.id) or worst(in_table)
        return _Label(_titled(partition.id, words), human_size(partition.size), severity)

    def select(self, index: int) -> None:
        self.index = max(0, min(index, len(self.nodes) - 1))
        node = self.node
        if node.volume and node.entry:
            self.session.show_entry(node.volume, node.entry)
        elif node.volume and node.volume.is_found:
            self.session.show_entry(node.volume, node.volume.root)
        else:
            self.session.bring_to_front("")
            self.session.move(node.offset)
        self._own_move = self.session.moves

    def toggle(self) -> None:
        if self.node.can_open:
            self._open_keys ^= {self.node.key}
            self._rebuild()
            self._own_move = self.session.moves
            self.session.changed()

    def open_current(self) -> bool:
        """Returns whether there was a closed node to open."""
        self.sync()
        is_closed = self.node.can_open and not self.is_open(self.node)
        if is_closed:
            self.toggle()
        return is_closed

    def press(self, key: str) -> None:
        self.sync()
        is_open = self.is_open(self.node)
        if key == "space" or (key == "left" and is_open):
            self.toggle()
        elif key == "left":
            self._select_parent()
        elif key == "right" and is_open:
            self.select(self.index + 1)
        elif key == "right":
            self.open_current()
        elif step := step_for(key, page=self.inner_height - 1, total=len(self.nodes)):
            self.select(self.index + step)

    def _select_parent(self) -> None:
        depth = self.node.depth
        ancestors = (index for index in reversed(range(self.index)) if self.nodes[index].depth < depth)
        self.select(next(ancestors, self.index))

    def click(self, x: int, y: int, is_drag: bool) -> None:
        index = self._top + y
        if is_drag or index >= len(self.nodes):
            return
        is_on_toggle = x < self._indent(self.nodes[index]) + _TOGGLE_WIDTH
        self.select(index)
        self._shown = (self.session.moves, self.index, self.inner_height)  # What was clicked stays put.
        if is_on_toggle:
            self.toggle()

    def scroll_lines(self, lines: int) -> None:
        self._top += lines


def _titled(volume_id: str, words: str) -> Line:
    return ((f"{volume_id} ", "title link"), (words, "title"))


def _certainty(volume: Volume, entry: Entry) -> str:
    """Of a deleted file's recovery, once the background work has it."""
    is_known = entry.state == "deleted" and entry.kind in ("file", "dir") and volume.cache.recoveries is not None
    return volume.owners.recovery(entry).certainty if is_known and not volume.is_found else ""


def _entry_aside(entry: Entry) -> str:
    if entry.state == "past end":
        return entry.state
    if entry.kind in ("label", "system"):
        return entry.kind
    return human_size(entry.size) if entry.kind == "file" else ""


def _region_label(region: Region, damage: Damage) -> _Label:
    style = "field3" if region.kind in (Kind.TABLE, Kind.BOOT, Kind.FAT) else "dim"
    size = "" if region.structure else human_size(region.size)
    # What is wrong in the data area shows on the files.
    severity = None if region.kind == Kind.DATA else worst(damage.between(region.offset, region.end))
    return _Label(((region.name, style),), size, severity)
