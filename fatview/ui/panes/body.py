"""The widget that holds the panes. It puts each in its place, and notices when a split is dragged."""

from collections.abc import Callable, Mapping, Sequence

from textual import events
from textual.containers import Container
from textual.geometry import Offset, Region

from fatview.ui.canvas import LEFT_BUTTON
from fatview.ui.panes.arrangement import Split
from fatview.ui.panes.pane import Pane


class Body(Container):
    ALLOW_SELECT = False

    def __init__(self, panes: Sequence[Pane], move_split: Callable[[Split, int], None]) -> None:
        super().__init__(*panes, id="body")
        self.panes = panes
        self.splits: Sequence[Split] = ()
        self._move_split = move_split
        self.regions: Mapping[str, Region] = {}
        # The split as it was when the button went down, and where that was.
        self._held: tuple[Split, Offset] | None = None

    def place(self, regions: Mapping[str, Region]) -> None:
        """By the panes' ids. Those that have no region are hidden."""
        if regions == self.regions:
            return
        self.regions = regions
        for pane in self.panes:
            region = regions.get(pane.id or "")
            pane.display = region is not None
            if region is not None:
                pane.styles.offset = region.offset
                pane.styles.width = region.width
                pane.styles.height = region.height

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """A pane has seen it first, and has taken the mouse if it was on its scroll bar."""
        if event.button != LEFT_BUTTON or self.app.mouse_captured:
            return
        point = event.screen_offset - self.region.offset
        if split := next((split for split in self.splits if split.region.contains(*point)), None):
            self._held = split, event.screen_offset

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if event.button != LEFT_BUTTON:
            self.on_mouse_up()
        elif self._held:
            split, start = self._held
            distance = event.screen_offset - start
            self._move_split(split, distance.x if split.is_upright else distance.y)

    def on_mouse_up(self) -> None:
        self._held = None
