"""Making repairs one step at a time.

1. A step is one remedy's work on one volume, in the order of the registry's rows. The disk is checked after each.
2. No step is made inside a volume while a finding says that the volume is not what it seems.
3. Every step passes the gate first.
4. Whatever is not repaired is named, with the reason.
"""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.findings import REPAIRS, Blocks, Finding
from fatview.disk.grouping import every_finding
from fatview.disk.remedies import Remedy
from fatview.errors import InputError
from fatview.progress import Progress, current_progress, watched_by
from fatview.storage.edits import Edit
from fatview.tasks.check import check_disk
from fatview.tasks.repair import gate
from fatview.tasks.repair.disk_remedies import DISK_REMEDIES
from fatview.tasks.repair.effect import Effect, EffectRecorder
from fatview.text import count

# A badly damaged volume takes about twenty, so more than this many go round in circles.
_MOST_STEPS = 200
# A step that the gate refuses is tried again in halves, which finds the harmless part in a few tries.
_MOST_TRIES = 15


class RepairStep(NamedTuple):
    edit: Edit
    # What the rows of its findings promise.
    promises: list[str]
    warnings: list[str]


class Skipped(NamedTuple):
    code: str
    volume_id: str
    why: str


class RepairPlan(NamedTuple):
    """Nothing has changed until the steps' edits are applied to the document."""

    steps: list[RepairStep]
    effect: Effect
    # The disk after the steps, and what a check finds there.
    disk: Disk
    left: list[Finding]
    skipped: list[Skipped]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for step in self.steps for warning in step.warnings))

    def reasons(self) -> list[str]:
        """For each kind of finding that is left, why."""
        reasons = [f"{skipped.code}: {skipped.why}" for skipped in self.skipped]
        explained = {(skipped.code, skipped.volume_id) for skipped in self.skipped}
        for (code, volume_id), finding in {(found.code, found.volume): found for found in self.left}.items():
            if (code, volume_id) in explained:
                continue
            if not has_remedy(self.disk, finding):
                reasons.append(f"{code}: fatview has no repair for it")
            else:
                reasons.append(f"{code}: not asked for; --only {code} would {REPAIRS[code].promise}")
        return list(dict.fromkeys(reasons))


def repair(disk: Disk, only: Collection[str] = (), progress: Progress = current_progress) -> RepairPlan:
    """All but the repairs that are made on request, or else those of the codes in `only`."""
    if unknown := [code for code in only if code not in REPAIRS]:
        raise InputError(f"there is no repair for '{unknown[0]}'; there are: {', '.join(REPAIRS)}")
    codes = [code for code, promised in REPAIRS.items() if (code in only if only else not promised.is_on_request)]
    with watched_by(progress) if progress is not current_progress else nullcontext():
        repairer = _Repairer(disk)
        while len(repairer.steps) < _MOST_STEPS:
            if not repairer.take_step(codes):
                return repairer.plan()
        left = {(finding.code, finding.volume) for finding in check_disk(repairer.disk) if finding.code in codes}
        repairer.skipped = [Skipped(*kind, f"it is still there after {_MOST_STEPS} steps") for kind in sorted(left)]
        return repairer.plan()


def repair_findings(disk: Disk, findings: Sequence[Finding]) -> RepairPlan:
    """One step, for findings of one code and volume. Raises InputError if it cannot be made."""
    if not has_remedy(disk, findings[0]):
        raise InputError(f"there is no repair for {findings[0].code}; it takes a person's judgement")
    repairer = _Repairer(disk)
    if not repairer.try_step(list(findings)):
        raise InputError(repairer.skipped[0].why)
    return repairer.plan()


def has_remedy(disk: Disk, finding: Finding) -> bool:
    return finding.code in DISK_REMEDIES or _volume_remedy(disk, finding) is not None


def _volume_remedy(disk: Disk, finding: Finding) -> Remedy | None:
    volume = disk.find_volume(finding.volume)
    return volume.writer().remedies().get(finding.code) if volume else None


