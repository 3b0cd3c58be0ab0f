"""What every command does first."""

import shlex
from argparse import Namespace

from fatview.cli.output import progress_line, warn
from fatview.disk.options import Options
from fatview.document import Document
from fatview.errors import FatviewError
from fatview.storage.opening import open_device


def options_of(arguments: Namespace) -> Options:
    return Options.parse(arguments.offset, arguments.sector_size, arguments.fat_type, arguments.codepage)


def open_document(arguments: Namespace, path: str | None = None, announce: bool = True) -> Document:
    path, member = (arguments.image, arguments.member) if path is None else (path, arguments.other_member)
    options = options_of(arguments)
    with progress_line("Unpacking"):
        document = Document(open_device(path, member), options, arguments.read_only)
    if announce and document.device.remark:
        warn(document.device.remark)
    # A command that commits says the same in its refusal.
    if announce and not getattr(arguments, "commit", False):
        try:
            if commit := document.state.unfinished():
                warn(f"commit {commit.id} to {path} is unfinished; see: fatview recover {shlex.quote(path)}")
        except FatviewError as error:
            warn(str(error))
    return document
