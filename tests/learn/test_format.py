"""Version 2 of the lesson format: expressions, the disk that it builds, and an author's mistakes."""

import hashlib
import re
from pathlib import Path

import pytest

from fatview import open_disk
from fatview.errors import InputError
from fatview.learn.course import begin
from fatview.learn.lesson import read_lesson
from fatview.learn.variant import variant_of
from tests.learn.test_exercises import hand_out, marks
from tests.support.commands import fatview, refusal
from tests.support.judges import assert_sound, mtools, output

MANUAL = (Path(__file__).parents[2] / "docs" / "exercises.md").read_text("utf-8")
EXAMPLE = re.search("```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
SMALL = '''\
version = 2
title = "T"
[values]
n = 7
{values}
[disk]
format = "fat12"
sectors = 400
[[file]]
path = "/A.TXT"
size = 1500
from_cluster = 9
modified = "2024-05-17 12:30:10"
[[step]]
text = """{text}"""
'''


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    return tmp_path / "mine.toml"


def filled(tmp_path, text, values="", seed="1"):
    with variant_of(read_lesson(written(tmp_path, SMALL.format(text=text, values=values))), seed) as variant:
        return variant.lesson.steps[0].get("text")


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("{n * 1000:,} {n + 3:04X} {n:08b} {{n}}", "7,000 000A 00000111 {n}"),
        ("{-n // 2} {n % 4} {1 << n | 1} {2 ** n / 4} {ceil_div(n, 2)}", "-4 3 129 32 4"),
        ("{'odd' if n & 1 and not n in [1, 2] else 1 / 0} {1 < n <= 6}", "odd no"),
        ("{n\u00a0×\u00a02 – 1} {'1–2'}", "13 1–2"),
        ("{'fat:' + n} {[1, 2, 3][1:] + [9]} {upper('abc')[-1]}", "fat:7 2, 3, 9 C"),
        ("{little(2048, 4)} {number(read(11, 2))} {checksum(ascii('README  TXT')):X}", "00 08 00 00 512 73"),
        (
            "{runs(chain('/A.TXT'))} {file('/A.TXT').modified} {field('fat:9', 'next').number}",
            "9–11 2024-05-17 12:30:10 10",
        ),
        ("{volume('p0').data_lba} {lba('cluster:9')} {byte_offset('/A.TXT', 513)}", "37 44 23041"),
    ],
)
def test_an_expression_is_worked_out(tmp_path, text, result):
    assert filled(tmp_path, text) == result


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{__import__('os')}", "there is no function '__import__'"),
        ("{n.__class__}", "there is no part '__class__'"),
        ("{'a'.upper()}", "cannot have"),
        ("{[x for x in [1]]}", "cannot have"),
        ("{(lambda: 1)()}", "cannot have"),
        ("{max(1, key=len)}", "cannot have"),
        ("{1.5}", "cannot have '1.5'"),
        ("{9 ** 9 ** 9}", "a power or a shift"),
        ("{'a' * 99999999999}", "not of the kind"),
        ("{read(0, 99999999999)}", "the size must be"),
        ("{n / 2}", "not a whole number"),
        ("{m}", "there is no value 'm'"),
        ("{volume('p0').dta_lba}", "did you mean data_lba?"),
        ("{volume('p0')}", "say which part"),
        ("{[1][1]}", "no such item"),
        ("{draw(2, 1)}", "no number to draw"),
        ("{n +}", "cannot read"),
        ("press }", "write }} for"),
        pytest.param("{" + "-" * 990 + "1}", "nested too deeply", id="deep"),
    ],
)
def test_an_expression_runs_no_code_and_a_mistake_has_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=f"line 15, step 1: .*{re.escape(words)}"):
        filled(tmp_path, text)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ('v40 = "{v40 + 1}"', "v40 is worked out from itself"),
        ('v0 = "ab"\n' + "\n".join(f'v{n + 1} = "{{v{n}}}{{v{n}}}"' for n in range(40)), "at most 65,536 items"),
        ("v0 = [1]\n" + "\n".join(f'v{n + 1} = "{{[v{n}, v{n}]}}"' for n in range(40)), "at most 65,536 items"),
        ('v0 = "{read(0, 60000)}"\nv40 = "' + "{len(v0)}" * 99 + '"', "too much work"),
    ],
    ids=["circle", "text", "list", "work"],
)
def test_values_are_bounded(tmp_path, values, words):
    with pytest.raises(InputError, match=words):
        filled(tmp_path, "{v40}", values)


def test_a_value_is_drawn_once_and_apart_from_all_others(tmp_path):
    drawn = 'a = "{draw(0, 999999)}"'
    first, again = filled(tmp_path, "{a} {a}", drawn).split()
    assert first == again == filled(tmp_path, "{b} {a}", f'b = "{{code(4)}}"\n{drawn}').split()[1]
    assert first != filled(tmp_path, "{a}", drawn, seed="2")


