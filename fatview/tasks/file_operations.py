"""Creating and deleting files and directories, in the steps that a file system driver takes."""

from datetime import datetime

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.entry import Entry
from fatview.disk.fat.writer import FatWriter, cluster_words
from fatview.errors import InputError
from fatview.structures.dates import FIRST_YEAR, Stamp
from fatview.structures.directory import ARCHIVE, DIRECTORY, DIRECTORY_ENTRY, DIRECTORY_ENTRY_32
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.field import Record, blank
from fatview.structures.names import DOT, DOT_DOT, long_name_fault
from fatview.text import count

LARGEST_FILE_SIZE = 0xFFFFFFFF


def new_slot(writer: FatWriter, name: bytes, attributes: int, first_cluster: int, size: int, when: datetime) -> Record:
    when = min(max(when, datetime(FIRST_YEAR, 1, 1)), datetime(FIRST_YEAR + 127, 12, 31))
    date, time, fine = Stamp.of(when).pack()
    return blank(DIRECTORY_ENTRY_32 if writer.volume.is_fat32 else DIRECTORY_ENTRY).with_values(
        name=name,
        attributes=attributes,
        created=date << 24 | time << 8 | fine,
        accessed=date,
        modified=date << 16 | time,
        first_cluster=first_cluster,
        size=size,
    )


def check_name(name: str) -> None:
    if fault := long_name_fault(name):
        raise InputError(f"the name '{name}' {fault}")


def _check_directory(writer: FatWriter, directory: Entry) -> None:
    if directory.kind != "dir" or directory.deleted:
        raise InputError(f"{writer.volume.id}:{directory.path} is not a live directory")


def add_entry(
    writer: FatWriter, directory: Entry, name: str, attributes: int, chain: Chain, size: int, when: datetime
) -> Entry:
    """Enter a chain that the FAT already holds in a directory."""
    _check_directory(writer, directory)
    check_name(name)
    long_slots, short_name, case_flags = writer.name_slots(directory, name)
    offsets = writer.free_slots(directory, len(long_slots) + 1)
    first_cluster = chain.runs[0].first if chain.runs else 0
    slot = new_slot(writer, short_name, attributes, first_cluster, size, when).with_values(case_flags=case_flags)
    start = f"first cluster {first_cluster:,}" if first_cluster else "no first cluster"
    why = f"Last, the entry in {directory.path} makes it visible: {slot.value('name')}, {start}, size {size:,}."
    writer.write_entry(offsets, long_slots, slot.data, why)
    return writer.volume.tree.listing(directory).by_slot[offsets[-1]]


def store_data(writer: FatWriter, data: bytes, from_cluster: int = FIRST_CLUSTER) -> Chain:
    if not data:
        return NO_CHAIN
    chain = writer.find_free(-(-len(data) // writer.volume.cluster_size), from_cluster)
    need = f"{count(len(data), 'byte')} need {count(chain.clusters, 'cluster')}"
    writer.fill(f"{need}. The data goes into free {cluster_words(chain)}.", chain, data)
    writer.link(f"The FAT takes the clusters out of free space and links them: {chain.describe()}.", chain)
    return chain


def create_file(
    writer: FatWriter, directory: Entry, name: str, data: bytes, when: datetime, from_cluster: int = FIRST_CLUSTER
) -> Entry:
    if len(data) > LARGEST_FILE_SIZE:
        raise InputError(f"a FAT file holds at most {LARGEST_FILE_SIZE:,} bytes, not {len(data):,}")
    return add_entry(writer, directory, name, ARCHIVE, store_data(writer, data, from_cluster), len(data), when)


def make_directory(writer: FatWriter, parent: Entry, name: str, when: datetime) -> Entry:
    chain = writer.find_free(1)
    cluster = chain.runs[0].first
    dots = ((DOT, cluster), (DOT_DOT, 0 if parent.is_root else parent.first_cluster))
    content = b"".join(new_slot(writer, dot, DIRECTORY, target, 0, when).data for dot, target in dots)
    why = f"A directory is a file of entries. Cluster {cluster:,} is zeroed and gets two: '.' and '..'."
    writer.fill(why, chain, content.ljust(writer.volume.cluster_size, b"\0"))
    writer.link(f"The FAT marks cluster {cluster:,} as a whole chain.", chain)
    return add_entry(writer, parent, name, DIRECTORY, chain, 0, when)


def rename(writer: FatWriter, entry: Entry, name: str) -> Entry:
    check_name(name)
    parent = writer.volume.tree.parent_of(entry)
    offset = writer.rename(entry, name)
    return writer.volume.tree.listing(parent).by_slot[offset]


def delete(writer: FatWriter, entry: Entry) -> Entry:
    """A directory goes with everything in it."""
    if entry.is_root or entry.deleted or entry.kind not in ("file", "dir"):
        raise InputError("only a live file or directory can be deleted")

    from fatview.disk.cluster_map import NOBODY

    def refuse(directory: Entry, problem: str) -> None:
        raise InputError(f"{directory.path} is damaged ({problem}); repair the volume before deleting it")

    inside = list(writer.volume.tree.walk(entry, on_problem=refuse)) if entry.kind == "dir" else []
    cluster_map = writer.original.cluster_map()
    shared = {
        int(cluster_map.entry_index.offset[member])
        for fault in cluster_map.breaks
        if fault.other != NOBODY
        for member in (fault.member, fault.other)
    }
    for each in (*reversed(inside), entry):
        if each.offset in shared:
            refuse(each, "its chain loops or shares clusters with another")
        chain = writer.volume.chain_of(each)
        if chain.ending not in (Ending.END, Ending.EMPTY):
            refuse(each, f"its chain ends in {chain.ending.value}")
        slots = (*each.slot_offsets, each.offset)
        why = f"The first byte of {count(len(slots), 'slot')} of {each.name} becomes E5. The rest of the entry stays."
        writer.mark_deleted(why, slots)
        writer.release(f"The FAT marks {cluster_words(chain)} free. The data itself is not touched.", chain)
    return entry
