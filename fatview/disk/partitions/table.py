"""A partition, and the table that names it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fatview.disk.findings import Cause, Finding
from fatview.disk.model import Extent, Region
from fatview.structures.field import Record

Scheme = Literal["mbr", "gpt", "none"]
# A disk has 256 device numbers in Linux, and the first is its own.
LAST_NUMBER_OF_LINUX = 255


class Partition(NamedTuple):
    id: str
    offset: int
    size: int
    type_name: str
    # Its entry in the table.
    record: Record
    extended: bool = False
    # The extended partition that a logical one lies in.
    container: str = ""
    name: str = ""
    why_linux_skips: Cause | None = None

    @property
    def end(self) -> int:
        return self.offset + self.size

    def overlaps(self, start: int, end: int) -> bool:
        return self.offset < end and start < self.end


@dataclass
class PartitionTable:
    scheme: Scheme
    sector_size: int
    partitions: list[Partition] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    landmarks: list[Extent] = field(default_factory=list)
    # Where each entry in use leads, by the entry's offset: EBR links and a hybrid MBR's entries too.
    targets: dict[int, int] = field(default_factory=dict)

    def add(self, number: int, partition: Partition) -> None:
        if number > LAST_NUMBER_OF_LINUX and not partition.why_linux_skips:
            partition = partition._replace(why_linux_skips=Cause.TOO_MANY)
        self.partitions.append(partition._replace(id=f"p{number}"))
