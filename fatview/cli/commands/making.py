"""The commands that make disks."""

from fatview.cli.commands.command import Command

COMMANDS: dict[str, Command] = {}
