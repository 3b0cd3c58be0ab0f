"""The commands that make disks."""

from fatview.cli.commands.command import COMMIT, FILE, IMAGE, JSON, Command, argument, flag

_SIZES = "such as 512K, 64M, 1.5G or 32GB"
_VOLUME = (
    argument("--type", metavar="fat12|fat16|fat32|exfat", help="default: what an SD card of that size has"),
    argument("--label", default="", help="the volume's label"),
    argument("--cluster-size", metavar="BYTES", help="default: what cards and Windows choose"),
    argument("--sector-size", dest="new_sector_size", metavar="BYTES", help="512, 1024, 2048 or 4096"),
    argument("--serial", metavar="1A2B-3C4D", help="the volume's serial number"),
)

COMMANDS = {
    "new": Command(
        "making.new",
        "make a formatted image, as a sparse file",
        (
            FILE,
            argument("--size", help=_SIZES),
            argument("--floppy", metavar="KB", help="160, 180, 320, 360, 720, 1200, 1440, 1680 (or dmf) or 2880"),
            *_VOLUME,
            argument("--table", metavar="mbr|gpt", help="put the volume in a partition"),
            flag("--blank", help="only zeros: no table and no volume"),
            JSON,
        ),
        examples=(
            "new card.img --size 8G --table mbr --label CAMERA",
            "new flash.img --size 2M --type fat12 --sector-size 4096",
            "new dos.img --floppy 1440",
        ),
    ),
    "format": Command(
        "making.format_volume",
        "put an empty volume in a partition, or on the whole disk",
        (
            IMAGE,
            argument("location", metavar="LOCATION", help="a partition, such as p1; or p0, the whole disk"),
            *_VOLUME,
            argument("--table", metavar="mbr|gpt|none", help="with p0: the table that the disk is to have"),
            argument("--table-sector-size", dest="sector_size", metavar="BYTES", help="the unit of the present table"),
            COMMIT,
            JSON,
        ),
        examples=("format card.img p1 --type exfat --label TRIP", "format card.img p0 --table mbr --commit"),
    ),
    "partition": Command(
        "making.partition",
        "list, add, delete or change partitions, or write a new table",
        (
            IMAGE,
            argument(
                "action",
                metavar="list|add|delete|set|table",
                nargs="?",
                default="list",
                choices=("list", "add", "delete", "set", "table"),
                help="default: list, with the free room",
            ),
            argument(
                "subject", metavar="WHICH", nargs="?", help="for delete and set, such as p1; for table, mbr or gpt"
            ),
            argument("--size", help=f"add: {_SIZES} (default: all of the largest free room)"),
            argument("--start", metavar="LOCATION", help="add: such as 1M or lba:2048 (default: aligned)"),
            argument("--kind", metavar="primary|extended|logical", help="add: in an MBR (default: by the room)"),
            argument("--table", metavar="mbr|gpt", help="add: the table that a blank disk gets"),
            argument("--type", help="add, set: such as fat32, exfat, efi, linux, 0C or a GUID"),
            argument("--name", help="add, set: in a GPT"),
            argument("--flag", action="append", help="add, set: such as bootable or hidden"),
            argument("--no-flag", metavar="FLAG", action="append", help="set: clear this flag"),
            COMMIT,
            JSON,
        ),
        examples=(
            "partition card.img",
            "partition card.img add --size 64M --type efi --table gpt --commit",
            "partition card.img set p1 --flag bootable --commit",
            "partition card.img delete p2 --commit",
        ),
    ),
}
