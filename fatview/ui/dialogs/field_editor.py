"""Editing one field: the value, the bytes it gives, what it breaks, and what goes with it."""

from collections.abc import Callable, Iterable

from textual import events
from textual.widget import Widget

from fatview.disk.disk import Disk
from fatview.disk.place import Place
from fatview.errors import FieldValueError, InputError
from fatview.storage.edits import Edit
from fatview.structures.field import Field, Record
from fatview.tasks.operations.fields import LONG_NAME, FieldEdit, edit_fields
from fatview.text import count, hex_bytes
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line, cut, sentence, wrap

# The list of options is at most this tall, and the help gives way to keep it this tall at least.
_MOST_OPTION_LINES = 8
_FEWEST_OPTION_LINES = 6
# A longer value, such as a GUID, is cut to its first group, so that its name has room.
_LONGEST_OPTION_VALUE = 11
_CUT_OPTION_VALUE = 8
_MOST_BYTES_SHOWN = 12


class FieldEditor(Dialog):
    def __init__(
        self,
        disk: Disk,
        place: Place,
        record: Record,
        field: Field | None,
        on_accept: Callable[[Edit, FieldEdit], object],
    ) -> None:
        """Without a field, it edits the long name."""
        self._field_name = field.name if field else LONG_NAME
        super().__init__(f"{record.title} › {self._field_name}", hints=[])
        self._disk = disk
        self._place = place
        self._record = record
        self._field = field
        self._on_accept = on_accept
        self._flags = field.codec.flags if field else ()
        self._choices = field.codec.choices if field else ()
        self._declined_companions: set[str] = set()
        self._planned: tuple[str, FieldEdit | InputError] | None = None

        long_name = place.slot_entry.name if place.slot_entry else ""
        self.input = text_input(record.text(field) if field else long_name)
        self._first_text = self.input.value
        self._help_rows = Rows()
        self._option_rows = Rows(on_choose=self._pick_option, focusable=bool(self._flags))
        self._result_rows = Rows()
        self._companion_rows = Rows(on_choose=self._tick_companion, focusable=True)

    def parts(self) -> Iterable[Widget]:
        return (self._help_rows, self.input, self._option_rows, self._result_rows, self._companion_rows)

    @property
    def _plan(self) -> FieldEdit | InputError:
        """What the typed text would do, or why it cannot be."""
        text = self.input.value
        if self._planned is None or self._planned[0] != text:
            self._planned = text, self._plan_for(text)
        return self._planned[1]

    def _plan_for(self, text: str) -> FieldEdit | InputError:
        # The input shows a name's unprintable characters as escapes, which must not be written as such.
        is_untouched_name = self._field is None and text == self._first_text
        try:
            return edit_fields(self._disk, self._place, {} if is_untouched_name else {self._field_name: text})
        except InputError as error:
            return error

    @property
    def _record_after(self) -> Record:
        plan = self._plan
        return plan.after if isinstance(plan, FieldEdit) else self._record

    def update_parts(self) -> None:
        plan = self._plan
        companions = plan.companions if isinstance(plan, FieldEdit) else []
        help_lines = self._help_lines()
        option_lines = self._option_lines()
        result_lines = [BLANK, *self._result_lines()]
        if companions:
            result_lines.append((("Also change:", "dim"),))

        fixed_lines = 1 + len(result_lines) + len(companions)  # With the input.
        if self.room(fixed_lines + len(help_lines)) < max(2, min(len(option_lines), _FEWEST_OPTION_LINES)):
            help_lines = help_lines[-1:]
        self._help_rows.show(help_lines)
        self._point_at_typed_choice()
        self._option_rows.show(option_lines, min(_MOST_OPTION_LINES, self.room(fixed_lines + len(help_lines))))
        self._result_rows.show(result_lines)
        self._companion_rows.show(
            _check_box(companion.label not in self._declined_companions, companion.label) for companion in companions
        )

        moving = [("↑↓", "Choose")] if self._choices else []
        ticking = [("Tab", "Next"), ("Space", "Tick")] if self._flags or companions else []
        self.show_hints([("Enter", "Apply"), *moving, *ticking, ("Esc", "Cancel")])

    def _help_lines(self) -> list[Line]:
        field = self._field
        meaning = field.help if field else "A name that does not fit 8.3 gets long-name slots."
        what_to_type = field.codec.hint if field else "Up to 255 characters"
        return [*wrap(meaning, self.text_width), BLANK, *wrap(what_to_type, self.text_width, "dim")]

    def _option_lines(self) -> list[Line]:
        if self._field and self._flags:
            value = self._record_after(self._field)
            return [_check_box(bool(value & mask), name) for mask, name in self._flags]
        return [_choice_line(value, name) for value, name in self._choices]

    def _point_at_typed_choice(self) -> None:
        if not self._field or self._flags or not self._choices:
            return
        cell = self._record_after.cell(self._field)
        parse = self._field.codec.parse
        index = next((index for index, (value, _) in enumerate(self._choices) if parse(value, cell) == cell.raw), None)
        self._option_rows.index = index or 0
        self._option_rows.has_current = index is not None

    def _result_lines(self) -> list[Line]:
        plan = self._plan
        width = self.text_width
        if isinstance(plan, InputError):
            why = plan.cause if isinstance(plan, FieldValueError) else str(plan)
            return wrap(f"‼ {sentence(why)}", width, "error", hang="  ")
        lines = []
        if self._field:
            lines.append(_value_line("now", self._record, self._field, "dim", width))
        field = self._field or plan.after.structure.fields[0]
        lines.append(_value_line("new", plan.after, field, "title" if plan.patches else "dim", width))
        if len(plan.patches) > 1:
            size = sum(len(patch.data) for patch in plan.patches)
            lines.append(((f"    {count(size, 'byte')} in {len(plan.patches)} places", "dim"),))
        if plan.after.offset != self._record.offset:
            moved = f"    The entry moves to 0x{plan.after.offset:X}, and its old place counts as deleted."
            lines += wrap(moved, width, "dim", hang="    ")
        for warning in plan.warnings:
            lines += wrap(f"! {warning}", width, "warning", hang="  ")
        return lines

    def _pick_option(self) -> None:
        field = self._field
        index = self._option_rows.index
        if field and self._flags:
            record = self._record_after
            mask, _ = self._flags[index]
            toggled = record.cell(field).pack(record(field) ^ mask)
            self.input.value = record.with_raw(field, toggled).text(field)
        else:
            self.input.value, _ = self._choices[index]
        self.input.select_all()
        self.update_parts()

    def _tick_companion(self) -> None:
        plan = self._plan
        if isinstance(plan, FieldEdit) and plan.companions:
            self._declined_companions ^= {plan.companions[self._companion_rows.index].label}
        self.update_parts()

    def accept(self) -> None:
        plan = self._plan
        if isinstance(plan, FieldEdit):
            self.finish(lambda: self._on_accept(plan.edit(without=self._declined_companions), plan))

    def press(self, event: events.Key) -> bool:
        if not event.is_printable:
            self.update_parts()  # Letters typed ahead have not changed the lists yet.
        if isinstance(self.focused, Rows):
            is_handled = self._press_in_list(self.focused, event.key)
        else:
            is_handled = self._press_in_input(event.key)
        return is_handled or super().press(event)

    def _press_in_list(self, rows: Rows, key: str) -> bool:
        if key == "space" and rows is self._option_rows:
            self._pick_option()
        elif key == "space":
            self._tick_companion()
        elif key == "up" and rows.index == 0:
            self.focus_previous()
        else:
            return rows.press(key)
        return True

    def _press_in_input(self, key: str) -> bool:
        if self._choices and key in ("up", "down", "pageup", "pagedown"):
            if self._option_rows.has_current:
                self._option_rows.press(key)
            self._pick_option()
        elif key == "down":
            self.focus_next()
        else:
            return False
        return True


def _check_box(is_on: bool, label: str) -> Line:
    return (("[x] ", "good") if is_on else ("[ ] ", "dim"), (label, ""))


def _choice_line(value: str, name: str) -> Line:
    if len(value) > _LONGEST_OPTION_VALUE:
        value = value[:_CUT_OPTION_VALUE] + "…"
    return ((value, "link"), (f"  {name}", ""))


def _value_line(label: str, record: Record, field: Field, style: str, width: int) -> Line:
    digits = hex_bytes(record.raw(field), _MOST_BYTES_SHOWN)
    meaning = cut(record.meaning(field), width - len(f"{label} {digits}  "))
    return ((f"{label} ", "dim"), (digits, style), (f"  {meaning}", ""))
