"""Every lesson is solved from its disk: once with real keys at 80×24, and on more seeds without a screen."""

import asyncio
import json
import re

import pytest

from fatview.disk.place import locate
from fatview.disk.typed_locations import Standpoint, resolve_typed
from fatview.errors import InputError
from fatview.learn import slips
from fatview.learn.course import begin
from fatview.learn.lesson import find_lesson, shipped_lessons
from fatview.learn.sittings import Records, sit
from fatview.tasks.check import check_disk
from fatview.tasks.operations.fields import edit_fields
from fatview.ui.actions import ACTIONS
from fatview.ui.panes.guide_lines import lesson_lines
from tests.learn.solutions import SOLUTIONS, Student, go, put, say
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.pilot import SETTLE_ROUNDS, editing

SMALL = (80, 24)
SEEDS = ("1", "2", "7", "Zoë", "a long seed")
each_lesson = pytest.mark.parametrize("lesson", shipped_lessons(), ids=lambda lesson: lesson.name)


class Desk:
    """Takes a lesson as the editor would, without its screen."""

    def __init__(self, course):
        self.course = course
        self.document = course.document
        self.cursor = course.start_offset
        self._index = None
        self.notice()

    def move(self, offset):
        self.cursor = offset

    def go(self, typed):
        disk = self.document.disk
        standpoint = Standpoint(disk, self.cursor, next(iter(disk.volumes), None), 8)
        self.cursor = self.course.jump(typed, lambda: resolve_typed(standpoint, typed)).offset

    def put(self, text):
        place = locate(self.document.disk, self.cursor)
        self.document.apply(edit_fields(self.document.disk, place, {place.field.name: text}).edit(without=()))

    def notice(self):
        course = self.course
        disk = self.document.disk
        is_checked = course.step and course.step.get("sound")
        course.notice(locate(disk, self.cursor), check_disk(disk) if is_checked else None)
        if course.index != self._index and course.step_offset() is not None:
            self.cursor = course.step_offset()
        self._index = course.index

    def make(self, moves):
        for move in moves:
            move.make(self)
            self.notice()


def solution(course):
    return SOLUTIONS[course.lesson.name](Student(course))


def solve(course, steps):
    desk = Desk(course)
    for _, moves in zip(range(steps), solution(course), strict=False):
        desk.make(moves)
    assert course.index == steps
    return desk


def fits_small_screen(course):
    return len(lesson_lines(course, width=76, spaced=False)) <= 10


async def guide_is_whole(ui):
    """All its text is in view, and nothing lies over it. Textual lays the panes out at its next frame."""
    guide = ui.panes.guide
    for _ in range(SETTLE_ROUNDS):
        screen = "\n".join(ui.screen_lines())
        is_laid_out = all(pane.size == region.size for pane, region in placed_panes(ui))
        if is_laid_out and not guide.scroll_bar.hidden and all(row in screen for row in guide.plain_text().split("\n")):
            return True
        await asyncio.sleep(0.005)
    return False


def placed_panes(ui):
    body = ui.panes.body
    return [(pane, body.regions[pane.id]) for pane in body.panes if pane.id in body.regions]


@each_lesson
def test_a_lesson_is_solved_on_other_seeds_and_wrong_tries_fail(lesson):
    all_keys = set()
    for seed in SEEDS:
        with begin(lesson, seed) as course:
            desk = Desk(course)
            keys = []
            for index, moves in enumerate(solution(course)):
                assert course.veil or "work out" not in course.step.get("text").lower()
                assert fits_small_screen(course)
                course.shows_success = False
                course.shows_hint = True
                assert fits_small_screen(course)
                last = moves[-1]
                wrong_answers = [987_654, "", "zz"]
                if isinstance(last.answer, int):
                    wrong_answers += [last.answer + 1, last.answer - 2]
                for wrong in wrong_answers if course.is_question else ():
                    assert not course.answer(str(wrong)) and course.reply
                if last.jump and course.veil:
                    start = desk.cursor
                    wanted = course.step.get("cursor")
                    desk.move(course.document.offset_of(wanted))
                    desk.notice()
                    desk.make([go(f"{desk.cursor - 512:,}")])
                    assert course.reply
                    if isinstance(wanted, str) and not wanted.isdecimal():
                        with pytest.raises(InputError, match="not in this step"):
                            desk.go(wanted)
                    desk.move(start)
                desk.notice()
                assert course.index == index
                desk.make(moves)
                assert course.index == index + 1, (seed, course.step.get("text"), course.reply)
                keys += [key for move in moves for key in move.keys]
            assert course.step is None
            all_keys.add(tuple(keys))
    assert len(all_keys) > 2, "other seeds must need other answers"


