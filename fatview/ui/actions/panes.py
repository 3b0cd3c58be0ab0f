"""Actions of the panes."""

from fatview.ui.actions.action import Action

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
