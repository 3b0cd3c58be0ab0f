"""What the registry says about one code."""

from collections.abc import Mapping
from enum import Enum, Flag, auto
from typing import Literal, NamedTuple

# An error means that data is, or may be, read wrongly or lost. A warning harms no data yet. A note is only unusual.
Severity = Literal["error", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "note")


class Group(Enum):
    """The headings of docs/findings.md."""

    DISK = "The disk and its table"
    BOOT = "The boot sector"
    CHAINS = "Chains"
    DIRECTORIES = "Directories"
    EXFAT = "exFAT"


class Blocks(Flag):
    """What must not be done to a volume while a finding stands."""

    NOTHING = 0
    # The volume is not what it seems, so repairs inside it could destroy good data.
    REPAIRS = auto()
    # What the volume calls free may be a file's data.
    FREE_SPACE = auto()


class Cause(Enum):
    """Which case of its code a finding is, where there are several. Each row words the causes that it has."""

    # Of a table, a boot region or a system file
    ABSENT = auto()
    BOTH_ABSENT = auto()
    BLANK = auto()
    WRONG_CHECKSUM = auto()
    TOO_SHORT = auto()
    MISPLACED = auto()
    FIXED_VALUE = auto()
    GPT_HEADER = auto()
    GPT_ENTRIES = auto()
    COVERS_TABLE = auto()
    UNSIGNED = auto()
    NO_TYPE = auto()
    # Of a partition that Linux does not list
    HIDDEN_EXTENDED = auto()
    EMPTY_EBRS = auto()
    SPARE_SLOT = auto()
    TOO_MANY = auto()
    # Of a dirty volume
    FAT_NOT_CLEAN = auto()
    FAT_HAD_ERRORS = auto()
    NO_ROOT_LABEL = auto()
    # Of a chain
    FIRST_CLUSTER = auto()
    CHAIN_ENDING = auto()
    SHARED_CLUSTER = auto()
    # Of an entry
    NO_CLUSTER = auto()
    LONG_NAME = auto()
    LABEL = auto()
    NO_STREAM = auto()
    PARTIAL_CLUSTER = auto()
    NAME_GOES_ON = auto()
    RESERVED_NAME = auto()
    DAMAGED_SET = auto()
    JUNK_SLOTS = auto()


class Wording(NamedTuple):
    """Templates, which `templates.fill` describes. The last two are the `expected` and `found` that a user sees."""

    sentence: str
    expected: str = "{expected}"
    found: str = "{found}"


class Milder(NamedTuple):
    """The severity of a finding that `is_mild`. Such a finding blocks nothing."""

    severity: Severity
    when: str


class Repair(NamedTuple):
    # What the user is told before it is made.
    promise: str
    # For the manual, where there is more to say.
    in_full: str = ""
    # A matter of judgement, made only when its code is named.
    is_on_request: bool = False


class Row(NamedTuple):
    code: str
    severity: Severity
    group: Group
    meaning: str
    # For a finding with no cause, and for each cause.
    wording: Wording
    variants: Mapping[Cause, Wording] = {}
    milder: Milder | None = None
    blocks: Blocks = Blocks.NOTHING
    repair: Repair | None = None
    # The disk was opened on a guess.
    is_guess: bool = False
