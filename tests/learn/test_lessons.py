"""Every lesson is completed by key presses. The numbers here were worked out apart from the lesson files."""

import pytest

from fatview.learn.course import begin
from fatview.learn.lesson import find_lesson, has_task, shipped_lessons
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.pilot import editing


def go(location):
    return ["g", *str(location), "enter"]


def say(answer):
    return ["A", *str(answer), "enter"]


def put(text):
    return ["e", *str(text), "enter"]


def down(steps):
    return ["3", *["down"] * steps]


def boot_field(offset, value):
    return [*go((42 << 20) + offset), *put(value)]


SOLUTIONS = {
    "mbr": [
        [">"],
        down(5),
        say("800h"),
        say((5 * 255 + 57) * 63 + 51),
        go(2048 * 512),
        ["backspace", "up", "up", *put("no")],
    ],
    "extended": [
        ["enter"],
        say(83968 + 2048),
        [*down(7), "enter"],
        go("lba:120,832"),
        [*go("ebr:1"), *down(9), *put(0)],
        ["u"],
    ],
    "boot-sector": [
        down(4),
        say(1 + 2 * 9),
        say(19 + 14),
        [*go("lba:19"), "right", "right", "right", *down(7)],
        go("lba:35"),
        say(2880 - 33),
    ],
    "fat32": [
        say(630),
        [*down(17), "enter"],
        ["backspace", "down", "enter", *down(3)],
        [*go("p1:boot"), *down(19), "enter"],
        [*go("p1:fat:3"), *down(1), *put(15)],
    ],
    "chain": [say(14), ["enter"], ["enter"] * 11, say(36), go(f"lba:{3340 + 34}"), go("p1:fat:296")],
    "fat12": [say(7), ["enter"], say("0x456"), [*go("fat:20"), "i", *"F70F", "escape"], go("fat:341")],
    "entries": [
        down(1),
        ["e", "down", "down", "space", "down", "space", "enter"],
        say(20 * 512 + 33),
        [*down(5), *put("2000-01-01 12:00:59")],
        [*go("/GAMES"), "d"],
        say(0),
    ],
    "long-names": [
        ["3", "left"],
        say("42h"),
        say(3),
        ["right", "i", *"5A", "escape"],
        ["u", "u", "F", *["down"] * 3, "enter", *"The report for the first quarter.txt", "enter"],
    ],
    "undelete": [
        ["i", *"E5", "escape"],
        [*go("fat:3"), *put("free")],
        ["1", "end", "d"],
        ["backspace", *put("SECRET.TXT")],
        [*go("fat:13"), *put("end")],
    ],
    "slack": [say(2), say(4096 - 2200), ["d", "}"], say(4711), ["%", "escape", *say(102)]],
    "cross-link": [["k", "enter"], say(3), go("cluster:6"), [*go("fat:5"), *put(6)]],
    "wiped-boot": [
        ["/", "tab", *"F8FFFFFF", "enter"],
        ["n", *say(32)],
        say(4),
        [
            key
            for pair in ((22, 32), (13, 4), (14, 1), (16, 2), (17, 512), (21, "F8"), (19, 32768))
            for key in boot_field(*pair)
        ],
    ],
    "exfat": [
        ["3", "right", "down"],
        say(7 + 10_000 // 4096),
        go("fat:7"),
        say(16 // 8),
        [*go("/Notes.txt"), *down(6), *put("2030-01-01")],
    ],
    "lost-table": [
        go("lba:2048"),
        ["V", *say(81920)],
        [*go(450), *put("fat32 lba"), *go(454), *put(2048), *go(458), *put(81920)],
        ["S", "down", "t", "escape"],
    ],
}


def wrong_action(ui, step):
    """A wrong answer, a wrong place and a wrong edit, all taken back."""
    answer = [*say(987_654), "escape"] if "answer" in step.values else []
    last_byte = ui.document.size - 1
    return [
        *answer,
        *[">", "escape"] * has_task(step),
        *go(last_byte),
        "i",
        "7",
        "escape",
        "u",
        "backspace",
        ui.panes.current.digit,
    ]


@pytest.mark.parametrize("lesson", shipped_lessons(), ids=lambda lesson: lesson.name)
async def test_a_lesson_is_completed_and_a_wrong_action_does_not_advance_it(lesson):
    with begin(lesson) as course:
        async with editing(course.document, course=course) as ui:
            for index, keys in enumerate(SOLUTIONS[lesson.name]):
                await ui.burst(*wrong_action(ui, course.step))
                assert course.index == index and not ui.in_dialog
                await ui.burst("h")
                assert ("Hint:" in ui.panes.guide.plain_text()) == has_task(course.step)
                await ui.burst(*keys)
                assert course.index == index + 1, ui.text()
            assert course.step is None and "Finished" in ui.text()


async def test_a_near_miss_does_not_count():
    with begin(find_lesson("cross-link")) as course:
        async with editing(course.document, course=course, size=(80, 24)) as ui:
            await ui.burst(*go("fat:6"), *go("fat2:5"), *go("cluster:5"))
            assert course.index == 0
            await ui.burst(*go("fat:5"), *say(3), *go("cluster:6"), *go("fat:5"), *put(7))
            await ui.burst("u", "e", "6", "tab", "space", "enter")
            assert course.index == 3, "the second FAT was left out"


async def test_the_next_lesson_follows_the_last():
    with begin(find_lesson("11")) as course:
        async with editing(course.document, course=course) as ui:
            for keys in SOLUTIONS["cross-link"]:
                await ui.burst(*keys)
            await ui.burst(">", "enter")
            assert ui.session.course.lesson.name == "wiped-boot" and "1 of 4" in ui.text()


def test_the_list_as_json():
    rows = fatview("learn", "--list", "--json").rows
    assert {row["name"] for row in rows} == set(SOLUTIONS) and all(row["title"] and row["steps"] > 3 for row in rows)


OWN = """\
version = 1
title = "Größe"
image = "class.img"

[[change]]
at = "/A.TXT"
set = { size = 5 }

[[step]]
text = "Mend the size. [b]Plain[/b]"
hint = "1,800"
at = "/A.TXT"
equals = { size = 1800 }
"""


def own_lesson(folder, text, encoding="utf-8"):
    Image.volume(12).save(folder / "class.img")
    (folder / "own.toml").write_bytes(text.encode(encoding))
    return folder / "own.toml"


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
async def test_a_lecturers_lesson_runs_on_a_copy_of_their_image(tmp_path, encoding, line_end):
    path = own_lesson(tmp_path, OWN.replace("\n", line_end), encoding)
    with begin(find_lesson(str(path))) as course:
        async with editing(course.document, course=course) as ui:
            assert "Größe" in ui.text() and "[b]Plain[/b]" in ui.text() and not ui.document.pending.done
            await ui.burst(*go("/A.TXT"), *down(8), *put(1800), *go(0), "i", "1", "ctrl+s", "y")
            assert course.step is None and len(ui.document.state.commits()) == 1
    assert (tmp_path / "class.img").read_bytes() == Image.volume(12).read()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 3", "line 1: this is format version 3"),
        ("version = 1", "", "version is missing"),
        ('"Größe"', "“Größe”", "line 2: invalid value; use straight"),
        ("class.img", "gone.img", "line 3: cannot open"),
        ("size = 5", "sise = 5", "line 7, change 1: Directory entry has no field 'sise'"),
        ("hint =", "hnit =", "line 11, step 1: 'hnit' is not a key here; did you mean hint?"),
        ('hint = "1,800"', "hint = 1800", "line 11, step 1: hint must be text"),
        ('hint = "1,800"\nat = "/A.TXT"', 'hint = "x"\nat = "/B.TXT"', "line 12, step 1: p0:/ holds no 'B.TXT'"),
        ("size = 1800", "size = -1", "line 13, step 1: size: -1 does not fit"),
        ("size = 1800", "modified = 2024-05-17", "line 13, step 1: equals may hold only"),
        ("[[step]]", "[step]", "line 9: step must be a list"),
    ],
)
def test_a_mistake_is_reported_with_its_place(tmp_path, old, new, words):
    assert words in refusal("learn", own_lesson(tmp_path, OWN.replace(old, new)), "--list")
