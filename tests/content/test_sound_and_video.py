import random
import struct
from datetime import datetime

import pytest

from fatview.content import formats
from fatview.content.avi import AVI
from fatview.content.cr3 import CR3
from fatview.content.heif import HEIF
from fatview.content.mp3 import MP3
from fatview.content.mp4 import MP4
from fatview.content.ogg import OGG
from fatview.content.source import BytesSource
from fatview.content.wav import WAV
from tests.content.fuzzing import MeteredSource, followed_by_other_data, fuzz, is_proven, wrong_layouts
from tests.content.recordings import VIDEOS, real, record, video

SOUNDS = {
    "aac.m4a": (MP4, "-c:a aac"),
    "pcm.wav": (WAV, "-c:a pcm_s16le"),
    "rf64.wav": (WAV, "-c:a pcm_s24le -rf64 always"),
    "constant.mp3": (MP3, "-ar 48000 -b:a 128k"),
    "varying.mp3": (MP3, "-q:a 2 -write_id3v1 1 -metadata title=Rain"),
    "bare.mp3": (MP3, "-b:a 64k -write_xing 0 -id3v2_version 0"),
    "vorbis.ogg": (OGG, "-c:a libvorbis"),
    "opus.opus": (OGG, "-c:a libopus"),
    "flac.oga": (OGG, "-c:a flac"),
}
MADE = [*VIDEOS, *SOUNDS, "still.avif"]
REAL = {
    "gopro-max.mp4": MP4,
    "IMG_5195.HEIC": HEIF,
    "movie1/VID_20191220_170832.mp4": MP4,
    "movie2/movie-hello.mp4": MP4,
    "movie2/movie-hello.avi": AVI,
    "movie2/movie-hello.ogg": OGG,
    **{f"audio1/debian.{kind.extensions[0]}": kind for kind in (MP3, OGG, WAV)},
    **{f"audio2/deleted.{kind.extensions[0]}": kind for kind in (MP3, OGG, WAV)},
}


def sample(name, seed=1):
    if name in REAL:
        return REAL[name], real(name)
    if name in SOUNDS:
        return SOUNDS[name][0], record(name, SOUNDS[name][1], seed=seed, seconds=3, size=None)
    if name == "still.avif":
        return HEIF, record(name, "-an -frames:v 1 -c:v libaom-av1 -cpu-used 8 -crf 5", seed=seed, size="160x128")
    return AVI if name.endswith(".avi") else MP4, video(name, seed=seed)


@pytest.mark.parametrize("name", [*MADE, *REAL])
def test_a_whole_file_is_recognised_measured_and_sound(name):
    kind, data = sample(name)
    assert formats.recognise(data[:512]) is kind
    assert kind in formats.formats_named(name)
    assert kind.measure(followed_by_other_data(data)) == len(data)
    assert kind.measure(BytesSource(data + bytes(-len(data) % 512) + data)) == len(data)
    assert kind.ends_well(BytesSource(data)) is not False
    validation = kind.validate(BytesSource(data))
    assert validation.is_sound, validation.why
    assert validation.sound_size == len(data)