def test_braces_are_plain_text_in_version_1(tmp_path):
    text = 'version = 1\ntitle = "T"\nsample = "floppy"\n[[step]]\ntext = "Press { or }, not {1 + 1}."\n'
    with begin(read_lesson(written(tmp_path, text))) as course:
        assert course.step.get("text") == "Press { or }, not {1 + 1}."
    assert "line 6, step 1: unit needs version = 2" in refusal(
        "learn", written(tmp_path, text + 'unit = "byte"'), "--list"
    )


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16-le", "\r\n"), ("cp1252", "\r")])
def test_the_manuals_example_is_the_same_exercise_however_it_is_saved(tmp_path, encoding, line_end):
    solved = hand_out(written(tmp_path, EXAMPLE), "1", tmp_path / "solved", "--solved")
    path = written(tmp_path, EXAMPLE.replace("\n", line_end), encoding)
    assert marks(path, "1", solved) == {"last_lba": 1, "q2": 3, None: 4}
    again = hand_out(path, "1", tmp_path / "again", "--solved")
    assert (again / "task.md").read_bytes() == (solved / "task.md").read_bytes()


def test_an_exercise_can_be_taken_as_a_lesson(tmp_path):
    with begin(read_lesson(written(tmp_path, EXAMPLE)), seed="1") as course:
        document = course.document
        (entry,) = document.entries("/")
        volume = document.disk.volume()
        first, *_, last = clusters = list(volume.chain_of(entry))
        assert not course.answer(str(volume.cluster_offset(first) // 512))
        assert "That is its first cluster" in course.reply
        course.answer(f"sector {volume.cluster_offset(last) // 512}")
        place = document.lookup.locate(0)
        assert course.notice(place, []) and not course.notice(place, [])
        document.set(entry.path, {"size": len(clusters) * 1024})
        assert course.notice(place, []) and course.step is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("draw(5, 40)", "drew(5, 40)", "line 6: there is no function 'drew'; did you mean draw?"),
        ("draw(5, 40)", "len(chain(path))", "line 6: chain reads the disk, so it cannot be used in building"),
        ("draw(5, 40)", "draw(1, 3)", "line 17, file 1: pieces must be from 1 to 1, not 2 (with --seed"),
        ('"fat12"', '"fat16"', "clusters, but fat16 has 4,085 to 65,524"),
        ("sectors_per_cluster = 2", "sectors_per_cluster = 3", "line 11: sectors_per_cluster must be one of 1, 2, 4"),
        ('length * 1024}"\nfrom', 'length * 102400}"\nfrom', "line 14, file 1: p0 has no room"),
        ("pieces = 2", 'pieces = "{path}"', "line 17, file 1: pieces must be a whole number"),
        ("pieces = 2", 'when = "{length}"', "line 17, file 1: when must be true or false"),
        ("[[damage]]", "[[change]]", "even without the [[damage]]"),
        ("[[damage]]", "[[damage]]\nwhen = false", "step 2: no [[damage]] harms a file there"),
        ('unit = "sector"', 'unit = "lba"', "line 27, step 1: unit must be one of"),
        ("reply =", "replay =", "line 32, step 1, mistake 1: 'replay' is not a key here"),
        ("points = 3", 'name = "last_lba"', "the name 'last_lba' is taken"),
        ("points = 3", 'cursor = "boot"', "cursor is for lessons"),
    ],
)
def test_an_authors_mistake_is_reported_with_its_place(tmp_path, old, new, words):
    assert words in refusal("exercise", written(tmp_path, EXAMPLE.replace(old, new)), "--list")


BUILT = """\
version = 2
title = "T"
[disk]
table = "gpt"
[[partition]]
sectors = 70000
format = "FAT32"
name = "Größe"
label = "card"
[[partition]]
sectors = 900
format = "fat12"
fat_count = 1
[[file]]
times = 30
path = "/Holiday photos/A long name, number {index}.jpeg"
text = "{index}"
size = 2000
pieces = 2
shuffled = true
from_cluster = 65530
[[file]]
path = "p2:/Empty/"
[[file]]
path = "p2:/thirteen.abcd"
[[change]]
at = "p1:/Holiday photos/A long name, number 3.jpeg"
delete = true
[[step]]
text = "?"
answer = 1
"""


def test_other_tools_accept_a_built_disk(tmp_path):
    image = hand_out(written(tmp_path, BUILT), "1", tmp_path / "out") / "disk.img"
    assert hashlib.sha256(image.read_bytes()).hexdigest()[:16] == "85336f9665aaf5e2", (
        "a lecturer's disk must never change"
    )
    assert "No problems found" in output("sgdisk", "--verify", image) and "Größe" in output("sgdisk", "--print", image)
    assert fatview("check", image, "--json").rows == []
    with open_disk(image) as document:
        first, second = document.disk.volumes
        assert_sound(image, first)
        assert_sound(image, second)
    assert len(mtools("mdir", image, "-b", "::/Holiday photos", offset=first.offset).splitlines()) == 29
    content = mtools("mtype", image, "::/Holiday photos/A long name, number 29.jpeg", offset=first.offset)
    assert content.startswith(b"29") and [int(line[13:21]) for line in content.splitlines()[:-1]] == [
        *range(0, 1984, 32)
    ]
    assert mtools("mdir", image, "-b", offset=second.offset).split() == [b"::/Empty/", b"::/thirteen.abcd"]
