"""Rescue: offering it, starting and stopping its sweep, and saving what it has found."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.findings import Finding
from fatview.errors import Cancelled, InputError
from fatview.progress import Progress
from fatview.tasks.extract import caveats
from fatview.text import count, human_size
from fatview.ui.dialogs.file_picker import host_path, path_prompt
from fatview.ui.dialogs.simple import GAP, Answer, Notice
from fatview.ui.lines import Piece, sentence
from fatview.ui.rescue import VERDICT_LOOKS, Rescue, Stage, file_key, found_volume_words
from fatview.ui.session import Session
from fatview.ui.shell import Shell

if TYPE_CHECKING:
    from fatview.tasks.rescue.survey import Survey


class _Saved(NamedTuple):
    files: int
    files_from_earlier: int
    files_with_nothing_left: int
    # A sentence for each file that could not be written.
    problems: list[str]
    is_stopped: bool


def is_answer_to(finding: Finding) -> bool:
    return finding.code == "old-directories"


def is_called_for(session: Session) -> bool:
    has_old_directories = session.damage.counts["note"] and any(map(is_answer_to, session.damage.findings))
    return bool(session.rescue or has_old_directories or not session.disk.volumes)


def offer_once(session: Session) -> None:
    """As soon as the background work has seen old directories. It gives way to a warning or an error."""
    if session.has_offered_rescue or session.rescue or session.course:
        return
    finding = next(filter(is_answer_to, session.damage.findings), None)
    if finding and (session.message is None or session.message[1] == "note"):
        session.has_offered_rescue = True
        session.message = (f"The free space of {finding.volume} holds old directories: r rescues their files", "note")


def rescue(session: Session, shell: Shell) -> None:
    current = session.rescue
    if current is None or not current.fits(session.disk):
        session.front_id = ""
        session.rescue = Rescue(session.disk, session.moves)
        shell.tell("sweeping the disk for lost files; nothing is written, and you can go on", "note")
    elif current.survey is None:
        _offer_to_stop(session, shell, current)
    else:
        answers = {"s": Answer("Save them all", partial(ask_to_save, session, shell))}
        shell.open(Notice("Rescue", list(_summary(current, current.survey)), answers))


def _offer_to_stop(session: Session, shell: Shell, current: Rescue) -> None:
    def stop() -> None:
        if current.survey is None:
            session.rescue = None
            shell.tell("the sweep is stopped", "dim")
        else:
            shell.tell("the sweep has ended meanwhile; r shows what it found")

    body = [("The sweep is under way. The title bar shows how far it is.", "")]
    shell.open(Notice("Rescue", body, {"x": Answer("Stop it", stop)}, leave="Let it go on"))


def _summary(current: Rescue, survey: "Survey") -> Iterator[Piece]:
    for volume, number in Counter(file.volume for file in survey.files).items():
        what = found_volume_words(volume) if volume.is_found else f"the present {volume.type} volume"
        yield (f"{count(number, 'file')} in {volume.id}: {what}", "")
    yield GAP
    yield from _verdict_lines(current)
    if current.stage is not Stage.DONE:
        yield (f"{len(survey.files) - len(current.judgements):,} not judged yet; saving need not wait for that", "dim")


def _verdict_lines(current: Rescue) -> Iterator[Piece]:
    from fatview.tasks.rescue.verdicts import MEANINGS, VERDICTS

    counts = current.verdict_counts()
    for verdict in VERDICTS:
        if counts[verdict]:
            mark, style = VERDICT_LOOKS[verdict]
            yield (f"{mark} {counts[verdict]:,} {verdict}: {MEANINGS[verdict]}", style)


def ask_to_save(session: Session, shell: Shell) -> None:
    current = session.found
    if current is None or current.survey is None:
        is_sweeping = session.rescue and session.rescue.survey is None
        raise InputError("the sweep has not ended yet" if is_sweeping else "first press r to sweep the disk")
    survey = current.survey

    def read(typed: str) -> Callable[[], object]:
        folder = host_path(typed)
        if not folder:
            raise InputError("name a folder")
        current.folder = typed
        work = partial(_save, current, survey, folder)
        return partial(shell.run_job, "Saving rescued files", work, partial(_report, shell, current, folder))

    size = sum(extent.size for file in survey.files for extent in file.extents)
    task = (
        f"Save {count(len(survey.files), 'file')} ({human_size(size)}) and a report into this folder, "
        "which must be on another disk. Nothing there is overwritten."
    )
    intro = "\n\n".join([task, *map(sentence, caveats(current.disk.snapshot))])
    shell.open(path_prompt("Save rescued files", intro, read, value=current.folder, only_folders=True))


def _save(current: Rescue, survey: "Survey", folder: str, progress: Progress) -> _Saved:
    from fatview.tasks.rescue.saving import save_all

    files = 0
    files_from_earlier = 0
    files_with_nothing_left = 0
    problems = []
    is_stopped = False
    current.is_saving = True
    try:
        for row in save_all(current.disk, survey.files, folder, progress):
            current.judgements[file_key(row.file.volume, row.file.entry)] = row.judgement
            files += bool(row.host_path)
            files_from_earlier += row.is_from_earlier_run
            files_with_nothing_left += not (row.host_path or row.problem)
            if row.problem:
                problems.append(f"{row.file.volume.id}:{row.file.path}: {row.problem}")
    except Cancelled:
        is_stopped = True
    finally:
        current.is_saving = False
    return _Saved(files, files_from_earlier, files_with_nothing_left, problems, is_stopped)


def _report(shell: Shell, current: Rescue, folder: str, saved: _Saved) -> None:
    from fatview.tasks.rescue.report import REPORT_NAME

    earlier = f" ({saved.files_from_earlier:,} there already)" if saved.files_from_earlier else ""
    body = [(f"Saved {count(saved.files, 'file')} into {os.path.abspath(folder)}{earlier}.", "good")]
    if saved.files_with_nothing_left:
        body.append((f"Of {saved.files_with_nothing_left:,} more, nothing is left but the entry.", ""))
    if saved.is_stopped:
        body.append(("Stopped. Saving into the same folder goes on from here.", "warning"))
    else:
        body += [GAP, *_verdict_lines(current), GAP, (f"{REPORT_NAME} there lists each file with its verdict.", "dim")]
    body += [(problem, "error") for problem in saved.problems]
    shell.open(Notice("Rescued", body))
