"""rescue."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence

from fatview.cli.opening import open_document
from fatview.cli.output import FAILED, emit, progress_line, say, say_table, warn
from fatview.disk.found_volume import CARVED
from fatview.errors import InputError
from fatview.tasks.destination import check_destination
from fatview.tasks.extract import caveats
from fatview.tasks.file_types import chosen_types, type_of
from fatview.tasks.rescue.examining import judge_all
from fatview.tasks.rescue.report import REPORT_NAME, Row
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.saving import save_all
from fatview.tasks.rescue.survey import Survey, survey_traces
from fatview.tasks.rescue.sweep import sweep
from fatview.tasks.rescue.verdicts import MEANINGS, VERDICTS
from fatview.text import count, human_size


def rescue(arguments: Namespace) -> int:
    if not arguments.folder and not arguments.list:
        raise InputError("name a FOLDER to save the files into, or give --list")
    types = None if arguments.type is None else chosen_types(arguments.type)
    with open_document(arguments) as document:
        disk = document.disk
        if not arguments.list:
            check_destination(disk.snapshot.device, arguments.folder)
        with progress_line("Step 1 of 3: reading the disk") as progress:
            traces = sweep(disk.snapshot, progress)
        with progress_line("Step 2 of 3: laying out files", shows_share=False) as progress:
            survey = survey_traces(disk, traces, progress)
        del traces
        files = [file for file in survey.files if types is None or type_of(file.entry.name) in types]
        if not files:
            reason = survey.why_nothing or f"None of the {count(len(survey.files), 'file')} is of that type."
            (warn if arguments.json else say)(reason)
            return 0
        for caveat in caveats(disk.snapshot):
            warn(caveat)
        if not arguments.json:
            _print_volumes(survey, files)
        with progress_line("Step 3 of 3: " + ("checking files" if arguments.list else "saving files")) as progress:
            rows = judge_all(files, progress) if arguments.list else save_all(disk, files, arguments.folder, progress)
            return _print_rows(rows, arguments)


def _print_volumes(survey: Survey, files: Sequence[Rescued]) -> None:
    rows = []
    for volume, number in Counter(file.volume for file in files).items():
        if volume.type == CARVED:
            what = "files with no entry"
        else:
            state = "old" if volume in survey.volumes else "present"
            what = f"{state} {volume.type} volume, clusters of {human_size(volume.cluster_size)}"
        rows.append((volume.id, count(number, "file"), what))
    say_table(rows, right_aligned=(1,))


def _print_rows(rows: Iterable[Row], arguments: Namespace) -> int:
    verdicts: Counter[str] = Counter()
    totals: Counter[str] = Counter()
    for row in rows:
        file = row.file
        verdicts[row.judgement.verdict] += 1
        totals.update(saved=bool(row.host_path), earlier=row.is_from_earlier_run, failed=bool(row.problem))
        if arguments.json:
            emit(**row.values())
        elif arguments.list:
            say(f"{row.judgement.verdict:8}  {file.source:7}  {file.entry.size:>13,}  {file.volume.id}:{file.path}")
        if row.problem:
            warn(f"{file.volume.id}:{file.path}: {row.problem}")
    if not arguments.json:
        say()
        given = [verdict for verdict in VERDICTS if verdicts[verdict]]
        say_table([(f"{verdicts[verdict]:,}", verdict, MEANINGS[verdict]) for verdict in given], right_aligned=(0,))
        if not arguments.list:
            earlier = f" ({totals['earlier']:,} were there already)" if totals["earlier"] else ""
            report = os.path.join(arguments.folder, REPORT_NAME)
            say(f"Saved {count(totals['saved'], 'file')} into {arguments.folder}{earlier}. Each is listed in {report}.")
    return FAILED if totals["failed"] else 0