@each_lesson
async def test_a_lesson_is_solved_with_keys_on_a_small_screen(lesson):
    with begin(lesson) as course:
        async with editing(course.document, course=course, size=SMALL) as ui:
            for index, moves in enumerate(solution(course)):
                step = course.step
                assert await guide_is_whole(ui), "\n".join(ui.screen_lines())
                assert ui.panes.current.id == step.get("pane")
                answer = moves[-1].answer
                if isinstance(answer, int) and answer > 255:
                    assert not re.search(rf"\b({answer}|{answer:,})\b", ui.text("fields") + ui.text("guide"))
                assert not (course.veil and re.search(r"\d clusters?\)", ui.text("fields")))
                for move in moves:
                    await ui.burst(*move.keys)
                await ui.next_frame()
                assert course.index == index + 1 and not ui.in_dialog, "\n".join(ui.screen_lines())
            assert course.step is None and "Finished" in ui.text()


async def test_a_question_hides_its_answer_and_no_shortcut_passes():
    with begin(find_lesson("boot-sector"), "7") as course:
        volume = Student(course).volume()
        solve(course, 2)
        async with editing(course.document, course=course) as ui:
            secrets = rf"\b({volume.data:,}|{volume.data}|sector {volume.data - volume.lba})\b"
            for keys in (["3", "end"], ["w"], ["escape", "1", "end"], ["4", "right"], ["~"]):
                await ui.burst(*keys)
                assert not re.search(secrets, "\n".join(ui.screen_lines()))
            assert "Hidden while" in ui.text("tree") and "Hidden while" in ui.text("map")
            assert not ui.panes.shows_summary
            start = ui.cursor
            await ui.click((5, 6))
            await ui.go("p1:cluster:99999")
            assert "Not in this step" in ui.text()
            await ui.burst("escape")
            await ui.go("p1:data")
            assert ui.cursor == start and "Not in this step" in ui.text() and f"{volume.data:,}" not in ui.text()

            await ui.burst("escape", "3", "A", *str(volume.data - volume.lba), "enter")
            assert slips.FROM_VOLUME in " ".join(ui.text("guide").replace("│", " ").split())
            assert "✓" not in ui.text("guide") and f"root {volume.root:,}" in ui.text("guide")
            await ui.burst(*str(volume.data), "enter")
            assert course.index == 3 and "✓" in ui.text("guide")

            offered = {action.id for action in ACTIONS if action.is_offered(ui.session)}
            assert not offered & {"follow-link", "go-to-data", "find-file", "search", "repair-all", "edit-field"}
            start = ui.cursor
            for key in ("enter", "d", "ctrl+f", "/", "k", "T", "%", "z", "i"):
                await ui.burst(key)
                assert ui.cursor == start and not ui.in_dialog and "Not in this step" in ui.text()
            first, _ = volume.file(volume.slot())
            await ui.go(f"lba:{volume.data + first * volume.per_cluster}")
            assert course.index == 3 and slips.FORGOT_TWO in course.reply and "cluster" not in ui.text("hex")
            await ui.go(f"lba:{volume.cluster_lba(first)}")
            assert course.index == 4


