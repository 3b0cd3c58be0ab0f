"""One instruction of 16-bit x86, spelled as NASM does. The only module that knows the disassembler."""

import re
from typing import Any, NamedTuple

import capstone
from capstone import x86

_LONGEST_INSTRUCTION = 15
_PARAGRAPH_SIZE = 16
_OPERAND_SIZE_PREFIX = 0x66
_SEGMENT_PREFIXES = {0x26: "es", 0x2E: "cs", 0x36: "ss", 0x3E: "ds", 0x64: "fs", 0x65: "gs"}
_PUSH_IMMEDIATE_OPCODES = (0x68, 0x6A)
_FAR_BRANCH_EXTENSIONS = (3, 5)
_PATH_ENDS = frozenset({"jmp", "ret", "retf", "iret", "iretd", "ud0", "ud1", "ud2"})
_NASM_MNEMONICS = {
    "ljmp": "jmp",
    "lcall": "call",
    "pushaw": "pusha",
    "popaw": "popa",
    "pushal": "pushad",
    "popal": "popad",
}
# Capstone names these by the 32-bit default even in 16-bit code. Without the size prefix, and with it.
_BY_OPERAND_SIZE = {0x98: ("cbw", "cwde"), 0x99: ("cwd", "cdq")}
_STRING_OPERATION = re.compile(r"(?:movs|cmps|stos|lods|scas|ins|outs)[bwd]$")
# A register beside the memory does not tell its size in these.
_UNEVEN_MNEMONICS = frozenset({"movzx", "movsx", "shl", "shr", "sal", "sar", "rol", "ror", "rcl", "rcr"})


class Memory(NamedTuple):
    # A register's name, or nothing.
    base: str
    displacement: int


class Instruction(NamedTuple):
    size: int
    mnemonic: str
    operands: str
    # The operands by kind. A branch's target is none of them, and neither is memory with an index register.
    registers: tuple[str, ...]
    immediate: int | None
    immediate_size: int
    memory: Memory | None
    # Where it branches to: counted as its own offset is, or as an address in the first megabyte.
    near_target: int | None
    far_address: int | None

    @property
    def ends_path(self) -> bool:
        return self.mnemonic in _PATH_ENDS


def decode(code: bytes, offset: int) -> Instruction | None:
    """The instruction that `code` begins with, as if it lay at `offset`; None if there is none."""
    disassembler = capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_16)
    disassembler.detail = True
    decoded = next(disassembler.disasm(code[:_LONGEST_INSTRUCTION], offset, count=1), None)
    if decoded is None:
        return None
    mnemonic = _mnemonic(decoded)
    immediates = [operand for operand in decoded.operands if operand.type == x86.X86_OP_IMM]
    plain = Instruction(decoded.size, mnemonic, "", (), None, 0, None, None, None)
    if decoded.group(capstone.CS_GRP_BRANCH_RELATIVE):
        target = immediates[0].imm & (0xFFFF_FFFF if _is_32_bit(decoded) else 0xFFFF)
        return plain._replace(operands=_number(target), near_target=target)
    if decoded.mnemonic in ("ljmp", "lcall") and immediates:
        segment, address = (operand.imm for operand in immediates)
        far_address = segment * _PARAGRAPH_SIZE + address
        return plain._replace(operands=f"{_number(segment)}:{_number(address)}", far_address=far_address)
    if _STRING_OPERATION.search(mnemonic) and not any(_is_vector(decoded, operand) for operand in decoded.operands):
        segment_prefix = _SEGMENT_PREFIXES.get(decoded.prefix[1])
        return plain._replace(mnemonic=f"{segment_prefix} {mnemonic}" if segment_prefix else mnemonic)
    registers = tuple(decoded.reg_name(operand.reg) for operand in decoded.operands if operand.type == x86.X86_OP_REG)
    shows_size = not registers or mnemonic in _UNEVEN_MNEMONICS
    return plain._replace(
        operands=", ".join(_operand(decoded, operand, shows_size) for operand in decoded.operands),
        registers=registers,
        immediate=_unsigned(immediates[0]) if immediates else None,
        immediate_size=decoded.imm_size if immediates else 0,
        memory=_memory(decoded),
    )


def _is_32_bit(decoded: Any) -> bool:
    return bool(decoded.prefix[2] == _OPERAND_SIZE_PREFIX)


def _mnemonic(decoded: Any) -> str:
    if names := _BY_OPERAND_SIZE.get(decoded.opcode[0]):
        return names[_is_32_bit(decoded)]
    if decoded.opcode[0] in _PUSH_IMMEDIATE_OPCODES and _is_32_bit(decoded):
        return "o32 push"
    mnemonic: str = decoded.mnemonic
    return _NASM_MNEMONICS.get(mnemonic, mnemonic)


def _is_vector(decoded: Any, operand: Any) -> bool:
    return bool(operand.type == x86.X86_OP_REG and decoded.reg_name(operand.reg).startswith("xmm"))


def _memory(decoded: Any) -> Memory | None:
    for operand in decoded.operands:
        if operand.type == x86.X86_OP_MEM and not operand.mem.index:
            return Memory(decoded.reg_name(operand.mem.base) if operand.mem.base else "", operand.mem.disp)
    return None


def _unsigned(operand: Any) -> int:
    value: int = operand.imm & ((1 << 8 * operand.size) - 1)
    return value


def _operand(decoded: Any, operand: Any, shows_size: bool) -> str:
    if operand.type == x86.X86_OP_REG:
        return str(decoded.reg_name(operand.reg))
    if operand.type == x86.X86_OP_IMM:
        return _number(_unsigned(operand))
    memory = operand.mem
    terms = [decoded.reg_name(register) for register in (memory.base, memory.index) if register]
    if memory.scale > 1 and memory.index:
        terms[-1] += f"*{memory.scale}"
    address = "+".join(terms)
    if not terms:
        address = _number(memory.disp & ((1 << 8 * decoded.addr_size) - 1))
    elif memory.disp:
        address += f"{'-' if memory.disp < 0 else '+'}{_number(abs(memory.disp))}"
    segment = f"{decoded.reg_name(memory.segment)}:" if decoded.prefix[1] and memory.segment else ""
    return f"{_size_word(decoded, operand) if shows_size else ''}[{segment}{address}]"


def _size_word(decoded: Any, operand: Any) -> str:
    # By the opcode, since Capstone takes a far branch with a size prefix for a near one.
    if decoded.opcode[0] == 0xFF and decoded.modrm >> 3 & 7 in _FAR_BRANCH_EXTENSIONS:
        return "dword far " if _is_32_bit(decoded) else "far "
    return {1: "byte ", 2: "word ", 4: "dword ", 8: "qword "}.get(operand.size, "")


def _number(value: int) -> str:
    """A digit comes first, so that no number looks like a name."""
    digits = f"{value:X}"
    if value <= 9:
        return digits
    return f"{digits}h" if digits[0].isdigit() else f"0{digits}h"
