"""MP4 and QuickTime movies, with 3GP and M4A."""

from bisect import bisect_right
from datetime import datetime, timedelta

from fatview.content import boxes
from fatview.content.boxes import HEADER_SIZE, VERSION_SIZE, Box, Tree
from fatview.content.coverage import SECTOR_SIZE, Coverage, Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import duration_text, stated, tag_text
from fatview.content.mp4_tables import Movie, sample_entries, track_boxes
from fatview.content.samples import Coding, check_aac, check_samples
from fatview.content.source import Source

_EPOCH = datetime(1904, 1, 1)
# A clock that was never set, or that counts from 1970, gives a year outside these.
_LIKELY_YEARS = range(1990, 2100)
# Enough for any file that is not in fragments.
_FEW_BOXES = 12
_CODECS = {
    **dict.fromkeys((b"avc1", b"avc3"), "H.264"),
    **dict.fromkeys((b"hvc1", b"hev1"), "H.265"),
    **dict.fromkeys((b"jpeg", b"mjpa"), "Motion JPEG"),
    **dict.fromkeys((b"sowt", b"twos", b"lpcm", b"ipcm", b"raw ", b"in24", b"in32"), "PCM"),
    b"av01": "AV1",
    b"mp4v": "MPEG-4 video",
    b"mp4a": "MPEG-4 audio",
    b"s263": "H.263",
    b"samr": "AMR",
}


def recognise(first_sector: bytes) -> bool:
    if boxes.brands(first_sector):
        return True
    # QuickTime from before the file type box.
    size = int.from_bytes(first_sector[:4])
    kind = first_sector[4:8]
    if kind == b"moov":
        return first_sector[12:16] == b"mvhd"
    if kind == b"mdat":
        return size > SECTOR_SIZE and (b"\xff\xd8\xff" in first_sector[8:32] or first_sector[8:10] == bytes(2))
    return (kind, size) in ((b"wide", 8), (b"pnot", 20)) and first_sector[size + 4 : size + 8] in boxes.TOP_KINDS


def load_movie(source: Source, top: list[Box]) -> Movie:
    moov = boxes.first_of(top, b"moov")
    if moov is None:
        raise Flaw(boxes.end_of(top), "its index is not where its data ends")
    movie = Movie(Tree.load(source, moov))
    if movie.is_fragmented:
        for box in top:
            if box.kind == b"moof":
                movie.add_fragment(Tree.load(source, box))
    return movie


def check_chunks(movie: Movie, top: list[Box]) -> None:
    """Each must lie within one box at the top."""
    starts = [box.offset for box in top]
    for start, end in movie.chunks:
        box = top[bisect_right(starts, start) - 1]
        if end > start and (start < box.body or end > box.end):
            raise Flaw(min(start, top[-1].end), "its index puts samples outside its data")


def measure(source: Source) -> int | None:
    top = boxes.top_boxes(source, only_known=True)
    try:
        movie = load_movie(source, top)
        check_chunks(movie, top)
    except Flaw:
        return None
    if not movie.chunks:
        return None
    if boxes.is_open_ended(source, top[-1]):
        return max(top[-1].body, *(end for _, end in movie.chunks))
    return top[-1].end


def ends_well(source: Source) -> bool | None:
    top = boxes.top_boxes(source, most=_FEW_BOXES)
    if len(top) == _FEW_BOXES:
        return True if source.read(source.size - 12, 4) == b"mfro" else None
    try:
        boxes.check_end(source, top)
    except Flaw:
        return False
    if boxes.first_of(top, b"moov") is None:
        return False
    return None if top[-1].kind == b"mdat" or top[-1].end < source.size else True


def validate(source: Source) -> Validation:
    top = boxes.top_boxes(source)
    coverage = Coverage()
    try:
        movie = load_movie(source, top)
        found_count = check_samples(source, movie.tracks, coverage)
        if not found_count:
            for track in movie.tracks:
                if track.coding is Coding.AAC:
                    check_aac(source, track)
        boxes.check_end(source, top)
        check_chunks(movie, top)
    except Flaw as flaw:
        return flaw.validation(source.size)
    for box in (*top, *movie.headers):
        coverage.add(box.offset, HEADER_SIZE)
    for box in movie.counted_tables + (movie.placing_tables if movie.is_seamless() else []):
        # A fragment's table has columns that nothing checks, but no sector of it is without sizes.
        coverage.add(box.offset, box.size)
    states_its_size = top[-1].end == source.size and not boxes.is_open_ended(source, top[-1])
    unchecked_size = coverage.unchecked_size(source.size) if states_its_size else source.size
    why = f"{found_count:,} frames lie where its index says" if found_count else "its boxes and its index agree"
    return Validation(True, unchecked_size, source.size, why)


