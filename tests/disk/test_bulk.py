"""The array operations give what the plain code gives."""

import random

import numpy as np
import pytest

from fatview import open_disk
from fatview.disk.entry import batch_of
from fatview.disk.fat.bulk import tree_batches
from fatview.disk.fat.ranking import rank
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.progress import current_progress
from fatview.tasks.check import check_disk
from tests.benchmark.volumes import Shape, make_volume
from tests.cli.test_reading import HOSTILE, with_names
from tests.support.corruption import corrupted
from tests.support.judges import assert_sound, rounds


def rows(batches):
    return [(batch.folder, *row) for batch in batches for row in zip(*batch[1:7], batch.short_names(), strict=True)]


def listed_alike(volume):
    batches = tree_batches(volume, volume.root, set(), current_progress)
    assert batches is None or rows(batches) == rows(map(batch_of, volume.tree.walk(volume.root)))
    return batches is not None


def test_bulk_listing_of_odd_names(demo_builder):
    odd = with_names(
        [*HOSTILE, "twelve chars🎉.txt", "exactly13char", "..", "a/b", "x" * 255, "pad\uffff", "a\0b", "\0"]
    )
    assert all(listed_alike(volume) for volume in (*demo_builder.document.disk.volumes, odd.open().disk.volume()))


def test_bulk_listing_of_corrupted_disks():
    compared = [
        listed_alike(volume)
        for seed in range(rounds(200))
        for volume in corrupted(seed).open().disk.volumes
        if volume.type != "exFAT"
    ]
    assert sum(compared) > len(compared) / 2


@pytest.mark.parametrize("interleaved", [1, 4])
def test_a_fat_of_several_chunks_and_damage_at_its_far_end(tmp_path, interleaved):
    path = make_volume(Shape(200 << 20, 1, 3, 4, interleaved), tmp_path / "disk.img")
    assert_sound(path)
    with open_disk(path) as document:
        volume = document.disk.volume()
        assert (
            volume.cluster_map().used_clusters > CHUNK_ENTRIES
            and check_disk(document.disk) == []
            and listed_alike(volume)
        )
        last_file = volume.tree.find("/Holiday album 00002/Photo 00002-00003.jpg")
        chain = volume.chain_of(last_file)
        assert volume.cluster_map().owner(chain.runs[-1].last) == (last_file.entry_offsets, chain.clusters - 1)
        document.set(f"fat:{chain.runs[-1].last}", {"next": chain.cluster_at(5)})
        document.set(f"fat2:{volume.last_cluster}", {"next": "end"}, raw=True)
        assert [each.code for each in check_disk(document.disk)] == ["chain-loop", "fat-differs"]


@pytest.mark.parametrize("seed", range(rounds(12)))
def test_ranking_agrees_with_following_each_list(seed):
    dice = random.Random(seed)
    items = list(range(dice.choice([300, 20_000])))
    dice.shuffle(items)
    sizes, successor, is_head = (
        np.array([dice.randint(1, 9) for _ in items]),
        np.full(len(items), -1),
        np.ones(len(items) + 1, bool),
    )
    lists, longest = [], dice.choice([1, 3, 50, 15_000])
    while items:
        lists.append([items.pop() for _ in range(min(len(items), dice.randint(1, longest)))])
        successor[lists[-1][:-1]], is_head[lists[-1][1:]] = lists[-1][1:], False
        if dice.random() < seed % 3 / 2:
            successor[lists[-1][-1]], is_head[lists[-1][0]] = lists[-1][0], False
    path, position, head, tail = rank(sizes, successor, is_head)
    assert len(head) == len(lists)
    for members in lists:
        turn = members.index(head[path[members[0]]])
        members = members[turn:] + members[:turn]
        assert (not turn or successor[members[-1]] == members[0]) and tail[path[members[0]]] == members[-1]
        assert len(set(path[members])) == 1 and list(position[members]) == list(
            np.cumsum(sizes[members]) - sizes[members]
        )
