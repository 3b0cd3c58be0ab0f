"""Does the work of the session's rescue in a thread: the sweep, and then a verdict for each file."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.file_bytes import first_runs
from fatview.disk.file_chain import best_chain
from fatview.errors import FatviewError
from fatview.progress import Progress, TimeLeft
from fatview.text import count
from fatview.ui.rescue import Rescue, Stage, file_key
from fatview.ui.session import Session
from fatview.ui.worker import Worker

if TYPE_CHECKING:
    from fatview.tasks.rescue.rescued import Rescued
    from fatview.tasks.rescue.survey import Survey

# Often enough to see it move, and seldom enough to leave the time to the work.
_NEWS_SECONDS = 0.2


class Sweeper:
    def __init__(self, session: Session, on_news: Callable[[], object], tell: Callable[[str, str], object]) -> None:
        """`on_news` is called from the thread, and is to bring about a call of `keep_up`."""
        self._session = session
        self._on_news = on_news
        self._tell = tell
        self._rescue: Rescue | None = None
        self._worker: Worker[Survey] | None = None
        self._news_time = 0.0
        self._was_shown = False

    @property
    def is_busy(self) -> bool:
        return self._worker is not None

    def keep_up(self) -> None:
        """Start or stop as the session wishes, and hand it what has been found."""
        session = self._session
        if session.rescue and not session.rescue.rests_on_same_reading(session.disk):
            session.rescue = None
            self._add_to_message("what rescue found is dropped; r sweeps again")
        if session.rescue is not self._rescue:
            self.stop()
            self._rescue = session.rescue
            self._was_shown = False
            if self._rescue:
                self._start(partial(self._sweep, self._rescue))
        if self._rescue:
            self._take_result(self._rescue)
            self._follow_session(self._rescue)

    def stop(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._worker = None

    def _start(self, work: "Callable[[Progress], Survey]") -> None:
        self._worker = Worker(work, on_end=self._on_news)

    def _take_result(self, rescue: Rescue) -> None:
        worker = self._worker
        if worker is None or not worker.has_ended:
            return
        self._worker = None
        try:
            survey = worker.result()
        except FatviewError as error:
            self._session.rescue = None
            self._tell(f"rescue stopped: {error}", "error")
            return
        if rescue.stage is Stage.JUDGING:
            rescue.stage = Stage.DONE
        elif survey.files:
            rescue.survey = survey
            rescue.stage = Stage.JUDGING
            self._start(partial(self._judge, rescue, survey))
            self._announce(rescue, survey)
        else:
            self._session.rescue = None
            self._tell(survey.why_nothing, "warning")

    def _announce(self, rescue: Rescue, survey: "Survey") -> None:
        session = self._session
        if session.found and session.moves == rescue.moves_at_start:
            first = min(survey.files, key=_interest)
            session.show_entry(first.volume, first.entry, jump=True)
        self._tell(
            f"found {count(len(survey.files), 'file')}; look at them in the tree (1), or press r to save them", "good"
        )

    def _follow_session(self, rescue: Rescue) -> None:
        session = self._session
        place = session.place
        rescue.wanted = file_key(place.volume, place.entry) if place.volume and place.entry else None
        if self._was_shown and session.rescue and not session.found:
            self._add_to_message("what rescue found is hidden until you undo that")
        self._was_shown = session.found is not None

    def _add_to_message(self, words: str) -> None:
        """The key that changed the disk has said something too."""
        said = self._session.message
        self._session.message = (f"{said[0]}; {words}", said[1]) if said else (words.capitalize(), "note")

    # In the thread

    def _sweep(self, rescue: Rescue, progress: Progress) -> "Survey":
        from fatview.tasks.rescue.doubts import doubt_by_verdict
        from fatview.tasks.rescue.survey import survey_traces
        from fatview.tasks.rescue.sweep import sweep

        estimate = TimeLeft()

        def report(done: int, total: int) -> None:
            progress(done, total)
            rescue.sweep_progress = f"{100 * done // max(total, 1)}%{estimate.words(done, total)}"
            self._post_news_if_due()

        traces = sweep(rescue.disk.snapshot, report)
        rescue.stage = Stage.LAYING_OUT
        self._on_news()
        survey = survey_traces(rescue.disk, traces, progress)
        doubt_by_verdict(survey, rescue.judge)
        # Here, so that no pane has to wait for them.
        for volume in survey.volumes:
            volume.cluster_map(progress)
            volume.owners.recoveries(progress)
        rescue.file_keys = {file_key(file.volume, file.entry) for file in survey.files}
        others = (file for file in survey.files if not _is_read_as_laid_out(file))
        rescue.laid_out_otherwise = {file_key(file.volume, file.entry) for file in others}
        return survey

    def _judge(self, rescue: Rescue, survey: "Survey", progress: Progress) -> "Survey":
        files = {file_key(file.volume, file.entry): file for file in survey.files}
        for next_key in files:
            while next_key not in rescue.judgements:
                progress(len(rescue.judgements), len(files))
                if rescue.is_saving:
                    time.sleep(_NEWS_SECONDS)
                    continue
                wanted = rescue.wanted
                key = wanted if wanted and wanted in files and wanted not in rescue.judgements else next_key
                rescue.judge(files[key])
                self._post_news_if_due()
        return survey

    def _post_news_if_due(self) -> None:
        if time.monotonic() - self._news_time >= _NEWS_SECONDS:
            self._news_time = time.monotonic()
            self._on_news()


def _interest(file: "Rescued") -> tuple[bool, ...]:
    """Lowest for the file to show first: a whole one with its name, that could not be seen before."""
    return not file.placing.is_whole, not file.entry.size, not file.volume.is_found, file.source in ("live", "carved")


def _is_read_as_laid_out(file: "Rescued") -> bool:
    volume = file.volume
    entry = file.entry
    if volume.is_found:
        return True
    chain = volume.owners.recovery(entry).chain if entry.deleted else best_chain(volume, entry)[0]
    clusters = volume.clusters_for(entry.size)
    return first_runs(chain, clusters) == first_runs(file.placing.chain, clusters)