def describe(source: Source) -> Description:
    moov_box = boxes.first_of(boxes.top_boxes(source, most=4 * _FEW_BOXES), b"moov")
    main_brand = next(iter(boxes.brands(source.read(0, SECTOR_SIZE))), b"qt  ")
    if moov_box is None or moov_box.size > boxes.LARGEST_INDEX_SIZE:
        return Description(*_title(main_brand, is_only_sound=main_brand.startswith((b"M4A", b"M4B"))))
    moov = Tree(moov_box, source.read(moov_box.offset, moov_box.size))
    tracks = [fact for trak in track_boxes(moov) if (fact := _track_fact(moov, trak))]
    when, seconds = times(moov)
    title, extension = _title(main_brand, is_only_sound={name for name, _ in tracks} == {"Sound"})
    facts = stated(("Length", duration_text(seconds) if seconds else ""), *tracks)
    return Description(title, extension, facts, when, _name(moov))


def _title(main_brand: bytes, is_only_sound: bool) -> tuple[str, str]:
    if main_brand == b"qt  ":
        return "QuickTime movie", "mov"
    if main_brand.startswith(b"3g"):
        return "3GP recording", "3g2" if main_brand.startswith(b"3g2") else "3gp"
    return ("MPEG-4 sound", "m4a") if is_only_sound else ("MP4 video", "mp4")


def times(moov: Tree) -> tuple[datetime | None, float]:
    """When it was made, by a clock that should keep UTC and often does not, and how many seconds it lasts."""
    header = moov.body(moov.find(moov.root, b"mvhd"))
    width = 8 if header.startswith(b"\1") else 4
    created = int.from_bytes(header[VERSION_SIZE:][:width])
    rest = header[VERSION_SIZE + 2 * width :]
    ticks_a_second = int.from_bytes(rest[:4])
    ticks = int.from_bytes(rest[4 : 4 + width])
    when = _EPOCH + timedelta(seconds=min(created, 2**33))
    has_length = ticks_a_second and ticks != 256**width - 1 and not moov.find(moov.root, b"mvex")
    return when if when.year in _LIKELY_YEARS else None, ticks / ticks_a_second if has_length else 0


def _track_fact(moov: Tree, trak: Box) -> tuple[str, str] | None:
    entries = sample_entries(moov, trak)
    if not entries:
        return None
    codec = _CODECS.get(entries[0].kind) or tag_text(entries[0].kind, "latin-1")
    entry = moov.body(entries[0])
    handler = moov.body(moov.find(trak, b"mdia", b"hdlr"))[8:12]
    if handler == b"vide":
        return "Video", f"{codec}, {int.from_bytes(entry[24:26])} × {int.from_bytes(entry[26:28])}"
    if handler == b"soun":
        # The entry's number of channels is often a mere default, and its rate cannot exceed 16 bits.
        rate = int.from_bytes(entry[24:26])
        return "Sound", f"{codec}, {rate:,} Hz" if rate > 1 else codec
    return None


def _name(moov: Tree) -> str:
    user_data = moov.find(moov.root, b"udta")
    if plain := moov.find(user_data, b"\xa9nam"):
        return tag_text(moov.body(plain)[4:])
    items = moov.find(moov.find(user_data, b"meta"), b"ilst", skip=VERSION_SIZE)
    return tag_text(moov.body(moov.find(items, b"\xa9nam", b"data"))[8:])


MP4 = Format(
    title="MP4 or QuickTime video",
    extensions=("mp4", "mov", "m4v", "m4a", "m4b", "3gp", "3g2", "qt", "lrv", "lrf", "360", "insv", "f4v"),
    signatures=tuple(Signature(4, kind) for kind in (b"ftyp", b"moov", b"mdat", b"wide", b"pnot")),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
