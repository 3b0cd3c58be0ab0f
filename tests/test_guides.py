"""The guides' commands run, and print what the guides show. `…` stands for any text."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

GUIDES = sorted((Path(__file__).parents[1] / "docs").glob("guide-*.md"))
SEPARATOR = "\x1e"
# check and diff end with 1 when they find something.
PRELUDE = """
exec 2>&1
fatview() { "$PYTHON" -m fatview "$@" || [ $? = 1 ]; }
set -e
"""


def steps_of(guide):
    """Each command, with its output."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", guide.read_text(encoding="utf-8"), re.DOTALL))
    return [step.partition("\n")[::2] for step in re.split(r"(?m)^\$ ", blocks)[1:]]


def fits(shown, printed):
    pattern = re.escape(shown).replace(re.escape("…\n"), "(?:.*\n)*?").replace("…", ".*")
    return re.fullmatch(pattern, printed) is not None


def run_guide(guide, folder):
    script = PRELUDE + "".join(f"{command}\nprintf '{SEPARATOR}'\n" for command, _ in steps_of(guide))
    environment = os.environ | {"PYTHON": sys.executable, "LC_ALL": "C.UTF-8", "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(["bash", "-c", script], cwd=folder, env=environment, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout.decode()
    return done.stdout.decode().split(SEPARATOR)[:-1]


def test_other_output_does_not_fit():
    assert fits("a\n…\nd … f\n", "a\nb\nc\nd e f\n")
    assert not fits("a\n…\nd\n", "a\nb\n") and not fits("", "a\n") and len(GUIDES) == 4


@pytest.mark.skipif(not shutil.which("bash"), reason="the guides are for a Unix shell")
@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_is_true(guide, tmp_path):
    for (command, shown), printed in zip(steps_of(guide), run_guide(guide, tmp_path), strict=True):
        assert fits(shown, printed), f"$ {command}\n{printed}"
