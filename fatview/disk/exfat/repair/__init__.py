"""The remedies for an exFAT volume. The registry of findings gives their order, and docs/repair.md their rules."""

from fatview.disk.exfat.repair import bitmap, boot, chains, directories, entry_sets, lost, names, system_files
from fatview.disk.exfat.repair.remedies import REMEDIES

__all__ = ["REMEDIES", "bitmap", "boot", "chains", "directories", "entry_sets", "lost", "names", "system_files"]
