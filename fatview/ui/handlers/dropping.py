"""Taking one pending edit out, with those that build on it."""

from collections.abc import Callable
from functools import partial

from fatview.text import count
from fatview.ui.dialogs.review import MOST_LABELS
from fatview.ui.dialogs.simple import GAP, Answer, Choice, Notice, Picker
from fatview.ui.lines import Piece
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def choose_edit(session: Session, shell: Shell, then: Callable[[], object]) -> None:
    choices = [
        Choice(((f"{index + 1:>3}  ", "dim"), (edit.label, "")), partial(offer_drop, session, shell, index, then))
        for index, edit in enumerate(session.document.pending.done)
    ]
    shell.open(Picker("Drop which edit?", choices, hints=[("Enter", "Drop")], wide=True))


def offer_drop(session: Session, shell: Shell, index: int, then: Callable[[], object]) -> None:
    """`then` runs if it is dropped."""
    # Not at the top, as it loads numpy.
    from fatview.tasks.dependence import dependents

    document = session.document
    edits = list(document.pending.done)

    def drop(later_indexes: list[int]) -> None:
        # The latest first, so that an error on the way leaves no edit without what it builds on.
        for dropped in reversed([index, *later_indexes]):
            document.drop_edit(dropped)
        with_it = f", and {count(len(later_indexes), 'later edit')}" if later_indexes else ""
        shell.tell(f"Dropped: {edits[index].label}{with_it}")
        then()

    def ask(later_indexes: list[int]) -> None:
        body: list[Piece] = [(f"{index + 1}. {edits[index].label}", "title"), GAP]
        if later_indexes:
            builders = "A later edit builds" if len(later_indexes) == 1 else f"{len(later_indexes):,} later edits build"
            body.append((f"‼ {builders} on it, and must go with it:", "warning"))
            body += [(f"{later + 1}. {edits[later].label}", "") for later in later_indexes[:MOST_LABELS]]
            if len(later_indexes) > MOST_LABELS:
                body.append((f"and {len(later_indexes) - MOST_LABELS:,} more", "dim"))
            body.append(GAP)
        body.append(("Undo does not bring a dropped edit back.", "dim"))
        words = f"Drop these {len(later_indexes) + 1:,} edits" if later_indexes else "Drop it"
        # Not y, which a second press would pass on to the review's "Write".
        shell.open(Notice("Drop an edit", body, {"d": Answer(words, partial(drop, later_indexes))}, leave="Keep"))

    shell.run_job("Looking at the later edits", partial(dependents, document.disk, edits, index), ask)
