"""The one table of actions. Keys, the key hints, the help and the command palette all come from it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

from textual import events

from fatview.disk.links import follow
from fatview.ui.bars import Hint
from fatview.ui.dialogs.simple import Choice, Notice, Picker
from fatview.ui.handlers import (
    bookmarks,
    committing,
    comparing,
    editing,
    files,
    findings,
    guiding,
    history,
    navigation,
    operations,
    overtype,
    previewing,
    quitting,
    reloading,
    rescuing,
    scanning,
    searching,
    space,
    transfer,
    undeleting,
    unformatting,
    viewing,
)
from fatview.ui.lines import BLANK, Line, pad, wrap
from fatview.ui.session import Session
from fatview.ui.shell import FullShell, Shell

_KEY_NAMES = {
    "enter": "Enter",
    "escape": "Esc",
    "up": "↑",
    "down": "↓",
    "left": "←",
    "right": "→",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}
_HELP_INTRO = "The four panes show one place: move in any, and the others follow. Edits stay pending until you commit."
_HELP_KEYS_WIDTH = 20
_LIST_KEYS = "up down pageup pagedown home end"
_GRID_KEYS = f"left right {_LIST_KEYS}"
_SHIFTED_GRID_KEYS = " ".join(f"shift+{key}" for key in _GRID_KEYS.split())
# These only look around. Any other action is meant for the disk as it really is, and ends a walkthrough.
_GROUPS_WITHIN_WALKTHROUGH = ("Move", "Guide", "Panes")
_IDS_WITHIN_WALKTHROUGH = ("explain", "switch-theme")


class Action(NamedTuple):
    # Its name for good, whatever becomes of its keys, its title and its group.
    id: str
    group: str
    # Parted by spaces: printable keys as themselves, others by Textual's names.
    keys: str
    title: str
    # None hands the key to the focused pane.
    handler: Callable[[Session, FullShell], object] | None = None
    # The pane that must have the focus.
    pane: str = ""
    # Its word in the line of key hints.
    hint: str = ""
    # Whether the hints offer it now, and the palette first. Its key works regardless, and says why not.
    applies: Callable[[Session], object] = lambda session: True
    # Parted by spaces: what someone who needs it may type in the palette, which then lists it early.
    search_words: str = ""
    # Whether its hint is worth its room now, where that is less often than it applies.
    is_hinted: Callable[[Session], object] = lambda session: True

    def run(self, session: Session, shell: FullShell, key: str = "") -> None:
        if self.group not in _GROUPS_WITHIN_WALKTHROUGH and self.id not in _IDS_WITHIN_WALKTHROUGH:
            session.walkthrough = None
        if self.handler:
            self.handler(session, shell)
        else:
            shell.panes.current.press(key)

    @property
    def key_names(self) -> list[str]:
        return [_key_name(key) for key in self.keys.split()]


def _key_name(key: str) -> str:
    return key if len(key) == 1 else "+".join(_KEY_NAMES.get(part, part.title()) for part in key.split("+"))


def _has_link(session: Session) -> bool:
    return follow(session.disk, session.place) is not None


def _has_edits(session: Session) -> bool:
    return bool(session.document.pending.done)


def _has_file(session: Session) -> bool:
    return session.place.entry is not None


def _has_plain_file(session: Session) -> bool:
    entry = session.place.entry
    return entry is not None and entry.kind == "file"


def _has_deleted_file(session: Session) -> bool:
    entry = session.place.entry
    return entry is not None and entry.deleted and not _is_in_found_volume(session)


def _is_in_found_volume(session: Session) -> bool:
    volume = session.place.volume
    return volume is not None and volume.is_found


def _help_entry(action: Action, width: int) -> Iterator[Line]:
    names = action.key_names
    keys = " ".join(names)
    if len(keys) >= _HELP_KEYS_WIDTH - 1:
        keys = f"{names[0]} {names[1]} …"
    lead = (f" {pad(keys or 'palette', _HELP_KEYS_WIDTH)}", "key" if names else "faint")
    indent = _HELP_KEYS_WIDTH + 1
    for line in wrap(action.title, width - indent - 2):
        yield (lead, *line)
        lead = (" " * indent, "")


def _help_lines(width: int) -> Iterator[Line]:
    yield from wrap(_HELP_INTRO, width)
    for group, actions in groupby(ACTIONS, lambda action: action.group):
        yield BLANK
        yield ((group, "title focus"),)
        for action in actions:
            yield from _help_entry(action, width)


def show_help(session: Session, shell: Shell) -> None:
    shell.open(Notice("Help", _help_lines))


def show_palette(session: Session, shell: FullShell) -> None:
    """What does not apply now comes last and dimmed; running it says why."""

    def choice(action: Action, style: str) -> Choice:
        first_key = action.key_names[0] if action.keys else ""
        run = partial(action.run, session, shell)
        return Choice(((action.title, style),), run, aside=first_key, search_words=action.search_words)

    offered = [action for action in ACTIONS if action.handler not in (None, show_palette)]
    applying = [choice(action, "") for action in offered if action.applies(session)]
    others = [choice(action, "faint") for action in offered if not action.applies(session)]
    shell.open(Picker("Commands", applying + others, hints=[("Enter", "Run")]))


# fmt: off
ACTIONS = (
    Action("go-to", "Move", "g", "Go to a location", navigation.go_to, hint="Go to"),
    Action("follow-link", "Move", "enter", "Follow the link at the cursor (or double-click)", navigation.follow_link,
           hint="Follow", applies=_has_link),
    Action("go-back", "Move", "backspace", "Go back", navigation.go_back,
           hint="Back", applies=lambda session: session.back_places),
    Action("go-to-data", "Move", "d", "Go to the data of this entry or cluster", navigation.go_to_data,
           applies=_has_file),
    Action("previous-sector", "Move", "[", "Previous sector", partial(navigation.step_sector, step=-1)),
    Action("next-sector", "Move", "]", "Next sector", partial(navigation.step_sector, step=1)),
    Action("previous-cluster", "Move", "{", "Previous cluster of the chain", partial(navigation.step_cluster, step=-1),
           applies=_has_file),
    Action("next-cluster", "Move", "}", "Next cluster of the chain", partial(navigation.step_cluster, step=1),
           applies=_has_file),
    Action("search", "Move", "/", "Search for text, hex or UTF-16", searching.ask),
    Action("search-next", "Move", "n", "Find next", partial(searching.again, backwards=False)),
    Action("search-previous", "Move", "N", "Find previous", partial(searching.again, backwards=True)),
    Action("add-bookmark", "Move", "m", "Bookmark this place", bookmarks.add),
    Action("list-bookmarks", "Move", "b", "List the bookmarks", bookmarks.list_all),

    Action("edit-field", "Edit", "e", "Edit the field under the cursor", editing.edit_field,
           hint="Edit", applies=lambda session: session.place.field and not _is_in_found_volume(session)),
    Action("overtype", "Edit", "i", "Overtype bytes (Tab: other column; Esc: stop)", overtype.start),
    Action("undo", "Edit", "u ctrl+z", "Undo", editing.undo, hint="Undo", applies=_has_edits),
    Action("redo", "Edit", "ctrl+r ctrl+y", "Redo", editing.redo,
           applies=lambda session: session.document.pending.undone),
    Action("select", "Edit", "v", "Start or stop selecting (or Shift and an arrow, or drag)", editing.toggle_selecting),
    Action("copy", "Edit", "c ctrl+c", "Copy the selection or the field", editing.copy),
    Action("paste", "Edit", "p ctrl+v", "Paste over the bytes at the cursor", editing.paste,
           applies=lambda session: session.clipboard),
    Action("fill", "Edit", "f", "Fill the selection or the field", editing.fill),
    Action("let-go", "Edit", "escape", "Drop the selection, end 'View as', or leave a found volume", editing.let_go,
           applies=lambda session: session.selection or session.view_as or session.shown_disk.front),

    Action("commit", "Disk", "ctrl+s", "Review the pending edits and commit", committing.review,
           hint="Commit", applies=_has_edits),
    Action("history", "Disk", "H", "History: revert or recover a commit", history.list_commits),
    Action("reload", "Disk", "R f5", "Reload the disk", reloading.reload),
    Action("extract", "Disk", "x", "Extract this file or directory", files.extract, hint="Extract", applies=_has_file),

    Action("file-operations", "Files", "F", "File operations", operations.menu),
    *(Action(action_id, "Files", "", title, handler) for action_id, title, handler in operations.OPERATIONS),
    Action("step-through", "Files", "s", "Step through the last file operation", guiding.start_walkthrough,
           applies=lambda session: session.last_operation),

    Action("guide-next", "Guide", ">", "Go on, in a lesson or when stepping", guiding.go_on,
           applies=lambda session: session.has_guide),
    Action("guide-back", "Guide", "<", "Step back, or scroll a lesson's text", guiding.go_back,
           applies=lambda session: session.has_guide),
    Action("lesson-hint", "Guide", "h", "Lesson: show the hint", guiding.toggle_hint,
           applies=lambda session: session.course),
    Action("lesson-answer", "Guide", "A", "Lesson: answer the question", guiding.answer,
           applies=lambda session: session.course),

    Action("rescue", "Rescue", "r", "Rescue: recover photos and files after a format", rescuing.rescue,
           hint="Rescue", is_hinted=rescuing.is_called_for,
           search_words="formatted unformat photos pictures videos recovery carve erased"),
    Action("save-rescued", "Rescue", "", "Save all that rescue found into a folder", rescuing.ask_to_save,
           applies=lambda session: session.found),
    Action("unformat", "Rescue", "", "Unformat: put the found volume back in place", unformatting.unformat,
           applies=lambda session: session.found),
    Action("list-findings", "Rescue", "k !", "Check: list the findings, and repair them", findings.list_findings,
           hint="Findings"),
    Action("repair-all", "Rescue", "", "Repair everything that can be", findings.repair_all,
           applies=lambda session: session.damage.findings),
    Action("undelete", "Rescue", "U", "Undelete this file or directory in place", undeleting.undelete,
           hint="Undelete", applies=_has_deleted_file),
    Action("extract-with-deleted", "Rescue", "X", "Extract this directory with its deleted files",
           partial(files.extract, deleted=True)),
    Action("scan", "Rescue", "S", "Scan for lost partitions and volumes", scanning.scan),
    Action("save-bytes", "Rescue", "W", "Save a structure, field or selection to a file", transfer.save),
    Action("load-bytes", "Rescue", "L", "Load a structure, field or selection from a file", transfer.load),
    Action("save-image", "Rescue", "", "Save as raw image", transfer.save_image),

    Action("preview", "View", "P", "Preview this file: its text, picture or format", previewing.show,
           hint="Preview", applies=_has_plain_file),
    Action("explain", "View", "w", "Show the whole explanation", viewing.explain),
    Action("boot-code", "View", "B", "Show boot code as instructions", viewing.toggle_code),
    Action("compare", "View", "D", "What changed? Compare with another image, or across a reload", comparing.menu),
    Action("space", "View", "%", "Space: used, slack, fragmentation, other cluster sizes", space.show),
    Action("view-as", "View", "a", "View as: lay a structure over the cursor", viewing.view_as),
    Action("override", "View", "o", "Override offset, sector size, FAT type or code page", viewing.override),
    Action("open-volume", "View", "V", "Open a volume here", viewing.open_volume_here),
    Action("zoom-in", "View", "+ =", "Zoom the map in", lambda _, shell: shell.panes.map.zoom_in()),
    Action("zoom-out", "View", "-", "Zoom the map out", lambda _, shell: shell.panes.map.zoom_out()),
    Action("zoom-switch", "View", "0", "Map the whole volume, or single clusters",
           lambda _, shell: shell.panes.map.switch_zoom()),
    Action("switch-theme", "View", "t", "Switch between the dark and the light theme",
           lambda _, shell: shell.program.switch_theme()),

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

    Action("palette", "General", "ctrl+p :", "Command palette", show_palette, hint="Commands"),
    Action("help", "General", "? f1", "Help", show_help, hint="Help"),
    Action("quit", "General", "q", "Quit", quitting.quit_editor, hint="Quit"),
)
# fmt: on

_BY_KEY = {(action.pane, key): action for action in ACTIONS for key in action.keys.split()}


def action_for(event: events.Key, pane_id: str | None) -> Action | None:
    """The focused pane's own action for a key comes before a general one."""
    key = event.key
    if event.character and event.is_printable and key != "space":
        key = event.character
    return _BY_KEY.get((pane_id or "", key)) or _BY_KEY.get(("", key))


def hints_for(session: Session, pane_id: str | None) -> list[Hint]:
    if session.is_overtyping:
        return [
            Hint("Tab", "Hex column" if session.in_text_column else "Text column"),
            Hint("^Z", "Undo", "undo"),
            Hint("^S", "Commit", "commit"),
            Hint("Esc", "Stop overtyping"),
        ]
    hints = [Hint("+ - 0", "Zoom", "zoom-in")] if pane_id == "map" else []
    for action in ACTIONS:
        if action.hint and action.applies(session) and action.is_hinted(session):
            short_key_name = action.key_names[0].replace("Ctrl+", "^").replace("Backspace", "Bksp")
            hints.append(Hint(short_key_name, action.hint, action.id))
    return hints
