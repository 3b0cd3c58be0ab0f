"""The array operations give what the plain code gives."""

import pytest

from fatview import open_disk
from fatview.disk.entry import batch_of
from fatview.disk.fat.bulk import tree_batches
from fatview.disk.table import CHUNK_ENTRIES
from fatview.progress import unwatched
from fatview.tasks.check import check_disk
from tests.benchmark.volumes import Shape, make_volume
from tests.cli.test_reading import HOSTILE, with_names
from tests.support.corruption import corrupted
from tests.support.judges import assert_sound, rounds


def rows(batches):
    return [(batch.folder, *row) for batch in batches for row in zip(*batch[1:7], strict=True)]


def listed_alike(volume):
    batches = tree_batches(volume, volume.root, set(), unwatched)
    assert batches is None or rows(batches) == rows(map(batch_of, volume.walk(volume.root)))
    return batches is not None


def test_bulk_listing_of_odd_names(demo_builder):
    odd = with_names(
        [*HOSTILE, "twelve chars🎉.txt", "exactly13char", "..", "a/b", "x" * 255, "pad\uffff", "a\0b", "\0"]
    )
    assert all(listed_alike(volume) for volume in (*demo_builder.document.disk.volumes, odd.open().disk.volume()))


def test_bulk_listing_of_corrupted_disks():
    compared = [listed_alike(volume) for seed in range(rounds(200)) for volume in corrupted(seed).open().disk.volumes]
    assert sum(compared) > len(compared) / 2


@pytest.mark.parametrize("interleaved", [1, 4])
def test_a_fat_of_several_chunks_and_damage_at_its_far_end(tmp_path, interleaved):
    path = make_volume(Shape(200 << 20, 1, 3, 4, interleaved), tmp_path / "disk.img")
    assert_sound(path)
    with open_disk(path) as document:
        volume = document.disk.volume()
        assert (
            volume.allocation().used_clusters > CHUNK_ENTRIES
            and check_disk(document.disk) == []
            and listed_alike(volume)
        )
        last_file = volume.find("/Holiday album 00002/Photo 00002-00003.jpg")
        chain = volume.chain_of(last_file)
        assert volume.allocation().owner(chain.runs[-1].last) == (last_file.full_trail, chain.clusters - 1)
        document.set(f"fat:{chain.runs[-1].last}", {"next": chain.cluster_at(5)})
        document.set(f"fat2:{volume.last_cluster}", {"next": "end"}, raw=True)
        assert [each.code for each in check_disk(document.disk)] == ["chain-loop", "fat-differs"]
