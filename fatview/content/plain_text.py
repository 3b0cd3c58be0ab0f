"""Whether the start of a file is text, and in which encoding."""

import codecs
import unicodedata
from typing import NamedTuple

from fatview.text import marked_encoding, unicode_encoding

# Tabs, line and page ends, backspace, DOS's end of file, and the escape of coloured logs.
_USUAL_CONTROLS = frozenset("\t\n\r\f\b\x1a\x1b")
# Controls, private use and unassigned.
_ODD_CATEGORIES = ("Cc", "Co", "Cn")
# Random bytes have about one odd character in ten.
_MOST_ODD_SHARE = 0.02
# Only the start is judged, so that a file that turns into something else shows where it does.
_JUDGED_CHARACTERS = 1024
_TITLES = {
    "utf-8": "UTF-8",
    "utf-8-sig": "UTF-8 with a byte-order mark",
    "utf-16": "UTF-16 with a byte-order mark",
    "utf-32": "UTF-32 with a byte-order mark",
    "utf-16-le": "UTF-16, low byte first",
    "utf-16-be": "UTF-16, high byte first",
}


class PlainText(NamedTuple):
    # As it stands in the file; it must be cleaned before it is shown.
    text: str
    encoding_title: str


def read_text(start: bytes, codepage: str, is_whole: bool) -> PlainText | None:
    """Unless `is_whole`, the bytes may end in the middle of a character."""
    for encoding in _candidates(start, codepage, is_whole):
        # Loggers and editors leave zeros behind the text.
        text = codecs.getincrementaldecoder(encoding)("replace").decode(start, final=is_whole).rstrip("\0")
        if _reads_like_text(text[:_JUDGED_CHARACTERS]):
            title = _TITLES.get(encoding, f"code page {encoding.removeprefix('cp')}")
            return PlainText(text, "ASCII" if encoding == "utf-8" and text.isascii() else title)
    return None


def _candidates(start: bytes, codepage: str, is_whole: bool) -> list[str]:
    if marked := marked_encoding(start):
        return [marked]
    narrow = "utf-8" if _is_utf8(start, is_whole) else codepage
    wide = unicode_encoding(start)
    # Nearly any bytes are letters in UTF-16, so it takes a space or a line end, or else plain ASCII, to believe it.
    if wide and _has_words(start[: 2 * _JUDGED_CHARACTERS].decode(wide, "ignore")):
        return [narrow, wide]
    return [narrow]


def _is_utf8(data: bytes, is_whole: bool) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", is_whole)
    except UnicodeDecodeError:
        return False
    return True


def _has_words(text: str) -> bool:
    return text.isascii() or " " in text or "\n" in text


def _reads_like_text(text: str) -> bool:
    odd = sum(char not in _USUAL_CONTROLS and unicodedata.category(char) in _ODD_CATEGORIES for char in text)
    # Erased flash is one byte throughout, which a code page has a character for.
    is_filler = len(set(text)) == 1 and len(text) > 1 and not text.isascii()
    return bool(text) and "\0" not in text and not is_filler and odd <= _MOST_ODD_SHARE * len(text)