class _Repairer:
    def __init__(self, disk: Disk) -> None:
        self.disk = disk
        self.steps: list[RepairStep] = []
        self.skipped: list[Skipped] = []
        self._effect = EffectRecorder(disk)
        # The ids of the volumes that have been changed inside.
        self._repaired_volumes: set[str] = set()

    def plan(self) -> RepairPlan:
        skipped = list(dict.fromkeys(self.skipped))
        return RepairPlan(self.steps, self._effect.total(self.disk), self.disk, check_disk(self.disk), skipped)

    def take_step(self, codes: Sequence[str]) -> bool:
        self.skipped = []
        return any(map(self.try_step, self._batches(codes)))

    def _batches(self, codes: Sequence[str]) -> Iterator[list[Finding]]:
        """The findings that one call of a remedy takes, in the order of repairs."""
        by_kind: dict[tuple[str, str], list[Finding]] = {}
        for finding in check_disk(self.disk):
            if finding.code in codes:
                by_kind.setdefault((finding.code, finding.volume), []).append(finding)
        batches: dict[object, list[Finding]] = {}
        for (code, volume_id), findings in sorted(by_kind.items(), key=lambda item: codes.index(item[0][0])):
            if code in DISK_REMEDIES:
                batches |= {(code, volume_id, number): [finding] for number, finding in enumerate(findings)}
            elif remedy := _volume_remedy(self.disk, findings[0]):
                batches.setdefault((remedy.run, volume_id), []).extend(findings)
        return iter(batches.values())

    def try_step(self, findings: list[Finding]) -> bool:
        waiting = deque([findings])
        harms = []
        for _ in range(_MOST_TRIES):
            if not waiting:
                break
            batch = waiting.popleft()
            try:
                if self._make(batch):
                    return True
            except gate.Harm as harm:
                harms.append((batch, harm))
                if len(batch) > 1:
                    waiting += (batch[: len(batch) // 2], batch[len(batch) // 2 :])
            except InputError as error:
                self._skip(batch, str(error))
        for batch, first_harm in harms[:1]:
            self._skip(batch, str(first_harm))
        return False

    def _skip(self, findings: Sequence[Finding], why: str) -> None:
        self.skipped += dict.fromkeys(Skipped(finding.code, finding.volume, why) for finding in findings)

    def _make(self, findings: list[Finding]) -> bool:
        disk = self.disk
        first = findings[0]
        codes = list(dict.fromkeys(finding.code for finding in findings))
        total = sum(finding.occurrences for finding in findings)
        label = f"repair {', '.join(codes)}: {first.message if total == 1 else count(total, 'finding')}"
        remedy = None if first.code in DISK_REMEDIES else _volume_remedy(disk, first)
        warnings: list[str] = []
        refusals: list[str] = []
        if remedy:
            if not remedy.lays_out:
                self._check_unblocked(first.volume)
            writer = disk.volume(first.volume).writer()
            remedy.run(writer, self._in_full(findings) if remedy.needs_every_finding else findings)
            edit = writer.edit(label)
            warnings = writer.warnings
            refusals = writer.refusals
        else:
            if first.volume in self._repaired_volumes:
                raise InputError(f"{first.volume} looks like another layout only after other repairs")
            edit = Edit(label, tuple(DISK_REMEDIES[first.code](disk, first)))
        snapshot = disk.snapshot.patched(edit.patches)
        if snapshot.changes == disk.snapshot.changes:
            for why in refusals or ["its repair changes nothing while the other findings stand"]:
                self._skip(findings, why)
            return False
        after = disk.after(snapshot, edit.ranges())
        is_inside = remedy is not None and not remedy.lays_out
        gate.judge(disk, after, edit, lays_out=not is_inside, renames=bool(remedy and remedy.renames))
        self._effect.note(disk, after)
        self.steps.append(RepairStep(edit, list(dict.fromkeys(REPAIRS[code].promise for code in codes)), warnings))
        self.disk = after
        if is_inside:
            self._repaired_volumes.add(first.volume)
        return True

    def _check_unblocked(self, volume_id: str) -> None:
        for finding in check_disk(self.disk):
            if finding.blocks(Blocks.REPAIRS, volume_id):
                raise InputError(f"{volume_id} is not repaired while this stands: {finding.message}")

    def _in_full(self, findings: list[Finding]) -> list[Finding]:
        """With a finding for each fault that one of these only counts."""
        counted_codes = {finding.code for finding in findings if finding.occurrences > 1}
        if not counted_codes:
            return findings
        volume = self.disk.volume(findings[0].volume)
        with every_finding():
            found = [finding for finding in volume.check(current_progress) if finding.code in counted_codes]
        listed = [finding for finding in findings if finding.code not in counted_codes]
        return listed + [replace(finding, volume=volume.id) for finding in found]
