"""WAV sound, with RF64 and Broadcast Wave. Nothing checks the sound itself."""

from fatview.content import riff
from fatview.content.coverage import Flaw, is_padded_from
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import duration_text, first_date, stated
from fatview.content.riff import HEADER_SIZE, LIST_HEADER_SIZE, Chunk, number
from fatview.content.source import Source

_MOST_CHUNKS = 64
# In place of a size: RF64 has the true one in its first chunk, and a writer that cannot seek never knew it.
_UNSTATED = 0xFFFFFFFF
_RF64_HEAD_SIZE = 36
_BROADCAST_DATE = slice(320, 338)
_ID3V1_SIZE = 128


def recognise(first_sector: bytes) -> bool:
    is_wave = first_sector[:4] in (b"RIFF", b"RF64", b"BW64") and first_sector[8:12] == b"WAVE"
    return is_wave and riff.parse_header(first_sector[LIST_HEADER_SIZE:], LIST_HEADER_SIZE) is not None


def _stated_sizes(source: Source) -> tuple[int | None, int | None]:
    """The file's, and the sound's if it is kept apart from its chunk."""
    head = source.read(0, _RF64_HEAD_SIZE)
    if head[12:16] == b"ds64":
        return HEADER_SIZE + number(head, 20, 8), number(head, 28, 8)
    return None if number(head, 4) == _UNSTATED else HEADER_SIZE + number(head, 4), None


def _chunks(source: Source, end: int) -> list[Chunk]:
    """The last may be cut short."""
    _, sound_size = _stated_sizes(source)
    found: list[Chunk] = []
    offset = LIST_HEADER_SIZE
    while offset + HEADER_SIZE <= end and len(found) < _MOST_CHUNKS:
        chunk = riff.chunk_at(source, offset)
        if chunk is None and found and found[-1].end < offset:
            # Some writers leave out the byte that pads an odd size.
            chunk = riff.chunk_at(source, found[-1].end)
        if chunk is None:
            break
        if chunk.tag == b"data" and chunk.end - chunk.body == _UNSTATED:
            chunk = chunk._replace(end=end if sound_size is None else chunk.body + sound_size)
        found.append(chunk)
        offset = chunk.padded_end
    return found


def _whole_chunks(source: Source, end: int) -> list[Chunk]:
    found = _chunks(source, end)
    if not recognise(source.read(0, 2 * LIST_HEADER_SIZE)):
        raise Flaw(0, "it does not begin as a WAV file")
    if found and found[-1].end > end:
        raise Flaw(end if found[-1].tag == b"data" else found[-1].offset, "its last chunk is cut short")
    if not riff.first_of(found, b"fmt ") or not riff.first_of(found, b"data"):
        raise Flaw(found[-1].end if found else 0, "it lacks its format or its sound")
    return found


def measure(source: Source) -> int | None:
    size, _ = _stated_sizes(source)
    if size is None or size > source.size:
        return None
    try:
        last = _whole_chunks(source, size)[-1]
    except Flaw:
        return None
    # Some writers count the first header twice.
    return min(size, last.padded_end) if size - last.end <= HEADER_SIZE else None


def _check(source: Source) -> list[Chunk]:
    size, _ = _stated_sizes(source)
    has_tag = size == source.size - _ID3V1_SIZE and source.read(source.size - _ID3V1_SIZE, 3) == b"TAG"
    end = source.size - _ID3V1_SIZE if has_tag else source.size
    found = _whole_chunks(source, end)
    if found[-1].padded_end < end and not is_padded_from(source, found[-1].end):
        raise Flaw(found[-1].end, f"no chunk begins at byte {found[-1].end:,}")
    if size is not None and size > end + HEADER_SIZE:
        raise Flaw(end, "it is shorter than its header says")
    return found


def ends_well(source: Source) -> bool | None:
    try:
        last = _check(source)[-1]
    except Flaw:
        return False
    return None if last.tag == b"data" else True


def validate(source: Source) -> Validation:
    try:
        _check(source)
    except Flaw as flaw:
        return flaw.validation(source.size)
    # Its chunks are the same in every recording of this length, so they prove nothing of the clusters they lie in.
    return Validation(True, unchecked_size=source.size, sound_size=source.size, why="its chunks add up to its size")


def describe(source: Source) -> Description:
    found = _chunks(source, source.size)
    wave_format = riff.start_of(source, riff.first_of(found, b"fmt "))
    sound = riff.first_of(found, b"data")
    bytes_a_second = number(wave_format, 8)
    facts = stated(
        ("Length", duration_text((sound.end - sound.body) / bytes_a_second) if sound and bytes_a_second else ""),
        ("Sound", riff.sound_format_text(wave_format) if wave_format else ""),
        ("Artist", riff.info_text(source, found, b"IART")),
    )
    broadcast_date = riff.start_of(source, riff.first_of(found, b"bext"))[_BROADCAST_DATE]
    when = first_date(broadcast_date) or first_date(riff.info(source, found, b"ICRD"))
    return Description(WAV.title, "wav", facts, when, riff.info_text(source, found, b"INAM"))


WAV = Format(
    title="WAV sound",
    extensions=("wav", "bwf", "rf64"),
    signatures=(Signature(8, b"WAVE"),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
