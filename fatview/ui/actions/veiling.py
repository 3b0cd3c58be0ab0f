"""Which actions a lesson's step by hand allows. Any other is refused, so that a new one gives nothing away."""

from fatview.ui.session import Session

_OPEN_GROUPS = ("Guide", "Panes", "General")
# Of those, this tells of the whole disk.
_CLOSED_IDS = ("show-summary",)
_OPEN_IDS = (
    *("go-to", "go-back", "previous-sector", "next-sector", "add-bookmark", "list-bookmarks"),
    *("select", "let-go", "undo", "redo", "explain", "switch-theme"),
)
_IDS_BY_TOOL = {
    "links": ("follow-link", "go-to-data", "previous-cluster", "next-cluster", "find-file"),
    "search": ("search", "search-next", "search-previous", "list-hits", "skip-blank", "skip-blank-back"),
    "map": ("zoom-in", "zoom-out", "zoom-switch"),
    "edit": ("edit-field", "overtype", "copy", "paste", "fill", "commit"),
}


def is_withheld(session: Session, action_id: str, group: str, pane_id: str) -> bool:
    veil = session.veil
    if veil is None:
        return False
    if veil.covers(pane_id) or action_id in _CLOSED_IDS:
        return True
    field = session.place.field
    if action_id == "edit-field" and field and veil.hides(field.name):
        return True  # Its dialog shows the value.
    is_lent = any(action_id in _IDS_BY_TOOL[tool] for tool in veil.tools)
    return not (is_lent or group in _OPEN_GROUPS or action_id in _OPEN_IDS)
