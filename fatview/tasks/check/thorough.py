"""The check that is asked for by name. The editor's running check leaves out what reads the whole image."""

from fatview.disk.disk import Disk
from fatview.disk.findings import Finding
from fatview.progress import Progress, current_progress
from fatview.tasks.check import check_disk
from fatview.tasks.check.old_directories import find_old_directories


def check_thoroughly(disk: Disk, progress: Progress = current_progress) -> list[Finding]:
    fault = disk.snapshot.device.verify()
    findings = [Finding("container-damaged", 0, details={"remark": fault})] if fault else []
    return [*findings, *check_disk(disk, progress), *find_old_directories(disk, progress)]
