"""Bytes written out for pasting into a document or a program."""

from fatview.text import unicode_encoding

_BYTES_PER_C_LINE = 12
_BYTES_PER_PYTHON_LINE = 16
_KEPT_CONTROLS = "\t\r\n"


def as_text(data: bytes, codepage: str) -> str:
    """As UTF-16 or UTF-8 if it is that, else in the code page. A dot stands for what could steer a terminal."""
    for encoding in (_wide_encoding(data), "utf-8"):
        try:
            if encoding:
                return _tamed(data.decode(encoding))
        except UnicodeDecodeError:
            continue
    return _tamed(data.decode(codepage, "replace"))


def _wide_encoding(data: bytes) -> str | None:
    """A zero or two in other data is not enough."""
    encoding = unicode_encoding(data)
    is_plain = encoding and (text := data.decode(encoding, "replace")) == _tamed(text)
    has_few_zeros = encoding in ("utf-16-le", "utf-16-be") and data.isascii() and 4 * data.count(0) < len(data)
    return encoding if is_plain and not has_few_zeros else None


def _tamed(text: str) -> str:
    return "".join(char if char.isprintable() or char in _KEPT_CONTROLS else "." for char in text)


def as_c(data: bytes) -> str:
    rows = (", ".join(f"0x{byte:02X}" for byte in row) for row in _rows(data, _BYTES_PER_C_LINE))
    body = "".join(f"    {row},\n" for row in rows)
    return f"const unsigned char data[{len(data)}] = {{\n{body}}};\n"


def as_python(data: bytes) -> str:
    if len(data) <= _BYTES_PER_PYTHON_LINE:
        return repr(data)
    body = "".join(f"    {row!r}\n" for row in _rows(data, _BYTES_PER_PYTHON_LINE))
    return f"(\n{body})"


def _rows(data: bytes, row_size: int) -> list[bytes]:
    return [data[start : start + row_size] for start in range(0, len(data), row_size)]