async def test_a_hidden_field_shows_only_its_bytes_and_no_dialog_covers_the_text():
    with begin(find_lesson("1")) as course:
        start, _ = Student(course).entry(1)
        async with editing(course.document, course=course, size=SMALL) as ui:
            await ui.burst("down", "down")
            assert re.search(rf"start_lba +\?  {start & 255:02X} {start >> 8:02X} 00 00", ui.text("fields"))
            assert not re.search(f"{start}|{start:,}|{start:X}h", ui.text())
            await ui.burst("a", *f"{start & 255:02X}{start >> 8:02X}h", "enter")
            assert slips.BYTE_ORDER in course.reply and await guide_is_whole(ui) and ui.find("start_lba")
            assert "Hint" not in ui.text("guide")
            await ui.burst("escape")
            assert "Hint" in ui.text("guide")
            for moves in list(solution(course))[1:-1]:
                await ui.burst(*moves[0].keys)
            for key in ("g", "e", "/", "ctrl+p", "?", "k", "a"):
                await ui.burst(key)
                assert ui.in_dialog and await guide_is_whole(ui) and ui.find("Esc "), "\n".join(ui.screen_lines())
                await ui.burst("escape")
            await ui.burst("<")
            assert "Step 7" in ui.text() and ui.in_dialog


def test_a_mend_that_was_made_ahead_by_a_tool_is_taken_back():
    with begin(find_lesson("cross-link")) as course:
        steps = list(solution(course))
        desk = solve(course, 2)
        course.document.set(steps[3][0].jump, {"next": steps[2][0].answer})
        desk.notice()
        course.document.commit()
        desk.make(steps[2])
        desk.notice()
        assert course.index == 3 and "undone" in course.remark
        desk.make(steps[3])
        assert course.step is None


# The words that a second-year student need not know, as patterns.
GLOSSARY = (
    *("hex", "offset", "sector", "LBA", "partition", "partition table", "volume", "data area", "boot sector"),
    *("cluster", "director(y|ies)", "entr(y|ies)", "root", "field", "FAT", "chain", "MBR", "little-endian", "head"),
    *("track", "cylinder", "CHS", "pending", "extended", "EBR", "logical", "reserved", "FAT12", "FAT16", "FAT32"),
    *("FSInfo", "fragmented", "map", "bad cluster", "short name", "attribute", "subdirector(y|ies)", "long name"),
    *("slot", "checksum", "slack", "cross-link", "lost chain", "media byte", "exFAT", "stream entry", "bitmap"),
    *("rotated?", "GPT", "GUID", "header", "CRC", "quick format"),
)


def test_no_word_is_used_before_it_is_taught():
    untaught = {word: re.compile(rf"\b{word}s?\b", re.IGNORECASE) for word in GLOSSARY}
    for lesson in shipped_lessons():
        for step in lesson.steps:
            replies = [mistake.get("reply") for mistake in step.inner_tables("mistake")]
            while_open = [step.get("figure", ""), step.get("text"), step.get("hint", ""), *replies]
            for texts in (while_open, [step.get("then", ""), step.get("note", "")]):
                # Expressions are not shown, and names in backticks are those on the screen.
                text = " ".join(re.sub(r"\{[^{}]*\}|`[^`]*`", "", " ".join(texts)).split())
                defined = " · ".join(re.findall(r"\*\*(.+?)\*\*", text))
                untaught = {word: pattern for word, pattern in untaught.items() if not pattern.search(defined)}
                assert not [word for word, pattern in untaught.items() if pattern.search(text)], (lesson.name, text)
    assert not untaught


def test_names_and_numbers_stay_and_the_list_ticks_what_is_done():
    with sit(find_lesson("slack")) as course:
        solve(course, len(course.lesson.steps))
    with sit(find_lesson("5")) as course:
        solve(course, 2)
    rows = fatview("learn", "--list", "--json").rows
    assert [(row["number"], row["name"]) for row in rows] == list(enumerate(SOLUTIONS))
    assert [row["name"] for row in rows if row["done"]] == ["slack"] and rows[5]["steps_done"] == 2
    assert re.search(r"10 +✓ +slack", fatview("learn", "--list").text)
    assert "need a lesson" in refusal("learn", "--seed", "7")


