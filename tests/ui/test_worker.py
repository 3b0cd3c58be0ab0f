import subprocess
import sys
import threading

import pytest

from fatview.errors import Cancelled
from fatview.progress import current_progress
from fatview.ui.worker import Worker

TIME_OUT_SECONDS = 60


def cancelled_midway(**options):
    """A worker that was cancelled before its work, which was given no progress of its own, reported any."""
    may_go_on = threading.Event()

    def work(progress):
        may_go_on.wait(TIME_OUT_SECONDS)
        current_progress(1, 4)
        return "done"

    worker = Worker(work, **options)
    worker.cancel()
    may_go_on.set()
    worker.wait(TIME_OUT_SECONDS)
    return worker


def test_cancelled_work_stops_at_its_next_report_and_is_no_failure():
    failures = []
    with pytest.raises(Cancelled):
        cancelled_midway(on_failure=failures.append).result()
    assert failures == []


def test_work_that_cannot_be_cancelled_runs_to_its_end():
    worker = cancelled_midway(can_cancel=False)
    assert (worker.result(), worker.fraction_done) == ("done", 0.25)


def test_a_failure_is_told_and_raised_again():
    failures = []
    worker = Worker(lambda progress: 1 // 0, on_failure=failures.append)
    worker.wait(TIME_OUT_SECONDS)
    with pytest.raises(ZeroDivisionError) as raised:
        worker.result()
    assert failures == [raised.value]


def test_the_program_ends_after_a_write_but_does_not_wait_for_a_read_that_hangs():
    script = """
import threading
from fatview.ui.worker import Worker

def write(progress):
    threading.main_thread().join()
    print("written")

Worker(lambda progress: threading.Event().wait())
Worker(write, can_cancel=False)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=TIME_OUT_SECONDS)
    assert (ended.returncode, ended.stdout) == (0, "written\n")
