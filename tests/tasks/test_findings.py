"""The registry of findings: every code can happen, and no wording steers anything."""

import gc
import weakref

import pytest

from fatview.cli.output import finding_object
from fatview.disk import directory_problem
from fatview.disk.findings import CODES, REPAIRS, Blocks, Cause, Finding
from fatview.disk.findings.registry import ROWS
from fatview.disk.findings.row import Wording
from fatview.errors import Cancelled
from fatview.tasks.check import check_disk
from fatview.tasks.repair.disk_remedies import DISK_REMEDIES
from tests.support.commands import fatview
from tests.support.damage import DAMAGE
from tests.support.disks import FILES, Image, contents, table
from tests.support.judges import assert_sound
from tests.support.provocations import PROVOCATIONS


def checked(provocation):
    disk = provocation.make()
    if isinstance(disk, Image):
        return [finding_object(finding) for finding in check_disk(disk.open(**provocation.options).disk)]
    return fatview("check", disk, "--json", status=None).rows


@pytest.mark.parametrize("provocation", PROVOCATIONS, ids=lambda provocation: provocation.code)
def test_damage_is_told_with_its_code_severity_and_values(provocation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    findings = checked(provocation)
    telling = [finding for finding in findings if provocation.words in finding["message"]]
    assert (provocation.code, provocation.severity) in [
        (finding["code"], finding["severity"]) for finding in telling
    ], findings


def test_every_code_is_provoked_at_each_of_its_severities():
    possible = {(row.code, row.severity) for row in ROWS}
    possible |= {(row.code, row.milder.severity) for row in ROWS if row.milder}
    provoked = {(provocation.code, provocation.severity) for provocation in PROVOCATIONS}
    assert possible - provoked == set(), "add a row to tests/support/provocations.py"


def test_every_code_has_one_row_and_a_meaning():
    assert len(CODES) == len(ROWS)
    assert [row.code for row in ROWS if not row.meaning.strip()] == []


def test_a_repair_is_promised_where_there_is_one():
    volumes = [image.open().disk.volume() for image in (Image.volume(), Image.exfat())]
    assert set(REPAIRS) == {*DISK_REMEDIES, *(code for volume in volumes for code in volume.writer().remedies())}


def test_what_the_registry_does_not_know_fails_at_once():
    with pytest.raises(ValueError, match="no code 'lost-chian'"):
        Finding("lost-chian", 0)
    with pytest.raises(ValueError, match="no wording"):
        Finding("lost-chain", 0, cause=Cause.BLANK)
    with pytest.raises(ValueError, match="no milder severity"):
        Finding("lost-chain", 0, is_mild=True)


def test_a_cross_link_names_both_entries_by_value():
    image = Image.volume(12)
    DAMAGE["a cross-link in the middle"].apply(image)
    (finding,) = (finding for finding in check_disk(image.open().disk) if finding.code == "cross-link")
    assert (finding.volume, finding.cluster, finding.found) == ("p0", 2, 7)
    assert (finding.path, finding.entry_offsets) == ("/A.TXT", (image.at("/A.TXT"),))
    assert (finding.other_path, finding.other_entry_offsets) == ("/A long name.txt", (image.at("/A long name.txt"),))


def test_a_finding_blocks_only_its_own_volume_and_not_when_mild():
    (grave,) = check_disk(Image.volume(12).resized(700 * 512).open().disk)
    (mild,) = check_disk(Image.volume(12).resized(719 * 512).open().disk)
    assert grave.code == mild.code == "volume-cut-short"
    assert grave.blocks(Blocks.REPAIRS, "p0")
    assert not grave.blocks(Blocks.REPAIRS, "p1")
    assert not grave.blocks(Blocks.FREE_SPACE, "p0")
    assert not mild.blocks(Blocks.REPAIRS, "p0")


@pytest.fixture
def reworded(monkeypatch):
    other_words = Wording("something is amiss", "one thing", "another")
    for code, row in CODES.items():
        variants = dict.fromkeys(row.variants, other_words)
        monkeypatch.setitem(CODES, code, row._replace(wording=other_words, variants=variants))
    for obstacle in directory_problem.Obstacle:
        monkeypatch.setitem(directory_problem.SENTENCES, obstacle, "something is in the way")


@pytest.mark.parametrize(
    "name", ["a directory's chain loops", "a directory loop", "a wrong '..'", "a wrong media entry"]
)
def test_damage_is_repaired_whatever_the_sentences_say(reworded, tmp_path, name):
    image = Image.volume(12)
    DAMAGE[name].apply(image)
    path = image.save(tmp_path / "disk.img")
    assert "something is amiss" in fatview("check", path, status=None).text
    fatview("repair", path, "--commit")
    assert fatview("check", path, "--json").rows == []
    assert contents(Image.of(path.read_bytes()).open()) == FILES
    assert_sound(path)


def disk_with_dirty_volumes(tables, volume_lbas):
    image = Image(4 << 20)
    for lba, entries in tables.items():
        image.put(lba * 512, table(*entries))
    for lba in volume_lbas:
        image.place(lba * 512, Image.volume(12).set("boot", hidden_sectors=lba, state="dirty"))
    return image


@pytest.mark.parametrize(
    ("tables", "volume_lbas", "overlapping"),
    [
        ({0: [(1, 64, 1000), (1, 1000, 720), (1, 3000, 720)]}, (64, 1000, 3000), ["p1", "p2"]),
        ({0: [(5, 54, 1100), (1, 1000, 720), (1, 3000, 720)], 54: [(1, 10, 1000)]}, (64, 1000, 3000), ["p2", "p5"]),
    ],
    ids=["two primaries", "a primary and a logical one"],
)
def test_an_overlap_blocks_both_partitions_whatever_the_sentences_say(
    reworded, tmp_path, tables, volume_lbas, overlapping
):
    image = disk_with_dirty_volumes(tables, volume_lbas)
    path = image.save(tmp_path / "disk.img")
    errors = fatview("repair", path, "--commit").errors
    left = fatview("check", path, "--json", status=1).rows
    assert [finding["volume"] for finding in left if finding["code"] == "dirty"] == overlapping
    assert all(f"{volume_id} is not repaired" in errors for volume_id in overlapping)
    assert path.read_bytes()[: 3000 * 512] == image.read(0, 3000 * 512)


def stop(done, total):
    raise Cancelled


def test_a_disk_is_checked_once_and_an_edit_makes_a_new_one():
    document = Image.volume(12).set("boot", state="dirty").open()
    with pytest.raises(Cancelled):
        check_disk(document.disk, stop)
    check_disk(document.disk).clear()
    assert [finding.code for finding in check_disk(document.disk, stop)] == ["dirty"]
    document.set("boot", {"state": 0})
    assert check_disk(document.disk) == []


def test_remembering_its_findings_keeps_no_disk_alive():
    document = Image.volume(12).set("/A.TXT", size=5).open()
    assert check_disk(document.disk)
    disk = weakref.ref(document.disk)
    del document
    gc.collect()
    assert disk() is None
