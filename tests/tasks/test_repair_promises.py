"""A repair breaks no file that a driver could read, and overwrites no file's bytes. Both are judged by content."""

import random

import pytest

from fatview.disk.chain import Ending
from fatview.disk.fat.repair import REMEDIES
from fatview.disk.remedies import Remedy
from fatview.storage.snapshot import Patch
from fatview.tasks.repair import gate, repair
from tests.support.judges import assert_sound, rounds
from tests.support.used_volumes import ACCIDENTS, SHAPES, after_accidents, both_fats_wiped, used

ROUND = len(SHAPES) * len(ACCIDENTS)


def repaired(image):
    document = image.open()
    plan = repair(document.disk)
    for step in plan.steps:
        document.apply(step.edit)
    image.take(document)
    return plan


def harm_done(seed):
    volume, image, accidents = after_accidents(seed)
    intact, still_there = volume.intact(image), volume.still_there(image)
    repaired(image)
    broken, destroyed = intact - volume.intact(image), still_there - volume.still_there(image)
    return (seed, accidents, broken, destroyed) if broken or destroyed else None


# The listed seeds have a last cluster marked bad, and a stated chain whose slack is not zeros.
@pytest.mark.parametrize("seed", sorted({19, 89, 124, 235, *range(rounds(2 * ROUND))}))
def test_a_repair_harms_no_file(seed):
    assert harm_done(seed) is None


def believe_the_fat(writer, findings):
    """What a careless remedy does: it cuts each broken file, and clears the free cluster that the chain ran into."""
    volume = writer.original
    for finding in findings:
        entry = volume.tree.entry_at(finding.entry_offsets or ())
        if entry and entry.kind == "file":
            chain = volume.chain_of(entry)
            writer.set_fields("", entry.offset, size=max(0, chain.clusters - 1) * volume.cluster_size)
            if chain.ending == Ending.FREE:
                cluster = volume.fat.value(chain.runs[-1].last) if chain.runs else entry.first_cluster
                writer.write("", [Patch(volume.cluster_offset(cluster), bytes(512))])


@pytest.fixture
def careless(monkeypatch):
    for code in ("chain-free-cluster", "chain-out-of-range", "size-mismatch"):
        monkeypatch.setitem(REMEDIES.by_code, code, Remedy(believe_the_fat))
    monkeypatch.delitem(REMEDIES.by_code, "lost-chain")


CARELESS_SEEDS = (9, 19, 40, 42, 52)


@pytest.mark.parametrize("seed", CARELESS_SEEDS)
def test_the_gate_keeps_both_promises_against_a_careless_remedy(careless, seed):
    assert harm_done(seed) is None


def test_without_the_gate_that_remedy_breaks_both_promises(careless, monkeypatch):
    monkeypatch.setattr(gate, "judge", lambda *arguments, **traits: None)
    harms = list(filter(None, map(harm_done, CARELESS_SEEDS)))
    assert any(broken for _, _, broken, _ in harms) and any(destroyed for _, _, _, destroyed in harms)


@pytest.mark.parametrize("shape", SHAPES)
def test_with_both_fats_wiped_most_files_come_back_in_a_volume_that_fsck_accepts(tmp_path, shape):
    volume = used(shape)
    both_fats_wiped(random.Random(shape[1]), volume, image := volume.image())
    plan = repaired(image)
    in_one_piece = {
        path
        for path in volume.files
        if max(volume.tree[path][0]) - min(volume.tree[path][0]) < len(volume.tree[path][0])
    }
    intact = volume.intact(image)
    assert in_one_piece <= intact and len(intact) > len(in_one_piece)
    assert plan.effect.guessed.number >= len(volume.files) - len(intact)
    assert_sound(image.save(tmp_path / "disk.img"))
