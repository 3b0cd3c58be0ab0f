"""The commands that open the editor. No other command loads Textual."""

import sys
from argparse import Namespace

from fatview.cli.opening import open_document, options_of
from fatview.cli.output import emit, say, warn
from fatview.disk.options import Options
from fatview.document import Document
from fatview.errors import FatviewError


def _run(arguments: Namespace, document: Document | None) -> int:
    location = getattr(arguments, "at", None)
    offset = document.offset_of(location) if document and location is not None else None
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise FatviewError("the editor needs a terminal; 'fatview --help' lists the commands that do not")
    from fatview.ui.app import FatviewApp

    app = FatviewApp(document, offset, options_of(arguments), arguments.read_only)
    if parting_words := app.run_guarded():
        warn(parting_words)
    return 2 if app.return_code else 0


def open_editor(arguments: Namespace) -> int:
    if arguments.image is None:
        return _run(arguments, None)
    with open_document(arguments, announce=False) as document:
        return _run(arguments, document)


def demo(arguments: Namespace) -> int:
    from fatview.learn.demo import START_LOCATION, build_demo
    from fatview.learn.throwaway import throwaway

    if arguments.save is None:
        if arguments.at is None and options_of(arguments) == Options():
            arguments.at = START_LOCATION
        with throwaway(build_demo(), "demo.img", options_of(arguments), arguments.read_only) as document:
            return _run(arguments, document)
    builder = build_demo()
    builder.save(arguments.save)
    if arguments.json:
        emit(path=arguments.save, size=builder.document.size)
    else:
        say(f"Saved the demo disk as {arguments.save}")
    return 0
