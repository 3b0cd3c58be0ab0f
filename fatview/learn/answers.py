"""Whether a typed answer is right, and what to reply if it is not."""

import re
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.errors import InputError
from fatview.learn import slips
from fatview.learn.expressions import as_text
from fatview.learn.sections import Section
from fatview.learn.typed import UNITS, plain, read_number, read_numbers
from fatview.text import fold, parse_hex

_LONGEST_ANSWER = 2000
_YES_OR_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


class Verdict(NamedTuple):
    is_right: bool
    # What went wrong, where that can be told. It never holds the answer, unless the lesson's author put it there.
    reply: str = ""


def check_question(step: Section) -> None:
    """For a step whose expressions are worked out."""
    if "unit" in step.values:
        step.choice("unit", UNITS)
    for answer in step.listed("answer"):
        if isinstance(answer, tuple) and not all(isinstance(item, int) for item in answer):
            step.fail("answer", "an answer that is a sequence may hold only numbers")


def model_answer(step: Section) -> str:
    """As a perfect student would write it."""
    answer = step.listed("answer")[0]
    return f"0x{answer:02X}" if step.get("hex") and isinstance(answer, int) else as_text(answer)


def judge(step: Section, typed: str, disk: Disk) -> Verdict:
    """`step` is of a variant, and `disk` is that variant's sound one."""
    if not typed.strip():
        return Verdict(False, "No answer was given.")
    if len(typed) > _LONGEST_ANSWER:
        return Verdict(False, "That is too long for an answer.")
    if _is_among(typed, step, step):
        return Verdict(True)
    for mistake in step.inner_tables("mistake"):
        if _is_among(typed, mistake, step):
            return Verdict(False, mistake.get("reply"))
    try:
        return Verdict(False, _general_reply(typed, step, disk))
    except InputError as error:
        problem = str(error)
        return Verdict(False, f"{problem[:1].upper()}{problem[1:]}.")


def _is_among(typed: str, section: Section, step: Section) -> bool:
    for answer in section.listed("answer"):
        try:
            if _matches(typed, answer, step):
                return True
        except InputError:
            continue  # It may still be one of the other answers, which need not be of the same kind.
    return False


def _matches(typed: str, answer: object, step: Section) -> bool:
    if isinstance(answer, bool):
        return _YES_OR_NO.get(plain(typed)) is answer
    if isinstance(answer, bytes):
        return _read_bytes(typed) == answer
    if isinstance(answer, tuple):
        return read_numbers(typed) == answer
    if not isinstance(answer, int):
        return _text_key(typed) == _text_key(str(answer))
    given = read_number(typed)
    if given.unit and given.unit != step.get("unit", given.unit):
        return False
    return answer == given.number or (step.get("hex", False) and answer == given.as_hex)


def _text_key(text: str) -> str:
    return fold(plain(text)).replace(" ", "").replace("\\", "/")


def _read_bytes(typed: str) -> bytes:
    return parse_hex(re.sub(r"^(the )?bytes?\b:?|[\[\]]", "", plain(typed)))


def _general_reply(typed: str, step: Section, disk: Disk) -> str:
    answer = step.listed("answer")[0]
    if isinstance(answer, bool):
        return "" if plain(typed) in _YES_OR_NO else "Answer yes or no."
    if isinstance(answer, bytes):
        return slips.in_bytes(_read_bytes(typed), answer)
    if isinstance(answer, tuple):
        return slips.in_sequence(read_numbers(typed), answer)
    if isinstance(answer, int):
        return slips.in_number(read_number(typed), answer, step.get("unit", ""), disk)
    return ""
