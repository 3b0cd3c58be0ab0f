"""Text in and out: the one sanitiser, numbers as people type them, and sizes as people read them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence

from fatview.errors import InputError

# Controls, invisible formatting (bidi included), lone surrogates and line separators.
_UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_SURROGATE = re.compile("[\ud800-\udfff]")
# 1,000,000, the Indian 10,00,000, and 1.000.000. A single dot could be a decimal point.
_GROUPED_DECIMAL = re.compile(r"\d{1,3}(,\d{2,3})*,\d{3}|\d{1,3}(\.\d{3}){2,}")
# (pattern, base)
_NOTATIONS = ((r"0x([0-9a-f]+)h?", 16), (r"([0-9a-f]+)h", 16), (r"0b([01]+)", 2), (r"(\d+)", 10))
_SIZE_SUFFIX = re.compile(r"(\d+)([kmgt])(ib)?")
_UNIT_SIZES = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
# More than 64 bits take in binary, and far fewer digits than Python refuses to convert.
_LONGEST_NUMBER = 100
# UTF-32's marks come first, since one of them begins like UTF-16's.
_ENCODINGS_BY_MARK = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_VOWEL_SOUNDS = ("A", "E", "I", "O", "FDI", "HDI", "HxC", "MP", "old", "xz")
_ENCODING_SAMPLE_SIZE = 4096
_ZEROS_IMBALANCE = 4


def clean(text: str) -> str:
    """Make text from a disk or a user safe to print: whatever could steer a terminal becomes an escape."""
    if text.isprintable():
        return text
    return "".join(map(_escaped_if_unsafe, text))


def _escaped_if_unsafe(char: str) -> str:
    return char.encode("unicode_escape").decode() if unicodedata.category(char) in _UNSAFE_CATEGORIES else char


def marked_encoding(start: bytes) -> str | None:
    """Of a file that begins with a byte-order mark. The codec drops the mark."""
    return next((encoding for mark, encoding in _ENCODINGS_BY_MARK if start.startswith(mark)), None)


def unicode_encoding(start: bytes) -> str | None:
    """The same, and also of a file that, if it is text at all, is UTF-16 without a mark."""
    if encoding := marked_encoding(start):
        return encoding
    # Spaces, digits and line ends have a zero half in every script, and letters seldom have the other half zero.
    sample = start[:_ENCODING_SAMPLE_SIZE]
    zeros_first = sample[0::2].count(0)
    zeros_second = sample[1::2].count(0)
    if min(zeros_first, zeros_second) * _ZEROS_IMBALANCE >= max(zeros_first, zeros_second):
        return None
    return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"


def well_formed(text: str) -> str:
    """Replace lone surrogates, which UTF-8 and strict JSON readers reject."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def fold(name: str) -> str:
    """A key under which names that differ only in letter case or accent composition are equal."""
    if name.isascii():
        return name.lower()
    letters = unicodedata.normalize("NFD", well_formed(name))
    folded = letters.casefold()
    if len(folded) != len(letters):
        # FAT compares letter by letter, so ß is not ss.
        folded = "".join(letter.casefold() if len(letter.casefold()) == 1 else letter for letter in letters)
    return unicodedata.normalize("NFC", folded)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_'’]", "", unicodedata.normalize("NFKC", text)).lower().removeprefix("+")


def is_size(text: str) -> bool:
    """Whether it is a number with a unit, such as 4 KiB."""
    return _SIZE_SUFFIX.fullmatch(_squeezed(text).removeprefix("-")) is not None


def parse_count(text: str) -> int:
    """For a number of things that have no size, where 4 KiB means nothing."""
    if is_size(text):
        raise InputError(f"'{text.strip()}' is a size, but this is not counted in bytes; write a plain number")
    return parse_number(text)


def parse_in_units(text: str, unit_size: int, noun: str) -> int:
    """For a number of sectors or clusters. A size is converted; a `unit_size` of 0 stands for unknown."""
    number = parse_number(text)
    if not is_size(text):
        return number
    if not unit_size:
        raise InputError(f"the size of a {noun} is not known here; write '{text.strip()}' as a number of {noun}s")
    if number % unit_size:
        raise InputError(f"'{text.strip()}' is not a whole number of {noun}s of {human_size(unit_size)}")
    return number // unit_size


def parse_number(text: str) -> int:
    """Read 446, 0x1BE, 1BEh, 0b101, 1,000, 1_000 or 1 000; and, since this is for bytes, 4 KiB."""
    digits = _squeezed(text)
    sign = -1 if digits.startswith("-") else 1
    digits = digits.removeprefix("-")
    if _GROUPED_DECIMAL.fullmatch(digits):
        digits = re.sub("[,.]", "", digits)
    if len(digits) <= _LONGEST_NUMBER:
        for pattern, base in _NOTATIONS:
            if match := re.fullmatch(pattern, digits):
                return sign * int(match[1], base)
        if match := _SIZE_SUFFIX.fullmatch(digits):
            return sign * int(match[1]) * _UNIT_SIZES[match[2]]
    raise InputError(f"'{text.strip()}' is not a whole number; write it as 446, 0x1BE or 1BEh")


def parse_hex(text: str) -> bytes:
    """Read bytes written as '55 AA', '55aa', '0x55, 0xAA', '55h AAh' or '\\x55\\xAA'."""
    words = re.split(r"[\s,:;_-]+|\\x", text.strip().lower())
    words = [word.removeprefix("0x").removesuffix("h") for word in words if word]
    if not words or not all(re.fullmatch(r"([0-9a-f]{2})+|[0-9a-f]", word) for word in words):
        raise InputError(f"'{shorten(text.strip(), 40)}' is not hex; write two digits a byte, as in 55 AA")
    return bytes.fromhex("".join(word.zfill(2) for word in words))


def hex_bytes(data: bytes, most: int | None = None) -> str:
    if most is not None and len(data) > most:
        return data[:most].hex(" ").upper() + "…"
    return data.hex(" ").upper()


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def human_size(size: int) -> str:
    """512 B, 4 KiB, 29.7 GiB."""
    amount = float(size)
    for unit in ("B", "KiB", "MiB", "GiB", "TiB", "PiB"):
        if round(abs(amount)) < 1024:
            decimals = 1 if amount < 100 else 0
            return f"{amount:.{decimals}f}".removesuffix(".0") + f" {unit}"
        amount /= 1024
    return f"{amount:,.1f} EiB"


def count(number: int, noun: str, plural: str = "") -> str:
    word = noun if number == 1 else (plural or f"{noun}s")
    return f"{number:,} {word}"


def with_article(name: str) -> str:
    """For the names of formats, most of which are spelled out: 'an MP4 video', 'an E01', 'a GIF picture'."""
    return f"{'an' if name.startswith(_VOWEL_SOUNDS) else 'a'} {name}"


def span(first: int, last: int) -> str:
    return f"{first:,}" if first == last else f"{first:,}–{last:,}"


def number_list(numbers: Iterable[int], most: int = 8) -> str:
    """'1–3, 7' for 1, 2, 3, 7. The numbers have no digit separators, as commas part the list."""
    runs: list[range] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1].stop == number:
            runs[-1] = range(runs[-1].start, number + 1)
        else:
            runs.append(range(number, number + 1))
    return run_list(runs, sum(map(len, runs)), most)


def run_list(runs: Sequence[range], total: int, most: int = 8) -> str:
    """The same for the first runs of `total` numbers."""
    listed = ", ".join(span(run[0], run[-1]).replace(",", "") for run in runs[:most])
    left_out = total - sum(map(len, runs[:most]))
    return f"{listed} and {left_out:,} more" if left_out else listed
