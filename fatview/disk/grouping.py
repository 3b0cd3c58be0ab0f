"""Thousands of like findings become a few, and one that counts the rest."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from fatview.disk.findings import Finding

# Every fault is found and counted; only this many of a kind become findings of their own.
MOST_OF_A_KIND = 500
_Fault = TypeVar("_Fault")
_WANTS_EVERY_FINDING = ContextVar("wants_every_finding", default=False)


@contextmanager
def every_finding() -> Iterator[None]:
    """Inside, a check makes a finding of every fault, as a repair needs."""
    token = _WANTS_EVERY_FINDING.set(True)
    try:
        yield
    finally:
        _WANTS_EVERY_FINDING.reset(token)


def worded(faults: Sequence[_Fault], describe: Callable[[_Fault], Finding]) -> Iterator[Finding]:
    """A finding for each of the first faults, and one that stands for all the others."""
    most = len(faults) if _WANTS_EVERY_FINDING.get() else MOST_OF_A_KIND
    yield from map(describe, faults[:most])
    if len(faults) > most:
        yield replace(describe(faults[most]), occurrences=len(faults) - most)


def kinds(findings: Sequence[Finding]) -> list[list[Finding]]:
    groups = groupby(findings, lambda finding: (finding.severity, finding.volume, finding.code))
    return [list(alike) for _, alike in groups]


def condensed(findings: Sequence[Finding], most: int) -> Iterator[Finding]:
    for alike in kinds(findings):
        yield from alike[:most]
        if rest := alike[most:]:
            yield replace(rest[0], occurrences=sum(finding.occurrences for finding in rest))
