"""Actions of the map."""

from fatview.ui.actions.action import Action
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell


def _has_volume(session: Session) -> bool:
    return session.volume is not None


def _switch_free_data(session: Session, shell: PaneShell) -> None:
    pane = shell.panes.map
    pane.switch_free_data()
    if pane.shows_free_data and not pane.display:
        shell.panes.show(pane)


# fmt: off
ACTIONS = (
    Action("zoom-in", "Map", "+ =", "Zoom the map in", lambda _, shell: shell.panes.map.zoom_in(),
           applies=_has_volume),
    Action("zoom-out", "Map", "-", "Zoom the map out", lambda _, shell: shell.panes.map.zoom_out(),
           applies=_has_volume),
    Action("zoom-switch", "Map", "0", "Map the whole volume, single clusters, or the used part",
           lambda _, shell: shell.panes.map.switch_zoom(), applies=_has_volume),
    Action("free-data", "Map", "M", "Map which free clusters hold data", _switch_free_data, applies=_has_volume,
           search_words="unallocated leftover wiped"),
)
# fmt: on
