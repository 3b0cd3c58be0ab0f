"""The panes together: where each stands, which has the focus, and what that one has chosen."""

from textual.containers import Container, Horizontal, Vertical
from textual.screen import Screen

from fatview.disk.entry import Entry
from fatview.disk.model import Fact
from fatview.disk.volume import Volume
from fatview.ui.panes.fat_map import MapPane
from fatview.ui.panes.fields import FieldsPane
from fatview.ui.panes.guide import GuidePane
from fatview.ui.panes.hex import HexPane, row_width
from fatview.ui.panes.pane import FRAME, Pane
from fatview.ui.panes.tree import TreePane
from fatview.ui.panes.writes import WritesPane
from fatview.ui.session import Session

# In cells, frames included. Below the narrowest, ordinary names and values are cut.
_NARROWEST_TREE = 24
_WIDEST_TREE = 44
_NARROWEST_FIELDS = 44
_NARROWEST_LONE_SIDE_PANE = 30
# The hex pane takes 16 bytes a row or more only once the side panes have this much to spare.
_SIDE_PANES_SPARE = 6
# On a lower screen, such as 80 by 24, the map would leave the hex pane too few rows.
_LOWEST_WITH_MAP = 26
_LOWEST_MAP = 9
_GUIDE_WIDTH = 42
# Leaves the tree, the fields and 8 bytes a row beside the guide.
_NARROWEST_WITH_GUIDE_BESIDE = 157
# The title bar and the two lines of the status bar.
_BAR_LINES = 3


class Panes:
    def __init__(self, screen: Screen[None], session: Session) -> None:
        self._screen = screen
        self._session = session
        self.tree = TreePane(session)
        self.hex = HexPane(session)
        self.fields = FieldsPane(session)
        self.map = MapPane(session)
        self.guide = GuidePane(session)
        self.writes = WritesPane(session)
        # In the order of Tab.
        self.focusable: tuple[Pane, ...] = (self.tree, self.hex, self.fields, self.map)
        self._middle = Vertical(self.hex, self.map, id="middle")
        panes = Horizontal(self.tree, self._middle, self.fields, id="panes")
        self.body = Container(panes, self.writes, self.guide, id="body")
        # Where only one of the tree and the field panel fits, the one that was last asked for.
        self._side_pane: Pane = self.fields

    @property
    def current(self) -> Pane:
        focused = self._screen.focused
        return focused if isinstance(focused, Pane) else self.hex

    def show(self, pane: Pane) -> None:
        if pane in (self.tree, self.fields):
            self._side_pane = pane
        pane.display = True
        self._screen.set_focus(pane, scroll_visible=False)
        self.follow_focus()

    def show_next(self, step: int) -> None:
        index = self.focusable.index(self.current) + step
        self.show(self.focusable[index % len(self.focusable)])

    def follow_focus(self) -> None:
        if self.current is not self.hex:
            self._session.is_overtyping = False
        self.arrange(*self._screen.app.size)
        self._session.changed()

    def chosen_file(self) -> tuple[Volume, Entry] | None:
        """If the tree has the focus, its current file or directory. A volume stands for its root."""
        self.tree.sync()
        if self.current is not self.tree:
            return None
        node = self.tree.node
        if not node.volume or (node.entry and node.entry.kind not in ("file", "dir")):
            return None
        return node.volume, node.entry or node.volume.root

    def chosen_fact(self) -> Fact | None:
        """If the field panel has the focus and is on a derived value, that value."""
        self.fields.sync()
        row = self.fields.row
        return row.fact if row and self.current is self.fields else None

    def redraw(self) -> None:
        if self.guide.display or self._session.has_guide or self.writes.display or self.writes.is_wanted:
            self.arrange(*self._screen.app.size)  # The guide's height follows its text.
        for pane in (*self.focusable, self.writes, self.guide):
            pane.redraw()

    def arrange(self, width: int, height: int) -> None:
        width, height = self._place_guide(width, height)
        self.writes.display = self.writes.is_wanted
        if self.writes.display:
            self.writes.styles.height = self.writes.wanted_height(height)
            height -= self.writes.wanted_height(height)
        shows_both_sides = width >= self._hex_width(8) + _NARROWEST_TREE + _NARROWEST_FIELDS
        hex_width = self._fitting_hex_width(width, shows_both_sides)
        self._middle.styles.width = hex_width
        self.tree.display = shows_both_sides or self._side_pane is self.tree
        self.fields.display = shows_both_sides or self._side_pane is self.fields
        self.tree.styles.width = _tree_width(width - hex_width) if shows_both_sides else "1fr"
        self.map.display = height >= _LOWEST_WITH_MAP or self.current is self.map
        self.map.styles.height = max(_LOWEST_MAP, height // 4)

    def _hex_width(self, bytes_per_row: int) -> int:
        return row_width(bytes_per_row, self._session.document.size) + FRAME

    def _fitting_hex_width(self, width: int, shows_both_sides: bool) -> int:
        if shows_both_sides:
            room = width - _NARROWEST_TREE - _NARROWEST_FIELDS
            if room >= self._hex_width(16):
                room -= _SIDE_PANES_SPARE
        else:
            room = width - _NARROWEST_LONE_SIDE_PANE
        for bytes_per_row in (32, 16, 8):
            if self._hex_width(bytes_per_row) <= room:
                return self._hex_width(bytes_per_row)
        return self._hex_width(8 if shows_both_sides else 4)

    def _place_guide(self, width: int, height: int) -> tuple[int, int]:
        """Beside the panes where there is room, else under them. Returns the room that is left."""
        guide = self.guide
        guide.display = self._session.has_guide
        guide.is_beside = width >= _NARROWEST_WITH_GUIDE_BESIDE and self._session.course is not None
        if not guide.display:
            return width, height
        if guide.is_beside:
            guide.styles.dock = "right"
            guide.styles.width = _GUIDE_WIDTH
            guide.styles.height = height - _BAR_LINES
            return width - _GUIDE_WIDTH, height
        guide_height = min(guide.wanted_height(width), height // 2)
        guide.styles.dock = "bottom"
        guide.styles.width = width
        guide.styles.height = guide_height
        return width, height - guide_height


def _tree_width(room_for_both_sides: int) -> int:
    share = room_for_both_sides * 3 // 8
    return max(_NARROWEST_TREE, min(share, _WIDEST_TREE, room_for_both_sides - _NARROWEST_FIELDS))
