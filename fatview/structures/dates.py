"""DOS dates and times: as stored, and as people type them."""

import re
import unicodedata
from datetime import datetime
from typing import NamedTuple

from fatview.errors import InputError
from fatview.structures.codecs import Cell, Codec, Value, bit_diagram, split_bits

_DATE_BITS = (("year", 7), ("month", 4), ("day", 5))
_TIME_BITS = (("hour", 5), ("minute", 6), ("sec÷2", 5))
FIRST_YEAR = 1980
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_TIME = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?|(?=\s*[ap]\.?m\b))"
    r"(?:\s*(?P<half>[ap])\.?m\b\.?)?(?P<zone>\s*(?:z\b|utc|gmt|[+-]\d\d:?\d\d))?"
)
_NOT_SET = "not set"


class Stamp(NamedTuple):
    """A date and time as stored, valid or not."""

    year: int
    month: int
    day: int
    hour: int = 0
    minute: int = 0
    second: int = 0
    hundredths: int = 0

    @classmethod
    def unpack(cls, date: int, time: int = 0, fine: int = 0) -> "Stamp":
        """`fine` counts 10 ms steps on top of the even second."""
        year, month, day = split_bits(date, _DATE_BITS)
        hour, minute, halves = split_bits(time, _TIME_BITS)
        return cls(FIRST_YEAR + year, month, day, hour, minute, 2 * halves + fine // 100, fine % 100)

    @classmethod
    def of(cls, moment: datetime) -> "Stamp":
        return cls(*moment.timetuple()[:6], moment.microsecond // 10_000)

    def pack(self) -> tuple[int, int, int]:
        limits = (("month", 15), ("day", 31), ("hour", 31), ("minute", 63), ("second", 63))
        if not FIRST_YEAR <= self.year <= FIRST_YEAR + 127:
            raise InputError(f"the year {self.year} does not fit; the range is {FIRST_YEAR} to {FIRST_YEAR + 127}")
        for number, (name, largest) in zip(self[1:6], limits, strict=True):
            if number > largest:
                raise InputError(f"{name} {number} does not fit; its bits hold 0 to {largest}")
        date = (self.year - FIRST_YEAR) << 9 | self.month << 5 | self.day
        return date, self.hour << 11 | self.minute << 5 | self.second // 2, self.second % 2 * 100 + self.hundredths

    def moment(self) -> datetime | None:
        try:
            return datetime(*self[:6], self.hundredths * 10_000)
        except ValueError:
            return None

    def date_text(self) -> str:
        return f"{self.year}-{self.month:02}-{self.day:02}"

    def time_text(self) -> str:
        return f"{self.hour:02}:{self.minute:02}:{self.second:02}" + (f".{self.hundredths:02}" * bool(self.hundredths))

    def iso(self) -> str | None:
        return f"{self.date_text()}T{self.time_text()}" if self.moment() else None


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lower()
    return re.sub(r"(?<=\d)t(?=\d)", " ", re.sub("[年月]", "-", text).replace("日", " "))


def _split_time(text: str) -> tuple[str, tuple[int, int, int, int]]:
    """The text without its time of day, and that time."""
    match = _TIME.search(text)
    if not match:
        return text, (0, 0, 0, 0)
    if match["zone"]:
        raise InputError("this field stores no time zone; leave the zone out (exFAT has _utc_offset fields for it)")
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise InputError(f"with am or pm the hour is 1 to 12, not {hour}")
        hour = hour % 12 + 12 * (match["half"] == "p")
    hundredths = int((match["fraction"] or "0").ljust(2, "0")[:2])
    rest = f"{text[: match.start()]} {text[match.end() :]}"
    return rest, (hour, int(match["minute"] or 0), int(match["second"] or 0), hundredths)


def _parse_date(text: str, typed: str) -> tuple[int, int, int]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b", " ", _WEEKDAY.sub(" ", text))
    words = re.findall(r"\d{1,8}|[^\W\d]+", re.sub(r"^\s*(\d{4})(\d\d)(\d\d)\s*$", r"\1-\2-\3", text))
    numbers = [word for word in words if word.isdecimal()]
    names = _MONTHS.split()
    months = [index + 1 for word in words for index, name in enumerate(names) if word[2:] and name.startswith(word)]
    years = [word for word in numbers if len(word) == 4]
    if len(words) != 3 or len(numbers) + len(months) != 3 or len(months) > 1 or len(years) > 1:
        raise InputError(f"'{typed}' is not a date; write it as 2024-05-17 12:30 or 17 May 2024")
    if not years:
        raise InputError(f"'{typed}' needs a four-digit year, as in 2024-05-17")
    year, rest = int(years[0]), [int(word) for word in numbers if len(word) != 4]
    if months:
        return year, months[0], rest[0]
    first, second = rest
    if numbers[0] == years[0] or second > 12:
        return year, first, second
    if first > 12 or first == second:
        return year, second, first
    readings = [f"{day} {names[month - 1].title()}" for day, month in (rest, rest[::-1]) if month]
    raise InputError(
        f"'{typed}' is ambiguous: it could be {' or '.join(readings)}; "
        f"write {year}-{second:02}-{first:02} or {year}-{first:02}-{second:02}"
    )


def parse_stamp(typed: str) -> Stamp:
    text = _normal(typed)
    if text == "now":
        return Stamp.of(datetime.now())
    text, time = _split_time(text)
    if text.strip() == "today":
        return Stamp(*Stamp.of(datetime.now())[:3], *time)
    return Stamp(*_parse_date(text, typed.strip()), *time)


def _is_unset(text: str) -> bool:
    return _normal(text) in (_NOT_SET, "unset", "none", "null", "0")


class DateTime(Codec):
    """A date in two bytes; with a time in front of it, four; with 10 ms steps in front of that, five."""

    hint = "As in 2024-05-17 12:30, 17 May 2024, now, or not set"

    @staticmethod
    def words(cell: Cell) -> tuple[int, int, int]:
        """(date, time, fine)"""
        raw = cell.raw.rjust(5, b"\0")
        return int.from_bytes(raw[3:], "little"), int.from_bytes(raw[1:3], "little"), raw[0]

    def value(self, cell: Cell) -> Value:
        if not cell.number or self.fault(cell):
            return None
        return self.text(cell).replace(" ", "T")

    def text(self, cell: Cell) -> str:
        stamp = Stamp.unpack(*self.words(cell))
        if not cell.number:
            return _NOT_SET
        return stamp.date_text() if len(cell.raw) == 2 else f"{stamp.date_text()} {stamp.time_text()}"

    def meaning(self, cell: Cell) -> str:
        return self.text(cell) + (" (invalid)" if self.fault(cell) else "")

    def fault(self, cell: Cell) -> str | None:
        date, time, fine = self.words(cell)
        if cell.number and not Stamp.unpack(date, time, fine).moment():
            return f"holds {self.text(cell)}, which no calendar or clock shows"
        return f"holds {fine} steps of 10 ms; there are 0 to 199" if fine > 199 else None

    def parse(self, text: str, cell: Cell) -> bytes:
        if _is_unset(text):
            return bytes(len(cell.raw))
        date, time, fine = parse_stamp(text).pack()
        return (date << 24 | time << 8 | fine).to_bytes(5, "little")[-len(cell.raw) :]

    def caveat(self, text: str, cell: Cell) -> str | None:
        if _is_unset(text) or _normal(text) == "now" or parse_stamp(text) == Stamp.unpack(*self.words(cell)):
            return None
        return "holds a date only; the time is dropped" if len(cell.raw) == 2 else "keeps even seconds; rounded down"

    def working(self, cell: Cell) -> list[str]:
        date, time, fine = self.words(cell)
        year = Stamp.unpack(date).year
        steps = [f"Date word 0x{date:04X}, from {FIRST_YEAR} (+{year - FIRST_YEAR} = {year}):"]
        steps += bit_diagram(date, _DATE_BITS)
        if len(cell.raw) > 2:
            steps += [f"Time word 0x{time:04X}:", *bit_diagram(time, _TIME_BITS)]
        if len(cell.raw) > 4:
            steps.append(f"Plus {fine} × 10 ms = {fine / 100:.2f} s")
        return steps


class TimeOfDay(Codec):
    hint = "As in 12:30:10 or 2:15 pm"

    def value(self, cell: Cell) -> Value:
        return Stamp.unpack(0, cell.number).time_text()

    def fault(self, cell: Cell) -> str | None:
        valid = Stamp.unpack(0, cell.number)._replace(month=1, day=1).moment()
        return None if valid else f"holds {self.value(cell)}, which no clock shows"

    def parse(self, text: str, cell: Cell) -> bytes:
        rest, time = _split_time(_normal(text))
        if rest.strip() or not text.strip():
            raise InputError(f"'{text}' is not a time; write it as 12:30:10")
        return cell.pack(Stamp(FIRST_YEAR, 1, 1, *time).pack()[1])


DATE_TIME = DateTime()
TIME_OF_DAY = TimeOfDay()
