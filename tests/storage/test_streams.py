"""Compressed images of several streams."""

import random

import pytest

from fatview import open_disk
from tests.storage.test_containers import PACKERS
from tests.support.commands import fatview
from tests.support.disks import Image
from tests.support.judges import run
from tests.support.pilot import editing

PART_SIZE = 100_000
RAW = Image.volume(12).put(150_000, random.Random(1).randbytes(200_000)).read()
every_kind = pytest.mark.parametrize("kind", PACKERS)


def streams_of(kind):
    return [PACKERS[kind](RAW[start : start + PART_SIZE]) for start in range(0, len(RAW), PART_SIZE)]


def save_raw(tmp_path, packed, status):
    """What was said, and what was saved."""
    (tmp_path / "packed").write_bytes(packed)
    (tmp_path / "raw.img").unlink(missing_ok=True)
    done = fatview("save-raw", tmp_path / "packed", tmp_path / "raw.img", status=status)
    return done.errors, (tmp_path / "raw.img").read_bytes()


@every_kind
@pytest.mark.parametrize("padding_size", [0, 4, 70_000])
def test_every_stream_is_read_past_padding_and_empty_streams(tmp_path, kind, padding_size):
    empty = PACKERS[kind](b"")
    packed = b"".join(stream + bytes(padding_size) for stream in (empty, *streams_of(kind), empty))
    assert save_raw(tmp_path, packed, status=0) == ("", RAW)
    if kind == "xz":
        assert run("xz", "--decompress", stdin=packed).stdout == RAW


@every_kind
@pytest.mark.parametrize("number", [1, 3])
@pytest.mark.parametrize("position", [0, 2, 14, 300, -6])
def test_damage_in_a_later_stream_is_announced(tmp_path, kind, number, position):
    streams = [bytearray(stream) for stream in streams_of(kind)]
    streams[number][position] ^= 0x55
    errors, saved = save_raw(tmp_path, b"".join(streams), status=2)
    assert "was saved, but" in errors and "damaged or cut short" in errors
    assert saved.startswith(RAW[: number * PART_SIZE])
    assert "damaged or cut short" in fatview("check", tmp_path / "packed", status=1).text


@every_kind
@pytest.mark.parametrize("kept_size", [1, 5, 40])
def test_a_file_that_ends_early_in_its_last_stream(tmp_path, kind, kept_size):
    *whole, last = streams_of(kind)
    errors, _ = save_raw(tmp_path, b"".join(whole) + last[:kept_size], status=2)
    assert "damaged or cut short" in errors


@every_kind
def test_a_little_junk_at_the_end_is_mentioned_and_is_no_error(tmp_path, kind):
    errors, saved = save_raw(tmp_path, b"".join(streams_of(kind)) + b"-- sent by mail\n", status=0)
    assert saved == RAW and f"16 bytes, is no {kind} data" in errors


@every_kind
def test_streams_behind_a_lost_one_are_not_moved_up_into_its_place(tmp_path, kind):
    first, _, *rest = streams_of(kind)
    _, saved = save_raw(tmp_path, first + b"what is left of it" + b"".join(rest), status=2)
    assert saved == RAW[:PART_SIZE]


async def test_the_editor_does_not_call_a_damaged_image_saved(tmp_path):
    (tmp_path / "packed").write_bytes(b"".join(streams_of("bzip2"))[:-20])
    async with editing(open_disk(tmp_path / "packed")) as ui:
        await ui.press("escape")
        await ui.command("Save as raw")
        await ui.burst(*str(tmp_path / "raw.img"), "enter")
        assert "was saved, but" in ui.words()
