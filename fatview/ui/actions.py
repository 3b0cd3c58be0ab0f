"""The one table of actions. Keys, the key hints, the help and the command palette all come from it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from textual import events

from fatview.disk.links import follow
from fatview.ui.dialogs.simple import Choice, Notice, Picker
from fatview.ui.handlers import (
    committing,
    comparing,
    editing,
    files,
    guiding,
    navigation,
    operations,
    overtype,
    rescue,
    transfer,
    viewing,
)
from fatview.ui.lines import BLANK, Line, pad, wrap

if TYPE_CHECKING:
    from fatview.ui.editor import Editor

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
_LIST_KEYS = "up down pageup pagedown home end"


class Action(NamedTuple):
    group: str
    # Parted by spaces: printable keys as themselves, others by Textual's names.
    keys: str
    title: str
    # None hands the key to the focused pane.
    handler: "Callable[[Editor], object] | None"
    # The pane that must have the focus.
    pane: str = ""
    # Its word in the line of key hints.
    hint: str = ""
    # Whether the hints offer it now, and the palette first. Its key works regardless, and says why not.
    applies: "Callable[[Editor], object]" = lambda editor: True

    def run(self, editor: "Editor", key: str = "") -> None:
        if editor.guide.walkthrough and self.group not in ("Move", "Guide", "Panes") and self.keys not in ("w", "t"):
            guiding.end_walkthrough(editor)  # Anything else is meant for the disk as it really is.
        if self.handler:
            self.handler(editor)
        else:
            editor.pane.press(key)

    @property
    def key_names(self) -> list[str]:
        return [_key_name(key) for key in self.keys.split()]


def _key_name(key: str) -> str:
    return key if len(key) == 1 else "+".join(_KEY_NAMES.get(part, part.title()) for part in key.split("+"))


def _has_edits(editor: "Editor") -> object:
    return editor.document.pending.done


def _has_file(editor: "Editor") -> object:
    return editor.session.place.entry


def _has_deleted_file(editor: "Editor") -> object:
    entry = editor.session.place.entry
    return entry and entry.deleted


def _show_pane(index: int, editor: "Editor") -> None:
    editor.show_pane(editor.panes[index])


def show_help(editor: "Editor") -> None:
    def lines(width: int) -> Iterator[Line]:
        yield from wrap(_HELP_INTRO, width)
        for group, actions in groupby(ACTIONS, lambda action: action.group):
            yield from (BLANK, ((group, "title focus"),))
            for action in actions:
                names = action.key_names
                keys = " ".join(names) if len(" ".join(names)) < 19 else f"{names[0]} {names[1]} …"
                lead = (f" {pad(keys or 'palette', 20)}", "key" if names else "faint")
                for line in wrap(action.title, width - 23):
                    yield (lead, *line)
                    lead = (" " * 21, "")

    editor.open(Notice("Help", lines))


def show_palette(editor: "Editor") -> None:
    """What does not apply now comes last and dimmed; running it says why."""
    offered = [(each, bool(each.applies(editor))) for each in ACTIONS if each.handler not in (None, show_palette)]
    choices = [
        Choice(((each.title, "" if applies else "faint"),), partial(each.run, editor), " ".join(each.key_names[:1]))
        for each, applies in sorted(offered, key=lambda pair: not pair[1])
    ]
    editor.open(Picker("Commands", choices, [("Enter", "Run")]))


# fmt: off
ACTIONS = (
    Action("Move", "g", "Go to a location", navigation.go_to, hint="Go to"),
    Action("Move", "enter", "Follow the link at the cursor (or double-click)", navigation.follow_link,
           hint="Follow", applies=lambda editor: follow(editor.session.disk, editor.session.place) is not None),
    Action("Move", "backspace", "Go back", navigation.go_back, hint="Back",
           applies=lambda editor: editor.session.back_offsets),
    Action("Move", "d", "Go to the data of this entry or cluster", navigation.go_to_data, applies=_has_file),
    Action("Move", "[", "Previous sector", partial(navigation.step_sector, step=-1)),
    Action("Move", "]", "Next sector", partial(navigation.step_sector, step=1)),
    Action("Move", "{", "Previous cluster of the chain", partial(navigation.step_cluster, step=-1), applies=_has_file),
    Action("Move", "}", "Next cluster of the chain", partial(navigation.step_cluster, step=1), applies=_has_file),
    Action("Move", "/", "Search for text, hex or UTF-16", navigation.ask_search),
    Action("Move", "n", "Find next", partial(navigation.search_again, backwards=False)),
    Action("Move", "N", "Find previous", partial(navigation.search_again, backwards=True)),
    Action("Move", "m", "Bookmark this place", navigation.add_bookmark),
    Action("Move", "b", "List the bookmarks", navigation.list_bookmarks),

    Action("Edit", "e", "Edit the field under the cursor", editing.edit_field, hint="Edit",
           applies=lambda editor: editor.session.place.field),
    Action("Edit", "i", "Overtype bytes (Tab: other column; Esc: stop)", overtype.start),
    Action("Edit", "u ctrl+z", "Undo", editing.undo, hint="Undo", applies=_has_edits),
    Action("Edit", "ctrl+r ctrl+y", "Redo", editing.redo, applies=lambda editor: editor.document.pending.undone),
    Action("Edit", "v", "Start or stop selecting (or Shift and an arrow, or drag)", editing.toggle_selecting),
    Action("Edit", "c ctrl+c", "Copy the selection or the field", editing.copy),
    Action("Edit", "p ctrl+v", "Paste over the bytes at the cursor", editing.paste,
           applies=lambda editor: editor.session.clipboard),
    Action("Edit", "f", "Fill the selection or the field", editing.fill),
    Action("Edit", "escape", "Drop the selection, or end 'View as'", editing.let_go,
           applies=lambda editor: editor.session.selection or editor.session.view_as),

    Action("Disk", "ctrl+s", "Review the pending edits and commit", committing.review, hint="Commit",
           applies=_has_edits),
    Action("Disk", "H", "History: revert or recover a commit", committing.history),
    Action("Disk", "R f5", "Reload the disk", committing.reload),
    Action("Disk", "x", "Extract this file or directory", files.extract, hint="Extract", applies=_has_file),

    Action("Files", "F", "File operations", operations.menu),
    *(Action("Files", "", title, handler) for title, handler in operations.OPERATIONS),
    Action("Files", "s", "Step through the last file operation", guiding.start_walkthrough,
           applies=lambda editor: editor.last_operation),

    Action("Guide", ">", "Go on, in a lesson or when stepping", guiding.go_on,
           applies=lambda editor: editor.guide.display),
    Action("Guide", "<", "Step back, or scroll a lesson's text", guiding.go_back,
           applies=lambda editor: editor.guide.display),
    Action("Guide", "h", "Lesson: show the hint", guiding.hint, applies=lambda editor: editor.guide.course),
    Action("Guide", "A", "Lesson: answer the question", guiding.answer, applies=lambda editor: editor.guide.course),

    Action("Rescue", "k !", "Check: list the findings, and repair them", rescue.list_findings, hint="Findings"),
    Action("Rescue", "", "Repair everything that can be", rescue.repair_all,
           applies=lambda editor: editor.session.damage.findings),
    Action("Rescue", "U", "Undelete this file or directory in place", rescue.undelete, hint="Undelete",
           applies=_has_deleted_file),
    Action("Rescue", "X", "Extract this directory with its deleted files", partial(files.extract, deleted=True)),
    Action("Rescue", "S", "Scan for lost partitions and volumes", rescue.scan),
    Action("Rescue", "W", "Save a structure, field or selection to a file", transfer.save),
    Action("Rescue", "L", "Load a structure, field or selection from a file", transfer.load),
    Action("Rescue", "", "Save as raw image", transfer.save_image),

    Action("View", "w", "Show the whole explanation", viewing.explain),
    Action("View", "B", "Show boot code as instructions", viewing.toggle_code),
    Action("View", "D", "What changed? Compare with another image, or across a reload", comparing.menu),
    Action("View", "%", "Space: used, slack, fragmentation, other cluster sizes", comparing.space),
    Action("View", "a", "View as: lay a structure over the cursor", viewing.view_as),
    Action("View", "o", "Override offset, sector size, FAT type or code page", viewing.override),
    Action("View", "V", "Open a volume here", viewing.open_volume_here),
    Action("View", "+ =", "Zoom the map in", lambda editor: editor.map_pane.change_zoom(1)),
    Action("View", "-", "Zoom the map out", lambda editor: editor.map_pane.change_zoom(-1)),
    Action("View", "0", "Map the whole volume, or single clusters", lambda editor: editor.map_pane.change_zoom(0)),
    Action("View", "t", "Switch between the dark and the light theme", viewing.switch_theme),

    Action("Panes", "tab", "Next pane", partial(navigation.next_pane, step=1), hint="Pane"),
    Action("Panes", "shift+tab", "Previous pane", partial(navigation.next_pane, step=-1)),
    Action("Panes", "1", "Partition tree", partial(_show_pane, 0)),
    Action("Panes", "2", "Hex view", partial(_show_pane, 1)),
    Action("Panes", "3", "Field panel", partial(_show_pane, 2)),
    Action("Panes", "4", "FAT chain map", partial(_show_pane, 3)),
    Action("Panes", _LIST_KEYS, "Tree: move", None, "tree"),
    Action("Panes", "left right space", "Tree: close, open, switch", None, "tree"),
    Action("Panes", f"left right {_LIST_KEYS}", "Hex: move", None, "hex"),
    Action("Panes", "ctrl+home ctrl+end", "Hex: first and last byte of the disk", None, "hex"),
    Action("Panes", " ".join(f"shift+{key}" for key in f"left right {_LIST_KEYS}".split()), "Hex: select", None, "hex"),
    Action("Panes", _LIST_KEYS, "Fields: move", None, "fields"),
    Action("Panes", "left right", "Fields: the structure before or after", None, "fields"),
    Action("Panes", f"left right {_LIST_KEYS}", "Map: move", None, "map"),

    Action("General", "ctrl+p :", "Command palette", show_palette, hint="Commands"),
    Action("General", "? f1", "Help", show_help, hint="Help"),
    Action("General", "q", "Quit", committing.quit_editor, hint="Quit"),
)
# fmt: on

_BY_KEY = {(action.pane, key): action for action in ACTIONS for key in action.keys.split()}


def action_for(editor: "Editor", event: events.Key) -> Action | None:
    key = event.character if event.is_printable and event.key != "space" else event.key
    return _BY_KEY.get((editor.pane.id or "", key or "")) or _BY_KEY.get(("", key or ""))


def hints_for(editor: "Editor") -> list[tuple[str, str]]:
    if editor.session.is_overtyping:
        other = "Hex" if editor.session.in_text_column else "Text"
        return [("Tab", f"{other} column"), ("^Z", "Undo"), ("^S", "Commit"), ("Esc", "Stop overtyping")]
    offered = (action for action in ACTIONS if action.hint and action.applies(editor))
    hints = [
        (action.key_names[0].replace("Ctrl+", "^").replace("Backspace", "Bksp"), action.hint) for action in offered
    ]
    return [("+ - 0", "Zoom"), *hints] if editor.pane is editor.map_pane else hints
