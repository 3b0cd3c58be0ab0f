"""The spelling of instructions. The bytes are from the opcode map of Intel's manual."""

import random

import pytest

from fatview.structures.x86 import decode


@pytest.mark.parametrize(
    ("code", "spelled"),
    [
        ("BE 00 7C", "mov si, 7C00h"),
        ("8A 46 10", "mov al, [bp+10h]"),
        ("26 80 7E FE AA", "cmp byte [es:bp-2], 0AAh"),
        ("66 A1 1C 7C", "mov eax, [7C1Ch]"),
        ("83 C4 FC", "add sp, 0FFFCh"),
        ("66 6A 00", "o32 push 0"),
        ("98", "cbw"),
        ("66 99", "cdq"),
        ("60", "pusha"),
        ("F3 A5", "rep movsw"),
        ("2E AC", "cs lodsb"),
        ("EB FE", "jmp 40h"),
        ("E9 00 FF", "jmp 0FF43h"),
        ("EA 1C 06 00 00", "jmp 0:61Ch"),
        ("FF 2E 00 7C", "jmp far [7C00h]"),
        ("66 FF 5E F0", "call dword far [bp-10h]"),
    ],
)
def test_spelling(code, spelled):
    instruction = decode(bytes.fromhex(code) + b"\x90" * 4, 0x40)
    assert f"{instruction.mnemonic} {instruction.operands}".strip() == spelled
    assert instruction.size == len(code.split())


def test_any_bytes_are_an_instruction_within_them_or_none():
    dice = random.Random(1)
    for _ in range(3000):
        code = dice.randbytes(dice.randint(1, 8))
        instruction = decode(code, dice.randrange(512))
        assert instruction is None or 0 < instruction.size <= len(code)
