"""Actions of the panes."""

from functools import partial

from fatview.ui.actions.action import Action
from fatview.ui.handlers import arranging

_LIST_KEYS = "up down pageup pagedown home end"
_GRID_KEYS = f"left right {_LIST_KEYS}"
_SHIFTED_GRID_KEYS = " ".join(f"shift+{key}" for key in _GRID_KEYS.split())

# fmt: off
ACTIONS = (
    Action("next-pane", "Panes", "tab", "Next pane", lambda _, shell: shell.panes.show_next(1), hint="Pane"),
    Action("previous-pane", "Panes", "shift+tab", "Previous pane", lambda _, shell: shell.panes.show_next(-1)),
    Action("show-tree", "Panes", "1", "Partition tree", lambda _, shell: shell.panes.show(shell.panes.tree)),
    Action("show-hex", "Panes", "2", "Hex view", lambda _, shell: shell.panes.show(shell.panes.hex)),
    Action("show-fields", "Panes", "3", "Field panel", lambda _, shell: shell.panes.show(shell.panes.fields)),
    Action("show-map", "Panes", "4", "FAT chain map", lambda _, shell: shell.panes.show(shell.panes.map)),
    Action("show-summary", "Panes", "~ f2", "Summary of the disk", arranging.toggle_summary,
           search_words="overview home start info"),
    Action("fill-screen", "Panes", "5", "Let this pane fill the screen, or put it back", arranging.toggle_filling,
           search_words="maximize maximise zoom fullscreen"),
    Action("next-layout", "Panes", "|", "Next layout: three columns, two or one", arranging.next_layout),
    Action("split-left", "Panes", "ctrl+left alt+left", "Move the split to the left (or drag it)",
           partial(arranging.move_split, right=-2), search_words="resize"),
    Action("split-right", "Panes", "ctrl+right alt+right", "Move the split to the right",
           partial(arranging.move_split, right=2), search_words="resize"),
    Action("split-up", "Panes", "ctrl+up alt+up", "Move the split up", partial(arranging.move_split, down=-1),
           search_words="resize"),
    Action("split-down", "Panes", "ctrl+down alt+down", "Move the split down", partial(arranging.move_split, down=1),
           search_words="resize"),
    Action("summary-move", "Panes", f"{_LIST_KEYS} enter", "Summary: move, choose", pane="summary"),
    Action("tree-move", "Panes", _LIST_KEYS, "Tree: move", pane="tree"),
    Action("tree-fold", "Panes", "left right space", "Tree: close, open, switch", pane="tree"),
    Action("hex-move", "Panes", _GRID_KEYS, "Hex: move", pane="hex"),
    Action("hex-ends", "Panes", "ctrl+home ctrl+end", "Hex: first and last byte of the disk", pane="hex"),
    Action("hex-select", "Panes", _SHIFTED_GRID_KEYS, "Hex: select", pane="hex"),
    Action("fields-move", "Panes", _LIST_KEYS, "Fields: move", pane="fields"),
    Action("fields-neighbour", "Panes", "left right", "Fields: the structure before or after", pane="fields"),
    Action("map-move", "Panes", _GRID_KEYS, "Map: move", pane="map"),
)
# fmt: on
