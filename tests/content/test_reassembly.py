import random

import pytest

from fatview.content.avi import AVI
from fatview.content.mp4 import MP4
from fatview.content.reassembly import Wanted, can_reassemble, reassemble
from fatview.content.wav import WAV
from tests.content.fuzzing import mutate
from tests.content.recordings import H264, VIDEOS, real, record, video
from tests.content.test_sound_and_video import opendml
from tests.content.weaving import FIRST_CLUSTER, Card, noise

DIRECTORY = b"VIDEO   MP4" + bytes(21)


def clips(count=2):
    """Their frames are larger than a small cluster, so many clusters hold nothing that can be checked."""
    options = f"{H264} -b:v 2M -c:a aac"
    return [record("clip.mp4", options, seed=seed, seconds=1.5 + seed / 4, size="320x240") for seed in range(count)]


def test_only_videos_can_be_reassembled():
    assert [can_reassemble(kind) for kind in (MP4, AVI, WAV)] == [True, True, False]


@pytest.mark.parametrize("has_sizes", [True, False])
@pytest.mark.parametrize("name", VIDEOS)
def test_two_videos_of_any_kind_that_take_turns(name, has_sizes):
    files = [video(name, seed=seed, seconds=4) for seed in (1, 2)]
    card = Card(4096)
    card.weave(files, lambda _: 4)
    assert card.gives_back(files, has_sizes) == [True, True]


@pytest.mark.parametrize("cluster_size", [4096, 16384, 131072])
@pytest.mark.parametrize("count", [2, 3])
def test_turns_of_one_size(cluster_size, count):
    card = Card(cluster_size, blank_count=10**7)
    card.weave(clips(count), lambda _: max(65536 // cluster_size, 1))
    assert all(card.gives_back(clips(count)))
    assert card.reads < 10_000


@pytest.mark.parametrize("seed", range(5))
def test_turns_of_changing_size(seed):
    """Each is longer than a frame. A whole turn within one frame leaves nothing to go by."""
    rng = random.Random(seed)
    card = Card(4096)
    card.weave(clips(), lambda _: rng.randint(36, 60))
    assert all(card.gives_back(clips()))


def test_unequal_turns_with_directories_and_other_files_between():
    rng = random.Random(1)
    card = Card(4096)
    others = [(DIRECTORY, False), (noise(9000), False), (noise(5000), True), (b"", False), (b"", False)]
    card.weave(clips(), lambda number: (16, 10)[number], between=lambda: card.append(*rng.choice(others)))
    assert all(card.gives_back(clips()))


@pytest.mark.parametrize("turn", [3, 4, 6])
def test_whole_turns_within_one_frame_go_by_the_rhythm(turn):
    card = Card(4096)
    card.weave(clips(), lambda _: turn)
    assert all(card.gives_back(clips()))


def test_a_video_whose_partner_is_not_wanted():
    card = Card(4096)
    card.weave(clips(), lambda _: 12)
    assert card.gives_back(clips()[1:]) == [True]


def test_a_stranger_that_passes_for_the_start_of_a_frame_is_passed_over():
    small_numbers = b"".join((5000 + step).to_bytes(4) for step in range(1024))
    for shift in range(4):
        card = Card(4096)
        stranger = small_numbers[shift:]
        card.weave(clips(), lambda _: 16, between=lambda card=card, stranger=stranger: card.append(stranger))
        assert all(card.gives_back(clips()))


def test_real_cameras():
    names = ("gopro-max.mp4", "movie1/VID_20191220_170832.mp4", "movie2/movie-hello.avi")
    files = [real(name) for name in names]
    card = Card(32768)
    card.weave(files, lambda _: 8)
    assert all(card.gives_back(files))


@pytest.mark.parametrize("name", ["h264.mp4", "moov-first.mp4", "h264.avi"])
def test_indexes_that_are_themselves_in_pieces(name):
    files = [video(name, seed=seed, seconds=30, size="32x32") for seed in (1, 2)]
    card = Card(4096)
    card.weave(files, lambda _: 3)
    assert all(card.gives_back(files))


def test_indexes_at_the_same_offset_are_told_apart():
    def padded(data):
        start = data.index(b"mdat") - 4
        index = start + int.from_bytes(data[start : start + 4])
        return (
            data[:start] + (2**20 - start).to_bytes(4) + data[start + 4 : index].ljust(2**20 - start - 4) + data[index:]
        )

    files = [padded(data) for data in clips()]
    card = Card(16384)
    card.weave(files, lambda _: 4)
    results = card.reassemble(files)
    assert [card.content(result)[2**20 :] for result in results] == [data[2**20 :] for data in files]


@pytest.mark.parametrize("has_sizes", [True, False])
def test_opendml(has_sizes):
    files = [opendml(1), opendml(2)]
    card = Card(4096)
    card.weave(files, lambda _: 2)
    assert all(card.gives_back(files, has_sizes))


def test_a_video_that_goes_on_at_the_start_of_the_card():
    data = clips()[0]
    card = Card(4096)
    card.append(data[50 * 4096 :])
    card.append(noise(100_000))
    card.weave([data[: 50 * 4096]], lambda _: 50)
    card.first_clusters[data] = card.first_clusters[data[: 50 * 4096]]
    assert card.gives_back([data]) == [True]


def test_seams_between_checked_clusters_are_pinned_and_others_are_not():
    for files, is_pinned in (([video("h264.mp4", seed=seed, seconds=4) for seed in (1, 2)], True), (clips(), False)):
        card = Card(8192 if is_pinned else 4096)
        card.weave(files, lambda _, turn=3 if is_pinned else 8: turn)
        assert [result.is_pinned for result in card.reassemble(files)] == [is_pinned] * 2


def test_a_video_that_lost_a_turn_is_given_up_without_searching_the_whole_card():
    card = Card(16384, blank_count=10**7)
    card.weave(clips(), lambda _: 4)
    card.clusters[8:12] = [noise(16384)] * 4
    results = card.reassemble(clips())
    assert results[0] is None
    assert card.content(results[1]) == clips()[1]
    assert card.reads < 50_000


def test_progress_can_stop_it():
    def stop(done, total):
        raise InterruptedError

    card = Card(4096)
    card.weave(clips(), lambda _: 8)
    with pytest.raises(InterruptedError):
        reassemble([Wanted(FIRST_CLUSTER, None)], 4096, card.read, card.open_runs(), stop)


@pytest.mark.parametrize("seed", range(4))
def test_fuzz(seed):
    rng = random.Random(seed)
    samples = [opendml(), *(video(name) for name in VIDEOS)]
    for _ in range(25):
        files = [mutate(rng.choice(samples), rng) or b"-" for _ in range(2)]
        card = Card(rng.choice((2048, 4096)), blank_count=rng.choice((0, 300)))
        card.weave(files, lambda _: rng.randint(1, 12))
        results = [result for result in card.reassemble(files, has_sizes=rng.random() < 0.5) if result]
        clusters = [first + step for result in results for first, count in result.runs for step in range(count)]
        assert len(clusters) == len(set(clusters))
        assert all(len(card.content(result)) == result.size for result in results)
        assert card.reads < 200_000
