"""How much memory this process may take, under the machine's, a container's and its own limits."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from geoepi.errors import GeoepiError

_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class Cap(NamedTuple):
    """A limit in bytes, how many of them are taken, and words that put the limit in a sentence."""

    limit: float
    used: float
    holder: str

    @property
    def room(self) -> float:
        return max(self.limit - self.used, 0)

    def __str__(self) -> str:
        return f"{self.holder} {self.limit / 1e9:.1f} GB"


def tightest_cap() -> Cap:
    """The limit that leaves this process the least room. Other programs can be closed."""
    import psutil

    own = psutil.Process().memory_info()
    caps = [Cap(psutil.virtual_memory().total, own.rss, "the machine has")]
    caps += [Cap(limit, own.rss, "this container or job may use") for limit in _group_limits()]
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, own.vms), (resource.RLIMIT_DATA, own.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                caps.append(Cap(limit, used, "ulimit allows this process"))
    return min(caps, key=lambda cap: cap.room)


def room_for_workers() -> float:
    """The bytes that further processes can share. Each has a ulimit of its own."""
    import psutil

    used = psutil.Process().memory_info().rss
    rooms = [limit - used for limit in _group_limits()]
    return float(max(min([psutil.virtual_memory().available, *rooms]), 0))


def out_of_memory() -> GeoepiError:
    """The error for a job that has run out of memory, though it was expected to fit."""
    return GeoepiError(
        f"The memory ran out: {tightest_cap()}. Close other programs, or use larger cells "
        "(region.cell_km), a smaller region, or fewer zones or days."
    )


def _group_limits() -> Iterator[int]:
    """Docker, Kubernetes and Slurm limit a Linux control group, or one of those above it."""
    try:
        lines = _OWN_GROUPS.read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        inner = Path(group.lstrip("/"))
        for folder in (inner, *inner.parents):
            # A container sees only its own group, as the root. "max" means no limit.
            with suppress(OSError, ValueError):
                yield int((_ALL_GROUPS / root / folder / name).read_text(encoding="utf-8"))
