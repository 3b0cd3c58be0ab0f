"""Reading the disk anew, under the pending edits."""

from fatview.storage.device import Device
from fatview.text import number_list
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def reload(session: Session, shell: Shell) -> None:
    old_device = session.document.device

    def take(device: Device) -> None:
        changed_lbas = session.document.reload_from(device)
        session.baseline_before_reload = session.baseline
        session.move(session.cursor)  # The disk may have shrunk.
        session.look_for_unfinished_commit()
        if changed_lbas:
            conflict = f"under your edits, these sectors had changed: {number_list(changed_lbas)}"
            shell.tell(f"reloaded; {conflict}; review with Ctrl+S", "warning")
        else:
            shell.tell("reloaded; D tells what changed")

    shell.run_job("Reloading", lambda _: old_device.reopened(), take)
