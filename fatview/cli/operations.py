"""The commands that each ask for one operation, show its outcome, and commit it if told to."""

from argparse import Namespace
from collections.abc import Callable
from functools import wraps

from fatview.cli.changing import finish
from fatview.cli.opening import open_document
from fatview.cli.output import progress_line, say, warn
from fatview.cli.transfer import chosen_bytes
from fatview.document import Document
from fatview.errors import InputError, NameTaken
from fatview.tasks.operations import files, importing, raw_bytes
from fatview.tasks.operations import undelete as undeleting
from fatview.tasks.operations.label import set_label
from fatview.tasks.operations.outcome import Outcome


def operation_command(operate: Callable[[Document, Namespace], Outcome]) -> Callable[[Namespace], int]:
    @wraps(operate)
    def run(arguments: Namespace) -> int:
        with open_document(arguments) as document:
            with progress_line("Working"):
                outcome = operate(document, arguments)
                document.apply(outcome.edit)
            if not arguments.json:
                steps = [f"{number}. {step.why}" for number, step in enumerate(outcome.steps, 1)]
                for line in outcome.remarks or steps:
                    say(line)
            for warning in outcome.warnings:
                warn(f"warning: {warning}")
            if outcome.is_told_in_files:
                finish(document, arguments, most_sectors=0)
            else:
                finish(document, arguments)
        return 0

    return run


@operation_command
def import_file(document: Document, arguments: Namespace) -> Outcome:
    volume, directory = document.lookup.entry_at(arguments.location)
    try:
        return importing.import_paths(
            document.disk, volume, directory, arguments.paths, name=arguments.name, replace=arguments.replace
        )
    except NameTaken as clash:
        raise InputError(f"{clash}; --replace gives it the new content") from clash


@operation_command
def label(document: Document, arguments: Namespace) -> Outcome:
    volume = document.lookup.entry_at(arguments.location)[0] if arguments.location else document.disk.volume()
    return set_label(document.disk, volume, arguments.label)


@operation_command
def mkdir(document: Document, arguments: Namespace) -> Outcome:
    volume, parent = document.lookup.entry_at(arguments.location)
    return files.make_directory(document.disk, volume, parent, arguments.name)


@operation_command
def rename(document: Document, arguments: Namespace) -> Outcome:
    volume, entry = document.lookup.entry_at(arguments.location)
    return files.rename(document.disk, volume, entry, arguments.name)


@operation_command
def delete(document: Document, arguments: Namespace) -> Outcome:
    volume, entry = document.lookup.entry_at(arguments.location)
    return files.delete(document.disk, volume, entry)


@operation_command
def undelete(document: Document, arguments: Namespace) -> Outcome:
    volume, entry = document.lookup.entry_at(arguments.location, prefer_deleted=True)
    return undeleting.undelete(document.disk, volume, entry, arguments.name, typed_path=arguments.location)


@operation_command
def unformat(document: Document, arguments: Namespace) -> Outcome:
    # Not at the top, as they load numpy.
    from fatview.tasks.operations import unformat as unformatting
    from fatview.tasks.rescue.survey import survey_disk

    return unformatting.unformat(document.disk, survey_disk(document.disk), arguments.volume or "")


@operation_command
def load(document: Document, arguments: Namespace) -> Outcome:
    target, whole = chosen_bytes(document.lookup, arguments)
    return raw_bytes.load_bytes(document.disk, arguments.file, target, whole)