def test_a_lesson_goes_on_with_its_seed_and_its_edits(state):
    lesson = find_lesson("extended")
    with sit(lesson, "7") as course:
        solve(course, 6)
        notes = course.notes
    with sit(lesson) as course:
        assert (course.index, course.seed, course.notes) == (6, "7", notes) and len(course.document.volume_ids()) == 2
    for other in (sit(lesson, "8"), sit(lesson, anew=True)):
        with other as course:
            assert course.index == 0 and not course.document.pending.done
    with sit(lesson) as course:
        course.document.undo()
        Desk(course)
    assert Records().of(lesson) == (True, None)
    assert json.loads((state / "lessons.json").read_text()) == {"version": 1, "lessons": {"extended": {"done": True}}}


@pytest.mark.parametrize(("content", "words"), [('{"version": 2}', "newer"), ("{", "damaged"), ("[]", "damaged")])
def test_progress_that_cannot_be_read_is_left_alone(state, content, words):
    state.mkdir()
    (state / "lessons.json").write_text(content)
    with sit(find_lesson("disk")) as course:
        assert words in course.remark
        solve(course, 2)
    assert (state / "lessons.json").read_text() == content and words in fatview("learn", "--list").errors


async def test_a_lesson_is_taken_again_and_the_list_leads_on():
    with sit(find_lesson("11")) as course:
        solve(course, len(course.lesson.steps))
        async with editing(course.document, course=course, size=SMALL) as ui:
            await ui.burst("a")
            again = ui.session.course
            assert (again.lesson.name, again.index) == ("cross-link", 0) and f"seed {again.seed}" in ui.text()
            assert again.seed and again.document.read(0, 512) != course.document.read(0, 512)
            await ui.command("Lesson: choose")
            assert ui.find("✓ 11")
            await ui.burst("enter")
            assert ui.session.course.lesson.name == "wiped-boot"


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
            await ui.burst(*go("/A.TXT").keys, "3", *["down"] * 8, *put(1800).keys)
            await ui.burst(*go(0).keys, "i", "1", "ctrl+s", "y")
            assert course.step is None and len(ui.document.state.commits()) == 1
    assert (tmp_path / "class.img").read_bytes() == Image.volume(12).read()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 3", "line 1: this is format version 3"),
        ("version = 1", 'version = "2"', 'line 1: version must be a number, without "quotes"'),
        ('hint = "1,800"', 'hint = "x"\npane = "hex"', "line 12, step 1: pane needs version = 2"),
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


QUESTION = """\
version = 1
title = "Old"
sample = "floppy"
start = "/STORY.TXT"

[[step]]
text = "Read this {first}."

[[step]]
text = "How long is the chain?"
answer = 5
hint = "Read `chain`."
"""


async def test_a_lesson_of_version_1_hides_nothing_and_starts_anew_once_it_is_changed(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text(QUESTION)
    with sit(find_lesson(str(path))) as course:
        async with editing(course.document, course=course) as ui:
            assert "Read this {first}." in ui.text()
            await ui.burst(">")
            assert "4–8" in ui.text("fields") and "STORY.TXT" in ui.text("tree")
            assert Records().of(course.lesson).sitting.steps_done == 1
            path.write_text(QUESTION.replace("long", "short"))
            assert Records().of(find_lesson(str(path))).sitting is None
            await ui.burst(*say(5).keys)
            assert course.step is None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('allow = ["serch"]', "there is no tool 'serch'"),
        ('places = ["/GONE"]', "there is no place '/GONE'"),
        ('pane = "tree"', "the tree is hidden"),
        ("hide = [1]", "hide must be a list of text"),
        ('hide = ["size"]\nby_hand = false', "hide is for a question"),
    ],
)
def test_a_mistake_in_what_a_step_hides_is_reported(tmp_path, line, words):
    path = tmp_path / "new.toml"
    path.write_text(QUESTION.replace("version = 1", "version = 2").replace("{first}", "") + line)
    assert f"line 13, step 2: {words}" in refusal("learn", path, "--list")
