"""No exception and no hang, whatever the metadata holds."""

import faulthandler
import random
import re

import pytest

from fatview.ui.actions import ACTIONS
from tests.support.commands import fatview
from tests.support.corruption import corrupted
from tests.support.judges import rounds
from tests.support.pilot import editing

BATCH = 20
KEYS = [key for action in ACTIONS for key in action.keys.split() if key != "q"] + [
    "enter",
    "escape",
    "down",
    "y",
    "e",
] * 6
TEXTS = [
    "0",
    "2",
    "ff",
    "end",
    "65535",
    "p1",
    "p1:/",
    "/SUB",
    "fat:3",
    "cluster:9",
    "boot",
    "A long name",
    "2024-02-30",
    "é[b]",
]


@pytest.fixture(autouse=True)
def hangs_end_the_run():
    faulthandler.dump_traceback_later(240, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("batch", range(rounds(10)))
def test_commands_on_corrupted_disks(batch, tmp_path):
    for seed in range(batch * BATCH, (batch + 1) * BATCH):
        dice, image = random.Random(seed), corrupted(seed)
        path = image.save(tmp_path / f"{seed}.img")
        before = path.read_bytes()
        (info,) = fatview("info", path, "--json").rows
        commands = [
            ["info"],
            ["ls", "-r", "--deleted", "--json"],
            ["ls", "-r"],
            ["check"],
            ["repair"],
            ["scan", "--add"],
        ]
        for volume in info["volumes"]:
            commands.append(["extract", f"{volume['id']}:/", tmp_path / f"{seed}", "--deleted"])
            commands.append(["set", f"{volume['id']}:/A.TXT", "name=A name that needs three slots"])
            commands.append(["set", f"{volume['id']}:fat:3", "next=end"])
            commands.append(["set", f"{volume['id']}:/Notes.txt", "name=A name that needs three slots", "size=5"])
            commands += [
                ["space", f"{volume['id']}:/"],
                ["delete", f"{volume['id']}:/SUB"],
                ["undelete", f"{volume['id']}:/?.TXT"],
            ]
        commands += [
            ["show", dice.choice(list(image.device.blocks)) + dice.randrange(512), "--explain"] for _ in range(6)
        ]
        for words in commands:
            done = fatview(words[0], path, *words[1:], status=None)
            assert done.status in (0, 1, 2) and not re.search(r"[\0-\t\v-\x1f\x7f-\x9f]", done.text + done.errors), (
                seed,
                words,
            )
        assert path.read_bytes() == before
        path.unlink()


@pytest.mark.parametrize("seed", range(rounds(10)))
async def test_random_keys_on_corrupted_disks(seed, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    dice, path = random.Random(seed), corrupted(seed).save(tmp_path / "disk.img")
    before, size = path.read_bytes(), dice.choice([(80, 24), (120, 36), (160, 48), (40, 12)])
    async with editing(path, size=size) as ui:
        for _ in range(120):
            # Typed text could be taken for a path, so what looks like one only ever goes to 'g'.
            text = dice.choice(TEXTS)
            if dice.random() < 0.15:
                keys = ["escape", "escape", "escape", "g", *text, "enter"] if "/" in text else [*text, "enter"]
            else:
                keys = [dice.choice([key for key in KEYS if key != "/" or not ui.in_dialog])]
            ui.send(*keys)
            await ui.next_frame()
            if dice.random() < 0.1 and not ui.in_dialog:
                await ui.pilot.click(offset=(dice.randrange(size[0]), dice.randrange(size[1])))
        await ui.settle()
        assert ui.app.return_code in (None, 0) and 0 <= ui.cursor < len(before)
        assert ui.document.state.commits() or path.read_bytes() == before
