"""How a field's bytes become a value, and typed text becomes bytes. The general codecs."""

import codecs
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from fatview.errors import InputError
from fatview.text import count, hex_bytes, human_size, is_size, parse_count, parse_hex, parse_in_units, parse_number
from fatview.units import ceil_div

Value = int | str | bool | None
DEFAULT_CODEPAGE = "cp437"


class Context(NamedTuple):
    """What a structure cannot know from its own bytes. Zero stands for unknown."""

    codepage: str = DEFAULT_CODEPAGE
    sector_size: int = 512
    cluster_size: int = 0
    last_cluster: int = 0


class Unit(IntEnum):
    """What a number counts, if that has a size. Each is made of the one before it."""

    BYTE = 1
    SECTOR = 2
    CLUSTER = 3

    def size(self, context: Context) -> int:
        return {Unit.BYTE: 1, Unit.SECTOR: context.sector_size, Unit.CLUSTER: context.cluster_size}[self]


class Cell(NamedTuple):
    """The content of one field: its bits, shifted down and stored low byte first."""

    raw: bytes
    bits: int
    context: Context

    @property
    def number(self) -> int:
        return int.from_bytes(self.raw, "little")

    @property
    def in_hex(self) -> str:
        return f"0x{self.number:0{ceil_div(self.bits, 4)}X}"

    def pack(self, number: int) -> bytes:
        largest = (1 << self.bits) - 1
        if not 0 <= number <= largest:
            raise InputError(f"{number:,} does not fit in {self.bits} bits; the range is 0 to {largest:,}")
        return number.to_bytes(len(self.raw), "little")


class Codec(ABC):
    hint = ""
    # For the field editor: (text to enter, what it means), and (mask, name) for check boxes.
    choices: Sequence[tuple[str, str]] = ()
    flags: Sequence[tuple[int, str]] = ()
    # Where there is one, a size such as 1 MiB can be typed in place of the number.
    unit: Unit | None = None

    @abstractmethod
    def value(self, cell: Cell) -> Value:
        """The value for programs."""

    @abstractmethod
    def parse(self, text: str, cell: Cell) -> bytes:
        """The new content for a field that now holds `cell`. Raises InputError."""

    def text(self, cell: Cell) -> str:
        """The value as one would type it."""
        return str(self.value(cell))

    def meaning(self, cell: Cell) -> str:
        """The value for people."""
        return self.text(cell)

    def fault(self, cell: Cell) -> str | None:
        """Why the content is invalid wherever it stands."""
        return None

    def caveat(self, text: str, cell: Cell) -> str | None:
        """What of the typed text the field cannot keep."""
        return None

    def working(self, cell: Cell) -> list[str]:
        """The steps from the bytes to the value."""
        return []


def byte_order_working(cell: Cell) -> list[str]:
    if len(cell.raw) < 2 or cell.bits % 8:
        return []
    return [f"Low byte first: {hex_bytes(cell.raw)}", f"  → {cell.in_hex} = {cell.number:,}"]


def bit_diagram(number: int, parts: Sequence[tuple[str, int]]) -> list[str]:
    """Names over bits over values; `parts` are (name, width) from the highest bit down."""
    rows: list[list[str]] = [[], [], []]
    for (name, width), value in zip(parts, split_bits(number, parts), strict=True):
        for row, text in zip(rows, (name, f"{value:0{width}b}", str(value)), strict=True):
            row.append(text.ljust(max(width, len(name))))
    return ["  " + " ".join(row).rstrip() for row in rows]


def split_bits(number: int, parts: Sequence[tuple[str, int]]) -> list[int]:
    values = []
    for _, width in reversed(parts):
        values.append(number & (1 << width) - 1)
        number >>= width
    return values[::-1]


