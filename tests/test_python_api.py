"""What docs/python.md lists."""

import inspect
import re
from datetime import datetime
from pathlib import Path

import pytest

import fatview
from tests.support.commands import fatview as command
from tests.support.commands import python
from tests.support.judges import assert_sound, mtools, output
from tests.support.tables import assert_table_is_sound

PAGE = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_page_has_every_name_signature_and_attribute():
    for name in fatview.__all__:
        public = getattr(fatview, name)
        if inspect.isfunction(public):
            signature = inspect.signature(public)
            parameters = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
            assert f"`{name}{inspect.Signature(parameters)}`".replace("'", '"') in PAGE
        else:
            assert f"`{name}`" in PAGE
    for kind in (fatview.Result, fatview.Finding, fatview.Repair, fatview.RescuedFile):
        assert [field for field in kind._fields if f"`{field}`" not in PAGE] == []
    assert not hasattr(fatview, "Options")


def test_importing_loads_no_operation():
    code = "import sys, fatview; print(*sys.modules); fatview.check; print('fatview.tasks.repair' in sys.modules)"
    loaded, is_loaded_on_use = python(code).stdout.decode().splitlines()
    assert not {"numpy", "fatview.document.making", "fatview.document.judging"} & set(loaded.split())
    assert is_loaded_on_use == "True"


def test_the_firmware_example_passes(tmp_path):
    names = {}
    exec(re.findall("```python\n(.*?)```", PAGE, re.DOTALL)[-1], names)
    names["test_a_power_cut_loses_no_data"](tmp_path)


@pytest.mark.parametrize("volume_type", ["fat12", "fat16", "fat32", "exfat"])
def test_files_are_made_changed_and_brought_back(tmp_path, volume_type):
    image = tmp_path / "card.img"
    (tmp_path / "host.bin").write_bytes(b"host" * 999)
    with fatview.new_disk(image, "34M", type=volume_type) as disk:
        assert fatview.make_directory(disk, "/Logs/").location == "p0:/Logs"
        fatview.write_file(disk, "p0:/Logs/a.txt", b"first")
        fatview.write_file(disk, "Logs\\a.txt", bytearray(b"second"), modified=datetime(2001, 2, 3), replace=True)
        fatview.import_files(disk, "/Logs", tmp_path / "host.bin")
        fatview.import_files(disk, "/Logs", tmp_path / "host.bin", replace=True)
        assert fatview.rename(disk, "/Logs/host.bin", "A longer name.bin").location == "p0:/Logs/A longer name.bin"
        fatview.delete(disk, "/Logs/A longer name.bin")
        assert [entry.modified[:10] for entry in disk.entries("/Logs") if entry.kind == "file"] == ["2001-02-03"]
        fatview.undelete(disk, "/Logs/A longer name.bin")
        fatview.set_label(disk, "p0", "CARD")
        for path in ("/Logs/a.txt", "/None/a.txt", "/Logs/a.txt/b", "/"):
            with pytest.raises(fatview.InputError):
                fatview.write_file(disk, path, b"refused")
        assert (disk.read_file("/Logs/a.txt"), disk.read_file("/Logs/A longer name.bin")) == (b"second", b"host" * 999)
        assert fatview.check(disk) == []
        disk.commit()
    assert 'LABEL="CARD"' in output("blkid", "-p", image)
    if volume_type == "exfat":
        assert "files 2" in output("fsck.exfat", "-n", image)
    else:
        assert_sound(image)
        assert mtools("mtype", image, "::/Logs/a.txt") == b"second"


def test_partitions_are_pending_until_the_commit(tmp_path):
    image = tmp_path / "disk.img"
    with fatview.new_disk(image, 64 << 20, blank=True) as disk:
        fatview.new_table(disk, "gpt")
        boot = fatview.add_partition(disk, "8M", type="efi", name="Boot", flags="required").location
        data = fatview.add_partition(disk).location
        fatview.format_volume(disk, data, type="fat16")
        fatview.write_file(disk, f"{data}:/KEEP.TXT", b"keep")
        assert "/KEEP.TXT" in fatview.delete_partition(disk, data).warnings[0]
        assert disk.undo() == "delete partition p2"
        fatview.change_partition(disk, boot, flags={"required": False, "bootable": True})
        assert not any(image.read_bytes()[: 1 << 20])
        disk.commit()
    first, second = assert_table_is_sound(image)["partitions"]
    assert (first["name"], first["attrs"]) == ("Boot", "LegacyBIOSBootable")
    assert mtools("mtype", image, "::/KEEP.TXT", offset=second["start"] * 512) == b"keep"


def test_a_disk_of_large_sectors_opens_in_them(tmp_path):
    with fatview.new_disk(tmp_path / "disk.img", "64M", sector_size=4096, blank=True) as disk:
        fatview.format_volume(disk, fatview.add_partition(disk).location)
        assert (disk.fields("p1")["start_lba"].value, disk.fields("p1:boot")["bytes_per_sector"].value) == (256, 4096)
        assert fatview.check(disk) == []


def test_check_and_rescue_say_what_the_commands_say(demo):
    command("set", demo, "p1:fat:25", "next=free", "--commit")
    with fatview.open_disk(demo) as disk:
        found = [(finding.code, finding.message, finding.repairable) for finding in fatview.check(disk)]
        rescued = [(file.path, file.verdict, file.sha256) for file in fatview.rescue(disk)]
        assert fatview.repair(disk, only="boot-flags").left
    rows = command("check", demo, "--all", "--json", status=1).rows
    assert found == [(row["code"], row["message"], row["repairable"]) for row in rows]
    rows = command("rescue", demo, "--list", "--json").rows
    assert rescued == [(row["path"], row["verdict"], row["sha256"]) for row in rows]
