"""The panes together: where each stands, which has the focus, and what that one has chosen."""

from collections.abc import Callable

from textual.geometry import Region, Spacing
from textual.screen import Screen

from fatview.disk.entry import Entry
from fatview.disk.model import Fact
from fatview.disk.volume import Volume
from fatview.settings import Layout
from fatview.ui.panes.arrangement import Arrangement, Split
from fatview.ui.panes.body import Body
from fatview.ui.panes.fat_map import MapPane
from fatview.ui.panes.fields import FieldsPane
from fatview.ui.panes.guide import GuidePane
from fatview.ui.panes.hex import HexPane, row_width
from fatview.ui.panes.pane import FRAME, Pane
from fatview.ui.panes.staging import Stage
from fatview.ui.panes.summary import SummaryPane
from fatview.ui.panes.summary_lines import Offer
from fatview.ui.panes.tree import TreePane
from fatview.ui.panes.writes import WritesPane
from fatview.ui.session import Session

# Bytes a row, and whether they are set tightly.
_HEX_ROWS = ((32, False), (16, False), (16, True), (8, False), (4, False))
_GUIDE_WIDTH = 42
# Leaves all four panes, with 16 bytes a row, beside the guide.
_NARROWEST_WITH_GUIDE_BESIDE = 150
# The title bar and the two lines of the status bar.
_BAR_LINES = 3
_STATUS_LINES = 2
# With fewer lines left by a lesson, a step about the bytes has the hex pane alone.
_LOWEST_SHARED_AREA = 17


class Panes:
    def __init__(
        self, screen: Screen[None], session: Session, layout: Layout, offers: Callable[[], list[Offer]]
    ) -> None:
        self._screen = screen
        self._session = session
        self.layout = layout
        self.tree = TreePane(session)
        self.hex = HexPane(session)
        self.fields = FieldsPane(session)
        self.map = MapPane(session)
        self.summary = SummaryPane(session, offers)
        self.guide = GuidePane(session)
        self.writes = WritesPane(session)
        # In the order of Tab.
        self.focusable: tuple[Pane, ...] = (self.tree, self.hex, self.fields, self.map)
        self.body = Body((*self.focusable, self.summary, self.writes, self.guide), self._drag_split)
        # Whether the pane with the focus fills the screen.
        self.is_filled = False
        self.columns = 0
        # Where not all of the tree, the field panel and the map fit, the one that was last asked for.
        self._side_pane: Pane = self.fields
        # The summary stays until the cursor moves. This is the count of moves when it was opened.
        self._summary_moves: int | None = None
        self._stage = Stage(session)

    @property
    def current(self) -> Pane:
        focused = self._screen.focused
        return focused if isinstance(focused, Pane) else self.hex

    @property
    def shows_summary(self) -> bool:
        return self._summary_moves is not None

    def show(self, pane: Pane) -> None:
        if pane is self.summary:
            self._side_pane = self.fields
            self._summary_moves = self._session.moves
        elif pane in (self.hex, self.fields):
            self._summary_moves = None
        pane.display = True
        self._screen.set_focus(pane, scroll_visible=False)
        self.follow_focus()

    def show_next(self, step: int) -> None:
        if self.current is self.summary:
            self.show(self.tree if step > 0 else self.map)
            return
        index = self.focusable.index(self.current) + step
        self.show(self.focusable[index % len(self.focusable)])

    def close_summary(self) -> None:
        self._summary_moves = None
        if self.current is self.summary:
            self.show(self.hex)

    def follow_cursor(self) -> None:
        """Once the cursor has moved, the summary makes way for the panes that show it."""
        if self.shows_summary and self._summary_moves != self._session.moves:
            self.close_summary()

    def follow_focus(self) -> None:
        if self.current in (self.tree, self.fields, self.map):
            self._side_pane = self.current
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

    def follow_lesson(self) -> None:
        """Each step brings up the pane that it speaks of."""
        if not self._stage.set_if_new():
            return
        self.close_summary()
        wanted = next((pane for pane in self.focusable if pane.id == self._stage.pane_id), None)
        if wanted or self.current.is_covered:
            self.is_filled = False
            self._side_pane = self.fields
            self.show(wanted or self.fields)

    def guide_margin(self) -> Spacing:
        """The edge of the screen that dialogs leave free, for a lesson's text."""
        region = self.body.regions.get("guide")
        if region is None or self._session.course is None:
            return Spacing()
        return Spacing(right=region.width) if self.guide.is_beside else Spacing(bottom=region.height + _STATUS_LINES)

    def redraw(self) -> None:
        self.follow_lesson()
        self.follow_cursor()
        self.arrange(*self._screen.app.size)  # The guide's height follows its text.
        for pane in self.body.panes:
            pane.redraw()

    def move_split(self, right: int = 0, down: int = 0) -> bool:
        """The split at the focused pane's right or lower edge; failing that, the one at its other edge, if any."""
        self.arrange(*self._screen.app.size)
        region = self.body.regions[self.current.id or ""]
        touching = [split for split in self.body.splits if split.region.overlaps(region)]
        splits = [split for split in touching if split.is_upright == bool(right)]
        if splits:
            self._drag_split(max(splits, key=lambda split: split.region.offset), right or down)
        return bool(splits)

    def _drag_split(self, split: Split, cells: int) -> None:
        self.layout = split.moved(self.layout, cells)
        self._session.changed()

    def arrange(self, width: int, height: int) -> None:
        regions: dict[str, Region] = {}
        area = Region(0, 0, width, max(0, height - _BAR_LINES))
        if self._session.has_guide:
            area, regions["guide"] = self._split_off_guide(area)
        if self.writes.is_wanted:
            area, regions["writes"] = area.split_horizontal(-self.writes.wanted_height(area.height))
        hex_widths = [row_width(size, self._session.document.size, is_tight) + FRAME for size, is_tight in _HEX_ROWS]
        arrangement = Arrangement(self.layout, area, hex_widths, self._side_pane.id or "", self.shows_summary)
        self.columns = arrangement.columns
        is_cramped = arrangement.columns < 3 and area.height < _LOWEST_SHARED_AREA
        is_alone = self.is_filled or (is_cramped and self.current is self.hex and self._stage.pane_id == "hex")
        self.body.splits = [] if is_alone else arrangement.splits
        self.body.place(regions | ({self.current.id or "": area} if is_alone else arrangement.regions))
        for pane in self.body.panes:
            pane.fills_screen = self.is_filled

    def _split_off_guide(self, area: Region) -> tuple[Region, Region]:
        """Beside the panes where there is room, else under them."""
        self.guide.is_beside = area.width >= _NARROWEST_WITH_GUIDE_BESIDE and self._session.course is not None
        if self.guide.is_beside:
            return area.split_vertical(-_GUIDE_WIDTH)
        return area.split_horizontal(-min(self.guide.wanted_height(area.width), (area.height + _BAR_LINES) // 2))
