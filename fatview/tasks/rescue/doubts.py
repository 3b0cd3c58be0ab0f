"""Reading a found volume as any other, with the doubts that `rescue` would have about each file."""

from collections.abc import Callable
from functools import partial

from fatview.disk.entry import Entry
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.survey import Survey
from fatview.tasks.rescue.verdicts import Judgement, judge


def doubt_by_verdict(survey: Survey, judgement_of: Callable[[Rescued], Judgement] = judge) -> None:
    """From now on a found file is judged when it is read, and is in doubt only if it is guessed or damaged."""
    for volume in survey.volumes:
        files = {file.entry.offset: file for file in survey.files if file.volume is volume}
        volume.doubt_by_content = partial(_doubt, files, judgement_of)


def _doubt(files: dict[int, Rescued], judgement_of: Callable[[Rescued], Judgement], entry: Entry) -> str | None:
    if entry.offset not in files:
        return None
    judgement = judgement_of(files[entry.offset])
    return judgement.why if judgement.verdict in ("guessed", "damaged") else ""
