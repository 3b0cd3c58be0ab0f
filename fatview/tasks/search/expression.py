"""Regular expressions. RE2 takes linear time and lets other threads run, so none can hang the editor."""

import re
from collections.abc import Iterator
from typing import Any

import re2

from fatview.errors import InputError

# Python's own engine only looks at the expression here.
_HIGH_BYTE = re.compile(r"(?<!\\)(\\\\)*\\x[89a-fA-F]")
_UNICODE_CLASS = re.compile(r"(?<!\\)(\\\\)*\\([pP]|x\{)")


class Expression:
    # A longer match may be cut, or found in parts.
    longest_size = 4096

    def __init__(self, text: str) -> None:
        needs_unicode = not text.isascii() or _UNICODE_CLASS.search(text) is not None
        names_bytes = _HIGH_BYTE.search(text) is not None
        if needs_unicode and names_bytes:
            raise InputError(r"a regular expression holds either bytes from \x80 up or letters beyond ASCII, not both")
        self._in_data = _compiled(text, is_unicode=needs_unicode)
        self._in_text = None if names_bytes else _compiled(text, is_unicode=True)
        if self._in_data.fullmatch(b""):
            raise InputError("the regular expression matches nothing at all too, and so everywhere; try + for *")

    def spans(self, data: bytes) -> Iterator[tuple[int, int]]:
        return _spans(self._in_data, data)

    def spans_in_text(self, utf8: bytes) -> Iterator[tuple[int, int]]:
        """Here a dot is one letter, however many bytes it has."""
        return _spans(self._in_text, utf8) if self._in_text else iter(())


def _spans(compiled: Any, data: bytes) -> Iterator[tuple[int, int]]:
    return (match.span() for match in compiled.finditer(data) if match.end() > match.start())


def _compiled(text: str, is_unicode: bool) -> Any:
    options = re2.Options()
    options.encoding = re2.Options.Encoding.UTF8 if is_unicode else re2.Options.Encoding.LATIN1
    options.log_errors = False
    options.never_capture = True
    try:
        re2.compile(text.encode(), options)  # So that an error quotes only what was typed.
        # A disk has no one beginning and end that ^ and $ could usefully mean.
        return re2.compile(b"(?m)" + text.encode(), options)
    except re2.error as error:
        cause = error.args[0].decode(errors="replace")
        if cause.startswith("invalid perl operator") or re.fullmatch(r"invalid escape sequence: \\\d", cause):
            cause += "; there is no lookaround, and no backreference"
        raise InputError(f"the regular expression is not valid: {cause}") from None
