"""A way for another program to stop a command cleanly, as Ctrl+C does.

Windows cannot send Ctrl+C to a program that has no console, and killing it skips its clearing up.
"""

import _thread
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.1


@contextmanager
def stop_file_watched() -> Iterator[None]:
    """Raise KeyboardInterrupt in the block once the file that GEOEPI_STOP_FILE names exists."""
    path = os.environ.get("GEOEPI_STOP_FILE")
    if not path:
        yield
        return
    over = threading.Event()

    def watch() -> None:
        while not over.wait(_POLL_SECONDS):
            if os.path.exists(path):  # noqa: PTH110
                _thread.interrupt_main()
                return

    # A program that was started in the background ignores the signal, unless told otherwise.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()
        signal.signal(signal.SIGINT, earlier)
