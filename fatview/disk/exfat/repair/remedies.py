"""Where exFAT's remedies enter themselves."""

from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.remedies import Remedies

REMEDIES = Remedies[ExfatWriter]()
