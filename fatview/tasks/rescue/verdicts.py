"""How far a rescued file can be trusted. docs/rescue.md has the verdicts in words."""

import codecs
import re
from typing import Literal, NamedTuple

from fatview.content.format import Format
from fatview.content.formats import formats_named, recognise
from fatview.content.source import Source
from fatview.disk.arranging.placing import Footing
from fatview.storage.device import BLOCK_SIZE
from fatview.tasks.rescue.rescued import Rescued
from fatview.text import with_article

Verdict = Literal["verified", "likely", "carved", "guessed", "damaged"]
VERDICTS: tuple[Verdict, ...] = ("verified", "likely", "carved", "guessed", "damaged")
_TEXT_EXTENSIONS = (".txt", ".csv", ".log", ".md", ".htm", ".html", ".xml", ".json", ".ini", ".srt", ".gpx", ".rtf")
# Text has none of these. It may have tabs, line and page breaks, DOS's end mark, and escapes.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")

# A small file lies within one cluster, and yet is not proven by its header alone.
_MOST_UNCHECKED_SHARE = 0.75
MEANINGS = {
    "verified": "whole, by the entry's size and the format's own structure",
    "likely": "nothing speaks against it, but the format gives no proof",
    "carved": "whole, but its name is gone",
    "guessed": "look at it",
    "damaged": "part is gone; what is left ends in .partial",
}


class Judgement(NamedTuple):
    verdict: Verdict
    # In words that follow "because".
    why: str


def judge(file: Rescued, content: Source | None = None) -> Judgement:
    """`content` is the file's, for a caller that has read it already."""
    if why := why_damaged(file):
        return Judgement("damaged", why)
    content = content or file.content
    head = content.read(0, BLOCK_SIZE)
    if format := recognise(head):
        return _by_format(file, format, content)
    placing = file.placing
    if file.entry.valid_size is not None and file.entry.valid_size < file.entry.size:
        return Judgement("guessed", f"only {file.entry.valid_size:,} of its bytes are marked as written")
    if file.source != "live" and file.entry.size and (named := formats_named(file.entry.name)):
        return Judgement("guessed", f"it does not begin as {with_article(named[0].title)} does")
    if file.source != "live" and len(head) == BLOCK_SIZE and len(set(head)) == 1:
        return Judgement("guessed", "it begins with a blank sector, which may have been erased")
    if file.source != "live" and file.entry.name.lower().endswith(_TEXT_EXTENSIONS) and not _may_be_text(head):
        return Judgement("guessed", "it is named as text, but does not begin as text does")
    if file.source != "live" and goes_on_past_its_end(file):
        return Judgement("guessed", f"{placing.why}, but other data goes straight on where it should end")
    return Judgement("likely" if placing.footing == Footing.FIRM else "guessed", placing.why)


def goes_on_past_its_end(file: Rescued) -> bool:
    """Most systems fill the rest of a file's last sector with zeros."""
    padding_size = -file.entry.size % BLOCK_SIZE
    return bool(padding_size) and any(file.volume.read(file.extents[-1].end, padding_size))


def _may_be_text(head: bytes) -> bool:
    return head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or not _CONTROL.search(head)


def why_damaged(file: Rescued) -> str:
    if not file.placing.is_whole:
        return file.placing.why
    snapshot = file.volume.snapshot
    extents = file.extents
    if sum(extent.size for extent in extents) < file.entry.size:
        return file.placing.why
    for extent in extents:
        if extent.end > min(snapshot.size, file.volume.limit):
            return "it reaches past the end of the image or its partition"
        if missing := snapshot.device.missing_ranges(extent.offset, extent.end):
            return f"sector {missing[0][0] // snapshot.device.sector_size:,} could not be read"
    return ""


def _by_format(file: Rescued, format: Format, content: Source) -> Judgement:
    placing = file.placing
    validation = placing.validation or format.validate(content)
    if not validation.is_sound:
        return Judgement("guessed", f"as {with_article(format.title)} it is not sound: {validation.why}")
    why = f"{placing.why}; {validation.why}"
    is_proven = validation.unchecked_size < min(file.volume.cluster_size, file.entry.size * _MOST_UNCHECKED_SHARE)
    if file.source == "carved":
        return Judgement("carved" if placing.footing == Footing.FIRM or is_proven else "guessed", why)
    if is_proven:
        return Judgement("likely" if placing.footing == Footing.SEARCHED else "verified", why)
    return Judgement("likely" if placing.footing == Footing.FIRM else "guessed", why)
