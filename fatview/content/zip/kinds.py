"""Which kind of document a ZIP archive is, and what it says of itself."""

import html
import re
from contextlib import suppress
from datetime import datetime
from itertools import islice

from fatview.content.coverage import Flaw
from fatview.content.format import Description
from fatview.content.inflating import inflate_start
from fatview.content.source import Source
from fatview.content.walking import Reader
from fatview.content.wording import known_facts, parse_time
from fatview.content.zip import records
from fatview.content.zip.records import Member

TITLE = "ZIP archive"
# By a member that only this kind has. The first that fits counts.
_BY_MEMBER = {
    b"word/vbaProject.bin": ("Word document with macros", "docm"),
    b"word/document.xml": ("Word document", "docx"),
    b"xl/workbook.bin": ("Excel binary workbook", "xlsb"),
    b"xl/vbaProject.bin": ("Excel workbook with macros", "xlsm"),
    b"xl/workbook.xml": ("Excel workbook", "xlsx"),
    b"ppt/vbaProject.bin": ("PowerPoint presentation with macros", "pptm"),
    b"ppt/presentation.xml": ("PowerPoint presentation", "pptx"),
    b"visio/document.xml": ("Visio drawing", "vsdx"),
    b"FixedDocumentSequence.fdseq": ("XPS document", "xps"),
    b"3D/3dmodel.model": ("3MF model", "3mf"),
    b"AndroidManifest.xml": ("Android app", "apk"),
    b"META-INF/MANIFEST.MF": ("Java archive", "jar"),
    b"doc.kml": ("KMZ map", "kmz"),
}
# By the content of the member `mimetype`.
_BY_MEDIA_TYPE = {
    "application/vnd.oasis.opendocument.text": ("OpenDocument text", "odt"),
    "application/vnd.oasis.opendocument.spreadsheet": ("OpenDocument spreadsheet", "ods"),
    "application/vnd.oasis.opendocument.presentation": ("OpenDocument presentation", "odp"),
    "application/vnd.oasis.opendocument.graphics": ("OpenDocument drawing", "odg"),
    "application/epub+zip": ("EPUB book", "epub"),
    "application/x-krita": ("Krita picture", "kra"),
    "image/openraster": ("OpenRaster picture", "ora"),
}
EXTENSIONS = ("zip", *(extension for _, extension in (*_BY_MEMBER.values(), *_BY_MEDIA_TYPE.values())), "cbz")
_MOST_MEMBERS = 10_000
_LONGEST_METADATA = 64 << 10


def describe(source: Source) -> Description:
    reader = Reader(source)
    ending = records.find_ending(reader)
    members: dict[bytes, Member] = {}
    with suppress(Flaw):
        listing = records.central_members(reader, ending) if ending else records.local_members(reader)
        for member, _ in islice(listing, _MOST_MEMBERS):
            members[member.name] = member
    by_member = next((kind for name, kind in _BY_MEMBER.items() if name in members), (TITLE, "zip"))
    title, extension = _BY_MEDIA_TYPE.get(_text(reader, members.get(b"mimetype")).strip(), by_member)

    metadata = ""
    if extension != "zip":
        names = (name for name in members if name in (b"docProps/core.xml", b"meta.xml") or name.endswith(b".opf"))
        metadata = _text(reader, members.get(next(names, b"")))
    facts = {"Members": f"{ending.member_count:,}" if ending else "", "Author": _element(metadata, "dc:creator")}
    if any(member.is_encrypted for member in members.values()):
        facts["Encrypted"] = "yes"
    when = parse_time(_element(metadata, "dcterms:modified") or _element(metadata, "dc:date"))
    when = when or _time(max((member.stamp for member in members.values()), default=0))
    return Description(title, extension, known_facts(facts), when, name=_element(metadata, "dc:title"))


def _text(source: Source, member: Member | None) -> str:
    if member is None or member.is_encrypted:
        return ""
    try:
        _, start = records.local_member(source, member.header_offset)
    except Flaw:
        return ""
    if member.method == records.STORED:
        data = source.read(start, min(member.packed_size, _LONGEST_METADATA))
    else:
        data = inflate_start(source.read(start, _LONGEST_METADATA), _LONGEST_METADATA, is_bare=True)
    return data.decode("utf-8", "replace")


def _element(xml: str, name: str) -> str:
    match = re.search(f"<{name}(?: [^<>]*)?>([^<]{{1,500}})</", xml)
    return html.unescape(match[1]).strip() if match else ""


def _time(stamp: int) -> datetime | None:
    """Writers that keep no times put the first day of 1980."""
    date, time = divmod(stamp, 0x10000)
    years = date >> 9
    with suppress(ValueError):
        if years:
            return datetime(1980 + years, date >> 5 & 15, date & 31, time >> 11, time >> 5 & 63, 2 * (time & 31))
    return None
