"""The commands that teach and learn."""

from fatview.cli.commands.command import JSON, Command, argument, flag

_EXERCISE_HELP = "an exercise's name, or your own file"
_SEED = argument("--seed", metavar="TEXT", help="any text; the same seed gives the same disk and answers")
_ROSTER = argument("--roster", metavar="FILE", help="for a class: a CSV file with a column id, name or both")
_CLASS = (
    argument("--secret", metavar="TEXT", help="with --roster: what every student's seed is made from"),
    argument("--secret-file", metavar="FILE", help="the same, read from a file"),
    argument("--encoding", metavar="NAME", help="of a roster that is not Unicode, such as cp1250"),
)

COMMANDS = {
    "learn": Command(
        "editor.learn",
        "a lesson in the editor, on a throwaway disk",
        (
            argument("lesson", metavar="LESSON", nargs="?", help="a name, a number or a file"),
            flag("--list", help="list the lessons, or check one"),
            _SEED,
            flag("--restart", help="begin at the first step, not where you stopped"),
            JSON,
        ),
        examples=("learn", "learn chain", "learn wiped-boot --seed 7"),
        only_prints=True,
    ),
    "exercise": Command(
        "homework.exercise",
        "hand out homework, with another disk for each seed",
        (
            argument("name", metavar="NAME", nargs="?", help=_EXERCISE_HELP),
            flag("--list", help="list the exercises, or check one on many seeds"),
            argument("--save", metavar="FOLDER", help="where disk.img, task.md and answers.toml go"),
            flag("--solved", help="as a perfect student would hand it in, with the working"),
            *_CLASS,
            JSON,
        ),
        alternatives=(_SEED, _ROSTER),
        examples=(
            "exercise --list",
            "exercise chain --seed practice --save homework",
            "exercise chain --roster class.csv --secret-file secret.txt --save handouts",
        ),
    ),
    "mark": Command(
        "homework.mark",
        "mark the homework of one student, or of a class",
        (
            argument("name", metavar="NAME", help=_EXERCISE_HELP),
            argument("folder", metavar="FOLDER", help="what a student handed in; with --roster, all their folders"),
            argument("--save", metavar="FILE", help="with --roster: write the CSV of marks here, for a spreadsheet"),
            *_CLASS,
            JSON,
        ),
        alternatives=(_SEED, _ROSTER),
        examples=(
            "mark chain homework --seed practice",
            "mark chain returned --roster class.csv --secret-file secret.txt --save marks.csv",
        ),
    ),
}
