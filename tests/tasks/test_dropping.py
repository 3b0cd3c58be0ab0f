import pytest

from fatview import open_disk
from fatview.disk.model import Extent
from fatview.tasks.dependence import dependents
from fatview.tasks.edit_summary import EditSummary
from fatview.tasks.operations import files


def create(path):
    def change(document):
        folder, _, name = path.rpartition("/")
        volume, directory = document.lookup.entry_at(folder + "/")
        document.apply(files.create_file(document.disk, volume, directory, name, b"").edit)

    return change


def delete(path):
    return lambda document: document.apply(files.delete(document.disk, *document.lookup.entry_at(path)).edit)


def put(location, **values):
    return lambda document: document.set(location, values)


def write(location):
    return lambda document: document.write(document.offset_of(location), b"#")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([put("p5:/SUNSET.BMP", modified="2001-01-01"), put("p5:/SUNSET.BMP", size=5), write(4096)], []),
        ([put("p5:/SUNSET.BMP", name="DAWN.BMP"), write("p5:cluster:8")], []),
        ([put("p1:fat:900", next="bad"), write(4096), put("p1:fat:901", next="bad")], [2]),
        ([create("p5:/A.TXT"), create("p5:/B.TXT"), put("p5:/B.TXT", modified="2001-01-01")], [1, 2]),
        ([delete("p6:/STORY.TXT"), write("p6:cluster:5"), write(4096)], [1]),
        ([put("p5:/SUNSET.BMP", name="DAWN.BMP"), write(4096), create("p5:/SUNSET.BMP")], [2]),
        ([lambda document: document.write(4096, b"earlier"), write(4097)], []),
    ],
    ids=["other fields", "renamed", "free count", "past the end mark", "freed cluster", "same name", "written over"],
)
def test_what_builds_on_the_first_edit(demo, changes, expected):
    with open_disk(demo) as document:
        for change in changes:
            change(document)
        assert len(document.pending.done) == len(changes)
        assert dependents(document.disk, document.pending.done, 0) == expected


def test_edits_are_told_in_files_and_structures(demo):
    with open_disk(demo) as document:
        delete("p6:/STORY.TXT")(document)
        create("p5:/NEW.TXT")(document)
        put("p5:/SUNSET.BMP", name="DAWN.BMP")(document)
        put("p6:fat:3", next="bad")(document)
        put("mbr", disk_signature=1)(document)
        write("p6:cluster:2")(document)
        write("p6:cluster:13")(document)
        extents = [Extent(start, end - start) for start, end in document.disk.snapshot.edited_ranges()]
        summary = EditSummary(document.disk.unedited(), document.disk, extents)
        assert dict(summary.files()) == {
            "p5:/NEW.TXT": "new, 0 B",
            "p5:/DAWN.BMP": "entry, was /SUNSET.BMP",
            "p6:/STORY.TXT": "deleted",
            "p6:/CONFIG.SYS": "chain",
            "p6:/AUTOEXEC.BAT": "data in 1 sector",
            "p6:/?ECRET.TXT": "a deleted file's data in 1 sector",
        }
        assert summary.structures == ["MBR", "p6 FAT 1", "p6 FAT 2", "p6 free space"]
