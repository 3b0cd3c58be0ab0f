"""Answers as people write them, and the replies to the usual mistakes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fatview.learn import slips
from fatview.learn.answers import judge
from fatview.learn.sections import Section

# On the demo disk, p5 begins at LBA 86,016 and has 4 sectors a cluster. This is its cluster 8.
LBA = 86137


@pytest.fixture(scope="module")
def disk(demo_builder):
    return demo_builder.document.disk


def step(**values):
    return Section(values, "lesson.toml", "", 1, [])


@pytest.mark.parametrize(
    ("question", "right", "wrong"),
    [
        (
            step(answer=33, unit="sector"),
            "33|sector 33|33 sectors|LBA 33|lba:33|No. 33.|0x21|21h|21 hex|$21|33.0|19 + 14|19+14 = 33|33 (21h)",
            "|32|21|0x33|cluster 33|33 bytes|33 or 34|33, 34|3 3|33 (34)|19 + 14 = 34|-33|33.5|330|33k|not 33|33 34",
        ),
        (
            step(answer=83967),
            "(5*255+57)*63+52-1|(5 × 255 + 57) × 63 + 52 − 1|83,967|83 967|83.967|83'967|83_967|147FF|0x0001_47FF",
            "(5*255+57)*63+52|839,67|83.9670|8 3967|__import__('os')|9**9**9",
        ),
        (step(answer=0x42, hex=True), "42|42h|0x42|66|byte 42|'42'", "43|0x66|66h|24|42 decimal"),
        (step(answer=0xE5, hex=True), "E5|e5h|0xE5|229", "5E|E4"),
        (step(answer=0x0B, hex=True), "0B|b|11", "0|0C"),
        (step(answer=1536, unit="byte"), "1536|1,536 bytes|1536 B|1.5 KiB|1,5 kB|3 * 512|offset 600h", "1500|1 KiB|3"),
        (step(answer=1024, unit="sector"), "1024|2¹⁰", "1 KiB|1k"),
        (step(answer=b"\x55\xaa"), "55 AA|55aa|0x55, 0xAA|bytes 55h AAh", "AA 55|55|55 AA 00|0xAA55"),
        (
            step(answer=(14, 15, 16, 36)),
            "14-16, 36|14 15 16 36|14–16 → 36 → end|[14, 15, 16, 36]|clusters 14 to 16 and 36|14->15->16->36",
            "14-36|14-16|36, 14-16|14-16, 36, 37|1-99999999999|16-14, 36",
        ),
        (step(answer=["FAT16", 16]), "fat16|FAT 16|“FAT16”|16", "FAT12|FAT|FAT16 or FAT32"),
        (step(answer=False), "no|No.|false", "yes|0|maybe"),
    ],
)
def test_every_spelling_of_the_answer_passes_and_nothing_else(disk, question, right, wrong):
    assert [typed for typed in right.split("|") if not judge(question, typed, disk).is_right] == []
    assert [typed for typed in wrong.split("|") if judge(question, typed, disk).is_right] == []


@pytest.mark.parametrize(
    ("question", "typed", "reply"),
    [
        (step(answer=LBA, unit="sector"), LBA + 8, slips.FORGOT_TWO),
        (step(answer=LBA * 512, unit="byte"), (LBA + 8) * 512, slips.FORGOT_TWO),
        (step(answer=36, unit="cluster"), 34, slips.FORGOT_TWO),
        (step(answer=LBA, unit="sector"), LBA - 1, slips.OFF_BY_ONE),
        (step(answer=LBA, unit="sector"), LBA - 86016, slips.FROM_VOLUME),
        (step(answer=33, unit="sector"), 33 + 2048, slips.FROM_DISK),
        (step(answer=LBA, unit="sector"), LBA * 512, slips.IN_BYTES),
        (step(answer=LBA * 512, unit="byte"), LBA, slips.IN_SECTORS),
        (step(answer=2048), "0x00080000", slips.BYTE_ORDER),
        (step(answer=0x1234), "3412", slips.BYTE_ORDER),
        (step(answer=66), 42, slips.HEX_AS_DECIMAL),
        (step(answer=42), "42h", slips.DECIMAL_AS_HEX),
        (step(answer=(5, 6, 9)), "5, 6, 7", "It goes astray after 2 numbers."),
        (step(answer=7, mistake=[{"answer": 8, "reply": "Mine"}]), "4 + 4", "Mine"),
        (step(answer=7, mistake=[{"answer": 7, "reply": "Mine"}]), 7, ""),
        (step(answer=LBA, unit="sector"), 12345, ""),
    ],
)
def test_a_usual_mistake_has_its_own_reply(disk, question, typed, reply):
    assert judge(question, str(typed), disk).reply == reply


def test_a_jump_to_the_wrong_place_has_its_own_reply(disk):
    question = step(cursor="p5:cluster:8", mistake=[{"cursor": "mbr", "reply": "Mine"}])
    replies = [slips.in_jump(question, lba * 512, disk) for lba in (LBA, LBA + 8, LBA + 1, 0, 777)]
    assert replies == ["", slips.FORGOT_TWO, slips.OFF_BY_ONE, "Mine", ""]


PIECES = [*"0123456789abefxhk .,-+*/()=^'²٣\n", "sector", "hex", "KiB", "9" * 400, " to "]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text())
def test_nothing_typed_breaks_the_judge(disk, typed):
    question = step(answer=[987_654_321_987, b"12345678", (7, 5, 3, 1, 99), "no such text"], hex=True)
    assert not judge(question, typed, disk).is_right
