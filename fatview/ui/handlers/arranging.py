"""Choosing which panes are in view, and how large."""

from fatview.settings import Layout
from fatview.ui.keys import Keymap
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell

_LAYOUT_WORDS = {1: "one column", 2: "two columns", 3: "three columns"}


def toggle_summary(session: Session, shell: PaneShell) -> None:
    panes = shell.panes
    if panes.current is panes.summary:
        panes.close_summary()
    else:
        panes.show(panes.summary)


def toggle_filling(session: Session, shell: PaneShell) -> None:
    shell.panes.is_filled = not shell.panes.is_filled
    if shell.panes.is_filled:
        shell.tell(f"{session.part(Keymap).name_of('fill-screen')} brings the other panes back", "note")


def move_split(session: Session, shell: PaneShell, right: int = 0, down: int = 0) -> None:
    if not shell.panes.move_split(right, down):
        shell.tell(f"this pane has no neighbour {'beside' if right else 'above or below'} it", "dim")


def next_layout(session: Session, shell: PaneShell) -> None:
    """One column fewer, and from one round to as many as fit. The splits go back to where they were at first."""
    panes = shell.panes
    panes.is_filled = False
    panes.layout = Layout(columns=panes.columns - 1 or max(_LAYOUT_WORDS))
    panes.redraw()
    shell.tell(_LAYOUT_WORDS[panes.columns], "note")
