"""Outside judges of partition tables."""

import json

from tests.support.judges import output, run


def assert_table_is_sound(image):
    """Returns the table as sfdisk reads it."""
    done = run("sfdisk", "--json", image)
    assert done.stderr == b""
    table = json.loads(done.stdout)["partitiontable"]
    verified = run("sfdisk", "--verify", image)
    assert b"No errors detected" in verified.stdout and verified.stderr == b""
    if table["label"] == "gpt":
        report = output("sgdisk", "-v", image)
        assert "No problems found" in report and "Problem:" not in report
    return table
