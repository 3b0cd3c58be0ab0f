"""The remedies for a FAT volume. Importing a module enters its remedies."""

from fatview.disk.fat.repair import boot, chains, directories, layout, lost, names, spoiled
from fatview.disk.fat.repair.remedies import REMEDIES

__all__ = ["REMEDIES", "boot", "chains", "directories", "layout", "lost", "names", "spoiled"]
