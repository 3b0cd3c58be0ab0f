"""Findings, indexed for the panes."""

from bisect import bisect_left
from collections import Counter

from fatview.disk.findings import SEVERITIES, Finding, Severity

MARKS: dict[Severity, str] = {"error": "‼", "warning": "!", "note": "i"}


def worst(findings: list[Finding]) -> Severity | None:
    """Notes do not count: they mark nothing on screen."""
    found = {finding.severity for finding in findings}
    return next((severity for severity in SEVERITIES[:2] if severity in found), None)


class Damage:
    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings
        self.counts: Counter[Severity] = Counter()
        self._sorted = sorted(findings, key=lambda finding: finding.offset)
        self._offsets = [finding.offset for finding in self._sorted]
        self._by_entry: dict[int, list[Finding]] = {}
        # A directory counts what is under it.
        self.worst_by_entry: dict[int, Severity] = {}
        self._by_volume: dict[str, list[Finding]] = {}
        self._clusters: dict[str, list[int]] = {}
        for finding in self._sorted:
            self.counts[finding.severity] += finding.occurrences
            self._by_volume.setdefault(finding.volume, []).append(finding)
            if finding.entry_offsets:
                self._by_entry.setdefault(finding.entry_offsets[-1], []).append(finding)
            for offset in finding.entry_offsets or () if finding.severity != "note" else ():
                if self.worst_by_entry.get(offset) != "error":
                    self.worst_by_entry[offset] = finding.severity
            if finding.cluster is not None and finding.severity == "error":
                self._clusters.setdefault(finding.volume, []).append(finding.cluster)
        for clusters in self._clusters.values():
            clusters.sort()
        self.worst_by_volume = {id: worst(found) for id, found in self._by_volume.items()}

    def between(self, start: int, end: int, most: int = 50) -> list[Finding]:
        first = bisect_left(self._offsets, start)
        return self._sorted[first : min(bisect_left(self._offsets, end), first + most)]

    def of_entry(self, entry_offset: int) -> list[Finding]:
        return self._by_entry.get(entry_offset, [])

    def clusters(self, volume_id: str, first: int, end: int) -> list[int]:
        clusters = self._clusters.get(volume_id, [])
        return clusters[bisect_left(clusters, first) : bisect_left(clusters, end)]