def key(name: str) -> str:
    """A name without its letter case and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()


class Number(Codec):
    hint = "A number: 446, 0x1BE or 1BEh"

    def __init__(
        self,
        names: Mapping[int, str] | None = None,
        in_hex: bool = False,
        listed: bool = False,
        unit: Unit | None = None,
    ) -> None:
        self._names = names or {}
        self._in_hex = in_hex
        self.unit = unit
        if listed:
            self.choices = [(f"0x{number:02X}", name) for number, name in self._names.items()]
            self.hint = "A number, or a name from the list"

    def value(self, cell: Cell) -> Value:
        return cell.number

    def text(self, cell: Cell) -> str:
        return cell.in_hex if self._in_hex else str(cell.number)

    def meaning(self, cell: Cell) -> str:
        shown = cell.in_hex if self._in_hex else f"{cell.number:,}"
        if name := self._names.get(cell.number):
            return f"{cell.in_hex} {name}" if self._in_hex or cell.number > 9999 else f"{shown} ({name})"
        return shown + self._remark(cell)

    def _remark(self, cell: Cell) -> str:
        return ""

    def parse(self, text: str, cell: Cell) -> bytes:
        named = [number for number, name in self._names.items() if key(name) == key(text)]
        if named:
            return cell.pack(named[0])
        if is_size(text):
            return cell.pack(self._in_units(text, cell.context))
        if self.choices and re.fullmatch(r"0\d|\d[a-f]|[a-f][\da-f]?", text.strip().lower()):
            # Tables print these codes as bare hex, and none of these spellings is a usual decimal.
            return cell.pack(int(text, 16))
        try:
            number = parse_number(text)
        except InputError as error:
            if self._in_hex and re.fullmatch(r"[\da-f]{4,16}", text.strip().lower()):
                return cell.pack(int(text, 16))
            worded = [number for number, name in self._names.items() if key(text) in map(key, re.split(r"[ ,/]", name))]
            # A name that only qualifies another, as "Hidden NTFS/exFAT" does, yields to that one.
            endings = tuple(f" {self._names[number]}" for number in worded)
            plain = [number for number in worded if not self._names[number].endswith(endings)]
            if key(text) and len(plain) == 1:
                return cell.pack(plain[0])
            alike = [name for name in self._names.values() if key(text) and key(text) in key(name)]
            raise InputError(f"{error}, or as one of: {'; '.join(alike[:6])}" if alike else str(error)) from None
        return cell.pack(number)

    def _in_units(self, size: str, context: Context) -> int:
        if self.unit is None:
            return parse_count(size)
        return parse_in_units(size, self.unit.size(context), self.unit.name.lower())

    def working(self, cell: Cell) -> list[str]:
        return byte_order_working(cell)


class SectorCount(Number):
    hint = "A number of sectors, or a size: 2048, 0x800 or 1 MiB"

    def __init__(self) -> None:
        super().__init__(unit=Unit.SECTOR)

    def _remark(self, cell: Cell) -> str:
        return f" ({human_size(cell.number * cell.context.sector_size)})" if cell.number else ""

    def working(self, cell: Cell) -> list[str]:
        size = cell.context.sector_size
        return [*super().working(cell), f"{cell.number:,} × {size:,} = {cell.number * size:,} bytes"]


class FileSize(Number):
    def __init__(self) -> None:
        super().__init__(unit=Unit.BYTE)

    def _remark(self, cell: Cell) -> str:
        size = cell.context.cluster_size
        return f" ({count(ceil_div(cell.number, size), 'cluster')})" if size and cell.number else ""

    def working(self, cell: Cell) -> list[str]:
        size, steps = cell.context.cluster_size, super().working(cell)
        if size and cell.number:
            clusters = ceil_div(cell.number, size)
            steps.append(f"{cell.number:,} ÷ {size:,}, rounded up = {count(clusters, 'cluster')}")
            steps.append(f"Slack: {clusters:,} × {size:,} − {cell.number:,} = {clusters * size - cell.number:,}")
        return steps


class Switch(Codec):
    """Yes or no, stored as `on` or zero."""

    hint = "yes or no"
    choices = (("yes", ""), ("no", ""))

    def __init__(self, on: int = 1) -> None:
        self._on = on

    def value(self, cell: Cell) -> Value:
        return bool(cell.number) if cell.number in (0, self._on) else cell.number

    def text(self, cell: Cell) -> str:
        return {0: "no", self._on: "yes"}.get(cell.number, cell.in_hex)

    def fault(self, cell: Cell) -> str | None:
        return None if cell.number in (0, self._on) else f"must be 0x00 or 0x{self._on:02X}, not {cell.in_hex}"

    def parse(self, text: str, cell: Cell) -> bytes:
        if key(text) in ("yes", "y", "true", "on") or text.strip() == "1":
            return cell.pack(self._on)
        if key(text) in ("no", "n", "false", "off"):
            return cell.pack(0)
        if not re.search(r"\d", text):
            raise InputError(f"'{text}' is not yes, no or a number")
        return cell.pack(parse_count(text))


class Flags(Codec):
    """Named bits. Names leave the unnamed bits as they are."""

    def __init__(self, flags: Sequence[tuple[int, str]], letters: str = "", none: str = "none") -> None:
        self.flags = flags
        self._letters = letters
        self._none = none
        self.hint = f"A number, names such as {flags[0][1]}, or +{flags[0][1]} and -{flags[0][1]}"

    def value(self, cell: Cell) -> Value:
        return cell.number

    def text(self, cell: Cell) -> str:
        return cell.in_hex

    def meaning(self, cell: Cell) -> str:
        return ", ".join(name for mask, name in self.flags if cell.number & mask) or self._none

    def parse(self, text: str, cell: Cell) -> bytes:
        if re.fullmatch(r"-?\d[\w,]*|[0-9a-f]{2,}h", text.strip().lower()):
            return cell.pack(parse_count(text))
        number = cell.number
        words = re.findall(r"([+-]?)(\w[\w-]*)", text.lower().replace("read only", "read_only"))
        if not words:
            raise InputError(f"'{text}' names no flag; write none to clear them all")
        if not all(sign for sign, _ in words):
            number &= ~sum(mask for mask, _ in self.flags)
        for sign, word in words:
            number = number & ~self._mask(word) if sign == "-" else number | self._mask(word)
        return cell.pack(number)

    def _mask(self, word: str) -> int:
        masks = {key(name): mask for mask, name in self.flags} | {"none": 0, key(self._none): 0}
        if key(word) in masks:
            return masks[key(word)]
        if set(word) <= set(self._letters):
            return sum(self.flags[self._letters.index(letter)][0] for letter in set(word))
        raise InputError(f"'{word}' is not one of {', '.join(name for _, name in self.flags)}")

    def working(self, cell: Cell) -> list[str]:
        if cell.bits > 16:
            return [f"bit {mask.bit_length() - 1}: {int(bool(cell.number & mask))} {name}" for mask, name in self.flags]
        lines = [f"{cell.in_hex} in bits:", f"  {cell.number:0{cell.bits}b}"]
        columns = [(cell.bits - mask.bit_length(), mask, name) for mask, name in sorted(self.flags)]
        for index, (column, mask, name) in enumerate(columns):
            waiting = {later for later, _, _ in columns[index + 1 :]}
            stems = "".join("│" if position in waiting else " " for position in range(column))
            lines.append(f"  {stems}└{'─' * (cell.bits - column)} {name}: {'yes' if cell.number & mask else 'no'}")
        return lines


class Raw(Codec):
    hint = "Bytes in hex, as in 55 AA"

    def value(self, cell: Cell) -> Value:
        return cell.raw.hex()

    def text(self, cell: Cell) -> str:
        return hex_bytes(cell.raw)

    def meaning(self, cell: Cell) -> str:
        if not any(cell.raw):
            return "zero" if len(cell.raw) <= 4 else f"{len(cell.raw):,} zero bytes"
        return hex_bytes(cell.raw) if len(cell.raw) <= 4 else f"{len(cell.raw):,} bytes"

    def parse(self, text: str, cell: Cell) -> bytes:
        data = parse_hex(text)
        if len(data) != len(cell.raw):
            raise InputError(f"the field holds exactly {count(len(cell.raw), 'byte')}, not {len(data):,}")
        return data


class Signature(Raw):
    def __init__(self, expected: bytes) -> None:
        self.expected = expected
        self.choices = [(hex_bytes(expected), "valid")]

    def parse(self, text: str, cell: Cell) -> bytes:
        """Specifications write a signature as a number, 0xAA55, whose low byte comes first."""
        is_number = re.fullmatch(r"0x[\da-f]+|[\da-f]+h", text.strip().lower())
        return (
            self.expected
            if is_number and parse_number(text) == int.from_bytes(self.expected, "little")
            else super().parse(text, cell)
        )

    def meaning(self, cell: Cell) -> str:
        return "valid" if cell.raw == self.expected else "wrong"

    def fault(self, cell: Cell) -> str | None:
        return None if cell.raw == self.expected else f"should be {hex_bytes(self.expected)}, not {hex_bytes(cell.raw)}"


def encode_text(text: str, codepage: str) -> bytes:
    try:
        return unicodedata.normalize("NFC", text).encode(codepage)
    except UnicodeEncodeError as error:
        raise InputError(f"'{error.object[error.start]}' is not in code page {codepage}") from None


class Text(Codec):
    """Text in the disk's code page, padded with spaces."""

    hint = "Text"

    def value(self, cell: Cell) -> Value:
        return cell.raw.rstrip(b" \0").decode(cell.context.codepage, "replace")

    def parse(self, text: str, cell: Cell) -> bytes:
        if text == self.value(cell):
            return cell.raw  # Keeps whatever padding the text had.
        data = encode_text(text, cell.context.codepage)
        if len(data) > len(cell.raw):
            raise InputError(f"'{text}' takes {len(data)} bytes; the field holds 0 to {len(cell.raw)}")
        return data.ljust(len(cell.raw))


