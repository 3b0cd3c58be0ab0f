"""Clusters that the FAT calls free, and the evidence gives to a file with a broken chain."""

from tests.support.disks import Image
from tests.support.pilot import editing


async def test_every_pane_shows_them_as_that_files():
    image = Image.volume(16)
    for cluster in (2, 3, 4, 5):  # All of /A.TXT.
        image.set(f"fat:{cluster}", next="free")
    async with editing(image.open(), "cluster:100") as ui:
        assert "□" in ui.text("map") and "claimed" in ui.text("map") and "none: free" in ui.text("fields")
        await ui.go("cluster:4")
        assert "/A.TXT (by the evidence)" in ui.text("fields") and "1,024 of 1,800" in ui.text("fields")
        assert "/A.TXT (by the evidence)" in ui.text("map") and "/A.TXT" in ui.text("hex")
        assert ui.panes.tree.node.entry.name == "A.TXT"
        await ui.press("}")
        assert ui.cursor == image.at("cluster:5")
