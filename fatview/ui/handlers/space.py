"""Where a volume's space went."""

from collections.abc import Iterator
from functools import partial

from fatview.errors import InputError
from fatview.text import human_size
from fatview.ui.dialogs.simple import Notice
from fatview.ui.lines import BLANK, Line
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def show(session: Session, shell: Shell) -> None:
    from fatview.tasks.space import Space, measure, summary_rows, waste_rows  # Loads numpy.

    volume = session.volume
    if volume is None:
        raise InputError("the disk has no volume to measure")

    def lines(space: Space, width: int) -> Iterator[Line]:
        for name, amount, remark in summary_rows(space):
            yield ((f"{name:<11}", "dim"), (f"{amount:>10}  ", "title"), (remark, ""))
        yield BLANK
        yield ((f"{'cluster':>8}{'slack':>13}  share of the files' space", "dim"),)
        rows = zip(space.slack_by_cluster_size, waste_rows(space, volume.cluster_size), strict=True)
        for cluster_size, (size, slack, bar) in rows:
            yield ((f"{size:>8}{slack:>13}  ", ""), (bar, "chain" if cluster_size == volume.cluster_size else "used"))

    title = f"Space of {volume.id} · clusters of {human_size(volume.cluster_size)}"
    shell.run_job("Measuring", partial(measure, volume), lambda space: shell.open(Notice(title, partial(lines, space))))
