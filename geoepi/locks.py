"""Wait for files that another program holds. Windows can neither rename nor replace those."""

import time
from collections.abc import Callable

# A virus scanner or a sync client lets go within moments. Excel and QGIS do not.
PAUSES_SECONDS = (0.05, 0.2, 0.5, 1.0, 2.0)


def patiently(action: Callable[[], object]) -> None:
    """Do something to a file, and try again for a few seconds while that is forbidden."""
    for pause in PAUSES_SECONDS:
        try:
            action()
            return
        except PermissionError:
            time.sleep(pause)
    action()
