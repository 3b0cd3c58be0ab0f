"""Writes the reference pages from the tables that the program itself uses. Run: python docs/make_reference.py"""

from itertools import groupby
from pathlib import Path

from fatview import __version__
from fatview.cli.commands import GROUPS
from fatview.cli.commands.command import COMMIT, EVERYWHERE, IMAGE, JSON, LOCATION, SAVE_AS
from fatview.cli.parsing import own_arguments
from fatview.disk.findings import CODES, Group
from fatview.structures import exfat, exfat_directory
from fatview.structures.catalog import STRUCTURES
from fatview.ui.actions import ACTIONS

MADE_BY = "Made by `python docs/make_reference.py`; change the program's tables, not this page."
BINDING = "[Settings](settings.md) bind other keys to an action by its id."
# These differ from another only in which bits or words they use.
VARIANTS = ("fat12-even-entry", "fat12-odd-entry", "fat16-entry", "exfat-fat-entry", "directory-entry", "volume-label")
TOLD_ONCE = (IMAGE, LOCATION, COMMIT, SAVE_AS, JSON)
ENVIRONMENT = {
    "FATVIEW_STATE_DIR": "the folder for journals, pending edits and bookmarks",
    "FATVIEW_CONFIG": "the editor's settings file",
    "SOURCE_DATE_EPOCH": "the time to write into new entries and volumes, for images that are the same each time",
    "NO_COLOR": "no colour in the editor",
}


def keys_page():
    lines = ["# Keys", "", "`?` shows this in the editor, and Ctrl+P finds any action by name.", BINDING, MADE_BY]
    for group, actions in groupby(ACTIONS, lambda action: action.group):
        lines += ["", f"## {group}", "", "| key | does | id |", "|---|---|---|"]
        lines += [key_line(action) for action in actions]
    return "\n".join(lines) + "\n"


def key_line(action):
    keys = " ".join(f"`{name}`" for name in action.key_names).replace("|", "\\|")
    return f"| {keys or 'palette'} | {action.title} | {f'`{action.id}`' if action.handler else ''} |"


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


def roff(text):
    """Text that roff prints as it is."""
    escaped = text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")
    return "\\&" + "".join(char if char.isascii() else f"\\[u{ord(char):04X}]" for char in escaped)


def argument_words(argument):
    settings = argument.settings
    value = (
        settings.get("metavar")
        or "|".join(map(str, settings.get("choices", ())))
        or argument.names[-1].strip("-").upper()
    )
    if not argument.names[0].startswith("-"):
        return {"?": f"[{value}]", "+": f"{value}...", "*": f"[{value}...]"}.get(settings.get("nargs"), value)
    takes_value = settings.get("action", "store") in ("store", "append")
    return ", ".join(argument.names) + (f" {value}" if takes_value else "")


def option_lines(arguments):
    for argument in arguments:
        if argument.settings.get("help") not in (None, *(told.settings["help"] for told in TOLD_ONCE)):
            yield from (
                ".TP",
                f".B {roff(argument_words(argument))}",
                roff(argument.settings["help"].replace("%%", "%")),
            )


def command_lines(name, command):
    arguments = own_arguments(name)
    words = [f"[{argument_words(each)}]" if each.names[0][0] == "-" else argument_words(each) for each in arguments]
    yield from (".TP", f"\\fB{roff(name)}\\fR {roff(' '.join(words))}", roff(command.summary), ".RS")
    yield from option_lines(arguments)
    yield from (".PP", ".nf", *(roff(f"fatview {example}") for example in command.examples), ".fi", ".RE")


def man_page():
    lines = [
        f'.\\" {MADE_BY}',
        f'.TH FATVIEW 1 "" "fatview {__version__}"',
        ".SH NAME",
        "fatview \\- a hex and structure editor for FAT12, FAT16, FAT32 and exFAT disks",
        ".SH SYNOPSIS",
        ".B fatview",
        "[COMMAND] [IMAGE] [OPTIONS]",
        ".nh",
        ".ad l",
        ".SH DESCRIPTION",
        "Without a command, fatview opens IMAGE in its editor, where ? lists the keys.",
        "A command that changes a disk shows the change, and writes it only with",
        ".BR \\-\\-commit .",
        "Every commit is journaled, so it can be recovered if interrupted, and reverted afterwards.",
        ".SH COMMANDS",
    ]
    for title, commands in GROUPS.items():
        lines.append(f".SS {title}")
        for name, command in commands.items():
            lines += command_lines(name, command)
    lines.append(".SH COMMON ARGUMENTS")
    for argument in (*TOLD_ONCE, *EVERYWHERE):
        lines += [".TP", f".B {roff(argument_words(argument))}", roff(argument.settings["help"])]
    lines += [
        ".SH EXIT STATUS",
        "0 when done; 1 when check found an error, diff a difference or search nothing;",
        "and 2 when the work could not be done.",
        ".SH ENVIRONMENT",
    ]
    for name, meaning in ENVIRONMENT.items():
        lines += [".TP", f".B {name}", roff(meaning)]
    return "\n".join(lines) + "\n"


PAGES = {"fatview.1": man_page, "findings.md": findings_page, "keys.md": keys_page, "fields.md": fields_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text(page(), encoding="utf-8")
