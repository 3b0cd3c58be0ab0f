"""Changing the partition table.

1. Only tables are written. A volume's bytes stay, so a deleted partition that is added again has its files.
2. A table whose meaning is in doubt is not changed: it must be repaired first.
3. A new partition overlaps nothing, and is aligned unless its start is given.
4. Both copies of a GPT, the links between EBRs, and the CHS addresses follow every change.
"""

from fatview.tasks.operations.partitioning.adding import KINDS, NewPartition, add_new_partition
from fatview.tasks.operations.partitioning.changing import Changes, change_partition, delete_partition
from fatview.tasks.operations.partitioning.tables import SCHEMES, new_table

__all__ = [
    "KINDS",
    "SCHEMES",
    "Changes",
    "NewPartition",
    "add_new_partition",
    "change_partition",
    "delete_partition",
    "new_table",
]
