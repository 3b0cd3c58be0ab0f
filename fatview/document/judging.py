"""The Python API's check, repair and rescue. Their results are plain values, named as in the commands' JSON."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fatview.disk import findings
from fatview.disk.disk import Disk
from fatview.document.document import Document
from fatview.tasks import repair as repairing
from fatview.tasks.check.thorough import check_thoroughly
from fatview.tasks.destination import check_destination
from fatview.tasks.file_types import chosen_types, type_of
from fatview.tasks.rescue.examining import judge_all
from fatview.tasks.rescue.report import Row
from fatview.tasks.rescue.saving import save_all
from fatview.tasks.rescue.survey import survey_disk


class Finding(NamedTuple):
    code: str
    severity: str
    message: str
    offset: int
    volume: str | None
    # How many like findings this one stands for.
    occurrences: int
    repairable: bool


class Repair(NamedTuple):
    # The labels of its edits, each of which is an undo step.
    steps: list[str]
    # What it does to the files, in sentences.
    effects: list[str]
    warnings: list[str]
    # What a check still finds.
    left: list[Finding]


class RescuedFile(NamedTuple):
    volume: str
    path: str
    size: int
    source: str
    verdict: str
    why: str
    sha256: str | None
    # Each an offset and a size.
    runs: list[tuple[int, int]]
    saved_as: str | None
    # Why it could not be saved.
    problem: str | None


def _findings(disk: Disk, found: Iterable[findings.Finding]) -> list[Finding]:
    return [
        Finding(
            code=finding.code,
            severity=finding.severity,
            message=finding.message,
            offset=finding.offset,
            volume=finding.volume or None,
            occurrences=finding.occurrences,
            repairable=repairing.has_remedy(disk, finding),
        )
        for finding in found
    ]


def check(disk: Document) -> list[Finding]:
    """All that is wrong or odd, with the pending edits made."""
    return _findings(disk.disk, check_thoroughly(disk.disk))


def repair(disk: Document, only: Sequence[str] = ()) -> Repair:
    """Mend what a check finds, or only the findings with these codes, as pending edits."""
    plan = repairing.repair(disk.disk, [only] if isinstance(only, str) else only)
    for step in plan.steps:
        disk.apply(step.edit)
    effects = plan.effect.lines() if plan.steps else []
    return Repair([step.edit.label for step in plan.steps], effects, plan.warnings, _findings(plan.disk, plan.left))


def rescue(
    disk: Document, folder: str | os.PathLike[str] | None = None, *, types: Sequence[str] | None = None
) -> list[RescuedFile]:
    """Every file that can be had, or those with these extensions. They are saved if there is a folder."""
    wanted = None if types is None else chosen_types(types if isinstance(types, str) else ",".join(types))
    if folder is not None:
        check_destination(disk.device, os.fspath(folder))
    files = [file for file in survey_disk(disk.disk).files if wanted is None or type_of(file.entry.name) in wanted]
    rows = save_all(disk.disk, files, os.fspath(folder)) if folder is not None and files else judge_all(files)
    return [_rescued(row) for row in rows]


def _rescued(row: Row) -> RescuedFile:
    file = row.file
    return RescuedFile(
        volume=file.volume.id,
        path=file.path,
        size=file.entry.size,
        source=file.source,
        verdict=row.judgement.verdict,
        why=row.judgement.why,
        sha256=row.sha256 or None,
        runs=[(extent.offset, extent.size) for extent in file.extents],
        saved_as=row.host_path or None,
        problem=row.problem or None,
    )
