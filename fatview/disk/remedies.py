"""How a function becomes the remedy for the codes that it names."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from fatview.disk.findings import REPAIRS, Finding
from fatview.disk.writer import VolumeWriter

_Writer = TypeVar("_Writer", bound=VolumeWriter)
_ForAll = Callable[[_Writer, Sequence[Finding]], None]
_ForOne = Callable[[_Writer, Finding], None]


class Remedy(NamedTuple):
    # Takes the volume's writer and the findings. It raises InputError, or adds to `writer.refusals`, where it cannot
    # help. It may do part of the work: it is called again for what the next check still finds.
    run: Callable[[Any, Sequence[Finding]], None]
    # It puts right where the volume's structures lie, so findings that block other repairs do not stop it.
    lays_out: bool = False
    # Files may get other names by it.
    renames: bool = False
    # It needs a finding for every fault, not only for those that a check lists.
    needs_every_finding: bool = True


class Remedies(Generic[_Writer]):
    """Those of one kind of volume. The findings of codes that share a function reach it together."""

    def __init__(self) -> None:
        self.by_code: dict[str, Remedy] = {}

    def for_all(self, *codes: str, **traits: bool) -> Callable[[_ForAll[_Writer]], _ForAll[_Writer]]:
        def register(function: _ForAll[_Writer]) -> _ForAll[_Writer]:
            self._add(codes, Remedy(function, **traits))
            return function

        return register

    def for_each(self, *codes: str, **traits: bool) -> Callable[[_ForOne[_Writer]], _ForOne[_Writer]]:
        """For a function of one finding. A refusal takes back its steps for that finding alone."""

        def register(function: _ForOne[_Writer]) -> _ForOne[_Writer]:
            def run(writer: _Writer, findings: Sequence[Finding]) -> None:
                for finding in findings:
                    with writer.attempt():
                        function(writer, finding)

            self._add(codes, Remedy(run, **traits))
            return function

        return register

    def _add(self, codes: Sequence[str], remedy: Remedy) -> None:
        for code in codes:
            if code not in REPAIRS or code in self.by_code:
                raise ValueError(f"the row of {code} promises no repair, or it has a remedy already")
            self.by_code[code] = remedy
