"""Boot code as 16-bit x86: the same structure, with a field for each instruction and message."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from fatview.structures.boot import Jump
from fatview.structures.codecs import RAW, Cell, Codec, Text, Value
from fatview.structures.field import Field, Link, Record, Structure
from fatview.structures.x86 import Instruction, decode

LOAD_ADDRESS = 0x7C00
_SECTOR_SIZE = 512
_MESSAGE = re.compile(rb"[\r\n]*[\x20-\x7e][\x20-\x7e\r\n]{4,}")
_WORDS = re.compile(rb"[A-Za-z]{3}")
_INTERRUPTS = {
    0x10: "BIOS video: print",
    0x13: "BIOS disk: read",
    0x16: "BIOS keyboard: wait for a key",
    0x18: "BIOS: nothing to boot here",
    0x19: "BIOS: boot again",
    0x1A: "BIOS clock or TPM",
}
_BOOT_AGAIN = 0x19
_WORD_SIZE = 2
_WORD_MASK = 0xFFFF
# The first bytes of a loaded sector are often reused as variables.
_JUMP_SIZE = 3


class _Code(Jump):
    def __init__(self, operands: str, target: int | None) -> None:
        self._operands, self._target = operands, target

    def target(self, cell: Cell) -> int | None:
        return self._target

    def value(self, cell: Cell) -> Value:
        return self._operands

    def meaning(self, cell: Cell) -> str:
        return self._operands

    def working(self, cell: Cell) -> list[str]:
        return []


class _Message(Text):
    def meaning(self, cell: Cell) -> str:
        return '"' + " ".join(cell.raw.decode("ascii", "replace").split()) + '"'


def _code_field(mnemonic: str, offset: int, size: int, codec: Codec, help: str, link: Link | None = None) -> Field:
    return Field(f"{mnemonic}@{offset:03X}", "", offset, size, codec, help, link=link, mnemonic=mnemonic)


class _Reader:
    def __init__(self, structure: Structure, data: bytes) -> None:
        self._structure, self._data, self._area = structure, data, structure["boot_code"]
        self.instructions: dict[int, Instruction] = {}
        self._targets: dict[int, int] = {}
        self._taken: set[int] = set()

    def offset_of(self, address: int) -> int | None:
        """An MBR moves itself out of the way, nearly always to 0600h."""
        homes = (LOAD_ADDRESS, 0x600, 0x7A00) if self._structure.id == "mbr" else (LOAD_ADDRESS,)
        return next((address - home for home in homes if 0 <= address - home < _SECTOR_SIZE), None)

    def follow(self, start: int) -> None:
        waiting = [start]
        while waiting:
            offset = waiting.pop()
            pushed = None
            while code := self._new_instruction(offset):
                self.instructions[offset] = code
                self._taken.update(range(offset, offset + code.size))
                if (target := self._target(code, pushed)) is not None:
                    self._targets[offset] = target
                    waiting.append(target)
                if code.mnemonic == "push" and code.immediate is not None:
                    pushed = code.immediate
                if code.ends_path or (code.mnemonic, code.immediate) == ("int", _BOOT_AGAIN):
                    break
                offset += code.size

    def _new_instruction(self, offset: int) -> Instruction | None:
        if not self._area.offset <= offset < self._area.end or self._data[offset : offset + 2] == b"\0\0":
            return None
        code = decode(self._data[offset : self._area.end], offset)
        return code if code and self._taken.isdisjoint(range(offset, offset + code.size)) else None

    def _target(self, code: Instruction, pushed: int | None) -> int | None:
        if code.near_target is not None:
            return code.near_target if code.near_target < _SECTOR_SIZE else None
        if code.far_address is not None:
            # An MBR's jump to 7C00h enters the boot sector that it has just loaded.
            return None if code.far_address == LOAD_ADDRESS else self.offset_of(code.far_address)
        return self.offset_of(pushed) if code.mnemonic == "retf" and pushed else None

    def gaps(self) -> list[tuple[int, int]]:
        flags = bytes(offset in self._taken for offset in range(self._area.end))
        return [match.span() for match in re.compile(b"\0+").finditer(flags, self._area.offset)]

    def messages(self) -> dict[int, Field]:
        found = (
            match
            for start, end in self.gaps()
            for match in _MESSAGE.finditer(self._data, start, end)
            if _WORDS.search(match[0])
        )
        help = "Text that the code prints, or a file name that it looks for."
        fields = {match.start(): _code_field("text", match.start(), len(match[0]), _Message(), help) for match in found}
        self._taken.update(offset for field in fields.values() for offset in range(field.offset, field.end))
        return fields

    def field(self, offset: int, messages: dict[int, Field], bp_is_base: bool) -> Field:
        code = self.instructions[offset]
        target = self._targets.get(offset)
        remark = ""
        for address in _addresses_in(code, bp_is_base):
            remark, target = self._what_lies_at(address, messages) or (remark, target)
        if code.mnemonic == "int":
            remark = _INTERRUPTS.get(code.immediate or 0, "")
        spelled = f"{code.mnemonic} {code.operands}".strip()
        help = f"{spelled}, at {LOAD_ADDRESS + offset:04X}h once the BIOS has loaded the sector."
        codec = _Code(code.operands + (f"  ; {remark}" if remark else ""), target)
        return _code_field(code.mnemonic, offset, code.size, codec, help, link=Link.JUMP)

    def _what_lies_at(self, address: int, messages: dict[int, Field]) -> tuple[str, int] | None:
        """The message or the field there, and the position to link to."""
        position = self.offset_of(address)
        if position is None or position < _JUMP_SIZE:
            return None
        record = Record(self._structure, 0, self._data)
        if message := next((field for field in messages.values() if field.offset <= position < field.end), None):
            return _Message().meaning(Cell(self._data[position : message.end], 0, record.context)), position
        named = record.field_at(position)
        if named is None or named is self._area:
            return None
        return named.name + (f"+{position - named.offset}" if position > named.offset else ""), named.offset


def _addresses_in(code: Instruction, bp_is_base: bool) -> Iterator[int]:
    if code.immediate is not None and code.immediate_size == _WORD_SIZE:
        yield code.immediate
    if code.memory and not code.memory.base:
        yield code.memory.displacement & _WORD_MASK
    elif code.memory and code.memory.base == "bp" and bp_is_base:
        yield (LOAD_ADDRESS + code.memory.displacement) & _WORD_MASK


def _points_bp_at_sector(instructions: Iterable[Instruction]) -> bool:
    """Boot sectors do, to reach their own fields with short instructions."""
    moves = {(code.registers, code.immediate) for code in instructions if code.mnemonic == "mov"}
    by_way_of_sp = {(("sp",), LOAD_ADDRESS), (("bp", "sp"), None)}
    return (("bp",), LOAD_ADDRESS) in moves or by_way_of_sp <= moves


@lru_cache(8)
def with_instructions(structure: Structure, data: bytes) -> Structure:
    """Only what jumps and calls can reach is read as code, so messages and tables do not turn into nonsense."""
    reader = _Reader(structure, data)
    entry = Jump().target(Cell(data[:3], 24, Record(structure, 0, data).context)) if "jump" in structure else 0
    if entry is not None:
        reader.follow(entry)
    messages = reader.messages()
    bp_is_base = "jump" in structure and _points_bp_at_sector(reader.instructions.values())
    fields = [reader.field(offset, messages, bp_is_base) for offset in reader.instructions]
    help = "Bytes that no jump was seen to reach: data, padding, or code that is entered indirectly."
    fields += [_code_field("data", start, end - start, RAW, help) for start, end in reader.gaps()]
    kept = [field for field in structure.fields if field.name != "boot_code" and "." not in field.name]
    aliases = (*structure.aliases, structure["boot_code"])
    return Structure(structure.id, structure.title, [*kept, *fields, *messages.values()], aliases, structure.parts)
