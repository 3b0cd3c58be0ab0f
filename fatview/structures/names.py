"""Short (8.3) and long file names."""

import re
import unicodedata
from collections.abc import Container

from fatview.errors import InputError
from fatview.structures.codecs import Cell, Codec, Text, Value, encode_text, encode_utf16

# The marks, and what a short name may not hold: FAT specification, section 6.1.
END_MARK, DELETED_MARK = 0x00, 0xE5
# A name that really begins with byte E5 stores 05 there.
E5_STAND_IN = 0x05
LOST_LETTER = "?"
SHORT_NAME_SIZE = 11
LOWER_BASE, LOWER_EXTENSION = 0x08, 0x10
DOT, DOT_DOT = b".".ljust(11), b"..".ljust(11)
LONGEST_NAME_UNITS = 255
ILLEGAL_IN_LONG_NAME = '"*/:<>?\\|'
ILLEGAL_IN_SHORT_NAME = ILLEGAL_IN_LONG_NAME + "+,.;=[]"
# Windows takes such a name for a device, whatever its extension.
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)
# By what stands before a short name's '~', its extension and how many digits follow: the first number not yet tried.
TailNumbers = dict[tuple[str, str, int], int]


def _unmarked(raw: bytes) -> bytes:
    if raw[0] == DELETED_MARK:
        return LOST_LETTER.encode() + raw[1:]
    return b"\xe5" + raw[1:] if raw[0] == E5_STAND_IN else raw


def _marked(raw: bytes) -> bytes:
    return bytes([E5_STAND_IN]) + raw[1:] if raw[0] == DELETED_MARK else raw


def decode_short_name(raw: bytes, codepage: str, case_flags: int = 0) -> str:
    raw = _unmarked(raw)
    codepage = "ascii" if raw.isascii() else codepage  # The same text, several times sooner.
    base = raw[:8].rstrip(b" ").decode(codepage, "replace")
    extension = raw[8:11].rstrip(b" ").decode(codepage, "replace")
    if case_flags & LOWER_BASE:
        base = base.lower()
    if case_flags & LOWER_EXTENSION:
        extension = extension.lower()
    return f"{base}.{extension}" if extension else base


def decode_label(raw: bytes, codepage: str) -> str:
    return _unmarked(raw).rstrip(b" \0").decode(codepage, "replace")


def label_fault(raw: bytes, codepage: str) -> str | None:
    label = decode_label(b"\x05" + raw[1:] if raw[0] == 0xE5 else raw, codepage)
    if not label or label[0] == " ":
        return "begins with a space" if label else "is blank"
    illegal = [char for char in label if char < " " or char in ILLEGAL_IN_SHORT_NAME]
    return f"holds '{illegal[0]}'" if illegal else "is padded with zeros" if 0 in raw else None


def _upper(text: str, codepage: str) -> bytes:
    """A letter whose capital is not in the code page, or is two letters, stays as it is."""
    capitals = ((char, char.upper()) for char in unicodedata.normalize("NFC", text))
    kept = (upper if len(upper) == 1 and upper.encode(codepage, "ignore") else char for char, upper in capitals)
    return encode_text("".join(kept), codepage)


def encode_label(label: str, codepage: str) -> bytes:
    """As a FAT directory entry holds it: in capitals, which is how DOS and Windows store one."""
    raw = _upper(label, codepage)
    if len(raw) > SHORT_NAME_SIZE:
        raise InputError(f"a label holds at most {SHORT_NAME_SIZE} bytes, and '{label}' has {len(raw):,}")
    illegal = illegal_in_long_name(label)
    padded = _marked(raw.ljust(SHORT_NAME_SIZE))
    if fault := f"holds '{illegal}'" if illegal else label_fault(padded, codepage):
        raise InputError(f"'{label}' cannot be a label, as it {fault}")
    return padded


def encode_short_name(name: str, codepage: str) -> bytes:
    """Raises InputError if the name does not fit. Illegal characters do fit."""
    if name in (".", ".."):
        return name.encode().ljust(11)
    base, _, extension = name.partition(".")
    base_raw, extension_raw = _upper(base, codepage), _upper(extension, codepage)
    if not 1 <= len(base_raw) <= 8 or len(extension_raw) > 3 or "." in extension:
        raise InputError(f"'{name}' is not an 8.3 name: 1 to 8 characters, then a dot and up to 3")
    return _marked(base_raw.ljust(8) + extension_raw.ljust(3))


def short_name_fault(raw: bytes, codepage: str) -> str | None:
    if raw in (DOT, DOT_DOT) or raw[0] in (END_MARK, DELETED_MARK):
        return None
    if raw[0] == 0x20:
        return "begins with a space" if raw.strip() else "is blank"
    raw = _unmarked(raw)
    for char in raw[:8].decode(codepage, "ignore") + raw[8:].decode(codepage, "ignore"):
        if char in ILLEGAL_IN_SHORT_NAME or char < " " or char == "\x7f":
            return f"holds '{char}', which a short name may not"
    return None


def illegal_in_long_name(name: str) -> str | None:
    """The first character that a long name may not hold."""
    return next((char for char in name if char in ILLEGAL_IN_LONG_NAME or char < " "), None)


def long_name_fault(name: str) -> str | None:
    if illegal := illegal_in_long_name(name):
        return f"holds '{illegal}', which a name may not"
    return "ends in a dot or a space, which Windows cannot open" if name.endswith((".", " ")) else None


