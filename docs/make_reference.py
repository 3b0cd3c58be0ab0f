"""Writes the reference pages from the tables that the program itself uses. Run: python docs/make_reference.py"""

from itertools import groupby
from pathlib import Path

from fatview.disk.findings import CODES, Group
from fatview.structures import exfat, exfat_directory
from fatview.structures.catalog import STRUCTURES
from fatview.ui.actions import ACTIONS

MADE_BY = "Made by `python docs/make_reference.py`; change the program's tables, not this page."
# These differ from another only in which bits or words they use.
VARIANTS = ("fat12-even-entry", "fat12-odd-entry", "fat16-entry", "exfat-fat-entry", "directory-entry", "volume-label")


def keys_page():
    lines = ["# Keys", "", "`?` shows this in the editor, and Ctrl+P finds any action by name.", MADE_BY]
    for group, actions in groupby(ACTIONS, lambda action: action.group):
        lines += ["", f"## {group}", "", "| key | does |", "|---|---|"]
        lines += [
            f"| {' '.join(f'`{name}`' for name in each.key_names) or 'palette'} | {each.title} |" for each in actions
        ]
    return "\n".join(lines) + "\n"


def fields_page():
    lines = ["# Fields", "", "`set` takes either name. A heading is the name for `show --as`.", MADE_BY]
    listed = {name: each for name, each in STRUCTURES.items() if name not in VARIANTS}
    listed |= {
        each.title: each
        for each in (exfat.boot_checksum_structure(512), exfat_directory.BITMAP_BYTE, exfat_directory.UPCASE_UNIT)
    }
    told = {}
    for name, structure in listed.items():
        lines += ["", f"## {name}", "", "| offset | size | name | in the specification | |", "|---|---|---|---|---|"]
        for field in (each for each in structure.fields if "." not in each.name):
            first = told.setdefault((field.name, field.help), name)
            help = field.help if first == name or len(field.help) < 60 else f"As in {first}."
            lines.append(f"| {field.offset:03X} | {field.size} | `{field.name}` | {field.spec_name} | {help} |")
        if structure.parts:
            lines += ["", "From 1BE on are four partition entries, whose fields are `entry1.type` and so on."]
        if structure.aliases:
            lines += ["", f"Parts that can be set alone: {', '.join(f'`{each.name}`' for each in structure.aliases)}."]
    return "\n".join(lines) + "\n"


def findings_page():
    lines = [
        "# Findings",
        "",
        "Every code that `fatview check` reports. [Check and repair](repair.md) explains the levels, what *blocks*",
        "and *on request* mean, and the words used here.",
        MADE_BY,
    ]
    for group in Group:
        lines += ["", f"## {group.value}", "", "| code | level | meaning | blocks | repair |", "|---|---|---|---|---|"]
        lines += [finding_line(row) for row in CODES.values() if row.group == group]
    return "\n".join(lines) + "\n"


def finding_line(row):
    level = row.severity
    if row.milder:
        level += f"; {row.milder.severity} {row.milder.when}"
    blocks = ", ".join(flag.name.lower().replace("_", " ") for flag in row.blocks)
    repair = ""
    if row.repair:
        repair = row.repair.in_full or row.repair.promise
        if row.repair.is_on_request:
            repair = f"on request: {repair}"
    return f"| `{row.code}` | {level} | {row.meaning} | {blocks} | {repair} |"


PAGES = {"findings.md": findings_page, "keys.md": keys_page, "fields.md": fields_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text(page(), encoding="utf-8")
