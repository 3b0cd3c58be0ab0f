"""Editing one field: the value, the bytes it gives, what it breaks, and what goes with it."""

from collections.abc import Callable, Iterable

from textual import events
from textual.widget import Widget

from fatview.disk.disk import Disk
from fatview.disk.place import Place
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.structures.field import Field, Record
from fatview.tasks.operations.fields import LONG_NAME, FieldEdit, edit_fields
from fatview.text import count, hex_bytes
from fatview.ui.dialogs.dialog import Dialog, Rows, check_box, text_input
from fatview.ui.lines import BLANK, Line, cut, key_hints, wrap
from fatview.ui.stage import sentence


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
        self._flags, self._choices = (field.codec.flags, field.codec.choices) if field else ((), ())
        super().__init__(f"{record.title} › {self._field_name}", [])
        self._disk, self._place, self._record, self._field = disk, place, record, field
        self._on_accept = on_accept
        self._declined: set[str] = set()
        self.input = text_input(record.text(field) if field else place.slot_entry.name if place.slot_entry else "")
        self._first_text = self.input.value
        self.option_rows = Rows(self._pick, focusable=bool(self._flags))
        self.companion_rows = Rows(self._tick_companion, focusable=True)
        self._help_rows, self.result_rows = Rows(), Rows()
        self._planned: tuple[str, FieldEdit | InputError] | None = None

    def parts(self) -> Iterable[Widget]:
        return (self._help_rows, self.input, self.option_rows, self.result_rows, self.companion_rows)

    @property
    def plan(self) -> FieldEdit | InputError:
        text = self.input.value
        if self._planned is None or self._planned[0] != text:
            # The input shows a name's unprintable characters as escapes, which must not be written as such.
            is_untouched = text == self._first_text and not self._field
            try:
                self._planned = (
                    text,
                    edit_fields(self._disk, self._place, {} if is_untouched else {self._field_name: text}),
                )
            except InputError as error:
                self._planned = text, error
        return self._planned[1]

    @property
    def _after(self) -> Record:
        plan = self.plan
        return plan.after if isinstance(plan, FieldEdit) else self._record

    def update_parts(self) -> None:
        width, plan, field = self.text_width, self.plan, self._field
        help = wrap(field.help if field else "A name that does not fit 8.3 gets long-name slots.", width)
        help += [BLANK, *wrap(field.codec.hint if field else "Up to 255 characters", width, "dim")]
        result = self._result(width)
        companions = plan.companions if isinstance(plan, FieldEdit) else []
        result += [(("Also change:", "dim"),)] if companions else []
        options = self._options()
        is_cramped = self.room(len(help) + len(result) + len(companions) + 1) < min(len(options), 6)
        self._help_rows.show(help[-1:] if is_cramped else help)
        self.option_rows.show(
            options, min(8, self.room(len(self._help_rows.content) + len(result) + len(companions) + 1))
        )
        self.result_rows.show(result)
        moving = [("↑↓", "Choose")] if self._choices else []
        ticking = [("Tab", "Next"), ("Space", "Tick")] if self._flags or companions else []
        self.hints = [("Enter", "Apply"), *moving, *ticking, ("Esc", "Cancel")]
        self.hint_rows.show([BLANK, key_hints(self.hints)])
        self.companion_rows.show(check_box(each.label not in self._declined, each.label) for each in companions)

    def _options(self) -> list[Line]:
        if self._field and self._flags:
            return [check_box(bool(self._after(self._field) & mask), name) for mask, name in self._flags]
        if self._field and self._choices:
            cell = self._after.cell(self._field)
            chosen = (
                index
                for index, (text, _) in enumerate(self._choices)
                if self._field.codec.parse(text, cell) == cell.raw
            )
            index = next(chosen, None)
            self.option_rows.index, self.option_rows.has_current = index or 0, index is not None
        return [
            ((text if len(text) < 12 else text[:8] + "…", "link"), (f"  {words}", "")) for text, words in self._choices
        ]

    def _result(self, width: int) -> list[Line]:
        plan, field = self.plan, self._field
        if isinstance(plan, InputError):
            return [
                BLANK,
                *wrap(f"‼ {sentence(str(plan).removeprefix(self._field_name + ': '))}", width, "error", "  "),
            ]
        shown = field or plan.after.structure.fields[0]
        before = self._record.raw(shown) if field else b""
        lines: list[Line] = [BLANK]
        for label, raw, meaning, ink in (
            ("now ", before, self._record.meaning(shown) if field else "", "dim"),
            ("new ", plan.after.raw(shown), plan.after.meaning(shown), "title" if plan.patches else "dim"),
        ):
            if raw:
                digits = hex_bytes(raw, 12)
                lines.append(((label, "dim"), (digits, ink), ("  " + cut(meaning, width - len(digits) - 6), "")))
        if len(plan.patches) > 1:
            size = sum(len(each.data) for each in plan.patches)
            lines.append(((f"    {count(size, 'byte')} in {len(plan.patches)} places", "dim"),))
        if plan.after.offset != self._record.offset:
            moved = f"    The entry moves to 0x{plan.after.offset:X}, and its old place counts as deleted."
            lines += wrap(moved, width, "dim", "    ")
        return lines + [line for warning in plan.warnings for line in wrap(f"! {warning}", width, "warning", "  ")]

    def _pick(self) -> None:
        field = self._field
        if field and self._flags:
            toggled = self._after.cell(field).pack(self._after(field) ^ self._flags[self.option_rows.index][0])
            self.input.value = self._after.with_raw(field, toggled).text(field)
        else:
            self.input.value = self._choices[self.option_rows.index][0]
        self.input.select_all()
        self.update_parts()

    def _tick_companion(self) -> None:
        if isinstance(plan := self.plan, FieldEdit) and plan.companions:
            self._declined ^= {plan.companions[self.companion_rows.index].label}
        self.update_parts()

    def accept(self) -> None:
        if isinstance(plan := self.plan, FieldEdit):
            self.finish(lambda: self._on_accept(plan.edit(without=self._declined), plan))

    def press(self, event: events.Key) -> bool:
        if not event.is_printable:
            self.update_parts()
        if isinstance(rows := self.focused, Rows):
            if event.key == "space":
                self._pick() if rows is self.option_rows else self._tick_companion()
                return True
            if event.key == "up" and not rows.index:
                self.focus_previous()
                return True
            return rows.press(event.key) or super().press(event)
        if self._choices and event.key in ("up", "down", "pageup", "pagedown"):
            if self.option_rows.has_current:
                self.option_rows.press(event.key)
            self._pick()
        elif event.key == "down":
            self.focus_next()
        else:
            return super().press(event)
        return True
