"""The ways in which a text may be stored."""

import unicodedata

from fatview.tasks.search.needle import UTF_16, UTF_16_BIG, Choices, Needle

# Windows writes text files in one of these, and not in the code page of the short names.
_WINDOWS_CODEPAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "cp936", "cp949", "cp950"),
)
# The one small letter that no change of case leads to.
_FINAL_SIGMA = {"Σ": "ς"}


def needles_for(text: str, codepage: str, match_case: bool) -> tuple[Needle, ...]:
    # Capitals may be more letters than the text has: STRASSE.
    cases = (text,) if match_case else (text, text.upper())
    spellings = dict.fromkeys(unicodedata.normalize(form, case) for case in cases for form in ("NFC", "NFD"))
    needles: dict[bytes, Needle] = {}
    for encoding in _encodings(unicodedata.normalize("NFC", text), codepage):
        for spelling in spellings:
            places = [_letter_choices(letter, encoding, match_case) for letter in spelling]
            if all(places):
                needle = Needle(places, encoding)
                needles.setdefault(needle.source, needle)
    return tuple(needles.values())


def _encodings(text: str, codepage: str) -> list[str]:
    if text.isascii():
        # One such letter is found in UTF-16 as it is.
        return ["ascii", UTF_16, UTF_16_BIG] if len(text) > 1 else ["ascii"]
    windows = [name for name in _WINDOWS_CODEPAGES if all(_encoded(letter, name) for letter in text)]
    return ["utf-8", codepage, *windows[:1], UTF_16, UTF_16_BIG]


def _letter_choices(letter: str, encoding: str, match_case: bool) -> Choices:
    """Empty if the encoding lacks the letter."""
    capital = letter.upper()
    cases = (
        [letter] if match_case else [letter, letter.lower(), capital, capital.lower(), _FINAL_SIGMA.get(capital, "")]
    )
    choices = [data for case in dict.fromkeys(cases) if len(case) == 1 and (data := _encoded(case, encoding))]
    return [data for data in choices if len(data) == len(choices[0])]


def _encoded(letter: str, encoding: str) -> bytes:
    data = letter.encode(encoding, "ignore")
    # Some code pages give a similar letter for one that they lack.
    return data if data.decode(encoding, "ignore") == letter else b""
