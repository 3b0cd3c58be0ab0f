import re
import subprocess
import sys

from fatview.ui.actions import ACTIONS
from fatview.ui.bars import HINTS_TO_DROP
from tests.support.pilot import editing

IDS = [action.id for action in ACTIONS]


def test_every_action_has_an_id_of_its_own():
    assert len(IDS) == len(set(IDS))
    assert [action_id for action_id in IDS if not re.fullmatch(r"[a-z]+(-[a-z]+)*", action_id)] == []


def test_the_hints_that_give_way_are_named_by_real_ids():
    assert set(HINTS_TO_DROP) <= set(IDS)


async def test_a_walkthrough_outlasts_looking_around_but_not_an_edit(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        await ui.command("delete")
        await ui.press("s", "w", "escape", "t", "]", "3")
        assert ui.session.disk is not ui.document.disk and "Step 1 of" in ui.text()
        await ui.press("i", "1")
        assert ui.session.disk is ui.document.disk and "Step 1 of" not in ui.text()


def test_the_first_frame_does_not_wait_for_actions_dialogs_or_numpy():
    script = "import sys, fatview.ui.app; print(*sys.modules)"
    listing = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, timeout=60)
    loaded = set(listing.stdout.split())
    assert "fatview.ui.editor" in loaded
    assert not loaded & {"fatview.ui.actions", "fatview.ui.handlers", "fatview.ui.dialogs", "numpy"}
