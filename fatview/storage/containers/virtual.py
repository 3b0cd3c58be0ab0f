"""E01, QCOW2, VHD, VHDX and VMDK, read by the libyal libraries."""

import hashlib
import importlib
import os
import threading
from contextlib import ExitStack
from typing import Any

from fatview.errors import FatviewError
from fatview.progress import current_progress
from fatview.storage.containers.base import Contained
from fatview.storage.containers.qcow import MendedQcow
from fatview.storage.device import BLOCK_SIZE, Device

_MODULES = {"E01": "pyewf", "QCOW2": "pyqcow", "VHD": "pyvhdi", "VHDX": "pyvhdi", "VMDK": "pyvmdk"}
_CHUNK_SIZE = 1 << 20
_PACKAGES = {
    "pyewf": "libewf-python",
    "pyqcow": "libqcow-python",
    "pyvhdi": "libvhdi-python",
    "pyvmdk": "libvmdk-python",
}


_CONVERT = "qemu-img convert may read it"
_ADVICE = {
    "E01": "of several files, open the .E01",
    "QCOW2": _CONVERT,
    "VHD": _CONVERT,
    "VHDX": _CONVERT,
    "VMDK": f"of several files, open the one with no number; or {_CONVERT}",
}
_PROBES = 1 << 15
_SMALLEST_PROBE_STEP = 64 << 10
_VMDK_HAS_ZEROED_GRAINS = 4


class Virtual(Contained):
    def __init__(self, outer: Device, kind: str) -> None:
        super().__init__(outer, kind)
        try:
            library = importlib.import_module(_MODULES[kind])
        except ImportError:
            raise FatviewError(
                f"{outer.name} is in the {kind} format, which needs fatview's extra 'containers': "
                f"run pip install '.[containers]' in its source folder, or pip install {_PACKAGES[_MODULES[kind]]}"
            ) from None
        self._lock = threading.Lock()
        with ExitStack() as resources:
            try:
                self._handle = self._open(library, resources)
                self.size = int(self._handle.media_size)
                self.sector_size = self.physical_sector_size = int(
                    getattr(self._handle, "bytes_per_sector", BLOCK_SIZE)
                )
            except OSError as error:
                # The libraries' message is a trace of calls; its second sentence is the cause.
                cause = (str(error).split(". ") * 2)[1].partition(": ")[2] or str(error)
                raise FatviewError(
                    f"cannot open {outer.name} as {kind}: {cause.rstrip('.')}; {_ADVICE[kind]}"
                ) from error
            if not self.size:
                raise FatviewError(f"{outer.name} holds an empty disk")
            self._resources = resources.pop_all()
        if not self.read(self.size - 1, 1):
            self.is_damaged = True
            self.remark = f"{outer.name} is incomplete: its end cannot be read; is one of its files missing?"

    def verify(self) -> str:
        if self.container == "E01":
            return self._verify_hash()
        step = max(_SMALLEST_PROBE_STEP, self.size // _PROBES)
        for offset in range(step - 1, self.size, step):
            current_progress(offset, self.size)
            if not self.read(offset, 1):
                return f"the container is damaged or cut short: byte {offset:,} of its disk cannot be read"
        return ""

    def _verify_hash(self) -> str:
        """libewf gives zeros for a damaged chunk without saying so. Only the hash over the whole image tells."""
        with self._lock:
            stored = self._handle.get_hash_value("MD5")
        digest = hashlib.md5(usedforsecurity=False)
        for offset in range(0, self.size if stored else 0, _CHUNK_SIZE):
            current_progress(offset, self.size)
            digest.update(self.read(offset, _CHUNK_SIZE))
        is_wrong = stored and digest.hexdigest() != stored.lower()
        return "the image does not match the MD5 stored in it; damaged parts read as zeros" if is_wrong else ""

    def _open(self, library: Any, resources: ExitStack) -> Any:
        handle = library.handle() if self.container in ("E01", "VMDK") else library.file()
        if self.container == "E01":
            handle.open(
                library.glob(self.path) if self.path.lower().endswith((".e01", ".ex01", ".s01")) else [self.path]
            )
        else:
            handle.open(self.path)
        resources.callback(handle.close)
        if parent := getattr(handle, "backing_filename", None) or getattr(handle, "parent_filename", None):
            raise FatviewError(f"{self.name} holds only the changes to {parent}; merge the two with qemu-img convert")
        if self.container == "QCOW2" and handle.is_locked():
            raise FatviewError(f"{self.name} is encrypted; convert it with qemu-img first")
        if self.container == "VMDK":
            files = [resources.enter_context(open(path, "rb")) for path in self._extent_paths(handle)]  # noqa: SIM115
            # libvmdk reads a grain that is marked as zeros from the file's first sectors.
            if any((head := file.read(9))[:4] == b"KDMV" and head[-1] & _VMDK_HAS_ZEROED_GRAINS for file in files):
                raise FatviewError(
                    f"{self.name} uses zeroed grains, which would read wrongly; convert it with qemu-img"
                )
            handle.open_extent_data_files_as_file_objects(files)
        return MendedQcow(library, handle, self.path, resources) if self.container == "QCOW2" else handle

    def _extent_paths(self, handle: Any) -> list[str]:
        """Only files beside the descriptor: one that names a device or another folder is not obeyed."""
        names = [os.path.basename((extent.filename or "").replace("\\", "/")) for extent in handle.extent_descriptors]
        with open(self.path, "rb") as file:
            if len(names) == 1 and file.read(4) == b"KDMV":
                return [self.path]  # It names itself, by the name it had when it was made.
        paths = [os.path.join(os.path.dirname(self.path), name) for name in names]
        if missing := next((name for name, path in zip(names, paths, strict=True) if not os.path.isfile(path)), None):
            raise FatviewError(f"{self.name} needs the file {missing} beside it")
        return paths

    def read(self, offset: int, size: int) -> bytes:
        size = min(size, self.size - offset)
        with self._lock:
            if offset < 0 or size <= 0 or self._handle is None:
                return b""
            try:
                return bytes(self._handle.read_buffer_at_offset(size, offset))
            except OSError:
                first_size = self.sector_size - offset % self.sector_size
        if size <= first_size:
            return b""
        # Halve the range until the unreadable sector is found.
        half = first_size + (size - first_size) // 2 // self.sector_size * self.sector_size
        start = self.read(offset, half)
        return start + self.read(offset + half, size - half) if len(start) == half else start

    def close(self) -> None:
        with self._lock:
            self._handle = None
            self._resources.close()
