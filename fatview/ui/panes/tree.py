"""The partition tree."""

from fatview.disk.findings import Severity
from fatview.disk.model import Kind
from fatview.text import human_size
from fatview.ui.canvas import scrolled_to, step_for
from fatview.ui.damage import MARKS, worst
from fatview.ui.lines import BLANK, Line, line_width, spread
from fatview.ui.panes.outline import Key, Node, entry_key, flatten, keys_to
from fatview.ui.panes.pane import Pane, View
from fatview.ui.session import Session


class TreePane(Pane):
    digit = "1"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "tree")
        self.nodes: list[Node] = []
        self.index = 0
        self._open_keys: set[Key] = set()
        self._index_by_key: dict[Key, int] = {}
        self._built_for: object = None
        self._known: object = None
        self._own_move = -1
        self._shown: object = None
        self._top = 0
        self._open_keys.update((partition.id,) for partition in session.disk.partitions if partition.extended)
        if volume := session.volume:
            self._open_keys |= {(volume.id,), entry_key(volume, ())}

    @property
    def node(self) -> Node:
        return self.nodes[self.index]

    @property
    def _content(self) -> object:
        """Deleted directories fill in when the background work has found them."""
        return self.session.disk, sum(each.cache.recoveries is not None for each in self.session.disk.volumes)

    def is_open(self, node: Node) -> bool:
        return node.can_open and node.key in self._open_keys

    def _rebuild(self) -> None:
        key = self.node.key if self.nodes else None
        self.nodes, self._built_for = flatten(self.session.disk, self._open_keys), self._content
        self._index_by_key = {node.key: index for index, node in enumerate(self.nodes)}
        self.index = self._index_by_key.get(key or (), min(self.index, len(self.nodes) - 1))

    def sync(self) -> None:
        session = self.session
        if (known := (session.knowledge, session.moves)) == self._known:
            return
        self._known = known
        keys = [] if self._own_move == session.moves else keys_to(session.disk, session.place)
        if self._built_for != self._content or not self._open_keys.issuperset(keys[:-1]):
            self._open_keys.update(keys[:-1])
            self._rebuild()
        self.index = next((self._index_by_key[key] for key in reversed(keys) if key in self._index_by_key), self.index)

    def view(self, width: int, height: int) -> View:
        self.sync()
        if self._shown != (shown := (self.session.moves, self.index, height)):
            self._shown, self._top = shown, scrolled_to(self.index, self._top, height, len(self.nodes))
        self._top = max(0, min(self._top, len(self.nodes) - height))
        lines = [self._line(index, width) for index in range(self._top, min(self._top + height, len(self.nodes)))]
        return View("Disk", lines, "", (self._top, height, len(self.nodes)))

    def _indent(self, node: Node) -> int:
        """Deep nodes slide left, so that their names stay in view."""
        return max(0, node.depth - max(0, self.node.depth - (self.size.width - 2) // 4))

    def _line(self, index: int, width: int) -> Line:
        node = self.nodes[index]
        label, size, severity = self._describe(node)
        toggle = ("▾ " if node.key in self._open_keys else "▸ ") if node.can_open else "  "
        if node.entry and node.entry.deleted:
            toggle = toggle[0] + "✗" if node.can_open else "✗ "
        left = ((" " * self._indent(node) + toggle, "dim"), *label)
        right: Line = ((f" {MARKS[severity]}", f"title {severity}"),) if severity else BLANK
        if size and line_width(left) + len(size) + 3 <= width:
            right = ((size, "faint"), *(right or ((" ", ""),)))
        return spread(left, right, width, ("lit" if self.is_focused else "row title") if index == self.index else "")

    def _describe(self, node: Node) -> tuple[Line, str, Severity | None]:
        damage, entry, volume, partition = self.session.damage, node.entry, node.volume, node.partition
        if entry:
            ink = (
                "slack"
                if entry.deleted
                else "directory"
                if entry.kind == "dir"
                else ""
                if entry.kind == "file"
                else "dim"
            )
            remark = (
                entry.state if entry.state == "past end" else entry.kind if entry.kind in ("label", "system") else ""
            )
            size = remark or (human_size(entry.size) if entry.kind == "file" else "")
            severity = (
                worst(damage.of_entry(entry.offset)) if self.is_open(node) else damage.worst_by_entry.get(entry.offset)
            )
            return (("/" if entry.is_root else entry.name or "(blank)", ink),), size, severity
        if region := node.region:
            ink = "field3" if region.kind in (Kind.TABLE, Kind.BOOT, Kind.FAT) else "dim"
            size = "" if region.structure else human_size(region.size)
            return (
                ((region.name, ink),),
                size,
                None if region.kind == Kind.DATA else worst(damage.between(region.offset, region.end)),
            )
        id = partition.id if partition else volume.id if volume else ""
        severity = damage.worst_by_volume.get(id)
        if partition:
            severity = severity or worst(damage.between(partition.record.offset, partition.record.end))
            words = (
                f"{volume.type} {volume.label}"
                if volume
                else self.session.disk.content_of(partition) or partition.type_name
            )
            return ((f"{id} ", "title link"), (words, "title")), human_size(partition.size), severity
        words = f"{volume.type} {volume.label}" if volume else ""
        return ((f"{id} ", "title link"), (words, "title")), human_size(volume.size) if volume else "", severity

    def select(self, index: int) -> None:
        self.index = max(0, min(index, len(self.nodes) - 1))
        node = self.node
        if node.volume and node.entry:
            self.session.show_entry(node.volume, node.entry)
        else:
            self.session.move(node.offset)
        self._own_move = self.session.moves

    def toggle(self) -> None:
        if self.node.can_open:
            self._open_keys ^= {self.node.key}
            self._rebuild()
            self._own_move = self.session.moves
            self.session.changed()

    def press(self, key: str) -> None:
        self.sync()
        node = self.node
        is_open = self.is_open(node)
        if key == "space" or (key == "right" and node.can_open and not is_open) or (key == "left" and is_open):
            self.toggle()
        elif key == "left":
            parents = (index for index in range(self.index, -1, -1) if self.nodes[index].depth < node.depth)
            self.select(next(parents, self.index))
        elif key != "right" or is_open:
            self.select(self.index + (step_for(key, self.inner_height - 1, len(self.nodes)) or 1))

    def enter(self) -> int | bool:
        self.sync()
        if self.node.can_open and not self.is_open(self.node):
            self.toggle()
            return True
        return False

    def click(self, x: int, y: int, is_drag: bool) -> None:
        if self._top + y < len(self.nodes) and not is_drag:
            on_toggle = x < self._indent(self.nodes[self._top + y]) + 2
            self.select(self._top + y)
            self._shown = (self.session.moves, self.index, self.inner_height)  # What was clicked stays put.
            if on_toggle:
                self.toggle()

    def scroll_lines(self, lines: int) -> None:
        self._top += lines
