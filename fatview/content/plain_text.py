"""Whether the start of a file is text, and in which encoding."""

import codecs
import re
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
    "shift_jis": "Shift JIS",
    "gbk": "GBK",
    "big5": "Big5",
    "euc_kr": "EUC-KR",
    "koi8-r": "KOI8-R",
    "mac_roman": "Mac Roman",
}
# Those to try by eye: no few lines tell them apart for certain.
OTHER_ENCODINGS = (
    "utf-8", "cp1252", "cp437", "cp850", "cp1250", "cp852", "cp1251", "cp866", "koi8-r", "shift_jis", "gbk", "big5",
    "euc_kr", "mac_roman", "utf-16-le", "utf-16-be",
)  # fmt: skip
# Where DOS wrote in one of these, Windows writes in the other.
_WESTERN_DOS = ("cp437", "cp850", "cp858")
_WESTERN_WINDOWS = "cp1252"
# What Western words have: an accented letter in the right case beside a plain one, or a typographer's apostrophe.
_LIKELY_SPELLING = re.compile(r"(?<=[A-Za-z])[ß-öø-ÿ]|(?<![a-z])[À-ÖØ-Þß-öø-ÿ](?=[a-z])|(?<=[A-Za-z])’(?=[a-z])")


class PlainText(NamedTuple):
    # As it stands in the file; it must be cleaned before it is shown.
    text: str
    encoding_title: str


def read_text(start: bytes, codepage: str, is_whole: bool) -> PlainText | None:
    """Unless `is_whole`, the bytes may end in the middle of a character."""
    for encoding in _candidates(start, codepage, is_whole):
        found = read_as(start, encoding, is_whole)
        if _reads_like_text(found.text[:_JUDGED_CHARACTERS]):
            return found._replace(encoding_title="ASCII") if encoding == "utf-8" and found.text.isascii() else found
    return None


def read_as(start: bytes, encoding: str, is_whole: bool) -> PlainText:
    # Loggers and editors leave zeros behind the text.
    text = codecs.getincrementaldecoder(encoding)("replace").decode(start, final=is_whole).rstrip("\0")
    return PlainText(text, _TITLES.get(encoding, f"code page {encoding.removeprefix('cp')}"))


def _candidates(start: bytes, codepage: str, is_whole: bool) -> list[str]:
    if marked := marked_encoding(start):
        return [marked]
    narrow = "utf-8" if _is_utf8(start, is_whole) else _likelier_codepage(start, codepage)
    wide = unicode_encoding(start)
    # Nearly any bytes are letters in UTF-16, so it takes a space or a line end, or else plain ASCII, to believe it.
    if wide and _has_words(start[: 2 * _JUDGED_CHARACTERS].decode(wide, "ignore")):
        return [narrow, wide]
    return [narrow]


def _likelier_codepage(start: bytes, codepage: str) -> str:
    """The volume's, unless the words are better spelled in that of Windows."""
    if codepage not in _WESTERN_DOS:
        return codepage
    try:
        in_windows = start.decode(_WESTERN_WINDOWS)
    except UnicodeDecodeError:
        return codepage
    in_dos = start.decode(codepage, "replace")
    is_better = len(_LIKELY_SPELLING.findall(in_windows)) > len(_LIKELY_SPELLING.findall(in_dos))
    return _WESTERN_WINDOWS if is_better else codepage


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
