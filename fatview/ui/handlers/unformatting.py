"""Putting a found volume back in place."""

from functools import partial

from fatview.errors import InputError
from fatview.tasks.operations.outcome import Outcome
from fatview.ui.dialogs.simple import GAP, Answer, Notice
from fatview.ui.handlers.operations import apply_outcome
from fatview.ui.lines import sentence
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def unformat(session: Session, shell: Shell) -> None:
    """The found volume that the panes show, or else the only one."""
    # Not at the top, as it loads numpy.
    from fatview.tasks.operations import unformat as unformatting

    survey = session.found.survey if session.found else None
    if survey is None:
        raise InputError("first press r to sweep the disk, and let the sweep end")
    work = partial(unformatting.unformat, session.disk, survey, session.front_id)
    shell.run_job("Building the volume", work, partial(_review, session, shell))


def _review(session: Session, shell: Shell, outcome: Outcome) -> None:
    summary, *details = outcome.remarks
    body = [(summary, ""), *((sentence(warning), "warning") for warning in outcome.warnings)]
    if details:
        body += [GAP, *((line, "") for line in details)]
    # The warnings have been shown here.
    accept = partial(apply_outcome, session, shell, outcome._replace(warnings=()))
    shell.open(Notice("Unformat", body, {"y": Answer("Make it a pending edit", accept)}, wide=True, leave="Cancel"))
