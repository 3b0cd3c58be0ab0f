"""Every code, in the order in which repairs must be made: each relies on those before it."""

from fatview.disk.findings import bookkeeping_rows, disk_rows, exfat_rows, geometry_rows, tree_rows
from fatview.disk.findings.row import Repair, Row

ROWS = (
    *disk_rows.ROWS,
    *exfat_rows.ROWS,
    *geometry_rows.ROWS,
    *tree_rows.ROWS,
    *exfat_rows.LATE_ROWS,
    *bookkeeping_rows.ROWS,
)
CODES: dict[str, Row] = {row.code: row for row in ROWS}
REPAIRS: dict[str, Repair] = {row.code: row.repair for row in ROWS if row.repair}
