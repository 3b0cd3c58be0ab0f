"""Searching the disk's bytes."""

from functools import partial

from fatview.tasks.search import Hit, Query, search
from fatview.ui.dialogs.search import SearchDialog
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def ask(session: Session, shell: Shell) -> None:
    def start(query: Query) -> None:
        session.query = query
        _search(session, shell, query, start_offset=session.cursor, backwards=False)

    last_text = session.query.text if session.query else ""
    shell.open(SearchDialog(last_text, session.disk.options.codepage, start))


def again(session: Session, shell: Shell, backwards: bool) -> None:
    if session.query is None:
        ask(session, shell)
        return
    start_offset = session.cursor if backwards else session.cursor + 1
    _search(session, shell, session.query, start_offset, backwards)


def _search(session: Session, shell: Shell, query: Query, start_offset: int, backwards: bool) -> None:
    def arrive(hit: Hit | None) -> None:
        if hit is None:
            shell.tell(f"'{query.text}' is nowhere on the disk", "warning")
            return
        session.drop_selection()
        session.jump(hit.offset)
        session.anchor = hit.offset + hit.size - 1
        went_round = hit.offset >= start_offset if backwards else hit.offset < start_offset
        if went_round:
            shell.tell(f"found after going round the {'start' if backwards else 'end'} of the disk", "note")

    work = partial(search, session.disk.snapshot, query, start_offset, backwards)
    shell.run_job(f"Searching for {query.text}", work, arrive)