@pytest.mark.parametrize("name", [*MADE, *REAL])
def test_a_file_with_other_data_after_it_or_cut_short_is_not_whole(name):
    kind, data = sample(name)
    longer = BytesSource(data + random.Random(1).randbytes(9000))
    assert not kind.validate(longer).is_sound
    assert not kind.ends_well(longer)
    half = data[: len(data) // 2 + 1]
    assert not is_proven(kind, half, 4096)
    assert kind.measure(BytesSource(half + random.Random(1).randbytes(3000))) is None


@pytest.mark.parametrize("cluster_size", [512, 4096, 16384])
@pytest.mark.parametrize("name", MADE)
def test_no_wrong_layout_is_proven(name, cluster_size):
    kind, data = sample(name)
    _, other = sample(name, seed=2)
    for layout in wrong_layouts(data, other, cluster_size):
        # With another first cluster it is another file.
        if layout[:cluster_size] == data[:cluster_size]:
            assert not is_proven(kind, layout, cluster_size)


@pytest.mark.parametrize("name", [*VIDEOS, "constant.mp3", "vorbis.ogg", "opus.opus"])
def test_a_file_with_checks_in_every_cluster_is_proven(name):
    assert is_proven(*sample(name), 16384)


@pytest.mark.parametrize("name", [*VIDEOS, "aac.m4a", "varying.mp3", "flac.oga"])
def test_other_data_in_the_middle_is_noticed_near_where_it_begins(name):
    kind, data = sample(name)
    start = len(data) // 3
    validation = kind.validate(BytesSource(data[:start] + random.Random(1).randbytes(8192) + data[start + 8192 :]))
    assert not validation.is_sound
    assert validation.sound_size <= start + 8192
    assert kind is OGG or validation.sound_size >= start - 1024


def test_a_last_cluster_of_a_few_unchecked_bytes_is_not_proven():
    data = video("moov-first.mp4")
    filler_size = -(len(data) + 8) % 16384 + 10
    padded = data + struct.pack(">I4s", 8 + filler_size, b"free") + bytes(filler_size)
    assert MP4.validate(BytesSource(padded)).is_sound
    assert not is_proven(MP4, padded, 16384)


def box(kind, *parts):
    body = b"".join(parts)
    return struct.pack(">I4s", 8 + len(body), kind) + body


class SparseSource:
    def __init__(self, size, pieces):
        self.size = size
        self.pieces = pieces
        self.reads = 0

    def read(self, offset, size):
        self.reads += 1
        return self.pieces.get(offset, b"").ljust(size, b"\0")[: min(size, max(self.size - offset, 0))]


def movie_box(entry, offsets, sizes):
    table = box(
        b"stbl",
        box(b"stsd", struct.pack(">II", 0, 1), entry),
        box(b"stsc", struct.pack(">5I", 0, 1, 1, 1, 1)),
        box(b"stsz", struct.pack(f">III{len(sizes)}I", 0, 0, len(sizes), *sizes)),
        box(b"co64", struct.pack(f">II{len(offsets)}Q", 0, len(offsets), *offsets)),
    )
    return box(b"trak", box(b"mdia", box(b"minf", table)))


def test_a_video_of_5_gib_is_judged_by_probes():
    rng = random.Random(1)
    sizes = [rng.randrange(40_000, 70_000) for _ in range(100_000)]
    pieces = {0: box(b"ftyp", b"isom", bytes(4))}
    end = 32
    for size in sizes:
        pieces[end] = struct.pack(">IB", size - 4, 0x41)
        end += size
    offsets = list(pieces)[1:]
    pieces[16] = struct.pack(">I4sQ", 1, b"mdat", end - 16)
    pieces[end] = box(b"moov", movie_box(box(b"avc1", bytes(78), box(b"avcC", b"\1\0\0\0\xff")), offsets, sizes))
    source = SparseSource(end + len(pieces[end]), pieces)
    assert source.size > 5 * 2**30
    assert MP4.measure(source) == source.size
    assert MP4.validate(source).is_sound
    assert source.reads < 17_000
    for offset in offsets[70_000:70_020]:
        del pieces[offset]
    assert MP4.validate(source).sound_size in offsets[70_000:70_020]


def test_a_canon_raw_picture_is_a_movie_of_one_frame():
    picture = b"\xff\xd8\xff" + random.Random(1).randbytes(3000)
    exif = box(b"uuid", bytes(16), box(b"CMT1", b"II*\0", b"2020:01:02 03:04:05\0"))
    start = box(b"ftyp", b"crx ", bytes(4))

    def index(offset):
        return box(b"moov", exif, movie_box(box(b"CRAW", bytes(82)), [offset], [len(picture)]))

    data = start + index(len(start + index(0)) + 8) + box(b"mdat", picture)
    assert formats.recognise(data[:512]) is CR3
    assert CR3.measure(followed_by_other_data(data)) == len(data)
    assert CR3.validate(BytesSource(data)).is_sound
    assert not CR3.validate(BytesSource(data.replace(picture, picture[::-1]))).is_sound
    assert CR3.describe(BytesSource(data)).when == datetime(2020, 1, 2, 3, 4, 5)
    fuzz(CR3, [data])


def chunk(tag, *parts):
    body = b"".join(parts)
    return struct.pack("<4sI", tag, len(body)) + body + bytes(len(body) % 2)


def opendml(seed=1, frame_count=30):
    """Three segments, each with its part of the index."""
    rng = random.Random(seed)

    def header_list(rows):
        index = chunk(b"indx", struct.pack("<HBBI4s12x", 4, 0, 0, 3, b"00dc"), rows)
        stream = chunk(b"LIST", b"strl", chunk(b"strh", b"vids", bytes(52)), chunk(b"strf", bytes(40)), index)
        return chunk(b"LIST", b"hdrl", chunk(b"avih", bytes(56)), stream)

    blank_header = header_list(bytes(48))
    data = b""
    parts = b""
    for header in (blank_header, b"", b""):
        base = len(data) + 12 + len(header) + 12
        frames = b""
        rows = b""
        for _ in range(frame_count):
            size = rng.randrange(500, 1500)
            rows += struct.pack("<II", len(frames) + 8, size | 0x80000000)
            frames += chunk(b"00dc", rng.randbytes(size))
        part = chunk(b"ix00", struct.pack("<HBBI4sQ4x", 2, 0, 1, frame_count, b"00dc", base), rows)
        parts += struct.pack("<QII", base + len(frames), len(part), frame_count)
        data += chunk(b"RIFF", b"AVIX" if data else b"AVI ", header, chunk(b"LIST", b"movi", frames, part))
    return data.replace(blank_header, header_list(parts))


def test_opendml_goes_on_past_its_first_segment():
    data = opendml()
    assert AVI.measure(followed_by_other_data(data)) == len(data)
    assert is_proven(AVI, data, 8192)
    assert not any(is_proven(AVI, layout, 8192) for layout in wrong_layouts(data, opendml(2), 8192))
    first_segment = BytesSource(data[: data.index(b"AVIX") - 8])
    assert AVI.measure(first_segment) is None
    assert not AVI.validate(first_segment).is_sound


@pytest.mark.parametrize(
    ("name", "title", "extension", "fact"),
    [
        ("h264.mp4", "MP4 video", "mp4", ("Video", "H.264, 96 × 64")),
        ("mjpeg.mov", "QuickTime movie", "mov", ("Sound", "PCM, 16,000 Hz")),
        ("mpeg4.3gp", "3GP recording", "3gp", ("Length", "1.0 s")),
        ("aac.m4a", "MPEG-4 sound", "m4a", ("Length", "3.0 s")),
        ("mjpeg.avi", "AVI video", "avi", ("Video", "MJPG, 96 × 64")),
        ("rf64.wav", "WAV sound", "wav", ("Length", "3.0 s")),
        ("constant.mp3", "MP3 sound", "mp3", ("Sound", "MP3, 48,000 Hz, mono")),
        ("opus.opus", "Ogg sound", "opus", ("Length", "3.0 s")),
        ("flac.oga", "Ogg sound", "ogg", ("Sound", "FLAC, 16,000 Hz, mono")),
        ("still.avif", "AVIF picture", "avif", ("Size", "160 × 128")),
    ],
)
def test_descriptions(name, title, extension, fact):
    kind, data = sample(name)
    description = kind.describe(BytesSource(data))
    assert (description.title, description.extension) == (title, extension)
    assert fact in description.facts


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.avi", "a.wav", "a.mp3", "a.ogg"])
def test_a_recording_gives_its_name_and_time(name):
    tags = "-metadata title=Übung -metadata date=2021-03-04T05:06:07 -metadata creation_time=2021-03-04T05:06:07Z"
    data = record(name, tags, size="96x64" if name == "a.avi" else None)
    description = formats.recognise(data[:512]).describe(BytesSource(data))
    assert (description.name, description.when) == ("Übung", datetime(2021, 3, 4, 5, 6, 7))


@pytest.mark.parametrize("name", ["audio1/debian.mp3", "audio1/debian.ogg", "vorbis.ogg"])
def test_the_middle_of_a_song_is_no_beginning(name):
    kind, data = sample(name)
    after_silence = len(data) // 4
    assert not any(kind.recognise(data[start : start + 512]) for start in range(after_silence, len(data) - 512))


def test_random_sectors_are_not_recognised_even_behind_a_signature():
    rng = random.Random(1)
    for kind in (AVI, HEIF, MP3, MP4, OGG, WAV):
        for offset, signature in kind.signatures:
            for _ in range(200):
                sector = bytearray(rng.randbytes(512))
                sector[offset : offset + len(signature)] = signature
                assert not kind.recognise(bytes(sector))


@pytest.mark.parametrize("name", [*MADE, "gopro-max.mp4"])
def test_the_end_is_judged_by_a_few_sectors(name):
    kind, data = sample(name)
    source = MeteredSource(data)
    kind.ends_well(source)
    assert source.bytes_read <= (80_000 if kind is OGG else 8192)


@pytest.mark.parametrize("kind", [AVI, HEIF, MP3, MP4, OGG, WAV], ids=lambda kind: kind.extensions[0])
def test_fuzz(kind):
    samples = [data for made_kind, data in map(sample, MADE) if made_kind is kind]
    fuzz(kind, [*samples, opendml()] if kind is AVI else samples, rounds=200)
