"""Fields, the structures they make up, and a structure laid over bytes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from fatview.errors import FieldValueError, InputError
from fatview.structures.codecs import RAW, Cell, Codec, Context, Signature, Value, key
from fatview.text import hex_bytes
from fatview.units import ceil_div

# In front of bytes in hex, which every field accepts.
RAW_PREFIX = "hex:"


class Link(Enum):
    """What a field's number counts."""

    LBA = auto()
    PARTITION = auto()
    VOLUME_SECTOR = auto()
    FIRST_CLUSTER = auto()
    CLUSTER = auto()
    NEXT_CLUSTER = auto()
    JUMP = auto()


class Field(NamedTuple):
    name: str
    spec_name: str
    offset: int
    size: int
    codec: Codec
    help: str
    # (lowest bit, width), for a field that shares its bytes.
    bits: tuple[int, int] | None = None
    # (offset, size) of further bytes, elsewhere, that continue the value.
    high: tuple[int, int] | None = None
    link: Link | None = None
    # Returns what is wrong, in words that follow the field's name.
    rule: "Callable[[Record], str | None] | None" = None
    # Only in boot code read as instructions: what the listing calls it. Its name also has its offset, to be unique.
    mnemonic: str = ""

    @property
    def end(self) -> int:
        return self.offset + self.size

    @property
    def spans(self) -> list[tuple[int, int]]:
        """(offset, size) of all its bytes."""
        return [(self.offset, self.size), *([self.high] if self.high else [])]

    @property
    def label(self) -> str:
        return self.mnemonic or self.name

    @property
    def is_instruction(self) -> bool:
        """Whether it is a line of boot code: an instruction, or the text and data between them."""
        return bool(self.mnemonic)


class Structure:
    def __init__(
        self,
        id: str,
        title: str,
        fields: Iterable[Field],
        aliases: Iterable[Field] = (),
        parts: "Mapping[str, tuple[int, Structure]] | None" = None,
        stated_units: "Callable[[Record], Context] | None" = None,
    ) -> None:
        """`aliases` are other cuts of the same bytes, settable by name but not listed. `parts` nest structures.

        `stated_units` is for a structure that itself says how large the sectors and clusters are that it counts.
        """
        self.stated_units = stated_units
        self.id = id
        self.title = title
        self.parts = parts or {}
        nested = [
            field._replace(name=f"{prefix}.{field.name}", offset=offset + field.offset, rule=None)
            for prefix, (offset, part) in self.parts.items()
            for field in part.fields
        ]
        self.fields: Sequence[Field] = sorted([*fields, *nested], key=lambda field: field.offset)
        self.aliases = tuple(aliases)
        self.size = max(field.end for field in self.fields)
        self._by_name = {field.name: field for field in (*self.aliases, *self.fields)}

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Field:
        """The field with this name or specification name, in any letter case."""
        if field := self._by_name.get(name):
            return field
        for field in (*self.aliases, *self.fields):
            prefix = field.name.rpartition(".")[0]
            if key(name) and key(name) in (key(field.name), key(prefix + field.spec_name)):
                return field
        import difflib

        alike = difflib.get_close_matches(name.lower(), self._by_name, 3, 0.7)
        advice = f"did you mean {' or '.join(alike)}?" if alike else f"it has {', '.join(self._by_name)}"
        raise InputError(f"{self.title} has no field '{name}'; {advice}")


