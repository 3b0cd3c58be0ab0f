"""Setting the stage for a lesson's step."""

from fatview.ui.session import Session


class Stage:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._step_index: int | None = None

    @property
    def pane_id(self) -> str:
        """Of the pane that the step speaks of, if any."""
        course = self._session.course
        return str(course.step.get("pane", "")) if course and course.step else ""

    def set_if_new(self) -> bool:
        """Returns whether another step has begun."""
        session = self._session
        course = session.course
        if course is None or course.index == self._step_index:
            return False
        self._step_index = course.index
        session.drop_selection()
        if course.veil:
            # What was switched on before would stay on the screen, and might tell.
            session.stop_following()
            session.shows_code = False
            session.view_as = None
            session.is_overtyping = session.is_overtyping and "edit" in course.veil.tools
        offset = course.step_offset()
        if offset is not None:
            session.is_overtyping = False
            session.jump(offset)
        return True
