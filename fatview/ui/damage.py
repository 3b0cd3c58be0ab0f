"""Findings, indexed for the panes."""

from bisect import bisect_left
from collections import Counter

from fatview.disk.findings import Finding, Severity

MARKS: dict[Severity, str] = {"error": "‼", "warning": "!", "note": "i"}
_MARKING_SEVERITIES: tuple[Severity, ...] = ("error", "warning")
# Bounds what one row costs to draw, however many findings lie in its bytes.
_MOST_FINDINGS_BETWEEN = 50


def worst(findings: list[Finding]) -> Severity | None:
    """Notes do not count: they mark nothing on screen."""
    found = {finding.severity for finding in findings}
    return next((severity for severity in _MARKING_SEVERITIES if severity in found), None)


class Damage:
    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings
        self.counts: Counter[Severity] = Counter()
        self._sorted = sorted(findings, key=lambda finding: finding.offset)
        self._offsets = [finding.offset for finding in self._sorted]
        self._by_entry: dict[int, list[Finding]] = {}
        # By the entry's offset. A directory counts what is under it.
        self.worst_by_entry: dict[int, Severity] = {}
        self._by_volume: dict[str, list[Finding]] = {}
        self._error_clusters: dict[str, list[int]] = {}
        for finding in self._sorted:
            self._add(finding)
        for clusters in self._error_clusters.values():
            clusters.sort()
        self.worst_by_volume = {volume_id: worst(found) for volume_id, found in self._by_volume.items()}

    def _add(self, finding: Finding) -> None:
        self.counts[finding.severity] += finding.occurrences
        self._by_volume.setdefault(finding.volume, []).append(finding)
        if finding.cluster is not None and finding.severity == "error":
            self._error_clusters.setdefault(finding.volume, []).append(finding.cluster)
        if not finding.entry_offsets:
            return
        self._by_entry.setdefault(finding.entry_offsets[-1], []).append(finding)
        if finding.severity in _MARKING_SEVERITIES:
            for offset in finding.entry_offsets:
                if self.worst_by_entry.get(offset) != "error":
                    self.worst_by_entry[offset] = finding.severity

    def between(self, start: int, end: int) -> list[Finding]:
        first = bisect_left(self._offsets, start)
        return self._sorted[first : min(bisect_left(self._offsets, end), first + _MOST_FINDINGS_BETWEEN)]

    def of_entry(self, entry_offset: int) -> list[Finding]:
        return self._by_entry.get(entry_offset, [])

    def clusters(self, volume_id: str, first: int, end: int) -> list[int]:
        """Those with an error, from `first` up to but not including `end`."""
        clusters = self._error_clusters.get(volume_id, [])
        return clusters[bisect_left(clusters, first) : bisect_left(clusters, end)]