class Record(NamedTuple):
    structure: Structure
    offset: int
    # Shorter than the structure where the disk ends or cannot be read.
    data: bytes
    context: Context = Context()
    name: str = ""

    @property
    def title(self) -> str:
        return self.name or self.structure.title

    @property
    def end(self) -> int:
        return self.offset + self.structure.size

    @property
    def is_whole(self) -> bool:
        return len(self.data) >= self.structure.size

    @property
    def fields(self) -> Sequence[Field]:
        """Those whose bytes are there."""
        fields = self.structure.fields
        return fields if self.is_whole else [field for field in fields if max(map(sum, field.spans)) <= len(self.data)]

    def _field(self, field: Field | str) -> Field:
        return self.structure[field] if isinstance(field, str) else field

    def offset_of(self, field: Field | str) -> int:
        return self.offset + self._field(field).offset

    def field_at(self, offset: int) -> Field | None:
        """Where fields share a byte, the one that starts last."""
        position = offset - self.offset
        return next((field for field in reversed(self.fields) if field.offset <= position < field.end), None)

    def part_at(self, offset: int) -> "Record":
        """The nested structure at this offset, or the record itself."""
        return next((part for part in self.parts() if part.offset <= offset < part.end), self)

    def parts(self) -> "list[Record]":
        return [
            Record(part, self.offset + start, self.data[start : start + part.size], self.context)
            for start, part in self.structure.parts.values()
        ]

    def raw(self, field: Field | str) -> bytes:
        field = self._field(field)
        return self.data[field.offset : field.end]

    def cell(self, field: Field | str) -> Cell:
        field = self._field(field)
        raw = self.raw(field)
        if field.high:
            raw += self.data[field.high[0] : sum(field.high)]
        if not field.bits:
            return Cell(raw, 8 * len(raw), self.context)
        lowest, width = field.bits
        number = int.from_bytes(raw, "little") >> lowest & (1 << width) - 1
        return Cell(number.to_bytes(ceil_div(width, 8), "little"), width, self.context)

    def __call__(self, field: Field | str) -> int:
        """The field as a number."""
        return self.cell(field).number

    def value(self, field: Field | str) -> Value:
        return self._field(field).codec.value(self.cell(field))

    def meaning(self, field: Field | str) -> str:
        return self._field(field).codec.meaning(self.cell(field))

    def text(self, field: Field | str) -> str:
        """What to type to get exactly these bytes."""
        codec, cell = self._field(field).codec, self.cell(field)
        text = codec.text(cell)
        with suppress(InputError):
            elsewhere = cell._replace(raw=codec.parse(text, cell._replace(raw=bytes(len(cell.raw)))))
            is_exact = codec.parse(text, cell) == cell.raw and codec.text(elsewhere).upper() == text.upper()
            if is_exact and text.isprintable() and not text.lower().startswith(RAW_PREFIX):
                return text
        return RAW_PREFIX + hex_bytes(cell.raw)

    def working(self, field: Field) -> list[str]:
        return field.codec.working(self.cell(field))

    def problem(self, field: Field) -> str | None:
        """The rule that this field breaks, if any."""
        if "." in field.name:
            part = self.part_at(self.offset_of(field))
            return part.problem(part.structure[field.name.partition(".")[2]])
        return field.codec.fault(self.cell(field)) or (field.rule(self) if field.rule and self.is_whole else None)

    def problems(self) -> list[tuple[Field, str]]:
        return [(field, problem) for field in self.fields if (problem := self.problem(field))]

    def with_text(self, field: Field | str, text: str) -> "Record":
        field = self._field(field)
        if max(map(sum, field.spans)) > len(self.data):
            raise InputError(f"{field.name} lies in bytes that the disk does not have")
        cell = self.cell(field)
        if field.codec.unit and self.structure.stated_units and self.is_whole:
            cell = cell._replace(context=self.structure.stated_units(self))
        try:
            if text.lower().startswith(RAW_PREFIX):
                raw = cell.pack(int.from_bytes(RAW.parse(text[len(RAW_PREFIX) :], cell), "little"))
            else:
                raw = field.codec.parse(text, cell)
        except InputError as error:
            raise FieldValueError(field.name, str(error)) from None
        return self.with_raw(field, raw)

    def with_raw(self, field: Field | str, raw: bytes) -> "Record":
        """The record with one field's content replaced, and no other bit."""
        field = self._field(field)
        data = bytearray(self.data)
        if field.bits:
            lowest, width = field.bits
            kept = int.from_bytes(self.raw(field), "little") & ~((1 << width) - 1 << lowest)
            raw = (kept | int.from_bytes(raw, "little") << lowest).to_bytes(field.size, "little")
        data[field.offset : field.end] = raw[: field.size]
        if field.high:
            data[field.high[0] : sum(field.high)] = raw[field.size :]
        return self._replace(data=bytes(data))

    def with_values(self, **values: int | str | bytes) -> "Record":
        record = self
        for name, value in values.items():
            if isinstance(value, str):
                record = record.with_text(name, value)
            else:
                record = record.with_raw(name, record.cell(name).pack(value) if isinstance(value, int) else value)
        return record


def blank(structure: Structure, offset: int = 0, context: Context | None = None) -> Record:
    return Record(structure, offset, bytes(structure.size), context or Context())


def signed(structure: Structure, offset: int = 0) -> Record:
    """Blank but for its signatures."""
    marks = {field.name: field.codec.expected for field in structure.fields if isinstance(field.codec, Signature)}
    return blank(structure, offset).with_values(**marks)


def rule(field_name: str, holds: Callable[[int], bool], expected: str) -> Callable[[Record], str | None]:
    """A rule about one field's number."""
    return lambda record: None if holds(record(field_name)) else f"must be {expected}, not {record(field_name):,}"


def is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1
