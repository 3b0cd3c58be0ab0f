"""Boot code as 16-bit x86: the same structure, with a field for each instruction and message."""

import re
from functools import lru_cache

from iced_x86 import Decoder, FlowControl, Formatter, FormatterSyntax, Instruction, Mnemonic, OpKind, Register

from fatview.structures.boot import Jump
from fatview.structures.codecs import RAW, Cell, Codec, Text, Value
from fatview.structures.field import Field, Link, Record, Structure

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
_ENDS_A_PATH = (
    FlowControl.UNCONDITIONAL_BRANCH,
    FlowControl.INDIRECT_BRANCH,
    FlowControl.RETURN,
    FlowControl.EXCEPTION,
)
_IMMEDIATES = (OpKind.IMMEDIATE16, OpKind.IMMEDIATE8TO16)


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
        self._formatter = Formatter(FormatterSyntax.NASM)
        self._formatter.space_after_operand_separator = True
        self._formatter.show_branch_size = self._formatter.branch_leading_zeros = False

    def offset_of(self, address: int) -> int | None:
        """An MBR moves itself out of the way, nearly always to 0600h."""
        homes = (LOAD_ADDRESS, 0x600, 0x7A00) if self._structure.id == "mbr" else (LOAD_ADDRESS,)
        return next((address - home for home in homes if 0 <= address - home < _SECTOR_SIZE), None)

    def follow(self, start: int) -> None:
        waiting = [start]
        while waiting:
            offset, pushed = waiting.pop(), None
            while self._area.offset <= offset < self._area.end and offset not in self._taken:
                code = Decoder(16, self._data[offset : self._area.end], ip=offset).decode()
                if (
                    code.is_invalid
                    or self._data[offset : offset + 2] == b"\0\0"
                    or not self._taken.isdisjoint(range(offset, offset + code.len))
                ):
                    break
                self.instructions[offset] = code
                self._taken.update(range(offset, offset + code.len))
                if (target := self._target(code, pushed)) is not None:
                    self._targets[offset] = target
                    waiting.append(target)
                pushed = (
                    code.immediate(0) & 0xFFFF
                    if code.mnemonic == Mnemonic.PUSH and code.op0_kind in _IMMEDIATES
                    else pushed
                )
                gives_up = code.mnemonic == Mnemonic.INT and code.immediate8 == 0x19
                if code.flow_control in _ENDS_A_PATH or gives_up:
                    break
                offset += code.len

    def _target(self, code: Instruction, pushed: int | None) -> int | None:
        if code.op_count and code.op0_kind == OpKind.NEAR_BRANCH16:
            return code.near_branch16 if code.near_branch16 < _SECTOR_SIZE else None
        if code.op_count and code.op0_kind == OpKind.FAR_BRANCH16:
            address = code.far_branch_selector * 16 + code.far_branch16
            # An MBR's jump to 7C00h enters the boot sector that it has just loaded.
            return None if address == LOAD_ADDRESS else self.offset_of(address)
        return self.offset_of(pushed) if code.mnemonic == Mnemonic.RETF and pushed else None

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
        code, target = self.instructions[offset], self._targets.get(offset)
        mnemonic, operands, remark = (
            self._formatter.format_mnemonic(code),
            self._formatter.format_all_operands(code),
            "",
        )
        kinds = [code.op_kind(index) for index in range(code.op_count)]
        addresses = [code.immediate(index) & 0xFFFF for index, kind in enumerate(kinds) if kind == OpKind.IMMEDIATE16]
        if OpKind.MEMORY in kinds and code.memory_index == Register.NONE:
            base = {Register.NONE: 0, Register.BP: LOAD_ADDRESS if bp_is_base else None}.get(code.memory_base)
            addresses += [] if base is None else [base + code.memory_displacement & 0xFFFF]
        # The first bytes of a loaded sector are often reused as variables.
        for position in (offset for offset in map(self.offset_of, addresses) if offset is not None and offset >= 3):
            named = Record(self._structure, 0, self._data).field_at(position)
            if message := next((field for field in messages.values() if field.offset <= position < field.end), None):
                remark, target = (
                    _Message().meaning(
                        Cell(self._data[position : message.end], 0, Record(self._structure, 0, b"").context)
                    ),
                    position,
                )
            elif named and named is not self._area:
                remark, target = (
                    named.name + (f"+{position - named.offset}" if position > named.offset else ""),
                    named.offset,
                )
        if code.mnemonic == Mnemonic.INT:
            remark = _INTERRUPTS.get(code.immediate8, "")
        help = (
            f"{mnemonic} {operands}".strip() + f", at {LOAD_ADDRESS + offset:04X}h once the BIOS has loaded the sector."
        )
        codec = _Code(operands + (f"  ; {remark}" if remark else ""), target)
        return _code_field(mnemonic, offset, code.len, codec, help, link=Link.JUMP)


@lru_cache(8)
def with_instructions(structure: Structure, data: bytes) -> Structure:
    """Only what jumps and calls can reach is read as code, so messages and tables do not turn into nonsense."""
    reader = _Reader(structure, data)
    entry = Jump().target(Cell(data[:3], 24, Record(structure, 0, data).context)) if "jump" in structure else 0
    if entry is not None:
        reader.follow(entry)
    messages = reader.messages()
    loads = {
        (code.op0_register, code.immediate16)
        for code in reader.instructions.values()
        if code.mnemonic == Mnemonic.MOV and code.op1_kind == OpKind.IMMEDIATE16
    }
    copies_sp = any(
        code.mnemonic == Mnemonic.MOV and (code.op0_register, code.op1_register) == (Register.BP, Register.SP)
        for code in reader.instructions.values()
    )
    bp_is_base = "jump" in structure and (
        (Register.BP, LOAD_ADDRESS) in loads or (copies_sp and (Register.SP, LOAD_ADDRESS) in loads)
    )
    fields = [reader.field(offset, messages, bp_is_base) for offset in reader.instructions]
    help = "Bytes that no jump was seen to reach: data, padding, or code that is entered indirectly."
    fields += [_code_field("data", start, end - start, RAW, help) for start, end in reader.gaps()]
    kept = [field for field in structure.fields if field.name != "boot_code" and "." not in field.name]
    aliases = (*structure.aliases, structure["boot_code"])
    return Structure(structure.id, structure.title, [*kept, *fields, *messages.values()], aliases, structure.parts)
