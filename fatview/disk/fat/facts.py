"""What follows from a FAT boot sector, with the arithmetic of the FAT specification, section 3.5."""

from typing import TYPE_CHECKING

from fatview.disk.model import Fact
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import human_size

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


def geometry_facts(volume: "FatVolume") -> list[Fact]:
    facts = [
        Fact("type", volume.type, working=(f"{volume.type}, because {volume.type_reason}.",)),
        *_start_facts(volume),
        *_cluster_facts(volume),
    ]
    if label := volume.label_record:
        remark = "The label in the root directory is the one that counts."
        facts.append(Fact("root_label", volume.label, link_offset=label.offset, working=(remark,)))
    return facts


def _start(volume: "FatVolume", name: str, sector: int, *working: str) -> Fact:
    first_lba = volume.offset // volume.sector_size
    to_lba = f"LBA = {first_lba:,} + {sector:,} = {first_lba + sector:,}"
    return Fact(name, f"sector {sector:,}", link_offset=volume.sector_offset(sector), working=(*working, to_lba))


def _start_facts(volume: "FatVolume") -> list[Fact]:
    geometry = volume.geometry
    fat_start = _start(volume, "fat_start", geometry.reserved_sectors, "The first FAT follows the reserved sectors.")
    formula = "reserved + FATs × sectors per FAT"
    numbers = f"{geometry.reserved_sectors:,} + {geometry.fat_count} × {geometry.fat_sectors:,}"
    if geometry.root_cluster is not None:
        result = f"= {numbers} = {geometry.data_sector:,}"
        return [fat_start, _start(volume, "data_start", geometry.data_sector, formula, result)]
    root_size = f"{geometry.root_entries:,} entries × {SLOT_SIZE} ÷ {volume.sector_size:,}"
    behind_root = (
        f"{root_size} = {geometry.root_sectors:,} sectors",
        f"{geometry.root_sector:,} + {geometry.root_sectors:,} = {geometry.data_sector:,}",
    )
    return [
        fat_start,
        _start(volume, "root_start", geometry.root_sector, formula, f"= {numbers} = {geometry.root_sector:,}"),
        _start(volume, "data_start", geometry.data_sector, *behind_root),
    ]


def _cluster_facts(volume: "FatVolume") -> list[Fact]:
    geometry = volume.geometry
    counting = [
        "(total − data start) ÷ sectors per cluster",
        f"= ({geometry.total_sectors:,} − {geometry.data_sector:,}) ÷ {geometry.sectors_per_cluster}",
        f"= {geometry.clusters_by_size:,}, rounded down",
    ]
    if volume.clusters < geometry.clusters_by_size:
        counting.append(f"The FAT has room for only {volume.clusters:,}.")
    counting.append(f"They are numbered {FIRST_CLUSTER} to {volume.last_cluster:,}.")
    capacity = volume.clusters * volume.cluster_size
    size_step = f"{geometry.sectors_per_cluster} × {volume.sector_size:,} = {volume.cluster_size:,} bytes"
    capacity_step = f"{volume.clusters:,} × {volume.cluster_size:,} = {capacity:,} bytes"
    return [
        Fact("cluster_size", human_size(volume.cluster_size), working=(size_step,)),
        Fact("clusters", f"{volume.clusters:,}", working=tuple(counting)),
        Fact("capacity", human_size(capacity), working=(capacity_step,)),
    ]
