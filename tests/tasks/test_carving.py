"""Files with no entry on a disk with no volume, and the layouts that are tried for a file in pieces."""

import io
import random
import wave

import numpy as np
import pytest

from fatview.disk.arranging.candidates import between_ends, filling_holes, in_two_pieces
from fatview.disk.chain import Run
from fatview.disk.free_space import FreeSpace
from tests.content.pictures import archive, photo
from tests.content.test_reassembly import clips
from tests.support.commands import fatview

CLUSTER_SIZE = 4096
# No multiple of a cluster, so nothing may count from the start of the disk.
START = 63 * 512


def clusters_of(data):
    return [data[at : at + CLUSTER_SIZE].ljust(CLUSTER_SIZE, b"\0") for at in range(0, len(data), CLUSTER_SIZE)]


def rescued(tmp_path, clusters):
    """Each file's verdict, by its bytes."""
    image = tmp_path / "card.img"
    image.write_bytes(bytes(START) + b"".join(clusters) + bytes(1 << 20))
    rows = fatview("rescue", image, tmp_path / "out", "--json").rows
    assert {row["source"] for row in rows} == {"carved"}
    return {(tmp_path / row["saved_as"]).read_bytes(): row["verdict"] for row in rows}


def test_a_photo_in_two_pieces_around_a_whole_one(tmp_path):
    outer, inner = photo(1, (640, 480), quality=95), photo(2)
    pieces = clusters_of(outer)
    assert len(pieces) > 4
    assert set(rescued(tmp_path, pieces[:3] + clusters_of(inner) + pieces[3:])) == {outer, inner}


def test_a_photo_inside_an_archive_is_not_saved_again(tmp_path):
    # The padding puts the photo at the start of a sector.
    whole = archive({"a": bytes(512 - 2 * 31), "b": photo()}, method=0)
    assert whole.index(photo()) == 512
    assert rescued(tmp_path, clusters_of(whole)) == {whole: "carved"}


def test_a_header_that_outlived_its_data_does_not_hide_a_later_photo(tmp_path):
    out = io.BytesIO()
    with wave.open(out, "wb") as sound:
        sound.setparams((1, 2, 22050, 0, "NONE", ""))
        sound.writeframes(random.Random(1).randbytes(200_000))
    old, new = clusters_of(out.getvalue()), clusters_of(photo())
    verdicts = rescued(tmp_path, old[:5] + new + old[5 + len(new) :])
    assert verdicts.pop(photo()) == "carved"
    assert list(verdicts.values()) == ["guessed"]


def test_two_videos_that_took_turns(tmp_path):
    videos = clips()
    front, rear = map(clusters_of, videos)
    turns = (front[at : at + 16] + rear[at : at + 16] for at in range(0, max(len(front), len(rear)), 16))
    assert set(rescued(tmp_path, [cluster for turn in turns for cluster in turn])) == set(videos)


@pytest.mark.parametrize("make", [lambda: photo(1, (1280, 960), quality=95), lambda: clips(1)[0]])
def test_the_beginning_of_a_file_that_breaks_off_is_damaged(tmp_path, make):
    whole = make()
    pieces = clusters_of(whole)
    ((saved, verdict),) = rescued(tmp_path, pieces[: len(pieces) * 2 // 3]).items()
    assert verdict == "damaged"
    assert saved[: len(whole) // 2] == whole[: len(whole) // 2]


def test_layouts_that_leave_out_fewest_holes_come_first():
    head, holes = Run(2, 2), [Run(10, 1), Run(20, 2), Run(30, 9)]
    assert [runs[1:] for runs in filling_holes(head, holes, 5)] == [
        [Run(10, 1), Run(20, 2)],
        [Run(10, 1), Run(30, 2)],
        [Run(20, 2), Run(30, 1)],
        [Run(30, 3)],
    ]


def test_a_part_of_a_hole_is_as_large_as_the_length_demands_and_is_never_anothers_start():
    layouts = list(between_ends(Run(2, 2), [Run(10, 5)], Run(20, 1), 6, foreign_starts={10}))
    assert layouts == [([Run(2, 2), Run(12, 3), Run(20, 1)], True)]


def test_two_pieces_may_meet_anywhere_that_the_holes_allow():
    assert list(in_two_pieces(Run(2, 3), Run(10, 2), 4)) == [[Run(2, 3), Run(11, 1)], [Run(2, 2), Run(10, 2)]]


@pytest.mark.parametrize("seed", range(5))
def test_free_space_is_what_no_claim_has(seed):
    dice = random.Random(seed)
    space = FreeSpace(np.array([2, 60]), np.array([49, 199]))
    left = {*range(2, 50), *range(60, 200)}
    for _ in range(30):
        run = Run(dice.randrange(2, 200), dice.randint(1, 6))
        space.claim([run])
        left -= set(range(run.first, run.last + 1))
        assert [cluster for free in space.runs_from(2) for cluster in range(free.first, free.last + 1)] == sorted(left)
