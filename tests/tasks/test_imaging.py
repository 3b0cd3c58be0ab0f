import errno
import os
import random
from itertools import pairwise

import pytest

from fatview.document import Document
from fatview.errors import Cancelled, FatviewError
from fatview.storage import file_device
from fatview.storage.rescue_map import UNREAD, Status, read_map
from fatview.tasks.imaging import image as image_module
from fatview.tasks.operations.saving import save_image
from tests.support.commands import fatview, refusal
from tests.support.faults import FailingMedium, PowerLoss
from tests.support.judges import output, run
from tests.support.pilot import editing

DATA = random.Random(3).randbytes(8 << 20)
BAD = {100, *range(5000, 6500), 9001, 9003, len(DATA) // 512 - 1}


def without(lbas):
    data = bytearray(DATA)
    for lba in lbas:
        data[lba * 512 : lba * 512 + 512] = bytes(512)
    return bytes(data)


def save(medium, path, **settings):
    disk = Document(medium).disk
    medium.reads.clear()
    return save_image(disk, str(path), **settings)


def listed_by_ddrescue(map_path, statuses):
    return set(map(int, output("ddrescuelog", f"--list-blocks={statuses}", map_path).split()))


def stop_after(calls, failure=Cancelled):
    left = iter(range(calls))

    def progress(done, total):
        if next(left, None) is None:
            raise failure("stopped")

    return progress


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source.img").write_bytes(DATA)
    return tmp_path / "source.img"


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.img"


@pytest.fixture
def failing_lbas(source, monkeypatch):
    """The system fails every read of the source that touches one of these."""
    lbas = set(BAD)
    read = file_device._Channel.read

    def failing_read(channel, offset, size):
        is_source = os.path.samestat(os.fstat(channel.descriptor), source.stat())
        if is_source and not lbas.isdisjoint(range(offset // 512, (offset + size + 511) // 512)):
            raise OSError(errno.EIO, "Input/output error")
        return read(channel, offset, size)

    monkeypatch.setattr(file_device._Channel, "read", failing_read)
    return lbas


def test_all_but_the_bad_sectors_is_saved_and_ddrescue_goes_on_from_the_map(source, copy, failing_lbas):
    done = fatview("save-raw", source, copy, "--json", status=2)
    assert done.rows == [{"path": str(copy), "size": len(DATA), "missing": 512 * len(BAD), "map": f"{copy}.map"}]
    assert "752 KiB in 5 places could not be read" in done.errors
    assert copy.read_bytes() == without(BAD)
    assert listed_by_ddrescue(f"{copy}.map", "-") == BAD == listed_by_ddrescue(f"{copy}.map", "?*/-")
    run("ddrescue", "-q", "--retry-passes=1", source, copy, f"{copy}.map")
    assert copy.read_bytes() == DATA


def test_the_same_command_tries_the_bad_sectors_again(source, copy, failing_lbas):
    fatview("save-raw", source, copy, status=2)
    failing_lbas.intersection_update({9001})
    assert "512 B in 1 place" in refusal("save-raw", source, copy)
    failing_lbas.clear()
    fatview("save-raw", source, copy)
    assert copy.read_bytes() == DATA
    assert "it already exists" in refusal("save-raw", source, copy)


def test_good_parts_come_first_and_a_weak_sector_is_tried_again(copy):
    medium = FailingMedium(DATA, range(5000, 6500), failures_by_lba={12_000: 1})
    assert save(medium, copy).missing_size == 1500 * 512
    assert copy.read_bytes() == without(range(5000, 6500))
    reached_end = next(index for index, (offset, size) in enumerate(medium.reads) if offset + size == len(DATA))
    assert reached_end < 30 and all(size > 512 for _, size in medium.reads[:reached_end])


def test_skips_grow(copy):
    medium = FailingMedium(bytes(64 << 20), range(2048, 8192))
    with pytest.raises(Cancelled):
        save(medium, copy, progress=stop_after(5))
    offsets = [offset for offset, _ in medium.reads[1:]]
    assert [later - earlier - 512 for earlier, later in pairwise(offsets)] == [64 << 10, 128 << 10, 256 << 10]


def test_a_whole_copy_has_a_map_only_if_asked(source, copy, tmp_path):
    assert fatview("save-raw", source, copy, "--json").rows[0]["map"] is None
    assert sorted(os.listdir(tmp_path)) == ["copy.img", "source.img"]
    fatview("save-raw", source, tmp_path / "second.img", "--map", tmp_path / "asked")
    assert run("ddrescuelog", "--done-status", tmp_path / "asked").returncode == 0
    assert copy.read_bytes() == (tmp_path / "second.img").read_bytes() == DATA


@pytest.mark.parametrize("calls", [0, 3, 25, 400])
@pytest.mark.parametrize("goes_on", ["fatview", "ddrescue"])
def test_a_stopped_copy_keeps_what_it_has_and_goes_on(source, copy, calls, goes_on):
    with pytest.raises(Cancelled):
        save(FailingMedium(DATA, BAD), copy, progress=stop_after(calls))
    unread_lbas = listed_by_ddrescue(f"{copy}.map", "?*/-")
    assert copy.read_bytes() == without(unread_lbas)
    if goes_on == "ddrescue":
        run("ddrescue", "-q", "--retry-passes=1", source, copy, f"{copy}.map")
    else:
        medium = FailingMedium(DATA)
        assert save(medium, copy).missing_size == 0
        assert sum(size for _, size in medium.reads) <= 512 * (len(unread_lbas) + 50)
    assert copy.read_bytes() == DATA


@pytest.mark.parametrize("seconds", [0, 1000])
def test_after_a_crash_the_last_map_is_true(copy, monkeypatch, seconds):
    def crash(done, total):
        if done > 3 << 20:
            monkeypatch.setattr(image_module.Image, "checkpoint", lambda image: None)
            raise PowerLoss

    monkeypatch.setattr(image_module, "_CHECKPOINT_SECONDS", seconds)
    with pytest.raises(PowerLoss):
        save(FailingMedium(DATA), copy, progress=crash)
    assert read_map(f"{copy}.map").ranges({Status.FINISHED}, len(DATA)) == ([] if seconds else [(0, 4 << 20)])
    monkeypatch.undo()
    save(FailingMedium(DATA), copy)
    assert copy.read_bytes() == DATA


def test_a_copy_by_ddrescue_is_finished_even_where_it_was_filled(source, copy, tmp_path):
    with source.open("r+b") as file:
        file.truncate(12 << 20)
    blocks = ["0 0x1000 +", "0x1000 0x40000 -", "0x41000 0x8BF000 +", "0x900000 0x200000 -", "0xB00000 0x100000 +"]
    (tmp_path / "faults").write_text("\n".join(["0 + 1", *blocks, ""]))
    (tmp_path / "filler").write_text("BAD!")
    run("ddrescue", "-q", "--no-scrape", "-H", tmp_path / "faults", source, copy, tmp_path / "map")
    run("ddrescue", "-q", "--fill-mode=/", tmp_path / "filler", copy, tmp_path / "map")
    assert b"BAD!BAD!" in copy.read_bytes()[9 << 20 :]
    fatview("save-raw", source, copy, "--map", tmp_path / "map")
    assert copy.read_bytes() == source.read_bytes()


def test_a_medium_that_is_pulled_out_stops_the_copy(copy):
    medium = FailingMedium(DATA)

    def pull_out(done, total):
        medium.is_pulled_out = done >= 2 << 20

    with pytest.raises(FatviewError, match="connect it anew"):
        save(medium, copy, progress=pull_out)
    assert len(medium.reads) < 1100
    save(FailingMedium(DATA), copy)
    assert copy.read_bytes() == DATA


def test_going_on_never_mixes_disks_or_writes_over_another_file(source, copy, tmp_path):
    with pytest.raises(Cancelled):
        save(FailingMedium(DATA), copy, progress=stop_after(2))
    kept = copy.read_bytes()
    other = tmp_path / "other.img"
    other.write_bytes(DATA[::-1])
    map_path = tmp_path / "copy.img.map"
    assert "is not a copy of" in refusal("save-raw", other, copy)
    assert "is not a copy of" in refusal("save-raw", source, other, "--map", map_path)
    assert "it already exists" in refusal("save-raw", source, source, "--map", map_path)
    assert "--source-map" in refusal("save-raw", source, tmp_path / "new.img", "--map", map_path)
    assert "is not a ddrescue map" in refusal("save-raw", source, copy, "--map", copy.with_name("source.img"))
    assert "cannot both be" in refusal("save-raw", source, tmp_path / "new.img", "--map", tmp_path / "new.img")
    assert "cannot write" in refusal("save-raw", source, tmp_path / "new.img", "--map", tmp_path / "no" / "map")
    edited = Document(FailingMedium(DATA))
    edited.write(777_777, b"edit")
    with pytest.raises(FatviewError, match="differ in sector 1,519"):
        save_image(edited.disk, str(copy))
    map_path.write_text(f"0 ? 1\n0 {len(DATA)} ?\n")
    assert "is not a copy of" in refusal("save-raw", source, other, "--map", map_path)
    map_path.write_text("0 ? 1\n0 4096 ?\n")
    assert "a disk of 4,096 bytes" in refusal("save-raw", source, copy)
    assert (copy.read_bytes(), source.read_bytes(), other.read_bytes()) == (kept, DATA, DATA[::-1])
    assert not (tmp_path / "new.img").exists()


def test_what_a_mapped_source_lacks_stays_untried_in_the_copy(source, copy, tmp_path):
    (tmp_path / "old").write_text(f"0 + 1\n0 0x200 +\n0x200 0x400 -\n0x600 {len(DATA) - 0x600} +\n")
    assert "1 KiB in 1 place" in refusal("save-raw", source, copy, "--source-map", tmp_path / "old")
    rescue_map = read_map(f"{copy}.map")
    assert rescue_map.ranges({Status.UNTRIED}, len(DATA)) == rescue_map.ranges(UNREAD, len(DATA)) == [(0x200, 0x600)]
    assert copy.read_bytes() == without({1, 2})


async def test_the_editor_saves_past_faults_and_goes_on(source, copy, failing_lbas):
    async with editing(source) as ui:
        for words in ("752 KiB in 5 places could not be read", "Saved 8 MiB"):
            await ui.command("save as raw image")
            await ui.burst(*str(copy), "enter")
            assert words in ui.words()
            failing_lbas.clear()
            await ui.press("escape")
    assert copy.read_bytes() == DATA
