"""Actions of the map."""

from fatview.ui.actions.action import Action

# fmt: off
ACTIONS = (
    Action("zoom-in", "Map", "+ =", "Zoom the map in", lambda _, shell: shell.panes.map.zoom_in()),
    Action("zoom-out", "Map", "-", "Zoom the map out", lambda _, shell: shell.panes.map.zoom_out()),
    Action("zoom-switch", "Map", "0", "Map the whole volume, or single clusters",
           lambda _, shell: shell.panes.map.switch_zoom()),
)
# fmt: on
