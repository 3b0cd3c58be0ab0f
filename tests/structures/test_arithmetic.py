import random

import pytest

from fatview.errors import InputError
from fatview.structures.arithmetic import evaluate

NAMES = {"sectors": 512, "Data_Start": 7}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(5*255+57)*63", 83916),
        ("0x200 × 3 + 1BEh", 1982),
        ("FFh - 0b11", 252),
        ("1,048,576 ÷ 1 024", 1024),
        ("1_000 x [2 − 5]", -3000),
        ("4 KiB + 2k", 6144),
        ("7/2*2", 7),
        ("7 // 2 + 7 mod 4", 6),
        ("ceil(1000/512) + floor(3/2)", 3),
        ("2^3**2 - 2¹⁰", -512),
        ("-2**2", -4),
        ("0xABC >> 4 & 0xF | 1 << 8", 0x10B),
        ("-3 sectors + data_start", -1529),
        ("(1+2) SECTORS + 2sectors", 2560),
    ],
)
def test_sums(text, value):
    assert evaluate(text, NAMES) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "missing"),
        ("1 +", "missing"),
        ("(1", "brackets"),
        ("1)", "brackets"),
        ("1 2", "operator"),
        ("3 tracks", "'tracks' means nothing here; there are sectors"),
        ("7/2", "3.5"),
        ("1.5", "not a whole number"),
        ("1 % 0", "zero"),
        ("9**9**9", "power"),
        ("2**200 * 2**200", "too large"),
        ("1 << -1", "shift"),
        ("1/2 & 1", "whole numbers"),
        ("(" * 200 + "1" + ")" * 200, "nested"),
        ("1+" * 400 + "1", "longer"),
        ("len('a')", "'len' means nothing"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text, NAMES)


def test_any_text_gives_a_number_or_a_refusal():
    chance = random.Random(1)
    pieces = [*"0129()+-*/%^&|<>, .hxk²٣_", "0x", "ceil", "sectors", "255"]
    outcomes = set()
    for _ in range(3000):
        try:
            outcomes.add(type(evaluate("".join(chance.choices(pieces, k=chance.randint(1, 8))), NAMES)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {int, InputError}
