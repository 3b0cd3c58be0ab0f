import os

import pytest

from fatview.errors import InputError
from fatview.storage.user_text import LARGEST_FILE_SIZE, decode_text, parse_toml, read_text

TEXT = 'name = "Größe €"\nsize = 5\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("padding", ["", "\x1a", "\0\0\0"])
def test_text_reads_the_same_however_it_was_saved(encoding, line_end, padding):
    text, doubt = decode_text((TEXT.replace("\n", line_end) + padding).encode(encoding), "a.toml")
    assert text == TEXT
    assert ("a.toml, line 1: this is not UTF-8" in doubt) == (encoding == "cp1252")


def test_one_line_in_a_code_page_does_not_spoil_the_others():
    text, doubt = decode_text("Zoë\n".encode() + "Ünal\n".encode("cp1252"), "a")
    assert text == "Zoë\nÜnal\n" and "line 2" in doubt


def test_a_named_code_page_leaves_no_doubt_and_does_not_spoil_utf8():
    for encoding in ("cp1251", "utf-8", "utf-16"):
        assert decode_text("Иван 1".encode(encoding), "a", "cp1251") == ("Иван 1", "")
    with pytest.raises(InputError, match="there is no encoding 'latin-99'"):
        decode_text(b"\xe9", "a", "latin-99")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\0\0\0\0text", "not plain text"),
        (b"id,name\n1001,Student One\0\n1002,Two", "line 2: a zero byte"),
        (b"one\n\x81", "line 2: this is neither UTF-8 nor"),
        (b"\xef\xbb\xbfone\ntwo\n\xe9", "line 3: this is not UTF-8"),
        (b"a" * (LARGEST_FILE_SIZE + 1), "too large"),
    ],
    ids=["binary", "stray zero", "undefined byte", "mixed", "huge"],
)
def test_what_is_not_text_is_refused_with_the_cause(tmp_path, data, words):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / "a")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a file"):
        read_text(tmp_path / "pipe")


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000], ids=["deep", "long"])
def test_absurd_toml_is_refused(tmp_path, value):
    with pytest.raises(InputError):
        parse_toml(tmp_path, f"a = {value}")
