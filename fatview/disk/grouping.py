"""Thousands of like findings become a few, and one that counts the rest."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from fatview.disk.model import Finding

# Every fault is found and counted; only this many of a kind are put into words.
MOST_OF_A_KIND = 500
_Fault = TypeVar("_Fault")


def _rest(first: Finding, occurrences: int) -> Finding:
    message = f"and {occurrences:,} more like this, the first here: {first.message}"
    return first._replace(message=message, occurrences=occurrences) if occurrences > 1 else first


def worded(faults: Sequence[_Fault], describe: Callable[[_Fault], Finding]) -> Iterator[Finding]:
    yield from map(describe, faults[:MOST_OF_A_KIND])
    if len(faults) > MOST_OF_A_KIND:
        yield _rest(describe(faults[MOST_OF_A_KIND]), len(faults) - MOST_OF_A_KIND)


def kinds(findings: Sequence[Finding]) -> list[list[Finding]]:
    return [list(alike) for _, alike in groupby(findings, lambda each: (each.severity, each.volume, each.code))]


def condensed(findings: Sequence[Finding], most: int) -> Iterator[Finding]:
    for alike in kinds(findings):
        yield from alike[:most]
        if rest := alike[most:]:
            yield _rest(rest[0], sum(each.occurrences for each in rest))