def decode_utf16(data: bytes) -> str:
    """Up to the first zero unit. Lone surrogates are kept."""
    return codecs.utf_16_le_decode(data, "surrogatepass", True)[0].partition("\0")[0]


def encode_utf16(text: str) -> bytes:
    return text.encode("utf-16-le", "surrogatepass")


class WideText(Codec):
    """UTF-16, ended by a zero unit and filled up with `padding`."""

    hint = "Text"

    def __init__(self, padding: bytes = b"\0") -> None:
        self._padding = padding

    def value(self, cell: Cell) -> Value:
        return decode_utf16(cell.raw).rstrip("\uffff")

    def parse(self, text: str, cell: Cell) -> bytes:
        if text == self.value(cell):
            return cell.raw
        data, size = encode_utf16(text), len(cell.raw)
        if len(data) > size:
            raise InputError(f"'{text}' takes {len(data) // 2} UTF-16 units; the field holds 0 to {size // 2}")
        return (data + b"\0\0").ljust(size, self._padding)[:size]


class Serial(Number):
    hint = "As in 1A2B-3C4D, or a number"

    def __init__(self) -> None:
        super().__init__(in_hex=True)

    def text(self, cell: Cell) -> str:
        return f"{cell.number >> 16:04X}-{cell.number & 0xFFFF:04X}"

    def meaning(self, cell: Cell) -> str:
        return self.text(cell)

    def parse(self, text: str, cell: Cell) -> bytes:
        if re.fullmatch(r"[0-9a-fA-F]{4}-[0-9a-fA-F]{4}", text.strip()):
            return cell.pack(int(text.replace("-", ""), 16))
        return super().parse(text, cell)


NUMBER = Number()
HEX = Number(in_hex=True)
BYTES = Number(unit=Unit.BYTE)
# A length, which is shown with its size; and a sector's or cluster's number, or a count that needs none.
SECTORS = SectorCount()
IN_SECTORS = Number(unit=Unit.SECTOR)
IN_CLUSTERS = Number(unit=Unit.CLUSTER)
RAW = Raw()
TEXT = Text()