def check_long_name_length(name: str) -> None:
    units = len(encode_utf16(name)) // 2
    if not 1 <= units <= LONGEST_NAME_UNITS:
        raise InputError(f"a name holds 1 to {LONGEST_NAME_UNITS} UTF-16 units, not {units:,}")


def exact_short_name(name: str, codepage: str) -> tuple[bytes, int] | None:
    """The short name and case flags that spell this name exactly, if there are any."""
    if not name.isascii() or " " in name:
        return None  # Bytes over 7Fh would read differently under another code page.
    try:
        raw = encode_short_name(name, codepage)
    except InputError:
        return None
    flags = case_flags_of(name)
    is_exact = decode_short_name(raw, codepage, flags) == name and not short_name_fault(raw, codepage)
    return (raw, flags) if is_exact else None


def case_flags_of(name: str) -> int:
    base, _, extension = name.partition(".")
    return LOWER_BASE * base.islower() | LOWER_EXTENSION * extension.islower()


def alias_for(name: str, taken: Container[bytes], tail_numbers: TailNumbers | None = None) -> bytes:
    """The short name that goes with a long one, by Windows' rule. It is ASCII, so it suits every code page.

    With `tail_numbers`, kept from one name to the next, no number is tried twice.
    """
    plain = "".join(char for char in unicodedata.normalize("NFD", name) if not unicodedata.combining(char))
    base, dot, extension = plain.replace(" ", "").lstrip(".").rpartition(".")
    if not dot:
        base, extension = extension, ""
    base, extension = (
        re.sub(r"[^A-Z0-9$%'\-_@~`!(){}^#&]", "_", part.replace(".", "").upper()) for part in (base or "_", extension)
    )
    extension = extension[:3].ljust(3)
    candidate = (base[:8].ljust(8) + extension).encode()
    if name.isascii() and decode_short_name(candidate, "ascii") == name.upper() and candidate not in taken:
        return candidate
    tail_numbers = {} if tail_numbers is None else tail_numbers
    for digits in range(1, 8):
        stem = base[: 7 - digits]
        for number in range(tail_numbers.get((stem, extension, digits), 10 ** (digits - 1)), 10**digits):
            tail_numbers[stem, extension, digits] = number + 1
            candidate = (f"{stem}~{number}".ljust(8) + extension).encode()
            if candidate not in taken:
                return candidate
    raise InputError(f"there is no short name left for '{name}'")


def checksum_step(total: int, byte: int) -> int:
    return ((total >> 1 | total << 7) + byte) & 0xFF


_ROTATED = [checksum_step(total, 0) for total in range(256)]


def short_name_checksum(raw: bytes) -> int:
    """FAT specification, section 7.2."""
    total = 0
    for byte in raw[:SHORT_NAME_SIZE]:
        total = _ROTATED[total] + byte & 0xFF
    return total


def first_byte_for_checksum(raw: bytes, checksum: int) -> int:
    """The one first byte with which the other ten give this checksum."""
    for byte in raw[10:0:-1]:
        checksum = checksum - byte & 0xFF
        checksum = (checksum << 1 | checksum >> 7) & 0xFF
    return checksum


def checksum_working(raw: bytes) -> list[str]:
    steps, total = ["Checksum: rotate right, add a byte."], 0
    for byte in raw[:SHORT_NAME_SIZE]:
        letter = chr(byte) if 0x20 <= byte < 0x7F else "·"
        steps.append(
            f"  {total:02X} ↻ {checksum_step(total, 0):02X} + {byte:02X} '{letter}' = {checksum_step(total, byte):02X}"
        )
        total = checksum_step(total, byte)
    return steps


def _parse_name(text: str, cell: Cell, encoded: bytes) -> bytes:
    """A deleted entry stays deleted as long as its first letter is left out."""
    is_deleted = cell.raw[0] == DELETED_MARK and text.startswith(LOST_LETTER)
    return bytes([DELETED_MARK]) + encoded[1:] if is_deleted else encoded


class ShortName(Codec):
    hint = "An 8.3 name such as README.TXT, or a long name"

    def value(self, cell: Cell) -> Value:
        return decode_short_name(cell.raw, cell.context.codepage) if any(cell.raw) else ""

    def meaning(self, cell: Cell) -> str:
        if cell.raw[0] == END_MARK:
            return "(end of directory)"
        return self.text(cell) + (" (deleted)" if cell.raw[0] == DELETED_MARK else "")

    def fault(self, cell: Cell) -> str | None:
        return short_name_fault(cell.raw, cell.context.codepage)

    def parse(self, text: str, cell: Cell) -> bytes:
        if text == self.value(cell):
            return cell.raw  # Keeps lower case and undecodable bytes that were there.
        return _parse_name(text, cell, encode_short_name(text.strip(), cell.context.codepage))

    def working(self, cell: Cell) -> list[str]:
        base, extension = (part.decode(cell.context.codepage, "replace") for part in (cell.raw[:8], cell.raw[8:]))
        return [f"8 + 3 bytes, no dot: '{base}' '{extension}'"] if cell.raw[0] else []


class Label(Text):
    def value(self, cell: Cell) -> Value:
        return decode_label(cell.raw, cell.context.codepage)

    def parse(self, text: str, cell: Cell) -> bytes:
        return cell.raw if text == self.value(cell) else _parse_name(text, cell, _marked(super().parse(text, cell)))
