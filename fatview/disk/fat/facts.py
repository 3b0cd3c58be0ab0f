"""What follows from a FAT boot sector, with the arithmetic."""

from typing import TYPE_CHECKING

from fatview.disk.model import Fact
from fatview.text import human_size

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume


def geometry_facts(volume: "FatVolume") -> list[Fact]:
    geometry = volume.geometry
    first_lba = volume.offset // volume.sector_size

    def start(name: str, sector: int, *working: str) -> Fact:
        to_lba = f"LBA = {first_lba:,} + {sector:,} = {first_lba + sector:,}"
        return Fact(name, f"sector {sector:,}", volume.sector_offset(sector), (*working, to_lba))

    fats = f"{geometry.reserved_sectors:,} + {geometry.fat_count} × {geometry.fat_sectors:,}"
    facts = [
        Fact("type", volume.type, None, (f"{volume.type}, because {volume.type_reason}.",)),
        start("fat_start", geometry.reserved_sectors, "The first FAT follows the reserved sectors."),
    ]
    if geometry.root_cluster is None:
        root_size = (
            f"{geometry.root_entries:,} entries × 32 ÷ {volume.sector_size:,} = {geometry.root_sectors:,} sectors"
        )
        facts += [
            start(
                "root_start",
                geometry.root_sector,
                "reserved + FATs × sectors per FAT",
                f"= {fats} = {geometry.root_sector:,}",
            ),
            start(
                "data_start",
                geometry.data_sector,
                root_size,
                f"{geometry.root_sector:,} + {geometry.root_sectors:,} = {geometry.data_sector:,}",
            ),
        ]
    else:
        facts.append(
            start(
                "data_start",
                geometry.data_sector,
                "reserved + FATs × sectors per FAT",
                f"= {fats} = {geometry.data_sector:,}",
            )
        )
    counting = [
        "(total − data start) ÷ sectors per cluster",
        f"= ({geometry.total_sectors:,} − {geometry.data_sector:,}) ÷ {geometry.sectors_per_cluster}",
        f"= {geometry.clusters_by_size:,}, rounded down",
    ]
    if volume.clusters < geometry.clusters_by_size:
        counting.append(f"The FAT has room for only {volume.clusters:,}.")
    capacity = volume.clusters * volume.cluster_size
    cluster_size = f"{geometry.sectors_per_cluster} × {volume.sector_size:,} = {volume.cluster_size:,} bytes"
    facts += [
        Fact("cluster_size", human_size(volume.cluster_size), None, (cluster_size,)),
        Fact("clusters", f"{volume.clusters:,}", None, (*counting, f"They are numbered 2 to {volume.last_cluster:,}.")),
        Fact(
            "capacity",
            human_size(capacity),
            None,
            (f"{volume.clusters:,} × {volume.cluster_size:,} = {capacity:,} bytes",),
        ),
    ]
    if label := volume.label_record:
        facts.append(
            Fact("root_label", volume.label, label.offset, ("The label in the root directory is the one that counts.",))
        )
    return facts
