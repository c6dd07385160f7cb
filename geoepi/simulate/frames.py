"""Map frames kept on disk, so that a long run on a large lattice needs little memory."""

import tempfile
import threading
import weakref

import numpy as np
from numpy.typing import NDArray


class FrameFile:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._count = self._cells = 0

    def append(self, frame: NDArray[np.float32]) -> None:
        with self._lock:
            self._file.seek(0, 2)
            self._file.write(frame.data)
            self._count, self._cells = self._count + 1, frame.size

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int, /) -> NDArray[np.float32]:
        frame = np.empty(self._cells, dtype=np.float32)
        with self._lock:
            self._file.seek(range(self._count)[index] * frame.nbytes)
            self._file.readinto(frame.data)
        return frame
