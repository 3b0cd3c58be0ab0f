"""What can be wrong with a disk.

1. Every code has one row, in one of the `*_rows` modules. The row holds all that is the same for each of its findings.
2. A Finding holds the values of one case. Its message is made from them, and no code reads a message back.
3. The order of the rows is the order of repairs.
"""

from fatview.disk.findings.finding import Finding, Worded
from fatview.disk.findings.registry import CODES, REPAIRS
from fatview.disk.findings.row import SEVERITIES, Blocks, Cause, Group, Row, Severity

__all__ = ["CODES", "REPAIRS", "SEVERITIES", "Blocks", "Cause", "Finding", "Group", "Row", "Severity", "Worded"]
